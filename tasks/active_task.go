package tasks

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"
	"sync"
	"time"

	"cloudevent-player/internal/api"
	"cloudevent-player/internal/transport"
)

const (
	maxFailuresKept = 10
	maxNotesKept    = 20
	// lagNoticeThreshold is how far behind schedule a task may fall before its report mentions it.
	lagNoticeThreshold = 250 * time.Millisecond
)

// activeTask is the state of an unfinished task in this process.
type activeTask struct {
	stop context.CancelCauseFunc
	// done is closed once the result is in the history.
	done chan struct{}
	// tracker is nil if the task's events cannot be recognised when they come back.
	tracker *roundTripTracker
	// concurrency and targetRate are copied from the plan.
	concurrency int
	targetRate  float64
	// quotesLostEvents reports whether an event that a response may quote has been deleted, or has expired.
	quotesLostEvents func() bool

	mu     sync.Mutex
	report api.Task
	// latencies are measured from when a request was due, and serviceTimes from when it was sent.
	latencies, serviceTimes histogram
	// maxLag is the longest that a request was behind schedule. lagCause says whether the gateway or the player caused it.
	maxLag   time.Duration
	lagCause string
	// gatewayTime is the total time that the requests have waited for the gateway.
	gatewayTime time.Duration
	// waitReason says what last made the task wait, other than a slow response.
	waitReason string
	// inProgress counts the requests that await the gateway, which has been silent since silentSince.
	inProgress  int
	silentSince time.Time
}

// finishedTask is the result of a task that has just finished in this process.
type finishedTask struct {
	api.Task
	quotesLostEvents func() bool
}

func (t finishedTask) current() api.Task {
	if t.quotesLostEvents() {
		t.RemoveResponses()
	}
	return t.Task
}

func (t *activeTask) update(change func()) {
	t.mu.Lock()
	defer t.mu.Unlock()
	change()
}

// awaitGateway notes that a request is in progress, until the returned function is called.
func (t *activeTask) awaitGateway() (answered func()) {
	t.update(func() {
		if t.inProgress == 0 {
			t.silentSince = time.Now()
		}
		t.inProgress++
	})
	return func() { t.update(func() { t.inProgress, t.silentSince = t.inProgress-1, time.Now() }) }
}

// recordAttempt records one attempt to send so many events, which started late by the given time.
func (t *activeTask) recordAttempt(events int, result transport.Result, late time.Duration, isRetry bool) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if isRetry {
		t.report.Retries++
	}
	t.gatewayTime += result.Duration
	if late > t.maxLag {
		t.maxLag = late
		t.lagCause = "The gateway cannot keep up"
		if t.gatewayTime/time.Duration(t.concurrency) < late/2 { // The gateway caused less than half of the lag.
			t.lagCause = "The player cannot keep up, or had to retry"
		}
	}
	if result.Code != 0 {
		t.report.StatusCodes[result.Code]++
	}
	if result.Duration > 0 {
		t.serviceTimes.add(result.Duration, events)
	}
}

// recordResult records the final result of a request. latency is the time since the request was due.
func (t *activeTask) recordResult(group eventGroup, result transport.Result, latency time.Duration) {
	if t.tracker != nil && !result.Failed() {
		t.tracker.recordAccepted(group.first, group.count)
	}
	t.mu.Lock()
	defer t.mu.Unlock()
	if result.Duration > 0 {
		t.latencies.add(latency, group.count)
	}
	if !result.Failed() {
		t.report.Sent += group.count
		return
	}
	t.report.Failed += group.count
	if len(t.report.Failures) < maxFailuresKept {
		t.report.Failures = append(t.report.Failures, api.Failure{
			Event: group.first, Seq: group.seq(), Status: result.Code, Cause: result.Failure, Answer: result.Response,
		})
	}
}

// addNotes adds those that are new, up to the limit. It does not change the old list, which a report may share.
func addNotes(notes, more []string) []string {
	for _, note := range more {
		if len(notes) < maxNotesKept && !slices.Contains(notes, note) {
			notes = append(slices.Clip(notes), note)
		}
	}
	return notes
}

func (t *activeTask) snapshot() api.Task {
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.quotesLostEvents() {
		t.report.RemoveResponses()
	}
	report := t.report
	report.StatusCodes = maps.Clone(report.StatusCodes)
	report.Failures = slices.Clone(report.Failures)
	report.Replies.Seqs = slices.Clone(report.Replies.Seqs)
	if t.inProgress > 0 {
		report.WaitingSeconds = int(time.Since(t.silentSince).Seconds())
	}
	report.Latency = t.latencies.latency()
	report.Service = t.serviceTimes.latency()
	report.Behind = milliseconds(t.maxLag)
	if t.tracker != nil {
		report.RoundTrip = t.tracker.snapshot()
	}
	report.Notice = t.waitReason
	if t.maxLag > lagNoticeThreshold {
		report.Notice = strings.TrimSpace(fmt.Sprintf("%s: sending fell up to %s behind its schedule. %s",
			t.lagCause, t.maxLag.Round(100*time.Millisecond), t.waitReason))
	}

	done := int64(report.Sent + report.Failed)
	report.Progress = int(done * 100 / int64(report.Total))
	if elapsed := time.Since(report.StartedAt).Seconds(); elapsed > 0 {
		// The first request is sent at once, which would make a short task seem faster than its target rate.
		rate := float64(report.Sent) / elapsed
		report.Rate = math.Round(min(rate, cmp.Or(t.targetRate, rate))*1000) / 1000
	}
	return report
}
