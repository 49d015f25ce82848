package timeline

import (
	"context"
	"strings"

	"cloudevent-player/internal/event"
	"cloudevent-player/internal/fault"
	"cloudevent-player/internal/query"
	"cloudevent-player/internal/reader"
)

// CountBy takes a field with at most this many distinct values, which have at most this many bytes in all buckets together.
const (
	maxValuesBy = 1000
	maxBytesBy  = 32 << 20
)

// CountBy is like Count, and also counts each bucket's events by their values of a field.
func CountBy(ctx context.Context, events reader.Reader, request Request, field query.Field) (t Timeline, err error) {
	err = events.WithinBudget(ctx, func(hold func(int) error) error {
		t, err = countBy(ctx, events, request, field, hold)
		return err
	})
	return t, err
}

func countBy(
	ctx context.Context, events reader.Reader, request Request, field query.Field, hold func(int) error,
) (Timeline, error) {
	t, err := Count(ctx, events, request)
	if err != nil {
		return t, err
	}
	texts, bytes := map[string]string{}, 0
	err = t.eachValue(ctx, events, request.Filter, field, func(bucket *Bucket, value query.ValueCount) error {
		text, known := texts[value.Text]
		if !known {
			text = strings.Clone(value.Text)
			texts[text] = text
		}
		if bucket.ByValue == nil {
			bucket.ByValue = map[string]int64{}
		}
		if bucket.ByValue[text] == 0 {
			bytes += len(text) + 32
		}
		bucket.ByValue[text] += int64(value.Count)
		if len(texts) > maxValuesBy || bytes > maxBytesBy {
			return fault.New(fault.Invalid, "by: %s has too many values; the limits are %d distinct ones, and 32 MiB in all buckets",
				event.Clip(field.String(), 80), maxValuesBy).WithHint("Narrow the filter, or choose larger buckets.")
		}
		return hold(bytes)
	})
	return t, err
}

// eachValue goes through the events that were counted, and gives their values of a field with the bucket that they are in.
func (t Timeline) eachValue(
	ctx context.Context, events reader.Reader, filter query.Filter, field query.Field, visit func(*Bucket, query.ValueCount) error,
) error {
	if t.Total == 0 {
		return nil
	}
	type bucketValues struct {
		bucket int
		values []query.ValueCount
	}
	return reader.Scan(ctx, events, t.span, filter.Timeless(), func(matches reader.Matches) (all []bucketValues, err error) {
		arrivals, err := matches.Arrivals(ctx)
		for buckets := newBucketFinder(t.Buckets); len(arrivals) > 0 && err == nil; {
			bucket, from, to := buckets.indexOf(arrivals[0].Micros), arrivals[0].From, 0
			for len(arrivals) > 0 && buckets.indexOf(arrivals[0].Micros) == bucket {
				to, arrivals = arrivals[0].To, arrivals[1:]
			}
			var tally query.Tally
			tally, err = matches.Between(from, to).Tally(ctx, field)
			all = append(all, bucketValues{bucket, tally.Values})
		}
		return all, err
	}, func(all []bucketValues) error {
		for _, inBucket := range all {
			for _, value := range inBucket.values {
				if err := visit(&t.Buckets[inBucket.bucket], value); err != nil {
					return err
				}
			}
		}
		return nil
	})
}
