package timeline

import (
	"context"
	"slices"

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
	// Series are the commonest values of the stacked attribute, in the order of each bucket's Stack.
	Series                   []Common
	Types, Sources, Subjects []Common
}

// Common is a value, and how many matches have it.
type Common struct {
	Value string
	Count int64
}

// Draw returns the chart, stacked by the commonest values of a field.
func Draw(ctx context.Context, events reader.Reader, request Request, stackBy query.Field) (chart Chart, err error) {
	if chart.Timeline, err = count(ctx, events, request, maxBars); err != nil || chart.Total == 0 {
		return chart, err
	}
	lists := map[string]*[]Common{"type": &chart.Types, "source": &chart.Sources, "subject": &chart.Subjects}
	if request.SkipSubjects && events.Extent().Count() > largeStore {
		delete(lists, "subject")
	}
	for name, list := range lists {
		if *list, err = chart.commonest(ctx, events, request.Filter, query.Attribute(name)); err != nil {
			return chart, err
		}
	}
	if list, isCounted := lists[stackBy.String()]; isCounted {
		chart.Series = *list
	} else if chart.Series, err = chart.commonest(ctx, events, request.Filter, stackBy); err != nil {
		return chart, err
	}
	return chart, chart.eachValue(ctx, events, request.Filter, stackBy, func(bucket *Bucket, value query.ValueCount) error {
		if place := slices.IndexFunc(chart.Series, func(s Common) bool { return s.Value == value.Text }); place >= 0 {
			if bucket.Stack == nil {
				bucket.Stack = make([]int64, len(chart.Series))
			}
			bucket.Stack[place] += int64(value.Count)
		}
		return nil
	})
}

// CountsSomeTwice reports whether a stack is higher than its bucket's count, because events have several values.
func (c Chart) CountsSomeTwice() bool {
	return slices.ContainsFunc(c.Buckets, func(bucket Bucket) bool {
		var stacked int64
		for _, count := range bucket.Stack {
			stacked += count
		}
		return stacked > bucket.Count
	})
}
