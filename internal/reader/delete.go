package reader

import (
	"cmp"
	"context"
	"slices"

	"cloudevent-player/internal/api"
	"cloudevent-player/internal/query"
)

// Delete deletes the events that match a filter and are among some seqs, or with no seqs all that match.
// It covers only what the caller sees, and not what Spared counts. With dryRun it only counts them. The count holds even with
// an error.
func (r Reader) Delete(ctx context.Context, span Span, filter query.Filter, seqs []int64, dryRun bool) (count int64, err error) {
	filter = filter.Certain()
	chosen := func(int64) bool { return true }
	if len(seqs) > 0 {
		seqs = slices.Sorted(slices.Values(seqs))
		span = Span{After: seqs[0] - 1, Before: seqs[len(seqs)-1] + 1}
		chosen = func(seq int64) bool {
			_, found := slices.BinarySearch(seqs, seq)
			return found
		}
	}
	if span, err = r.Narrow(ctx, span, filter); err != nil {
		return 0, err
	}
	err = Scan(ctx, r, span, filter.Timeless(), func(matches Matches) (int, error) {
		return matches.Where(func(row int) bool { return chosen(matches.Seq(row)) }).Count(), nil
	}, func(inBlock int) error {
		count += int64(inBlock)
		return nil
	})
	if err == nil && r.search(filter).IsForEveryEvent() {
		var unreadable api.SeqRanges
		unreadable, err = r.log.Unreadable(ctx, span)
		count += countChosen(unreadable, chosen)
	}
	if err != nil {
		return 0, err
	}
	if dryRun || count == 0 {
		return count, nil
	}
	return r.search(filter).Delete(ctx, span, chosen)
}

// Spared counts the matches that Delete keeps, because a term that may be meant to spare them cannot read their data.
func (r Reader) Spared(ctx context.Context, span Span, filter query.Filter) (int64, error) {
	if !filter.ReadsData() {
		return 0, nil
	}
	return r.Count(ctx, span, filter.Uncertain())
}

func countChosen(ranges api.SeqRanges, chosen func(seq int64) bool) (count int64) {
	for _, r := range ranges {
		for seq := r.First; seq <= r.Last; seq++ {
			if chosen(seq) {
				count++
			}
		}
	}
	return count
}

// ClearRejected empties the rejected list, and returns how many requests it had.
func (r Reader) ClearRejected(ctx context.Context) (int64, error) {
	count, err := r.store.ClearRejected(ctx)
	return count, cmp.Or(err, r.log.Refresh(context.WithoutCancel(ctx)))
}
