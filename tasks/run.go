package tasks

import (
	"context"
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"
	"sync"
	"time"
)

const (
	maxFailuresKept = 10
	// noticeablyLate is how far behind its schedule a task may be before it says so.
	noticeablyLate = 250 * time.Millisecond
)

// run is the state of an unfinished task.
type run struct {
	stop context.CancelCauseFunc
	// done is closed once the result is in the history.
	done chan struct{}
	// trip is nil if the task's events cannot be tracked.
	trip *trip

	mu                 sync.Mutex
	report             Report
	latencies, service histogram
	behind             time.Duration
	// heldBy is what last made the task wait, other than a slow answer.
	heldBy string
}

func (r *run) update(change func()) {
	r.mu.Lock()
	defer r.mu.Unlock()
	change()
}

// attempted records an answer or the lack of one. The request went out late by so much.
func (r *run) attempted(result outcome, late time.Duration, isRetry bool) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if isRetry {
		r.report.Retries++
	} else {
		r.behind = late
	}
	if result.status != 0 {
		r.report.StatusCodes[result.status]++
	}
	if result.took > 0 {
		r.latencies.add(late + result.took)
		r.service.add(result.took)
	}
}

// settled records what became of a request's events in the end.
func (r *run) settled(events part, result outcome) {
	if r.trip != nil && result.cause == "" {
		r.trip.accept(events.first, events.count)
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	if result.cause == "" {
		r.report.Sent += events.count
		return
	}
	if r.report.Failed += events.count; len(r.report.Failures) < maxFailuresKept {
		r.report.Failures = append(r.report.Failures, Failure{events.first, result.status, result.cause, result.answer})
	}
}

func (r *run) snapshot() Report {
	r.mu.Lock()
	defer r.mu.Unlock()
	report := r.report
	report.StatusCodes, report.Failures = maps.Clone(report.StatusCodes), slices.Clone(report.Failures)
	report.Latency, report.Service, report.Behind = r.latencies.latency(), r.service.latency(), milliseconds(r.behind)
	if r.trip != nil {
		report.RoundTrip = r.trip.snapshot()
	}
	if report.Notice = r.heldBy; r.behind > noticeablyLate {
		report.Notice = strings.TrimSpace(fmt.Sprintf("The gateway cannot keep up: sending is %s behind its schedule. %s",
			r.behind.Round(100*time.Millisecond), r.heldBy))
	}

	done := int64(report.Sent + report.Failed)
	report.Progress = int(done * 100 / int64(report.Total))
	if elapsed := time.Since(report.StartedAt).Seconds(); elapsed > 0 {
		report.Rate = math.Round(float64(done)/elapsed*10) / 10
	}
	return report
}
