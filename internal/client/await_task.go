package client

import (
	"context"
	"fmt"
	"time"

	"cloudevent-player/internal/api"
)

// Await says how long a task is followed, and who hears of its progress.
type Await struct {
	// RoundTrip also waits until every event has come back, for up to ReturnTimeout after the last one was sent.
	RoundTrip     bool
	ReturnTimeout time.Duration
	// Progress gets each report while the task runs or its events are returning, and Notice each outage. Both must be set.
	Progress func(api.Task)
	Notice   func(string)
}

// Outcome is how the wait for a task ended.
type Outcome int

const (
	// Succeeded means that every event was sent and, if that was awaited, has come back.
	Succeeded Outcome = iota + 1
	// NotAllSent means that a send failed, or that the task failed or was cancelled by someone else.
	NotAllSent
	// NotAllReturned means that every event was sent, but some did not come back in time.
	NotAllReturned
	// InterruptedWaiting means that the context ended while events were returning.
	InterruptedWaiting
	// InterruptedSending means that the context ended while the task ran, and the task was cancelled.
	InterruptedSending
	// LeftRunning is like InterruptedSending, but the task could not be cancelled.
	LeftRunning
)

// TaskResult is the end of the wait for a task.
type TaskResult struct {
	Outcome Outcome
	// Task is the last report.
	Task api.Task
	// Cancellation is the server's answer with InterruptedSending, and the cause with LeftRunning.
	Cancellation string
}

// AwaitTask follows a task until its outcome is known, and cancels it if ctx ends first.
// An error means that the outcome is unknown.
func (c *Client) AwaitTask(ctx context.Context, id string, await Await) (TaskResult, error) {
	task, err := c.lastReport(ctx, id, await)
	result := TaskResult{Task: task}
	switch {
	case err != nil && ctx.Err() == nil:
		return result, fmt.Errorf("the outcome of task %s is unknown, and it may still be running: %w", id, err)
	case err != nil && task.Status.Finished():
		result.Outcome = InterruptedWaiting
	case err != nil:
		result.Outcome = InterruptedSending
		if result.Cancellation, err = c.CancelTask(context.WithoutCancel(ctx), id); err != nil {
			result.Outcome, result.Cancellation = LeftRunning, err.Error()
		}
	case !isAllSent(task):
		result.Outcome = NotAllSent
	case await.RoundTrip && task.RoundTrip.Missing > 0:
		result.Outcome = NotAllReturned
	default:
		result.Outcome = Succeeded
	}
	return result, nil
}

// lastReport reads a task's reports until there is nothing more to wait for.
func (c *Client) lastReport(ctx context.Context, id string, await Await) (api.Task, error) {
	task := api.Task{Status: api.Pending} // An interrupt may come before the first report.
	var returnDeadline time.Time
	err := c.FollowTask(ctx, id, await.RoundTrip, await.Notice, func(report api.Task) bool {
		task = report
		if !task.Status.Finished() {
			await.Progress(task)
			return true
		}
		if !await.RoundTrip || !isAllSent(task) || task.RoundTrip.Missing == 0 {
			return false
		}
		if returnDeadline.IsZero() {
			// The server's two times give the length of the counting, whatever this machine's clock says.
			returnDeadline = time.Now().Add(min(await.ReturnTimeout, task.RoundTrip.Until.Sub(task.FinishedAt)))
		}
		await.Progress(task)
		return time.Now().Before(returnDeadline) // The stream repeats the report while events are missing.
	})
	return task, err
}

func isAllSent(task api.Task) bool { return task.Status == api.Completed && task.Failed == 0 }
