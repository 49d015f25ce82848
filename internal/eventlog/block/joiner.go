package block

import (
	"strings"

	"cloudevent-player/internal/event"
	"cloudevent-player/internal/eventlog/tagged"
)

// joiner takes the values of a row out of a block's columns, and puts them back into shapes.
type joiner struct {
	// columns has nil for one that is damaged or missing.
	columns     []*column
	blockLength int
	// next has the index of each column's next value. It is valid only if it points into the current row.
	next []int
	json []byte
}

func newJoiner(columns []*column, blockLength int) *joiner {
	return &joiner{columns: columns, blockLength: blockLength, next: make([]int, len(columns))}
}

func (j *joiner) column(number int) (*column, bool) {
	if number >= len(j.columns) || j.columns[number] == nil {
		return nil, false
	}
	return j.columns[number], j.columns[number].decodeCodes(j.blockLength)
}

// only returns a row's value in a column that has at most one for each, or the empty string.
// The value shares the column's memory.
func (j *joiner) only(number, row int) (value string, isWhole bool) {
	column, isWhole := j.column(number)
	if !isWhole || column.length == 0 {
		return "", isWhole
	}
	if index := column.firstOf(row); column.belongsTo(index, row) {
		return column.valueAt(index)
	}
	return "", true
}

// nextValue returns a row's values in a column, one after another.
func (j *joiner) nextValue(number, row int) (value string, ok bool) {
	column, ok := j.column(number)
	if !ok {
		return "", false
	}
	index := j.next[number]
	if !column.belongsTo(index, row) {
		if index = column.firstOf(row); !column.belongsTo(index, row) {
			return "", false
		}
	}
	j.next[number] = index + 1
	return column.valueAt(index)
}

// join rebuilds the JSON of a shape, and reports whether the columns had what that asks for.
func (j *joiner) join(shape string, row int) (json string, ok bool) {
	for j.json = j.json[:0]; ; {
		slot := strings.IndexByte(shape, slotMarker)
		if slot < 0 || slot+2 >= len(shape) {
			j.json = append(j.json, shape...)
			return string(j.json), slot < 0
		}
		value, ok := j.nextValue(int(shape[slot+1])|int(shape[slot+2])<<8, row)
		if !ok {
			return "", false
		}
		j.json, shape = append(append(j.json, shape[:slot]...), value...), shape[slot+3:]
	}
}

// fill sets the pieces of a row's record, and returns those that are damaged.
// It copies all that it takes from the columns, so that a record does not keep them in memory.
func (j *joiner) fill(record *event.Record, row int) (damaged []tagged.Tag) {
	for tag := tagged.JSON; tag < tagged.End; tag++ {
		piece, ok := j.only(int(tag), row)
		switch {
		case ok && piece == "":
			continue
		case !ok:
		case tag == tagged.JSON, tag == tagged.DecodedData:
			piece, ok = j.join(piece, row)
		case tag == tagged.Original:
			piece = decodeOriginal(piece, &record.Event)
		case tag == tagged.Headers:
			piece, ok = j.joinHeaders(piece, row)
		default:
			piece = strings.Clone(piece)
		}
		if !ok || !tag.Set(record, piece) {
			damaged = append(damaged, tag)
		}
	}
	return damaged
}
