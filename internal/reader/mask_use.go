package reader

import (
	"context"

	"cloudevent-player/internal/query"
)

// CountMasked reads the newest events up to either of these limits.
const (
	maxMaskSampleEvents = 10_000
	maxMaskSampleBytes  = 32 << 20
)

// CountMasked returns, for each field of a mask, how many of the newest events it changes, and how many events it tried.
func (r Reader) CountMasked(ctx context.Context, mask query.Mask) (counts []int64, tried int64, err error) {
	counts, bytes := make([]int64, len(mask)), 0
	for record, err := range r.WithCleared().Find(ctx, Span{NewestFirst: true}, query.Filter{}) {
		if err != nil {
			return nil, 0, err
		}
		for field, isFound := range mask.Finds(record) {
			if isFound {
				counts[field]++
			}
		}
		tried, bytes = tried+1, bytes+record.Size()
		if tried == maxMaskSampleEvents || bytes >= maxMaskSampleBytes {
			break
		}
	}
	return counts, tried, nil
}
