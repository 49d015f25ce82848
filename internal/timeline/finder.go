package timeline

import (
	"context"
	"sort"
	"time"

	"cloudevent-player/internal/reader"
)

// These stand for the bucket of a time that lies outside all of them.
const (
	beforeBuckets = -1
	afterBuckets  = -2
)

// setRanges gives each bucket the range that it counts, within the bounds of a filter, which may be zero.
func (t *Timeline) setRanges(from, to time.Time) {
	for i := range t.Buckets {
		t.Buckets[i].From, t.Buckets[i].To = t.Buckets[i].Start, t.Buckets[i].End.Add(-time.Microsecond)
	}
	if from.After(t.Buckets[0].From) {
		t.Buckets[0].From = from
	}
	if last := &t.Buckets[len(t.Buckets)-1]; !to.IsZero() && !to.After(last.End) {
		last.To = to
	}
}

// bucketFinder finds the buckets of times. It is quickest for times that are close to the one before.
type bucketFinder struct {
	buckets []Bucket
	// clamps puts a time outside all buckets into the nearest. Events that arrive during a count are such.
	clamps bool
	// index is that of the bucket found last, which has the times from first to last.
	index       int32
	first, last int64
}

func (t Timeline) newBucketFinder(clamps bool) *bucketFinder {
	return &bucketFinder{buckets: t.Buckets, clamps: clamps, last: -1}
}

func (f *bucketFinder) indexOf(micros int64) int32 {
	if micros >= f.first && micros <= f.last {
		return f.index
	}
	return f.search(micros)
}

func (f *bucketFinder) search(micros int64) int32 {
	index := sort.Search(len(f.buckets)-1, func(i int) bool { return micros <= f.buckets[i].To.UnixMicro() })
	f.index = int32(index) //nolint:gosec // It is at most maxBuckets.
	f.first, f.last = f.buckets[index].From.UnixMicro(), f.buckets[index].To.UnixMicro()
	switch {
	case !f.clamps && micros < f.first:
		return beforeBuckets
	case !f.clamps && micros > f.last:
		return afterBuckets
	}
	return f.index
}

// bucketsOf returns the bucket of each matching row. It is negative for a row outside all buckets.
func (t Timeline) bucketsOf(ctx context.Context, matches reader.Matches) ([]int32, error) {
	timesOf := matches.ArrivalTimes
	if t.filter.ByOwnTime {
		timesOf = matches.OwnTimes
	}
	times, err := timesOf(ctx)
	if err != nil {
		return nil, err
	}
	buckets, finder := make([]int32, len(times)), t.newBucketFinder(!t.filter.ByOwnTime)
	for row := range matches.All {
		buckets[row] = finder.indexOf(times[row])
	}
	return buckets, nil
}
