// Package tasks executes generator and replay tasks in the background. It validates a request, sends its events on
// schedule, reports the progress, and cancels a task on demand.
package tasks

import (
	"errors"
	"time"

	"cloudevent-player/internal/api"
	"cloudevent-player/internal/fault"
)

// errRestart ends a task when the player stops. The task is not resumed, because some of its events were already sent.
var errRestart = errors.New("a restart of the player interrupted the task")

// cancellation is the context cause of a task that a user has cancelled.
type cancellation struct{ by string }

func (c cancellation) Error() string { return "cancelled by " + c.by }

// finish records how the task ended. err is nil if it completed.
func finish(r *api.Task, err error) {
	r.FinishedAt = time.Now().UTC()
	cancelled, wasCancelled := errors.AsType[cancellation](err)
	switch {
	case err == nil:
		r.Status = api.Completed
	case wasCancelled:
		r.Status = api.Cancelled
		r.CancelledBy = cancelled.by
	default:
		reason := err.Error()
		if failure, ok := errors.AsType[*fault.Error](err); ok {
			reason = failure.Message // The underlying cause is only logged.
		}
		r.Status = api.Failed
		r.Error = &reason
	}
}
