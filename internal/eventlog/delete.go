package eventlog

import (
	"cmp"
	"context"
	"errors"
	"maps"
	"slices"

	"cloudevent-player/internal/event"
	"cloudevent-player/internal/eventlog/block"
	"cloudevent-player/internal/store"
)

// Delete deletes the matches in a span that chosen accepts, and returns how many it has deleted, even with an error.
// Other events keep their seqs. Each block is replaced in one transaction, so a crash leaves every event whole or deleted.
func (s *Search) Delete(ctx context.Context, span Span, chosen func(seq int64) bool) (deleted int64, err error) {
	l := s.log
	span = span.within(l.Extent())
	// The matches are fixed first, since deleting one event can change whether another is a duplicate.
	matches := map[int64]block.Rows{}
	encoder := &block.Encoder{}
	err = l.sealUpTo(ctx, encoder, span.Before-1)
	for _, b := range endingFrom(l.blocks.current().sealed, span.After+1) {
		if err == nil && b.First < span.Before {
			matches[b.Last], err = s.chosenRows(ctx, b, span, chosen)
		}
	}
	for _, last := range slices.Sorted(maps.Keys(matches)) {
		if err == nil && !matches[last].IsEmpty() {
			var count int64
			count, err = l.makeHoles(ctx, encoder, store.Replacement{LastSeq: last, IsDeletion: true}, matches[last])
			deleted += count
		}
	}
	if deleted == 0 {
		return 0, err
	}
	return deleted, cmp.Or(err, l.Refresh())
}

// Refresh returns once the log has read the database's state again, as it must after a deletion.
func (l *Log) Refresh() error { return l.queue.submit(Delivery{}) }

// sealUpTo seals even a few events, since only a block can have holes.
// It goes on to the end of the log, so that no row of commits keeps a copy of a sealed event.
func (l *Log) sealUpTo(ctx context.Context, encoder *block.Encoder, seq int64) error {
	if l.blocks.current().sealedUpTo >= seq+store.MaxCommitEvents {
		return nil
	}
	for last := l.Extent().Newest; max(l.blocks.current().sealedUpTo, l.Extent().Oldest-1) < last; {
		if err := l.sealNext(ctx, encoder, last); err != nil {
			return err
		}
	}
	return nil
}

func (s *Search) chosenRows(ctx context.Context, b *block.Block, span Span, chosen func(int64) bool) (block.Rows, error) {
	found := searchBlock(ctx, s, candidate{Matches: Matches{b, b.RowsOf(span.After, span.Before)}}, nil,
		func(matches Matches) (block.Rows, error) {
			return matches.Rows.Where(func(row int) bool { return chosen(b.First + int64(row)) }), nil
		})
	if errors.Is(found.err, errRemoved) {
		return nil, nil
	}
	return found.value, found.err
}

// makeHoles writes the block that ends with next.LastSeq again, with holes for some rows.
// It returns how many were no holes yet.
func (l *Log) makeHoles(ctx context.Context, encoder *block.Encoder, next store.Replacement, rows block.Rows) (int64, error) {
	for b := l.blocks.sealedAt(next.LastSeq); b != nil && !rows.IsEmpty(); b = l.blocks.sealedAt(next.LastSeq) {
		records, deleted, err := withTombstones(ctx, b, rows)
		switch {
		case errors.Is(err, errReplaced):
			continue
		case errors.Is(err, errRemoved), err == nil && deleted == 0:
			return 0, nil
		case err != nil:
			return 0, err
		}
		next.Generation, next.Holes, next.Parts = b.Generation, holesFrom(records, l.Extent().Oldest), encoder.Encode(records)
		isReplaced, err := l.store.ReplaceBlock(ctx, next)
		if err == nil {
			err = l.reloadSealed(ctx)
		}
		if isReplaced {
			return deleted, err
		} else if err != nil {
			return 0, err
		}
	}
	return 0, nil
}

func withTombstones(ctx context.Context, b *block.Block, rows block.Rows) (records []*event.Record, deleted int64, err error) {
	for record, err := range b.Records(ctx, b.RowsOf(0, b.Last+1).All) {
		if err != nil {
			return nil, 0, err
		}
		if rows.Has(len(records)) && !record.IsDeleted() {
			record = record.Tombstone()
			deleted++
		}
		records = append(records, record)
	}
	return records, deleted, nil
}

// holesFrom leaves out the holes before the start of the log. Nobody reads those, so they need not slow down counting.
func holesFrom(records []*event.Record, oldest int64) (holes int64) {
	for _, record := range records {
		if record.IsDeleted() && record.Seq >= oldest {
			holes++
		}
	}
	return holes
}
