// Package timeline counts the matches of a filter over time.
package timeline

import (
	"context"
	"time"

	"cloudevent-player/internal/aggregate"
	"cloudevent-player/internal/config"
	"cloudevent-player/internal/event"
	"cloudevent-player/internal/fault"
	"cloudevent-player/internal/query"
	"cloudevent-player/internal/reader"
)

// RateWindow is the time over which the current rate is taken.
const RateWindow = 10 * time.Second

// Request says what to count.
type Request struct {
	Filter query.Filter
	Span   reader.Span
	// Size is that of a bucket, or zero to have one chosen.
	Size time.Duration
	Zone *time.Location
	// Measure is what a Chart shows.
	Measure aggregate.Measure
	// SkipSubjects leaves the subjects of a large store out of a Chart. Most are distinct, which makes them most of the work.
	SkipSubjects bool
}

// Timeline is counts in buckets that follow one another without a gap.
type Timeline struct {
	Size    time.Duration
	Buckets []Bucket
	Total   int64
	// Peak is the most events in one second, and Recent the number within RateWindow of now. Both go only by arrival.
	Peak, Recent int64

	// Earlier and Later count the events of Total whose own times are too far off to be in a bucket.
	Earlier, Later int64
	// span and filter are exactly what was counted.
	span   reader.Span
	filter query.Filter
}

// Bucket is an interval, without its end, and the events in it.
type Bucket struct {
	Start, End time.Time
	Count      int64
	// From and To are the range that was counted, with both ends. A filter's range can cut the first and the last bucket short.
	From, To time.Time
	// Stack has the measure of each series of a Chart, and then that of the events in none of them.
	Stack []float64
	// Value is a Chart's measure of the whole bucket, unless that is the count.
	Value string
	// ByValue has the count of each value of the field that CountBy was given.
	ByValue map[string]int64
}

// ParseSize reads the parameter bucket. An empty one is zero.
func ParseSize(text string) (time.Duration, error) {
	if text == "" || text == "auto" {
		return 0, nil
	}
	size, err := config.ParseDuration(text)
	if err != nil || size%time.Second != 0 || size > day {
		return 0, fault.New(fault.Invalid, "bucket must be a whole number of seconds from 1s to 1d")
	}
	return size, nil
}

// Count returns the timeline over the filter's range, or with none over the matching events.
func Count(ctx context.Context, events reader.Reader, request Request) (Timeline, error) {
	return count(ctx, events, request, maxBuckets)
}

func count(ctx context.Context, events reader.Reader, request Request, bucketLimit int) (t Timeline, err error) {
	now := time.Now()
	slides := request.Filter.Slides()
	request.Filter = request.Filter.FixedAt(now)
	whole, span, err := request.extent(ctx, events)
	t.span, t.filter = span, request.Filter.Timeless()
	if slides && request.Filter.ByOwnTime && whole.end.After(now) {
		whole.end, whole.reachesEnd = now, true
	}
	if err != nil || whole.start.IsZero() {
		t.Size = max(request.Size, time.Second)
		return t, err
	}
	if t.Size, t.Buckets, err = whole.cut(request.Size, bucketLimit); err != nil {
		return t, err
	}
	t.setRanges(request.Filter.From, request.Filter.To)
	if request.Filter.ByOwnTime {
		err = t.countOwnTimes(ctx, events)
		return t, err
	}
	recentFrom, buckets := now.Add(-RateWindow).UnixMicro(), t.newBucketFinder(true)
	var second, inSecond int64
	err = reader.Scan(ctx, events, span, request.Filter.Timeless(), func(matches reader.Matches) ([]event.Arrival, error) {
		return matches.Arrivals(ctx)
	}, func(arrivals []event.Arrival) error {
		for _, arrival := range arrivals {
			count := int64(arrival.Count)
			t.Buckets[buckets.indexOf(arrival.Micros)].Count += count
			t.Total += count
			if arrival.Micros/1e6 != second {
				second, inSecond = arrival.Micros/1e6, 0
			}
			inSecond += count
			t.Peak = max(t.Peak, inSecond)
			if arrival.Micros >= recentFrom {
				t.Recent += count
			}
		}
		return nil
	})
	return t, err
}

// extent returns the time to show, whose start is zero if there is none, and the span that has the matches.
func (r Request) extent(ctx context.Context, events reader.Reader) (whole interval, span reader.Span, err error) {
	whole = interval{start: r.Filter.Start(time.Now()), end: r.Filter.To, zone: r.Zone}
	if span, err = events.Narrow(ctx, reader.Span{After: r.Span.After, Before: r.Span.Before}, r.Filter); err != nil {
		return whole, span, err
	}
	if r.Filter.ByOwnTime {
		whole, err = r.ownExtent(ctx, events, span)
		return whole, span, err
	}
	if !whole.start.IsZero() {
		if whole.end.IsZero() {
			whole.end, whole.reachesEnd = time.Now(), true
		}
		return whole, span, nil
	}

	// The searches for the two ends cover what the count then leaves out, so no block is read three times.
	first, err := events.First(ctx, span, r.Filter.Timeless())
	if err != nil || first == 0 {
		return whole, span, err
	}
	span.After = first - 1
	if whole.end.IsZero() {
		last, err := events.First(ctx, reader.Span{After: span.After, Before: span.Before, NewestFirst: true}, r.Filter.Timeless())
		if err != nil {
			return whole, span, err
		}
		span.Before, whole.reachesEnd = max(first, last)+1, true
		if whole.end, err = events.ArrivalOf(ctx, last); err != nil || whole.end.IsZero() {
			return whole, span, err
		}
	}
	// Retention may take the first match at any moment. Then the range starts with what is oldest now.
	for ; first < span.Before && whole.start.IsZero() && err == nil; first = max(first+1, events.Extent().Oldest) {
		whole.start, err = events.ArrivalOf(ctx, first)
	}
	return whole, span, err
}
