package index

import (
	"encoding/binary"

	"cloudevent-player/internal/event"
)

// Column is an attribute of each row. A value that many rows share is held, and need be tested, only once.
type Column struct {
	// Values are the distinct ones. An absent attribute is the empty string.
	Values []string
	codes  []byte
}

// Code returns the place of a row's value in Values.
func (c Column) Code(row int) int { return int(binary.LittleEndian.Uint16(c.codes[2*row:])) }

// Column returns Types, Sources, Subjects, Tasks or Traces.
func (b *Block) Column(part Part) (Column, error) { return decode(b, part, decodeColumn) }

// encodeColumn writes two bytes for each row's code, and then each value after its length.
func encodeColumn(records []*event.Record, valueOf func(*event.Record) string) []byte {
	encoded := make([]byte, 2*len(records))
	codes := map[string]uint16{}
	for row, record := range records {
		value := valueOf(record)
		code, known := codes[value]
		if !known {
			code = uint16(len(codes)) //nolint:gosec // at most MaxEvents
			codes[value] = code
			encoded = append(binary.AppendUvarint(encoded, uint64(len(value))), value...)
		}
		binary.LittleEndian.PutUint16(encoded[2*row:], code)
	}
	return encoded
}

func decodeColumn(encoded []byte, rows int) (Column, bool) {
	if len(encoded) < 2*rows {
		return Column{}, false
	}
	column := Column{codes: encoded[:2*rows]}
	highest := 0
	for row := range rows {
		highest = max(highest, column.Code(row))
	}
	column.Values = make([]string, highest+1)

	encoded = encoded[2*rows:]
	text := string(encoded) // one allocation for all the values
	for code := range column.Values {
		length, width := binary.Uvarint(encoded)
		if width <= 0 || length > uint64(len(encoded[width:])) {
			return Column{}, false
		}
		end := width + int(length) //nolint:gosec // checked above
		column.Values[code], text, encoded = text[width:end], text[end:], encoded[end:]
	}
	return column, true
}
