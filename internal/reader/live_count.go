package reader

import (
	"cmp"
	"context"

	"cloudevent-player/internal/query"
)

// rangeEvents is how many seqs a LiveCount keeps one number for. A whole block may also be one range.
const rangeEvents = 1024

// LiveCount keeps the number of a filter's matches up to date, at a cost that follows the events that come and go.
type LiveCount struct {
	reader Reader
	filter query.Filter
	// ranges follow one another from after. extent is the log's when they were counted.
	ranges []countedRange
	after  int64
	extent Extent
}

// countedRange is the number of matches up to a seq, from the end of the previous range.
type countedRange struct{ last, matches int64 }

// LiveCount returns a count that has not been updated yet.
func (r Reader) LiveCount(filter query.Filter) *LiveCount {
	return &LiveCount{reader: r, filter: filter}
}

// Update returns the number of matches now, and the span that they are in.
func (c *LiveCount) Update(ctx context.Context) (matches int64, span Span, err error) {
	extent := c.reader.Extent()
	if span, err = c.reader.Narrow(ctx, Span{}, c.filter); err != nil {
		return 0, span, err
	}
	if !c.filter.HasTerms() && c.reader.viewer.Visible == nil {
		matches, err = c.reader.Count(ctx, span, c.filter.Timeless())
		return matches, span, err
	}
	hasChanged := extent.Deletions != c.extent.Deletions || extent.Oldest != c.extent.Oldest && c.changesWithRetention()
	if hasChanged || span.After < c.after || len(c.ranges) > 0 && c.ranges[len(c.ranges)-1].last >= span.Before {
		c.ranges = nil // the search still remembers the matches of each block that this does not affect
	}
	c.extent = extent
	if err := cmp.Or(c.dropUpTo(ctx, span.After), c.extendTo(ctx, span.Before)); err != nil {
		c.ranges = nil
		return 0, span, err
	}
	for _, s := range c.ranges {
		matches += s.matches
	}
	return matches, span, nil
}

func (c *LiveCount) changesWithRetention() bool {
	return c.filter.HasTerms() && query.ChangesWithRetention(*c.filter.Expr()) || query.ChangesWithRetention(c.reader.viewer.Visible)
}

// dropUpTo forgets the matches that have left the range or the log, and counts the range that is partly gone again.
func (c *LiveCount) dropUpTo(ctx context.Context, after int64) (err error) {
	for len(c.ranges) > 0 && c.ranges[0].last <= after {
		c.after, c.ranges = c.ranges[0].last, c.ranges[1:]
	}
	if len(c.ranges) > 0 && c.after < after && c.ranges[0].matches > 0 {
		c.ranges[0].matches, err = c.reader.Count(ctx, Span{After: after, Before: c.ranges[0].last + 1}, c.filter.Timeless())
	}
	c.after = after
	return err
}

func (c *LiveCount) extendTo(ctx context.Context, before int64) error {
	counted := c.after
	if len(c.ranges) > 0 {
		counted = c.ranges[len(c.ranges)-1].last
	}
	span := Span{After: counted, Before: before}
	err := Scan(ctx, c.reader, span, c.filter.Timeless(), func(matches Matches) (countedRange, error) {
		return countedRange{min(matches.Block.Last, before-1), int64(matches.Rows.Count())}, nil
	}, func(next countedRange) error {
		c.add(next)
		return nil
	})
	c.add(countedRange{last: before - 1})
	return err
}

// add joins a range to the last one while that is short.
func (c *LiveCount) add(next countedRange) {
	last, start := len(c.ranges)-1, c.after
	if last > 0 {
		start = c.ranges[last-1].last
	}
	switch {
	case last >= 0 && next.last == c.ranges[last].last:
	case last >= 0 && next.last-start <= rangeEvents:
		c.ranges[last] = countedRange{next.last, c.ranges[last].matches + next.matches}
	default:
		c.ranges = append(c.ranges, next)
	}
}
