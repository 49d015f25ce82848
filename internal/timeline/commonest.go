package timeline

import (
	"cmp"
	"context"
	"slices"
	"strings"

	"cloudevent-player/internal/query"
	"cloudevent-player/internal/reader"
)

// maxCandidates and maxCandidateBytes bound the distinct values in memory. Beyond them the rarest are forgotten.
const (
	maxCandidates     = 20_000
	maxCandidateBytes = 16 << 20
)

// commonest returns the commonest values of a field among the counted events, with exact counts, however many values there are.
func (t Timeline) commonest(
	ctx context.Context, events reader.Reader, field query.Field,
) (top []Common, err error) {
	err = events.WithinBudget(ctx, func(hold func(int) error) error {
		top, err = t.countCommonest(ctx, events, field, hold)
		return err
	})
	return top, err
}

func (t Timeline) countCommonest(
	ctx context.Context, events reader.Reader, field query.Field, hold func(bytes int) error,
) ([]Common, error) {
	found := candidates{counts: map[string]*int64{}}
	scan := func(add func(query.ValueCount)) error {
		return reader.Scan(ctx, events, t.span, t.filter, func(matches reader.Matches) (query.Tally, error) {
			return matches.Tally(ctx, field)
		}, func(tally query.Tally) error {
			for _, value := range tally.Values {
				add(value)
			}
			return hold(found.bytes + reader.EntryBytes*len(found.counts))
		})
	}
	if err := scan(found.add); err != nil || !found.hasForgotten {
		return found.top(), err
	}
	// Some counts are too low, so a second pass counts just the winners.
	top := found.top()
	found.counts = map[string]*int64{}
	for _, common := range top {
		found.counts[common.Value] = new(int64)
	}
	err := scan(func(value query.ValueCount) {
		if count := found.counts[value.Text]; count != nil {
			*count += int64(value.Count)
		}
	})
	return found.top(), err
}

// candidates counts values in bounded memory.
type candidates struct {
	counts       map[string]*int64
	bytes        int
	hasForgotten bool
}

func (c *candidates) add(value query.ValueCount) {
	if count := c.counts[value.Text]; count != nil {
		*count += int64(value.Count)
	} else if value.Text != "" {
		c.counts[strings.Clone(value.Text)] = new(int64(value.Count))
		c.bytes += len(value.Text)
	}
	if len(c.counts) > maxCandidates || c.bytes > maxCandidateBytes {
		c.forgetRarest()
	}
}

// forgetRarest subtracts the same from every count (Misra and Gries), so a value that is common overall always stays.
func (c *candidates) forgetRarest() {
	counts := make([]int64, 0, len(c.counts))
	for _, count := range c.counts {
		counts = append(counts, *count)
	}
	slices.Sort(counts)
	median := counts[(len(counts)-1)/2]
	for value, count := range c.counts {
		if *count -= median; *count <= 0 {
			delete(c.counts, value)
			c.bytes -= len(value)
		}
	}
	c.hasForgotten = true
}

func (c *candidates) top() []Common {
	all := make([]Common, 0, len(c.counts))
	for value, count := range c.counts {
		all = append(all, Common{value, *count})
	}
	slices.SortFunc(all, func(a, b Common) int { return cmp.Or(cmp.Compare(b.Count, a.Count), cmp.Compare(a.Value, b.Value)) })
	return all[:min(len(all), topSize)]
}
