package timeline

import (
	"context"
	"math"
	"slices"
	"strconv"

	"cloudevent-player/internal/aggregate"
	"cloudevent-player/internal/query"
	"cloudevent-player/internal/reader"
)

// measure fills a chart whose measure is not the count. Only a sum is stacked, since averages and percentiles do not add up.
func (c *Chart) measure(ctx context.Context, events reader.Reader, field query.Field) (err error) {
	overall := aggregate.Question{Span: c.span, Filter: c.filter,
		Measures: []aggregate.Measure{c.Measure, {Function: aggregate.Count}},
		Limit:    maxBars}
	if c.Overall, err = aggregate.Compute(ctx, events, overall); err != nil {
		return err
	}
	byValue := overall
	byValue.By, byValue.Limit = []query.Field{field}, topSize
	if c.Totals, err = aggregate.Compute(ctx, events, byValue); err != nil {
		return err
	}
	byBucket := overall
	byBucket.Parts = func(matches reader.Matches) ([]int32, error) { return c.bucketsOf(ctx, matches) }
	bars, err := aggregate.Compute(ctx, events, byBucket)
	for _, bar := range bars.Groups {
		c.Buckets[bar.Part].Value = bar.Values[0]
		if !c.Measure.AddsUp() && !math.IsInf(bar.Rank, -1) {
			c.Buckets[bar.Part].Stack = []float64{bar.Rank}
		}
	}
	if err != nil || !c.Measure.AddsUp() {
		return err
	}
	for _, group := range c.Totals.Groups {
		if group.By[0] != nil && *group.By[0] != "" {
			c.Series = append(c.Series, Common{Value: *group.By[0]})
		}
	}
	return c.stackSums(ctx, events, overall, field)
}

// stackSums puts an event with several values in the first of its series, so that a bar is as high as its sum.
func (c *Chart) stackSums(ctx context.Context, events reader.Reader, question aggregate.Question, field query.Field) error {
	width := len(c.Series) + 1
	question.Limit = width * len(c.Buckets)
	question.Parts = func(matches reader.Matches) ([]int32, error) {
		parts, err := c.bucketsOf(ctx, matches)
		if err != nil {
			return nil, err
		}
		values, err := matches.Coded(ctx, field)
		if err != nil {
			return nil, err
		}
		seriesOf := c.seriesOf(values)
		var series []int
		for row := range matches.All {
			series = seriesOf(series[:0], row)
			parts[row] = int32(int(parts[row])*width + slices.Min(series)) //nolint:gosec // at most 11 parts for each bar
		}
		return parts, nil
	}
	stacks, err := aggregate.Compute(ctx, events, question)
	for _, group := range stacks.Groups {
		if group.Part%width == len(c.Series) {
			events, _ := strconv.ParseInt(group.Values[1], 10, 64)
			c.OtherEvents += events
		}
		if !math.IsInf(group.Rank, -1) {
			c.Buckets[group.Part/width].addToStack(group.Part%width, width, group.Rank)
		}
	}
	return err
}
