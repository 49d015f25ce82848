package reader

import (
	"cmp"
	"context"
	"slices"
	"strings"

	"cloudevent-player/internal/query"
)

// A field has too many values to list if it has more than this many distinct ones, or if they take more than this memory.
const (
	MaxDistinctValues = 100_000
	maxValueBytes     = 32 << 20
)

// Values describes what the matching events have in a field.
type Values struct {
	// Commonest is empty if TooMany is set. Distinct is the number of values that it was chosen from.
	Commonest []query.ValueCount
	Distinct  int
	TooMany   bool
	// Missing counts the events that lack the field, or have only null in it.
	Missing int
	// Min and Max are of the values that are numbers, or empty if none is.
	Min, Max string
}

// Values counts the values of a field exactly, and returns the commonest.
func (r Reader) Values(
	ctx context.Context, span Span, filter query.Filter, field query.Field, limit int,
) (all Values, err error) {
	err = r.WithinBudget(ctx, func(hold func(int) error) error {
		counter := &valueCounter{places: map[string]int32{}, hold: hold}
		if all, err = r.countValues(ctx, span, filter, field, counter); !all.TooMany {
			all.Commonest, all.Distinct = counter.commonest(limit), len(counter.counts)
		}
		return err
	})
	return all, err
}

func (r Reader) countValues(
	ctx context.Context, span Span, filter query.Filter, field query.Field, counter *valueCounter,
) (Values, error) {
	type blockValues struct {
		query.Tally
		Values
	}
	var all Values
	err := Scan(ctx, r, span, filter, func(matches Matches) (found blockValues, err error) {
		found.Tally, err = matches.Tally(ctx, field)
		found.Missing = matches.Count() - found.Present
		values := found.Tally.Values
		if found.IsSorted && len(values) > 0 {
			values = []query.ValueCount{values[0], values[len(values)-1]}
		}
		for _, value := range values {
			found.updateMinMax(value.Text)
		}
		return found, err
	}, func(found blockValues) error {
		all.Missing += found.Missing
		all.updateMinMax(strings.Clone(found.Min))
		all.updateMinMax(strings.Clone(found.Max))
		if all.TooMany {
			return nil
		}
		err := counter.add(found.Tally.Values)
		all.TooMany = len(counter.counts) > MaxDistinctValues || counter.bytes > maxValueBytes
		return err
	})
	return all, err
}

// updateMinMax extends the range to a text, if that is a number.
func (v *Values) updateMinMax(text string) {
	if !query.IsNumber(text) {
		return
	}
	if v.Min == "" || query.CompareNumbers(text, v.Min) < 0 {
		v.Min = text
	}
	if v.Max == "" || query.CompareNumbers(text, v.Max) > 0 {
		v.Max = text
	}
}

// valueCounter adds up the tallies of many blocks.
type valueCounter struct {
	places map[string]int32
	counts []query.ValueCount
	bytes  int
	hold   func(bytes int) error
}

// EntryBytes is about what a map and a list take for each of their entries, without its text.
const EntryBytes = 96

func (c *valueCounter) add(values []query.ValueCount) error {
	if err := c.hold(c.bytes + EntryBytes*(len(c.counts)+len(values))); err != nil {
		return err
	}
	for _, value := range values {
		if place, known := c.places[value.Text]; known {
			c.counts[place].Count += value.Count
			continue
		}
		value.Text = strings.Clone(value.Text)
		c.places[value.Text] = int32(len(c.counts)) //nolint:gosec // callers bound it far lower
		c.counts = append(c.counts, value)
		c.bytes += len(value.Text)
	}
	return nil
}

// commonest returns at most limit values, the commonest first and equally common ones in the order of their text.
func (c *valueCounter) commonest(limit int) []query.ValueCount {
	order := func(a, b query.ValueCount) int {
		return cmp.Or(cmp.Compare(b.Count, a.Count), strings.Compare(a.Text, b.Text))
	}
	best := make([]query.ValueCount, 0, min(limit, len(c.counts))+1)
	for _, value := range c.counts {
		if len(best) < limit || limit > 0 && order(value, best[limit-1]) < 0 {
			place, _ := slices.BinarySearchFunc(best, value, order)
			best = slices.Insert(best, place, value)[:min(len(best)+1, limit)]
		}
	}
	return best
}
