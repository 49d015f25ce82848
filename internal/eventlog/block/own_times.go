package block

import (
	"context"
	"math"

	"cloudevent-player/internal/event"
	"cloudevent-player/internal/eventlog/wire"
	"cloudevent-player/internal/query"
)

// encodeOwnTimes writes the step from each row's own time to the next, and returns their range. A hole takes no step.
func encodeOwnTimes(z *compressor, records []*event.Record) (part []byte, all query.OwnTime) {
	all = query.OwnTime{From: math.MaxInt64, To: math.MinInt64}
	var content []byte
	var previous int64
	for _, record := range records {
		micros := previous
		if !record.IsDeleted() {
			micros = record.OwnTime().UnixMicro()
			all = query.OwnTime{From: min(all.From, micros), To: max(all.To, micros)}
		}
		content, previous = wire.AppendSigned(content, micros-previous), micros
	}
	return z.appendFrame(nil, content), all
}

// OwnTimes returns the own time of each row's event, in microseconds since 1970. That of a hole means nothing.
// The result is shared, and must not be changed.
func (b *Block) OwnTimes(ctx context.Context) ([]int64, error) {
	if !b.HasColumns() {
		times := make([]int64, b.Len())
		for row, record := range b.records {
			times[row] = record.OwnTime().UnixMicro()
		}
		return times, nil
	}
	return cached(ctx, b, timesPart, func(stored []byte) ([]int64, int, bool) {
		in, times := wire.NewReader(readFrame(wire.NewReader(stored))), make([]int64, b.Len())
		var micros int64
		for row := range times {
			micros += in.Signed()
			times[row] = micros
		}
		return times, 8 * len(times), in.OK()
	})
}

// findOwnTimes reads the times only if an end of the wanted range lies inside the block's.
func (s *selector) findOwnTimes(wanted query.OwnTime, rows Rows) (verdict, error) {
	switch {
	case wanted.To < s.ownTimes.From || wanted.From > s.ownTimes.To:
		return verdict{}, nil
	case wanted.Has(s.ownTimes.From) && wanted.Has(s.ownTimes.To):
		return verdict{rows, rows}, nil
	}
	times, err := s.block.OwnTimes(s.ctx)
	if err != nil {
		return verdict{}, err
	}
	rows = rows.Where(func(row int) bool { return wanted.Has(times[row]) })
	return verdict{rows, rows}, nil
}
