package reader

import (
	"context"

	"cloudevent-player/internal/eventlog"
	"cloudevent-player/internal/query"
)

// Undecoded counts the caller's events that a filter cannot look into, and that could match it if they were decoded.
func (r Reader) Undecoded(ctx context.Context, span Span, filter query.Filter) (int64, error) {
	if !filter.ReadsData() {
		return 0, nil
	}
	span.OnLoss = nil
	return r.Count(ctx, span, filter.Undecoded())
}

// UndecodedSeqs returns the seqs of the events that Undecoded counts, oldest first.
func (r Reader) UndecodedSeqs(ctx context.Context, span Span, filter query.Filter) (seqs []int64, err error) {
	if !filter.ReadsData() {
		return nil, nil
	}
	asTheyAre := func(matches Matches) (Matches, error) { return matches, nil }
	err = Scan(ctx, r, Span{After: span.After, Before: span.Before}, filter.Undecoded(), asTheyAre, func(matches Matches) error {
		for row := range matches.All {
			seqs = append(seqs, matches.Seq(row))
		}
		return nil
	})
	return seqs, err
}

// Rederive has the caller's matching events decoded and checked again, and returns how many have changed.
func (r Reader) Rederive(ctx context.Context, filter query.Filter, derive eventlog.Derive) (int64, error) {
	span, err := r.Narrow(ctx, Span{}, filter)
	if err != nil {
		return 0, err
	}
	return r.search(filter).Rederive(ctx, span, derive)
}
