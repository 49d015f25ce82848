package client

import (
	"context"
	"time"

	"cloudevent-player/internal/wait"
)

const (
	firstReconnectPause = 50 * time.Millisecond
	maxReconnectPause   = time.Second
	// quietOutage is the longest outage that is not reported. The server ends a stream whenever its token expires.
	quietOutage = 500 * time.Millisecond
)

// reconnector paces the attempts to open a stream again, and tells the user of an outage.
type reconnector struct {
	notify func(string)
	// maxOutage is how long it keeps trying. Zero means for ever.
	maxOutage time.Duration

	downSince  time.Time
	failures   int
	isReported bool
}

// connected is called when a stream works.
func (r *reconnector) connected() {
	if r.isReported {
		r.notify("Connected again.")
	}
	r.downSince, r.failures, r.isReported = time.Time{}, 0, false
}

// wait pauses before the next attempt, or returns the reason why there should be none.
func (r *reconnector) wait(ctx context.Context, cause error) error {
	if ctx.Err() != nil {
		return ctx.Err()
	}
	if r.downSince.IsZero() {
		r.downSince = time.Now()
	}
	outage := time.Since(r.downSince)
	if !isTemporary(cause) || r.maxOutage > 0 && outage > r.maxOutage {
		return cause
	}
	if !r.isReported && outage > quietOutage {
		r.isReported = true
		r.notify("Reconnecting: " + cause.Error())
	}
	wait.Pause(ctx, wait.Backoff(r.failures, firstReconnectPause, maxReconnectPause))
	r.failures++
	return ctx.Err()
}
