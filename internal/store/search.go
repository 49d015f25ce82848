package store

import (
	"context"
	"database/sql"
	"errors"
	"iter"
	"slices"
	"time"

	"cloudevent-player/internal/event"
	"cloudevent-player/internal/fault"
	"cloudevent-player/internal/index"
	"cloudevent-player/internal/query"
)

// Hits are the rows of one block that match a filter, lowest first. There is at least one.
type Hits struct {
	Block *index.Block
	Rows  []int

	// records is the block's events, if they are in memory.
	records []*event.Record
	onLoss  func()
}

// ErrEnough is what a visitor returns to end a search early.
var ErrEnough = errors.New("enough has been read")

// Search calls visit with the matches in a span, block by block in the span's order, until it returns an error.
func (l *Log) Search(ctx context.Context, span Span, filter query.Filter, visit func(Hits) error) error {
	span, err := l.Narrow(ctx, span, filter)
	if err != nil {
		return err
	}
	for hits, err := range l.blocks(ctx, span) {
		if err == nil && filter.HasTerms() {
			hits.Rows, err = l.match(ctx, hits, filter)
		}
		if err == nil && len(hits.Rows) > 0 {
			err = visit(hits)
		}
		switch {
		case errors.Is(err, ErrEnough):
			return nil
		case errors.Is(err, errGone):
			span.reaches(span.Before)
		case err != nil:
			return err
		}
	}
	return nil
}

// Find yields the matching records of a span, in its order. An error is the last thing that it yields.
func (l *Log) Find(ctx context.Context, span Span, filter query.Filter) iter.Seq2[*event.Record, error] {
	return func(yield func(*event.Record, error) bool) {
		var err error
		if !filter.HasTerms() {
			if span, err = l.Narrow(ctx, span, filter); err == nil {
				l.Events(ctx, span)(yield)
			}
		} else {
			err = l.Search(ctx, span, filter, func(hits Hits) error {
				hits.Block = &index.Block{First: hits.Block.First} // so that a slow reader does not keep its text in memory
				for record, err := range l.recordsOf(ctx, hits, span.NewestFirst) {
					if err != nil {
						return err
					}
					if !yield(record, nil) {
						return ErrEnough
					}
				}
				return nil
			})
		}
		if err != nil {
			yield(nil, err)
		}
	}
}

// FindWhole is like Find from the oldest on, but fails rather than leave a hole where retention has overtaken it.
func (l *Log) FindWhole(ctx context.Context, span Span, filter query.Filter) iter.Seq2[*event.Record, error] {
	return func(yield func(*event.Record, error) bool) {
		var begun, lost bool
		span.NewestFirst, span.OnLoss = false, func() { lost = begun }
		for record, err := range l.Find(ctx, span, filter) {
			if lost {
				break
			}
			if begun = true; !yield(record, err) || err != nil {
				return
			}
		}
		if lost {
			yield(nil, fault.New(fault.Unavailable, "retention removed events before they could be read"))
		}
	}
}

// Count returns the number of matches in a span.
func (l *Log) Count(ctx context.Context, span Span, filter query.Filter) (count int64, err error) {
	if !filter.HasTerms() {
		span, err = l.Narrow(ctx, span, filter)
		return span.count(), err
	}
	err = l.Search(ctx, span, filter, func(hits Hits) error {
		count += int64(len(hits.Rows))
		return nil
	})
	return count, err
}

// First returns the seq of the first match in a span's order, or 0.
func (l *Log) First(ctx context.Context, span Span, filter query.Filter) (seq int64, err error) {
	err = l.Search(ctx, span, filter, func(hits Hits) error {
		seq = hits.Block.First + int64(hits.Rows[0])
		if span.NewestFirst {
			seq = hits.Block.First + int64(hits.Rows[len(hits.Rows)-1])
		}
		return ErrEnough
	})
	return seq, err
}

// Newest returns the seqs of at most limit matches in a span, newest first. It reads as few events as it can.
func (l *Log) Newest(ctx context.Context, span Span, filter query.Filter, limit int) (seqs []int64, err error) {
	span.NewestFirst = true
	if !filter.HasTerms() {
		span, err = l.Narrow(ctx, span, filter)
		for seq := span.Before - 1; seq > span.After && len(seqs) < limit; seq-- {
			seqs = append(seqs, seq)
		}
		return seqs, err
	}
	err = l.Search(ctx, span, filter, func(hits Hits) error {
		for _, row := range slices.Backward(hits.Rows) {
			if seqs = append(seqs, hits.Block.First+int64(row)); len(seqs) == limit {
				return ErrEnough
			}
		}
		return nil
	})
	return seqs, err
}

// Narrow returns the part of a span that the log holds, that the reader may see, and that lies in the filter's range.
func (l *Log) Narrow(ctx context.Context, span Span, filter query.Filter) (Span, error) {
	span.After = max(span.After, filter.Cleared)
	span = span.within(l.Extent())
	if start := filter.Earliest(time.Now()); !start.IsZero() {
		first, err := l.firstWhere(ctx, span, func(at time.Time) bool { return !at.Before(start) })
		if err != nil {
			return span, err
		}
		span.After = first - 1
	}
	var err error
	if !filter.To.IsZero() {
		span.Before, err = l.firstWhere(ctx, span, filter.To.Before)
	}
	return span, err
}

// firstWhere bisects a span, since times of arrival never fall. It returns the seq after the span if none is late enough.
func (l *Log) firstWhere(ctx context.Context, span Span, lateEnough func(time.Time) bool) (int64, error) {
	low, high := span.After+1, span.Before
	for low < high {
		middle := low + (high-low)/2
		at, err := l.ArrivalOf(ctx, middle)
		if err != nil {
			return 0, err
		}
		if !at.IsZero() && lateEnough(at) {
			high = middle
		} else {
			low = middle + 1
		}
	}
	return low, nil
}

// ArrivalOf returns when an event arrived, or the zero time if it is not held.
func (l *Log) ArrivalOf(ctx context.Context, seq int64) (time.Time, error) {
	if held := l.tail.read(Span{After: seq - 1, Before: seq + 1}, 1); len(held) == 1 {
		return held[0].ReceivedAt, nil
	}
	var at int64
	err := l.db.row(ctx, `SELECT received_at FROM events WHERE seq = $1`, seq).Scan(&at)
	if errors.Is(err, sql.ErrNoRows) {
		return time.Time{}, nil
	}
	return time.UnixMicro(at), err
}

func (l *Log) match(ctx context.Context, hits Hits, filter query.Filter) ([]int, error) {
	// Searches take turns, a block at a time, so that however many there are, the sink keeps a share of the processors.
	select {
	case l.searching <- struct{}{}:
		defer func() { <-l.searching }()
	case <-ctx.Done():
		return nil, ctx.Err()
	}
	rows, unsure, err := filter.Select(hits.Block, hits.Rows, l.Extent().Oldest)
	if err != nil || len(unsure) == 0 {
		return rows, err
	}
	refuted := make([]bool, hits.Block.Len)
	for _, row := range unsure {
		refuted[row] = true
	}
	hits.Rows = unsure
	for record, err := range l.recordsOf(ctx, hits, false) {
		if err != nil {
			return nil, err
		}
		refuted[record.Seq-hits.Block.First] = !filter.Confirm(&record.Event)
	}
	return slices.DeleteFunc(rows, func(row int) bool { return refuted[row] }), nil
}
