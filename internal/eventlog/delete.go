package eventlog

import (
	"cmp"
	"context"
	"errors"
	"maps"
	"slices"

	"cloudevent-player/internal/api"
	"cloudevent-player/internal/event"
	"cloudevent-player/internal/eventlog/block"
	"cloudevent-player/internal/store"
)

// Delete deletes the matches in a span that chosen accepts, and returns how many it has deleted, even with an error.
// Unreadable events count as matches only if every event does.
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
			count, err = l.makeHoles(ctx, encoder, last, matches[last], true)
			deleted += count
		}
	}
	if deleted == 0 {
		return 0, err
	}
	return deleted, cmp.Or(err, l.Refresh(context.WithoutCancel(ctx)))
}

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
	if found.err != nil || !s.IsForEveryEvent() {
		return found.value, found.err
	}
	unreadable, err := s.log.Unreadable(ctx, span)
	return b.RowsOf(0, b.Last+1).Where(func(row int) bool {
		seq := b.First + int64(row)
		hasSeq := func(r api.SeqRange) bool { return r.First <= seq && seq <= r.Last }
		return found.value.Has(row) || slices.ContainsFunc(unreadable, hasSeq) && chosen(seq)
	}), err
}

// makeHoles writes the block that ends with a seq again, with holes for some rows. It returns how many were not deleted yet.
// isDeletion says that readers could see those until now.
func (l *Log) makeHoles(
	ctx context.Context, encoder *block.Encoder, last int64, rows block.Rows, isDeletion bool,
) (int64, error) {
	return l.rewriteBlock(ctx, encoder, last, isDeletion, func(records []*event.Record) (deleted int64) {
		for row, record := range records {
			if rows.Has(row) && (!record.IsDeleted() || record.IsUnreadable) {
				records[row] = record.Tombstone()
				deleted++
			}
		}
		return deleted
	})
}

// rewriteBlock writes the block that ends with a seq again, if change replaces any of its records, and returns how many.
// isVisible says that readers may have seen the old ones, so that all replicas drop what they have made of those.
func (l *Log) rewriteBlock(
	ctx context.Context, encoder *block.Encoder, last int64, isVisible bool, change func([]*event.Record) int64,
) (int64, error) {
	for b := l.blocks.sealedAt(last); b != nil; b = l.blocks.sealedAt(last) {
		records, changed, err := changedRecords(ctx, b, change)
		switch {
		case errors.Is(err, errReplaced):
			continue
		case errors.Is(err, errRemoved), err == nil && changed == 0:
			return 0, nil
		case err != nil:
			return 0, err
		}
		next := newBlock(encoder, records, l.Extent().Oldest)
		next.Generation = b.Generation + 1
		if err := l.store.SaveTrim(ctx); err != nil {
			return 0, err
		}
		isReplaced, err := l.store.ReplaceBlock(ctx, next, isVisible)
		if err == nil {
			err = l.reloadSealed(ctx)
		}
		if isReplaced {
			return changed, err
		} else if err != nil {
			return 0, err
		}
	}
	return 0, nil
}

func changedRecords(
	ctx context.Context, b *block.Block, change func([]*event.Record) int64,
) (records []*event.Record, changed int64, err error) {
	for record, err := range b.Records(ctx, b.RowsOf(0, b.Last+1).All) {
		if err != nil {
			return nil, 0, err
		}
		records = append(records, record)
	}
	return records, change(records), nil
}
