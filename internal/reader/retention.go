package reader

import (
	"context"

	"cloudevent-player/internal/access"
	"cloudevent-player/internal/config"
	"cloudevent-player/internal/eventlog"
	"cloudevent-player/internal/query"
)

// Erasure says whether what has been deleted or has expired is gone from the database.
type Erasure = eventlog.Erasure

// Erasure returns how far this process is with erasing.
func (s *Source) Erasure() Erasure { return s.log.Erasure() }

// Loss is the events that a change of the retention limits removes.
type Loss struct {
	// Total counts all of them. It is for the audit trail, and must not be shown to a restricted caller.
	Total int64
	// Shown is the number that the caller may know.
	Shown int64
}

// LossUnder returns the events that other retention limits would remove now.
func (r Reader) LossUnder(ctx context.Context, limits config.Retention) (loss Loss, err error) {
	span, err := r.log.SpanBeyond(ctx, limits)
	if err != nil || span.Count() == 0 {
		return loss, err
	}
	if loss.Total, err = r.For(access.Caller{}, 0).Count(ctx, span, query.Filter{}); err != nil {
		return loss, err
	}
	loss.Shown = loss.Total
	if r.IsRestricted() {
		loss.Shown, err = r.WithCleared().Count(ctx, span, query.Filter{})
	}
	return loss, err
}
