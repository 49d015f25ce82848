package reader

import (
	"context"
	"time"

	"cloudevent-player/internal/query"
)

// backlogDelay is how long after its own time an event must arrive to count as late.
const backlogDelay = 2 * time.Minute

// IsBacklog reports whether many of the newest matches happened long before they arrived, as after an import.
// It stops reading once it has seen enough of them.
func (r Reader) IsBacklog(ctx context.Context, filter query.Filter, enough int) (bool, error) {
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
		if all = (sample{all.events + inBlock.events, all.late + inBlock.late}); all.events >= enough {
			return ErrStop
		}
		return nil
	})
	return all.late > 1 && 4*all.late >= all.events, err
}
