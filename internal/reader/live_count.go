package reader

import (
	"context"

	"cloudevent-player/internal/eventlog"
	"cloudevent-player/internal/query"
)

// rangeEvents is how many seqs a LiveCount keeps one number for. A whole block may also be one range.
const rangeEvents = 1024

// LiveCount keeps the number of a filter's matches up to date, at a cost that follows the events that come and go.
type LiveCount struct {
	reader Reader
	filter query.Filter
	// ranges are in order, and cover the span that has been counted. extent is the log's when they were counted.
	ranges  []eventlog.RangeCount
	counted Span
	extent  Extent
}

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
	if c.reader.search(c.filter).MatchesEverySeq() {
		return span.Count(), span, nil
	}
	isRewritten := extent.Deletions != c.extent.Deletions || extent.Rewinds != c.extent.Rewinds
	if isRewritten || c.filter.ByOwnTime && c.filter.Slides() || span.After < c.counted.After || span.Before < c.counted.Before {
		c.forget() // The search still remembers the matches of each block that this does not affect.
	}
	c.extent = extent
	if err := c.moveTo(ctx, span); err != nil {
		c.forget()
		return 0, span, err
	}
	for _, counted := range c.ranges {
		matches += counted.Matches
	}
	return matches, span, nil
}

func (c *LiveCount) forget() { c.ranges, c.counted = nil, Span{} }

// moveTo drops the ranges that have left a span, recounts those that have changed, and adds the new ones.
func (c *LiveCount) moveTo(ctx context.Context, span Span) error {
	search := c.reader.search(c.filter)
	for len(c.ranges) > 0 && c.ranges[0].Last <= span.After {
		c.ranges = c.ranges[1:]
	}
	for i, old := range c.ranges {
		mayHaveLostMatches := old.After < span.After && old.Matches > 0
		if mayHaveLostMatches || old.HasLostCopy(c.extent) {
			again := eventlog.RangeCount{After: max(old.After, span.After), Last: old.Last}
			add := func(next eventlog.RangeCount) { again = again.Joined(next) }
			if err := search.CountByBlock(ctx, Span{After: again.After, Before: old.Last + 1}, add); err != nil {
				return err
			}
			c.ranges[i] = again
		}
	}
	uncounted := Span{After: max(span.After, c.counted.Before-1), Before: span.Before}
	c.counted = span
	return search.CountByBlock(ctx, uncounted, c.add)
}

// add joins a range to the last one while that is short.
func (c *LiveCount) add(next eventlog.RangeCount) {
	if last := len(c.ranges) - 1; last >= 0 && next.Last-c.ranges[last].After <= rangeEvents {
		c.ranges[last] = c.ranges[last].Joined(next)
	} else {
		c.ranges = append(c.ranges, next)
	}
}
