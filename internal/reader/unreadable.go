package reader

import (
	"context"

	"cloudevent-player/internal/api"
	"cloudevent-player/internal/eventlog"
	"cloudevent-player/internal/query"
)

// Unreadable returns the events of a span, in the filter's time range, that damage has made unreadable. No filter can be tested
// on them, so any of them could be a match. Damage is found by reading, so call it after the read whose answer it qualifies.
func (r Reader) Unreadable(ctx context.Context, span Span, filter query.Filter) (api.SeqRanges, error) {
	span.OnLoss = nil
	if ranges, err := r.log.Unreadable(ctx, span); err != nil || len(ranges) == 0 {
		return nil, err
	}
	span, err := r.Narrow(ctx, span, filter)
	if err != nil {
		return nil, err
	}
	return r.log.Unreadable(ctx, span)
}

// CheckReadable is for an answer that has no place to say that it is incomplete. It fails if Unreadable finds any event.
func (r Reader) CheckReadable(ctx context.Context, span Span, filter query.Filter) error {
	unreadable, err := r.Unreadable(ctx, span, filter)
	if len(unreadable) > 0 {
		return eventlog.ErrUnreadable(unreadable)
	}
	return err
}
