package eventlog

import (
	"context"
	"time"

	"cloudevent-player/internal/config"
	"cloudevent-player/internal/eventlog/block"
	"cloudevent-player/internal/store"
)

// mayExceed counts deleted events too, which trim does not.
func mayExceed(extent Extent, limits config.Retention) bool {
	return extent.Count() > limits.Events || extent.Bytes() > limits.Bytes && extent.Count() > 1
}

// cutoffOf returns the earliest time of arrival that the limits keep now, in microseconds, or 0 if age is no limit.
func cutoffOf(limits config.Retention) int64 {
	if limits.Age == 0 {
		return 0
	}
	return time.Now().Add(-limits.Age).UnixMicro()
}

// expire applies the limits without adding anything.
func (l *Log) expire(ctx context.Context) error {
	return l.write(ctx, func(tx store.LogTx, pending *change) error {
		limits := l.Retention()
		return l.trim(ctx, tx, pending, limits, cutoffOf(limits))
	})
}

// trim removes the oldest events until the log is within its limits, and has none that arrived before cutoff.
// It only moves the start of the log. The sealer and the eraser then delete what is before that.
func (l *Log) trim(ctx context.Context, tx store.LogTx, pending *change, limits config.Retention, cutoff int64) error {
	keep, err := l.firstKept(ctx, pending, limits, cutoff)
	if err != nil || keep == pending.extent.Oldest {
		return err
	}
	last, err := l.positionAfter(ctx, pending, keep-1)
	if err != nil {
		return err
	}
	pending.extent.Oldest, pending.extent.StartOffset = keep, last.EndOffset
	return tx.Trim(keep-1, last.EndOffset)
}

// firstKept returns the first seq that stays after a change.
func (l *Log) firstKept(ctx context.Context, pending *change, limits config.Retention, cutoff int64) (keep int64, err error) {
	extent := &pending.extent
	keep = extent.Oldest
	if mayExceed(*extent, limits) {
		fits := func(first int64) (bool, error) {
			start := block.Position{EndOffset: extent.StartOffset}
			deleted, err := l.deletedFrom(ctx, first, extent.StartOffset)
			if extent.Newest-first+1-deleted.Events > limits.Events {
				return false, err
			}
			if err == nil && first > extent.Oldest && extent.Bytes() > limits.Bytes {
				start, err = l.positionAfter(ctx, pending, first-1)
			}
			return extent.EndOffset-start.EndOffset-deleted.Bytes <= limits.Bytes, err
		}
		keep, err = exponentialSearch(keep, extent.Newest, fits) // The newest stays, however large it is.
	}
	if err != nil || cutoff <= 0 {
		return keep, err
	}
	return exponentialSearch(keep, extent.Newest+1, func(seq int64) (bool, error) {
		position, err := l.positionAfter(ctx, pending, seq)
		return position.Micros >= cutoff, err
	})
}

// positionAfter is like positionOf, but also knows the events that a change adds.
func (l *Log) positionAfter(ctx context.Context, pending *change, seq int64) (block.Position, error) {
	if len(pending.records) > 0 && seq >= pending.records[0].Seq {
		return block.PositionOf(pending.records[seq-pending.records[0].Seq]), nil
	}
	return l.positionOf(ctx, seq)
}

// SpanBeyond returns the seqs that other limits would remove now, and that the limits in force keep.
func (l *Log) SpanBeyond(ctx context.Context, limits config.Retention) (Span, error) {
	unchanged, inForce := &change{extent: l.Extent()}, l.Retention()
	// This order keeps an event that expires between the two calls from counting against the same limit.
	wouldKeep, err := l.firstKept(ctx, unchanged, limits, cutoffOf(limits))
	if err != nil {
		return Span{}, err
	}
	keeps, err := l.firstKept(ctx, unchanged, inForce, cutoffOf(inForce))
	return Span{After: keeps - 1, Before: wouldKeep}, err
}

// bisect returns the first seq from low up to high for which a condition holds, or high. It must hold for all later ones.
func bisect(low, high int64, holds func(seq int64) (bool, error)) (int64, error) {
	for low < high {
		middle := low + (high-low)/2
		found, err := holds(middle)
		if err != nil {
			return 0, err
		}
		if found {
			high = middle
		} else {
			low = middle + 1
		}
	}
	return low, nil
}

// exponentialSearch is like bisect, but looks only near low if the answer is there.
func exponentialSearch(low, high int64, holds func(seq int64) (bool, error)) (int64, error) {
	for step := int64(1); low+step <= high; step *= 2 {
		found, err := holds(low + step - 1)
		if err != nil {
			return 0, err
		}
		if found {
			return bisect(low, low+step-1, holds)
		}
		low += step
	}
	return bisect(low, high, holds)
}
