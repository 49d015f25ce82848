package eventlog

import (
	"context"
	"errors"
	"runtime"
	"slices"
	"weak"

	"cloudevent-player/internal/eventlog/block"
)

// Totals is a number of events, and their size with warnings and requests before compression.
type Totals struct{ Events, Bytes int64 }

// Totals returns what the log holds, without the events that have been deleted.
func (l *Log) Totals(ctx context.Context) (Totals, error) {
	extent := l.Extent()
	deleted, err := l.deletedFrom(ctx, extent.Oldest, extent.StartOffset)
	return Totals{max(0, extent.Count()-deleted.Events), max(0, extent.Bytes()-deleted.Bytes)}, err
}

func (l *Log) hasHoles() bool { return len(l.blocks.current().withHoles) > 0 || l.hasUnsealedDamage() }

// holeSums has, for each hole of a block, the totals of that hole and all later ones.
type holeSums struct {
	seqs   []int64
	totals []Totals
}

// deletedFrom adds up the deleted events from a seq on. The log starts at startOffset.
func (l *Log) deletedFrom(ctx context.Context, first, startOffset int64) (deleted Totals, err error) {
	blocks := l.blocks.current().withHoles
	for _, b := range endingFrom(blocks, first) {
		sums, err := l.holeSumsOf(ctx, b, startOffset)
		if errors.Is(err, errReplaced) {
			return l.deletedFrom(ctx, first, startOffset)
		} else if err != nil && !errors.Is(err, errRemoved) {
			return deleted, err
		}
		if at, _ := slices.BinarySearch(sums.seqs, first); at < len(sums.seqs) {
			deleted = Totals{deleted.Events + sums.totals[at].Events, deleted.Bytes + sums.totals[at].Bytes}
		}
	}
	return deleted, nil
}

// holeSumsOf keeps its result for as long as the block is in use, since retention asks at every commit.
func (l *Log) holeSumsOf(ctx context.Context, b *block.Block, startOffset int64) (holeSums, error) {
	key := weak.Make(b)
	if known, found := l.holeSums.Load(key); found {
		sums, _ := known.(holeSums)
		return sums, nil
	}
	holes, err := b.Holes(ctx)
	if err != nil {
		return holeSums{}, err
	}
	positions, err := b.Positions(ctx)
	if err != nil {
		return holeSums{}, err
	}
	before := block.Position{EndOffset: startOffset}
	if holes.Has(0) && b.First > l.Extent().Oldest {
		if before, err = l.positionOf(ctx, b.First-1); err != nil {
			return holeSums{}, err
		}
	}
	var sums holeSums
	var total Totals
	for row := range holes.Backward {
		start := before.EndOffset
		if row > 0 {
			start = positions[row-1].EndOffset
		}
		total = Totals{total.Events + 1, total.Bytes + max(0, positions[row].EndOffset-start)}
		sums.seqs, sums.totals = append(sums.seqs, b.First+int64(row)), append(sums.totals, total)
	}
	slices.Reverse(sums.seqs)
	slices.Reverse(sums.totals)
	l.holeSums.Store(key, sums)
	runtime.AddCleanup(b, func(key weak.Pointer[block.Block]) { l.holeSums.Delete(key) }, key)
	return sums, nil
}
