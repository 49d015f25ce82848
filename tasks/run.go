package tasks

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"
	"sync"
	"time"
)

// errRestart is why a task ends when the player stops. It is not sent again, since some of it has been sent.
var errRestart = errors.New("cut off by a restart of the player")

// cancellation is the cause with which someone stops a task.
type cancellation struct{ by string }

func (c cancellation) Error() string { return "cancelled by " + c.by }

// run is an unfinished task.
type run struct {
	stop context.CancelCauseFunc
	// done is closed once the result is in the history.
	done chan struct{}

	mu        sync.Mutex
	report    Report
	latencies histogram
}

// send works through the plan. It stops at the first failure, and at once when ctx ends.
func (r *run) send(ctx context.Context, p plan, to sender, progressed func()) error {
	r.mu.Lock()
	r.report.Status = Running
	r.mu.Unlock()
	for number := 1; number <= p.total; number++ {
		if number > 1 {
			pause(ctx, p.delay)
		}
		body, err := p.build(r.report.ID)
		if err != nil {
			return fmt.Errorf("event %d is not valid: %w", number, err)
		}
		result := to.send(ctx, body)
		if result.status == 0 && ctx.Err() != nil {
			return context.Cause(ctx)
		}
		r.count(number, result)
		progressed()
		if result.cause != "" {
			return fmt.Errorf("event %d: %s", number, result.cause)
		}
	}
	return nil
}

func pause(ctx context.Context, d time.Duration) {
	if d > 0 {
		select {
		case <-time.After(d):
		case <-ctx.Done():
		}
	}
}

func (r *run) count(number int, result outcome) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if result.status != 0 {
		r.report.StatusCodes[result.status]++
		r.latencies.add(result.took)
	}
	if result.cause == "" {
		r.report.Sent++
		return
	}
	r.report.Failed++
	r.report.Failures = append(r.report.Failures, Failure{number, result.status, result.cause, result.answer})
}

// finish records how the task ended: err is what send returned.
func (r *Report) finish(err error) {
	r.FinishedAt = time.Now().UTC()
	cancelled, wasCancelled := errors.AsType[cancellation](err)
	switch {
	case err == nil:
		r.Status = Completed
	case wasCancelled:
		r.Status, r.CancelledBy = Cancelled, cancelled.by
	default:
		r.Status, r.Error = Failed, new(err.Error())
	}
}

func (r *run) snapshot() Report {
	r.mu.Lock()
	defer r.mu.Unlock()
	report := r.report
	report.StatusCodes, report.Failures = maps.Clone(report.StatusCodes), slices.Clone(report.Failures)
	report.Latency = r.latencies.latency()

	done := int64(report.Sent + report.Failed)
	report.Progress = int(done * 100 / int64(report.Total))
	if elapsed := time.Since(report.StartedAt).Seconds(); elapsed > 0 {
		report.Rate = math.Round(float64(done)/elapsed*10) / 10
	}
	return report
}
