package eventlog

import (
	"cmp"
	"context"
)

// RangeCount is the number of matches whose seqs are above After and at most Last.
type RangeCount struct {
	After, Last, Matches int64
	// earliestCopy is the lowest seq of the earlier copies that is:duplicate has found, or 0.
	earliestCopy int64
}

// Joined returns the count of two ranges, of which next is the later.
func (r RangeCount) Joined(next RangeCount) RangeCount {
	// This is the lower of the two that is not 0.
	earliestCopy := min(cmp.Or(r.earliestCopy, next.earliestCopy), cmp.Or(next.earliestCopy, r.earliestCopy))
	return RangeCount{r.After, next.Last, r.Matches + next.Matches, earliestCopy}
}

// HasLostCopy reports whether retention has removed an earlier copy on which the count depends.
func (r RangeCount) HasLostCopy(extent Extent) bool {
	return r.earliestCopy != 0 && r.earliestCopy < extent.Oldest
}

// CountByBlock calls visit with the count of each block of a span, oldest first, whether or not the block has matches.
// Each range starts where the previous one ends, even if the blocks overlap because one was sealed meanwhile.
func (s *Search) CountByBlock(ctx context.Context, span Span, visit func(RangeCount)) error {
	span.NewestFirst = false
	span = span.within(s.log.Extent())
	counted := RangeCount{Last: span.After}
	countRows := func(matches Matches) (int64, error) { return int64(matches.Rows.Count()), nil }
	return scanAll(ctx, s, span, countRows, func(found outcome[int64]) error {
		counted = RangeCount{counted.Last, min(found.last, span.Before-1), found.value, found.earliestCopy}
		visit(counted)
		return nil
	})
}

// Count returns the number of matches in a span.
func (s *Search) Count(ctx context.Context, span Span) (count int64, err error) {
	if s.MatchesEverySeq() {
		return span.within(s.log.Extent()).Count(), nil
	}
	err = s.CountByBlock(ctx, span, func(inBlock RangeCount) { count += inBlock.Matches })
	return count, err
}
