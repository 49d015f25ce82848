package eventlog

import (
	"context"
	"errors"
	"iter"
	"math"
	"slices"
	"time"

	"cloudevent-player/internal/event"
	"cloudevent-player/internal/eventlog/block"
	"cloudevent-player/internal/fault"
	"cloudevent-player/internal/store"
)

// Reads come in chunks, so that neither a large event nor a slow reader holds much memory or any connection.
// A large event is a chunk of its own, so that it is in use only while it is being read.
const (
	chunkEvents = 256
	chunkBytes  = 256 << 10
)

// chunk collects records until it is full.
type chunk struct {
	records []*event.Record
	bytes   int
}

// add reports whether there is room for more. It leaves out a large record, unless that is the first.
func (c *chunk) add(record *event.Record) (hasRoom bool) {
	if record.IsLarge() && len(c.records) > 0 {
		return false
	}
	c.bytes += record.CountedSize()
	if len(c.records) == 0 || c.records[len(c.records)-1].Request != record.Request {
		c.bytes += len(record.Request)
	}
	c.records = append(c.records, record)
	return c.bytes < chunkBytes && len(c.records) < chunkEvents
}

// firstChunk returns as many of some records as make a chunk.
func firstChunk(records []*event.Record) []*event.Record {
	first := chunk{records: records[:0]} // This reuses the slice's memory.
	for _, record := range records {
		if !first.add(record) {
			break
		}
	}
	return first.records
}

// consecutive returns the first records up to any hole between them, in either order.
func consecutive(records []*event.Record) []*event.Record {
	for i := 1; i < len(records); i++ {
		if step := records[i].Seq - records[i-1].Seq; step != 1 && step != -1 {
			return records[:i]
		}
	}
	return records
}

// Events yields the records of a span. An error is the last thing that it yields.
func (l *Log) Events(ctx context.Context, span Span) iter.Seq2[*event.Record, error] {
	return func(yield func(*event.Record, error) bool) {
		for record, err := range l.eventsOrTombstones(ctx, span) {
			if (err != nil || !record.IsDeleted()) && !yield(record, err) {
				return
			}
		}
	}
}

// eventsOrTombstones is like Events, but has a tombstone for each event of a damaged commit.
func (l *Log) eventsOrTombstones(ctx context.Context, span Span) iter.Seq2[*event.Record, error] {
	return func(yield func(*event.Record, error) bool) {
		for span := span.within(l.Extent()); span.Count() > 0; span = span.within(l.Extent()) {
			records, err := l.readChunk(ctx, span)
			if err != nil {
				yield(nil, err)
				return
			}
			if len(records) == 0 {
				return
			}
			for _, record := range records {
				if !yield(record, nil) {
					return
				}
			}
			if span = span.past(records[0].Seq, records[len(records)-1].Seq); span.Count() == 0 {
				return // Going on would report events that have been read as lost.
			}
		}
	}
}

// readChunk returns the first records of a span whose Before is set. It gives none only if none of the span is stored.
func (l *Log) readChunk(ctx context.Context, span Span) ([]*event.Record, error) {
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	if records := l.tail.read(span, chunkEvents); len(records) > 0 {
		return records, nil
	}
	if record := l.large.get(span.start()); record != nil {
		return []*event.Record{record}, nil
	}
	records, err := l.readStored(ctx, span)
	if len(records) == 1 {
		records[0] = l.large.share(records[0])
	}
	return records, err
}

// readStored reads from whichever table has the start of a span, also while the sealer of any replica moves the events.
func (l *Log) readStored(ctx context.Context, span Span) (records []*event.Record, err error) {
	for span.Count() > 0 {
		if sealed := l.blocks.sealedAt(span.start()); sealed != nil {
			records, err = l.readFromBlock(ctx, sealed, sealed.RowsOf(span.After, span.Before), span.NewestFirst)
			if errors.Is(err, errReplaced) {
				continue
			}
			if err != nil && !errors.Is(err, errRemoved) || len(records) > 0 {
				return records, err
			}
			if span = span.past(sealed.First, sealed.Last); err != nil && span.OnLoss != nil {
				span.OnLoss()
			}
			continue
		}
		records, err = l.readUnsealed(ctx, span)
		if err != nil || len(records) > 0 && records[0].Seq == span.start() {
			return records, err
		}
		if span, records, err = l.findMissingStart(ctx, span); err != nil || len(records) > 0 {
			return records, err
		}
	}
	return nil, nil
}

// findMissingStart finds out why a span's start is in no table. If it has just been sealed, the span stays as it is.
// If retention has removed it, the span gets shorter. If its commit has been lost, the result is a tombstone.
func (l *Log) findMissingStart(ctx context.Context, span Span) (Span, []*event.Record, error) {
	start := span.start()
	later, err := l.store.Commits(ctx, store.Range{First: start, Last: math.MaxInt64, MaxBytes: 1})
	if err == nil {
		err = l.loadSealed(ctx)
	}
	if err != nil || l.blocks.sealedAt(start) != nil {
		return span, nil, err
	}
	head, err := l.store.LogHead(ctx)
	switch {
	case err != nil:
		return span, nil, err
	case start < head.Oldest:
		span.reportLossBefore(head.Oldest)
		span.After = head.Oldest - 1
		return span, nil, nil
	case len(later) == 0 || later[0].First <= start:
		return span, nil, fault.New(fault.Unavailable, "event %d is missing from the store", start)
	}
	lost := store.Commit{Segment: later[0].Segment}
	lost.First, lost.Last = start, start
	return span, l.skipCommit(lost, span), nil
}

// readUnsealed leaves out the events that have been sealed meanwhile, since the links to their earlier copies may be gone.
func (l *Log) readUnsealed(ctx context.Context, span Span) ([]*event.Record, error) {
	wanted := store.Range{First: span.After + 1, Last: span.Before - 1, NewestFirst: span.NewestFirst, MaxBytes: chunkBytes}
	commits, err := l.store.Commits(ctx, wanted)
	var read chunk
	for i, hasRoom := 0, true; i < len(commits) && hasRoom; i++ {
		records, isWhole := decodeCommit(commits[i], span)
		if !isWhole {
			records = l.skipCommit(commits[i], span)
		}
		if span.NewestFirst {
			slices.Reverse(records)
		}
		hasRoom = !slices.ContainsFunc(records, func(record *event.Record) bool { return !read.add(record) })
	}
	l.copies.link(read.records)
	isSealed := func(record *event.Record) bool { return l.blocks.sealedAt(record.Seq) != nil }
	return consecutive(slices.DeleteFunc(read.records, isSealed)), err
}

// readFromBlock returns a chunk of the events in some rows.
func (l *Log) readFromBlock(ctx context.Context, b *block.Block, rows block.Rows, newestFirst bool) ([]*event.Record, error) {
	select {
	case l.readSlots <- struct{}{}:
		defer func() { <-l.readSlots }()
	case <-ctx.Done():
		return nil, ctx.Err()
	}
	rows, err := b.Select(ctx, nil, rows, nil) // This leaves out the holes.
	if err != nil {
		return nil, err
	}
	return l.recordsIn(ctx, Matches{b, rows}, newestFirst)
}

// recordsIn returns a chunk of some matches' events, as they are stored.
func (l *Log) recordsIn(ctx context.Context, matches Matches, newestFirst bool) ([]*event.Record, error) {
	if inUse := l.large.get(matches.Block.First); inUse != nil && matches.Block.Len() == 1 && !matches.Rows.IsEmpty() {
		return []*event.Record{inUse}, nil // Another reader has decoded it meanwhile.
	}
	var read chunk
	for record, err := range matches.Block.Through(nil).Records(ctx, matches.rowsInOrder(newestFirst)) {
		if err != nil {
			return nil, err
		}
		if !read.add(l.large.share(record)) {
			break
		}
	}
	return read.records, nil
}

// Get returns one record.
func (l *Log) Get(ctx context.Context, seq int64) (*event.Record, error) {
	if seq > 0 {
		for record, err := range l.Events(ctx, Span{After: seq - 1, Before: min(seq, l.Extent().Newest) + 1}) {
			return record, err
		}
	}
	if seq > 0 && seq < l.Extent().Oldest {
		return nil, fault.New(fault.NotFound, "event %d is no longer held: retention removed it", seq)
	}
	if unreadable, _ := l.Unreadable(ctx, Span{After: seq - 1, Before: seq + 1}); seq > 0 && len(unreadable) > 0 {
		return nil, fault.New(fault.NotFound, "event %d is unreadable, because the store is damaged there", seq)
	}
	return nil, errNoEvent(seq)
}

func errNoEvent(seq int64) error { return fault.New(fault.NotFound, "there is no event %d", seq) }

// positionOf returns the zero position for an event whose row retention has deleted.
func (l *Log) positionOf(ctx context.Context, seq int64) (block.Position, error) {
	if sealed := l.blocks.sealedAt(seq); sealed != nil {
		positions, err := sealed.Positions(ctx)
		switch {
		case errors.Is(err, errRemoved):
			return block.Position{}, nil
		case errors.Is(err, errReplaced):
			return l.positionOf(ctx, seq)
		case err != nil:
			return block.Position{}, err
		}
		return positions[seq-sealed.First], nil
	}
	records, err := l.readChunk(ctx, Span{After: seq - 1, Before: seq + 1})
	if len(records) == 0 {
		return block.Position{}, err
	}
	return block.PositionOf(records[0]), nil
}

// ArrivalOf returns when an event arrived, or the zero time if it is not held.
func (l *Log) ArrivalOf(ctx context.Context, seq int64) (time.Time, error) {
	if extent := l.Extent(); seq < extent.Oldest || seq > extent.Newest {
		return time.Time{}, nil
	}
	position, err := l.positionOf(ctx, seq)
	if position.Micros == 0 {
		return time.Time{}, err
	}
	return time.UnixMicro(position.Micros), nil
}

// Narrow returns the part of a span that the log holds and that arrived from one time to another. Either may be zero.
func (l *Log) Narrow(ctx context.Context, span Span, from, to time.Time) (_ Span, err error) {
	span = span.within(l.Extent())
	firstArrival := func(isLateEnough func(time.Time) bool) (int64, error) {
		return bisect(span.After+1, span.Before, func(seq int64) (bool, error) {
			at, err := l.ArrivalOf(ctx, seq)
			return !at.IsZero() && isLateEnough(at), err
		})
	}
	if !from.IsZero() {
		first, err := firstArrival(func(at time.Time) bool { return !at.Before(from) })
		if err != nil {
			return span, err
		}
		span.After = first - 1
	}
	if !to.IsZero() {
		span.Before, err = firstArrival(to.Before)
	}
	return span, err
}
