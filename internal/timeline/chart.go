package timeline

import (
	"context"
	"slices"

	"cloudevent-player/internal/aggregate"
	"cloudevent-player/internal/query"
	"cloudevent-player/internal/reader"
)

const (
	topSize = 10
	// largeStore is the number of events from which SkipSubjects has an effect.
	largeStore = 20_000
)

// Chart is a timeline with its bars stacked, and the commonest values.
type Chart struct {
	Timeline
	// Series are the largest values of the stacked field, in the order of each bucket's Stack.
	Series                   []Common
	Types, Sources, Subjects []Common
	Measure                  aggregate.Measure
	// Unless the measure is the count, Totals has it and the count for the largest values of the stacked field, and Overall for
	// all events.
	Totals, Overall aggregate.Answer
	// OtherEvents counts the events that are in no series. It is set only for a sum.
	OtherEvents int64
}

// Common is a value, and how many matches have it.
type Common struct {
	Value string
	Count int64
}

// Draw returns the chart, stacked by the commonest values of a field.
func Draw(ctx context.Context, events reader.Reader, request Request, stackBy query.Field) (chart Chart, err error) {
	chart.Measure = request.Measure
	if chart.Timeline, err = count(ctx, events, request, maxBars); err != nil || chart.Total == 0 {
		return chart, err
	}
	lists := map[string]*[]Common{"type": &chart.Types, "source": &chart.Sources, "subject": &chart.Subjects}
	if request.SkipSubjects && events.Extent().Count() > largeStore {
		delete(lists, "subject")
	}
	for name, list := range lists {
		if *list, err = chart.commonest(ctx, events, query.Attribute(name)); err != nil {
			return chart, err
		}
	}
	if chart.Measure.Function != aggregate.Count {
		err = chart.measure(ctx, events, stackBy)
		return chart, err
	}
	if list, isCounted := lists[stackBy.String()]; isCounted {
		chart.Series = *list
	} else if chart.Series, err = chart.commonest(ctx, events, stackBy); err != nil {
		return chart, err
	}
	return chart, chart.stack(ctx, events, stackBy)
}

// CountsSomeTwice reports whether a stack is higher than its bucket's count, because events have several values.
func (c Chart) CountsSomeTwice() bool {
	return c.Measure.Function == aggregate.Count && slices.ContainsFunc(c.Buckets, func(bucket Bucket) bool {
		var stacked float64
		for _, count := range bucket.Stack {
			stacked += count
		}
		return stacked > float64(bucket.Count)
	})
}
