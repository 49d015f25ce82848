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
	err = t.eachValue(ctx, events, field, hold, func(bucket *Bucket, value query.ValueCount) error {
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
	ctx context.Context, events reader.Reader, field query.Field, hold func(int) error, visit func(*Bucket, query.ValueCount) error,
) error {
	if t.Total == 0 {
		return nil
	}
	return reader.ScanWithin(ctx, events, hold, t.span, t.filter, func(matches reader.Matches) ([]bucketValue, error) {
		buckets, err := t.bucketsOf(ctx, matches)
		if err != nil {
			return nil, err
		}
		values, err := matches.Coded(ctx, field)
		if err != nil {
			return nil, err
		}
		return countByBucket(matches, buckets, values), nil
	}, func(all []bucketValue) error {
		for _, value := range all {
			if err := visit(&t.Buckets[value.bucket], value.ValueCount); err != nil {
				return err
			}
		}
		return nil
	})
}

type bucketValue struct {
	bucket int32
	query.ValueCount
}

// countByBucket may list a value twice for one bucket, for different events.
func countByBucket(matches reader.Matches, buckets []int32, values *reader.Coded) (all []bucketValue) {
	latest := make([]int, len(values.Values)) // Each is the place in all that last counted the code, plus one.
	var codes []int32
	for row := range matches.All {
		if buckets[row] < 0 {
			continue
		}
		codes = values.AppendDistinct(codes[:0], row)
		for _, code := range codes {
			if latest[code] == 0 || all[latest[code]-1].bucket != buckets[row] {
				all = append(all, bucketValue{buckets[row], query.ValueCount{Text: values.Values[code].CanonicalText()}})
				latest[code] = len(all)
			}
			all[latest[code]-1].Count++
		}
	}
	return all
}
