package block

import (
	"slices"

	"cloudevent-player/internal/event"
	"cloudevent-player/internal/eventlog/tagged"
	"cloudevent-player/internal/eventlog/wire"
)

// Damaged is what is stored of a block that cannot be read as usual.
type Damaged struct {
	First, Last int64
	// End is the position of the last event, which is stored apart from the parts.
	End Position
	// Parts has nil for one that is missing.
	Parts [][]byte
}

// Salvage returns the block's records without relying on any part that is derived from them.
// An event that cannot be rebuilt exactly becomes an unreadable tombstone.
func (d Damaged) Salvage() []*event.Record {
	joiner := d.joiner(firstColumnPart, readColumn)
	return d.records(func(record *event.Record, row int) (isReadable bool) {
		damaged := joiner.fill(record, row)
		if record.IsDeleted() { // A hole that may have been unreadable must not pass for a deletion.
			return !slices.Contains(damaged, tagged.JSON) && !slices.Contains(damaged, tagged.Unreadable)
		}
		return !slices.ContainsFunc(damaged, func(tag tagged.Tag) bool { return !joiner.makeUpFor(tag, record, row) })
	}, d.part(spareArrivalsPart))
}

func (d Damaged) length() int { return int(d.Last - d.First + 1) }

func (d Damaged) part(number int) []byte {
	if number >= len(d.Parts) {
		return nil
	}
	return d.Parts[number]
}

func (d Damaged) joiner(firstPart int, read func([]byte) (*column, bool)) *joiner {
	stored := d.Parts[min(firstPart, len(d.Parts)):]
	columns := make([]*column, len(stored))
	for number, part := range stored {
		if c, ok := read(part); ok && part != nil {
			columns[number] = c
		}
	}
	return newJoiner(columns, d.length())
}

func (d Damaged) records(fill func(*event.Record, int) (isReadable bool), spareArrivals []byte) []*event.Record {
	length := d.length()
	arrivals, ok := decodeArrivals(readFrame(wire.NewReader(d.part(arrivalsPart))), length, rowRange(length, 0, length))
	if !ok {
		arrivals, ok = decodeArrivals(readFrame(wire.NewReader(spareArrivals)), length, rowRange(length, 0, length))
	}
	if !ok {
		arrivals = []event.Arrival{{Micros: d.End.Micros, To: length}}
	}
	positions, hasOffsets := decodePositions(d.part(offsetsPart), arrivals, length)
	records, offset := make([]*event.Record, length), d.End.EndOffset
	for row := length - 1; row >= 0; row-- {
		record := positions[row].emptyRecord(d.First + int64(row))
		if !hasOffsets { // Only retention uses them, so the sizes of the events are near enough.
			record.EndOffset = offset
		}
		if !fill(record, row) {
			record = record.Tombstone()
			record.IsUnreadable = true
		}
		records[row], offset = record, offset-int64(len(record.JSON))
	}
	return records
}
