package timeline

import (
	"context"
	"slices"

	"cloudevent-player/internal/query"
	"cloudevent-player/internal/reader"
)

// seriesOf returns the function that appends the series of a row. A row that is in none gets the one after the last.
func (c Chart) seriesOf(values *reader.Coded) func(series []int, row int) []int {
	known := make([]int, len(values.Values)) // Each is a series plus two, where -1 is none.
	var codes []int32
	return func(series []int, row int) []int {
		codes = values.Append(codes[:0], row)
		for _, code := range codes {
			if known[code] == 0 {
				text := values.Values[code].CanonicalText()
				known[code] = slices.IndexFunc(c.Series, func(s Common) bool { return s.Value == text }) + 2
			}
			if found := known[code] - 2; found >= 0 && !slices.Contains(series, found) {
				series = append(series, found)
			}
		}
		if len(series) == 0 {
			return append(series, len(c.Series))
		}
		return series
	}
}

// stack counts each bucket's events by series.
func (c Chart) stack(ctx context.Context, events reader.Reader, field query.Field) error {
	return reader.Scan(ctx, events, c.span, c.filter, func(matches reader.Matches) (map[int32][]int64, error) {
		buckets, err := c.bucketsOf(ctx, matches)
		if err != nil {
			return nil, err
		}
		values, err := matches.Coded(ctx, field)
		if err != nil {
			return nil, err
		}
		stacks, seriesOf, current := map[int32][]int64{}, c.seriesOf(values), int32(0)
		var stack []int64
		var series []int
		for row := range matches.All {
			if stack == nil || buckets[row] != current {
				if current = buckets[row]; stacks[current] == nil {
					stacks[current] = make([]int64, len(c.Series)+1)
				}
				stack = stacks[current]
			}
			series = seriesOf(series[:0], row)
			for _, s := range series {
				stack[s]++
			}
		}
		return stacks, nil
	}, func(stacks map[int32][]int64) error {
		c.addStacks(stacks)
		return nil
	})
}

func (c Chart) addStacks(stacks map[int32][]int64) {
	for index, stack := range stacks {
		for series, count := range stack {
			if index >= 0 {
				c.Buckets[index].addToStack(series, len(stack), float64(count))
			}
		}
	}
}

func (b *Bucket) addToStack(series, length int, value float64) {
	if b.Stack == nil {
		b.Stack = make([]float64, length)
	}
	b.Stack[series] += value
}
