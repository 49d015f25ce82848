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
	stacked := byBucket
	stacked.By, stacked.Series = byValue.By, []string{}
	for _, group := range c.Totals.Groups {
		if group.By[0] != nil && *group.By[0] != "" {
			c.Series, stacked.Series = append(c.Series, Common{Value: *group.By[0]}), append(stacked.Series, *group.By[0])
		}
	}
	return c.stackSums(ctx, events, stacked)
}

// stackSums puts a number that belongs to several values in the first of their series, so that a bar is as high as its sum.
func (c *Chart) stackSums(ctx context.Context, events reader.Reader, question aggregate.Question) error {
	width := len(c.Series) + 1
	question.Limit = width * len(c.Buckets)
	stacks, err := aggregate.Compute(ctx, events, question)
	for _, group := range stacks.Groups {
		series := len(c.Series)
		if value := group.By[0]; value != nil {
			series = slices.Index(question.Series, *value)
		} else {
			events, _ := strconv.ParseInt(group.Values[1], 10, 64)
			c.OtherEvents += events
		}
		if !math.IsInf(group.Rank, -1) {
			c.Buckets[group.Part].addToStack(series, width, group.Rank)
		}
	}
	return err
}
