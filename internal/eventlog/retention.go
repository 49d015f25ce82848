package eventlog

import (
	"cmp"
	"context"
	"time"

	"cloudevent-player/internal/config"
	"cloudevent-player/internal/eventlog/block"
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

// expire applies the limits without adding anything, and stores the start of the log.
func (l *Log) expire(ctx context.Context) error {
	hasTrimmed, err := func() (bool, error) {
		l.follower.advancing.Lock()
		defer l.follower.advancing.Unlock()
		limits := l.Retention()
		return l.trim(ctx, limits, cutoffOf(limits))
	}()
	if hasTrimmed {
		defer l.Changed.Notify()
	}
	return cmp.Or(err, l.store.SaveTrim(ctx))
}

// trim removes the oldest events until the log is within its limits, and has none that arrived before cutoff.
// It only moves the start of the log in memory, as every replica does alike. advancing must be held.
func (l *Log) trim(ctx context.Context, limits config.Retention, cutoff int64) (hasTrimmed bool, err error) {
	extent := l.Extent()
	keep, err := l.firstKept(ctx, extent, limits, cutoff)
	if err != nil || keep == extent.Oldest {
		return false, err
	}
	last, err := l.positionOf(ctx, keep-1)
	if err != nil {
		return false, err
	}
	extent.Oldest, extent.StartOffset = keep, max(extent.StartOffset, last.EndOffset)
	l.store.Trim(extent.Oldest, extent.StartOffset)
	l.tail.advance(extent, nil)
	return true, nil
}

// firstKept returns the first seq of an extent that stays.
func (l *Log) firstKept(ctx context.Context, extent Extent, limits config.Retention, cutoff int64) (keep int64, err error) {
	keep = extent.Oldest
	if mayExceed(extent, limits) {
		fits := func(first int64) (bool, error) {
			start := block.Position{EndOffset: extent.StartOffset}
			deleted, err := l.deletedFrom(ctx, first, extent.StartOffset)
			if extent.Newest-first+1-deleted.Events > limits.Events {
				return false, err
			}
			if err == nil && first > extent.Oldest && extent.Bytes() > limits.Bytes {
				start, err = l.positionOf(ctx, first-1)
			}
			return extent.EndOffset-start.EndOffset-deleted.Bytes <= limits.Bytes, err
		}
		keep, err = exponentialSearch(keep, extent.Newest, fits) // The newest stays, however large it is.
	}
	if err != nil || cutoff <= 0 {
		return keep, err
	}
	return exponentialSearch(keep, extent.Newest+1, func(seq int64) (bool, error) {
		position, err := l.positionOf(ctx, seq)
		return position.Micros >= cutoff, err
	})
}

// SpanBeyond returns the seqs that other limits would remove now, and that the limits in force keep.
func (l *Log) SpanBeyond(ctx context.Context, limits config.Retention) (Span, error) {
	extent, inForce := l.Extent(), l.Retention()
	// This order keeps an event that expires between the two calls from counting against the same limit.
	wouldKeep, err := l.firstKept(ctx, extent, limits, cutoffOf(limits))
	if err != nil {
		return Span{}, err
	}
	keeps, err := l.firstKept(ctx, extent, inForce, cutoffOf(inForce))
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
