package reader

import (
	"cmp"
	"context"
	"time"

	"cloudevent-player/internal/fault"
	"cloudevent-player/internal/store"
)

// Rejections returns the refused requests after a position that contain the words of search, newest first, without their bodies.
func (r Reader) Rejections(ctx context.Context, after int64, search string) ([]store.Rejection, error) {
	if r.IsRestricted() {
		return nil, errRejectedWithheld()
	}
	return r.store.Rejections(ctx, after, r.earliestRejection(), search)
}

// Rejection returns one refused request in full.
func (r Reader) Rejection(ctx context.Context, id int64) (store.Rejection, error) {
	if r.IsRestricted() {
		return store.Rejection{}, errRejectedWithheld()
	}
	rejection, err := r.store.Rejection(ctx, id)
	if err == nil && rejection.ReceivedAt.Before(r.earliest()) {
		return store.Rejection{}, errTooOld("request")
	}
	if err == nil && rejection.ReceivedAt.Before(r.earliestRejection()) {
		return store.Rejection{}, fault.New(fault.NotFound, "the request is no longer held: retention removed it")
	}
	return rejection, err
}

// DeleteRejection deletes one refused request that the caller can see.
func (r Reader) DeleteRejection(ctx context.Context, id int64) (count int64, err error) {
	if _, err := r.Rejection(ctx, id); err != nil {
		return 0, err
	}
	count, err = r.store.DeleteRejection(ctx, id)
	return count, cmp.Or(err, r.log.Refresh(context.WithoutCancel(ctx)))
}

// earliestRejection also hides the requests that have expired and are not erased yet.
func (r Reader) earliestRejection() time.Time {
	earliest, age := r.earliest(), r.Retention().Age
	if expiry := time.Now().Add(-age); age > 0 && expiry.After(earliest) {
		return expiry
	}
	return earliest
}

func errRejectedWithheld() error {
	return fault.New(fault.Forbidden, "you cannot see the rejected list while you have a visible or masked limit")
}
