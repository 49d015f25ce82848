package eventlog

import (
	"cmp"
	"context"
	"errors"
	"iter"
	"slices"

	"cloudevent-player/internal/event"
	"cloudevent-player/internal/eventlog/block"
	"cloudevent-player/internal/fault"
)

// maxReadAhead is the most matches of a block whose events are read while the block is searched. Where matches are
// that sparse, decoding the blocks is the main cost, and is worth doing in parallel.
const maxReadAhead = block.FewRows

// Hit is a match. Its record is nil unless that was at hand.
type Hit struct {
	Seq    int64
	Record *event.Record
}

// sparseMatches are matches with their first records as they are stored, if they are few and small.
type sparseMatches struct {
	Matches
	records []*event.Record
}

func (s *Search) readIfSparse(ctx context.Context, newestFirst bool) func(Matches) (sparseMatches, error) {
	return func(matches Matches) (found sparseMatches, err error) {
		found.Matches = matches
		// A block with few rows has large events, which must not wait in memory for a slow reader.
		if !matches.Block.HasColumns() || matches.Rows.Count() <= maxReadAhead && matches.Block.Len() > block.MaxEvents/4 {
			found.records, err = s.log.recordsIn(ctx, matches, newestFirst)
		}
		if matches.Block.HasColumns() && slices.ContainsFunc(found.records, (*event.Record).IsLarge) {
			found.records = nil
		}
		return found, err
	}
}

// Find yields the matching records of a span, in its order. An error is the last thing that it yields.
func (s *Search) Find(ctx context.Context, span Span) iter.Seq2[*event.Record, error] {
	if s.IsForEveryEvent() {
		return s.presented(ctx, s.log.Events(ctx, span))
	}
	return s.presented(ctx, func(yield func(*event.Record, error) bool) {
		err := Scan(ctx, s, span, s.readIfSparse(ctx, span.NewestFirst), func(found sparseMatches) error {
			return s.yieldRecords(ctx, span, found, yield)
		})
		if err != nil {
			yield(nil, err)
		}
	})
}

// presented turns stored records into what the viewer sees.
func (s *Search) presented(ctx context.Context, stored iter.Seq2[*event.Record, error]) iter.Seq2[*event.Record, error] {
	return func(yield func(*event.Record, error) bool) {
		for record, err := range stored {
			if err == nil {
				record, err = s.present(ctx, record)
			}
			if !yield(record, err) || err != nil {
				return
			}
		}
	}
}

// yieldRecords reads a block's matches a chunk at a time.
func (s *Search) yieldRecords(ctx context.Context, span Span, found sparseMatches, yield func(*event.Record, error) bool) error {
	b, rows, records := found.Block, found.Rows, found.records
	for left := (Span{After: b.First - 1, Before: b.Last + 1, NewestFirst: span.NewestFirst}); !rows.IsEmpty(); records = nil {
		if records == nil {
			held := rows.And(b.RowsOf(s.log.Extent().Oldest-1, b.Last+1))
			var err error
			records, err = s.log.readFromBlock(ctx, b, held, span.NewestFirst)
			if next := s.log.replacementOf(b, err); next != nil {
				b = next
				continue
			}
			if err != nil && !errors.Is(err, errRemoved) {
				return err
			}
			if span.OnLoss != nil && (err != nil || held.Count() < rows.Count()) {
				span.OnLoss()
			}
		}
		if len(records) == 0 {
			return nil
		}
		for _, record := range records {
			if !yield(record, nil) {
				return ErrStop
			}
		}
		left = left.past(records[0].Seq, records[len(records)-1].Seq)
		rows = rows.And(b.RowsOf(left.After, left.Before))
	}
	return nil
}

// FindWhole is like Find from the oldest on, but fails rather than leave a gap where retention has overtaken it.
// If the span has unreadable events, it fails after yielding the others.
func (s *Search) FindWhole(ctx context.Context, span Span) iter.Seq2[*event.Record, error] {
	return func(yield func(*event.Record, error) bool) {
		var begun, lost bool
		span.OnLoss = nil
		span = span.within(s.log.Extent())
		span.NewestFirst, span.OnLoss = false, func() { lost = begun }
		for record, err := range s.Find(ctx, span) {
			if lost {
				break
			}
			begun = true
			if !yield(record, err) || err != nil {
				return
			}
		}
		if lost {
			yield(nil, fault.New(fault.Unavailable, "retention removed events before they could be read"))
			return
		}
		if unreadable, err := s.log.Unreadable(ctx, span); err != nil || len(unreadable) > 0 {
			yield(nil, cmp.Or(err, ErrUnreadable(unreadable)))
		}
	}
}

// First returns the seq of the first match in a span's order, or 0.
func (s *Search) First(ctx context.Context, span Span) (seq int64, err error) {
	if s.MatchesEverySeq() {
		if span = span.within(s.log.Extent()); span.Count() > 0 {
			seq = span.start()
		}
		return seq, nil
	}
	err = Scan(ctx, s, span, func(matches Matches) (Matches, error) { return matches, nil }, func(matches Matches) error {
		for row := range matches.rowsInOrder(span.NewestFirst) {
			seq = matches.Block.First + int64(row)
			break
		}
		return ErrStop
	})
	return seq, err
}

// Newest returns at most limit matches of a span, newest first. It reads no large event.
func (s *Search) Newest(ctx context.Context, span Span, limit int) (hits []Hit, err error) {
	span.NewestFirst = true
	if s.MatchesEverySeq() {
		span = span.within(s.log.Extent())
		for seq := span.Before - 1; seq > span.After && len(hits) < limit; seq-- {
			hits = append(hits, Hit{Seq: seq})
		}
		return hits, nil
	}
	err = Scan(ctx, s, span, s.readIfSparse(ctx, true), func(found sparseMatches) error {
		for row := range found.Rows.Backward {
			hit := Hit{Seq: found.Block.First + int64(row)}
			if len(found.records) > 0 {
				hit.Record, found.records = found.records[0], found.records[1:]
			}
			if hit.Record != nil && hit.Record.Size() > chunkBytes/maxReadAhead {
				hit.Record = nil // A page of such records would take much memory.
			}
			if hit.Record != nil {
				if hit.Record, err = s.present(ctx, hit.Record); err != nil {
					return err
				}
			}
			hits = append(hits, hit)
			if len(hits) == limit {
				return ErrStop
			}
		}
		return nil
	})
	return hits, err
}
