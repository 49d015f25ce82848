package reader

import (
	"context"
	"time"

	"cloudevent-player/internal/query"
)

// IsBacklog looks at this many of the newest matches, and takes one for late if it arrived this long after its own time.
const (
	backlogSample = 100
	backlogDelay  = 2 * time.Minute
)

// IsBacklog reports whether many of the newest matches happened long before they arrived, as after an import.
func (r Reader) IsBacklog(ctx context.Context, filter query.Filter) (bool, error) {
	type sample struct{ events, late int }
	var all sample
	err := Scan(ctx, r, Span{NewestFirst: true}, filter, func(matches Matches) (sample, error) {
		ownTimes, err := matches.OwnTimes(ctx)
		if err != nil {
			return sample{}, err
		}
		arrivals, err := matches.ArrivalTimes(ctx)
		if err != nil {
			return sample{}, err
		}
		isLate := func(row int) bool { return arrivals[row]-ownTimes[row] > backlogDelay.Microseconds() }
		return sample{matches.Count(), matches.Where(isLate).Count()}, nil
	}, func(inBlock sample) error {
		if all = (sample{all.events + inBlock.events, all.late + inBlock.late}); all.events >= backlogSample {
			return ErrStop
		}
		return nil
	})
	return all.late > 1 && 4*all.late >= all.events, err
}
