package block

import (
	"context"
	"time"

	"cloudevent-player/internal/event"
	"cloudevent-player/internal/eventlog/wire"
)

// encodeArrivals writes the number of rows and the step in time for each Arrival.
func encodeArrivals(z *compressor, records []*event.Record) []byte {
	var content []byte
	var previous int64
	from := 0
	for row, record := range records {
		at := record.ReceivedAt.UnixMicro()
		if row+1 == len(records) || records[row+1].ReceivedAt.UnixMicro() != at {
			content = wire.AppendInt(wire.AppendInt(content, row+1-from), at-previous)
			from, previous = row+1, at
		}
	}
	return z.appendFrame(nil, content)
}

// encodeOffsets writes the step in EndOffset for each row.
func encodeOffsets(z *compressor, records []*event.Record) []byte {
	var content []byte
	var previous int64
	for _, record := range records {
		step := max(0, record.EndOffset-previous) // That of an unreadable event before it may be an estimate.
		content, previous = wire.AppendInt(content, step), previous+step
	}
	return z.appendFrame(nil, content)
}

// Arrivals returns when some rows arrived, oldest first.
func (b *Block) Arrivals(ctx context.Context, rows Rows) (arrivals []event.Arrival, err error) {
	if !b.HasColumns() {
		for row := range rows.All {
			arrivals = append(arrivals, event.Arrival{Micros: b.records[row].ReceivedAt.UnixMicro(), From: row, To: row + 1, Count: 1})
		}
		return arrivals, nil
	}
	content, err := cached(ctx, b, arrivalsPart, func(stored []byte) ([]byte, int, bool) {
		in := wire.NewReader(stored)
		content := readFrame(in)
		return content, len(content), in.OK()
	})
	if err != nil {
		return nil, err
	}
	arrivals, ok := decodeArrivals(content, b.Len(), rows)
	if !ok {
		return nil, b.errDamaged(arrivalsPart)
	}
	return arrivals, nil
}

func decodeArrivals(content []byte, blockLength int, rows Rows) (arrivals []event.Arrival, ok bool) {
	in, wanted := wire.NewReader(content), rows.Count()
	for next := (event.Arrival{}); wanted > 0 && in.OK(); wanted -= next.Count {
		next.From, next.To = next.To, next.To+in.Int(blockLength-next.To)
		next.Micros += in.Int64()
		if next.Count = rows.countBetween(next.From, next.To); next.Count > 0 {
			arrivals = append(arrivals, next)
		}
	}
	return arrivals, in.OK()
}

// Position is where an event is in the log, in time and in bytes.
type Position struct{ Micros, EndOffset int64 }

// PositionOf returns a record's position.
func PositionOf(record *event.Record) Position {
	return Position{record.ReceivedAt.UnixMicro(), record.EndOffset}
}

// Positions returns the position of each row of a block with columns. The result is shared, and must not be changed.
func (b *Block) Positions(ctx context.Context) ([]Position, error) {
	if positions, found := b.cache.parts.get(cacheKey{block: b.id, part: offsetsPart}).([]Position); found {
		return positions, nil
	}
	arrivals, err := b.Arrivals(ctx, rowRange(b.Len(), 0, b.Len()))
	if err != nil {
		return nil, err
	}
	return cached(ctx, b, offsetsPart, func(stored []byte) ([]Position, int, bool) {
		positions, ok := decodePositions(stored, arrivals, b.Len())
		return positions, 16 * len(positions), ok
	})
}

func decodePositions(offsets []byte, arrivals []event.Arrival, blockLength int) (positions []Position, hasOffsets bool) {
	in, positions := wire.NewReader(readFrame(wire.NewReader(offsets))), make([]Position, blockLength)
	var offset int64
	for _, arrival := range arrivals {
		for row := arrival.From; row < arrival.To; row++ {
			offset += in.Int64()
			positions[row] = Position{arrival.Micros, offset}
		}
	}
	return positions, in.OK()
}

func (p Position) emptyRecord(seq int64) *event.Record {
	return &event.Record{Seq: seq, ReceivedAt: time.UnixMicro(p.Micros), EndOffset: p.EndOffset}
}
