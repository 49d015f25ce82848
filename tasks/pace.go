package tasks

import (
	"context"
	"fmt"
	"sync"
	"time"

	"cloudevent-player/internal/live"
)

const (
	firstBackoff = 100 * time.Millisecond
	maxBackoff   = 10 * time.Second
	// maxRetryAfter is the longest that a gateway can make a task wait. A request that is told more is not retried.
	maxRetryAfter = time.Hour
)

// pacer works through a plan. Each request is due at a set time, however long the earlier ones took,
// and what it goes out late counts as latency. So a slow gateway neither lowers the rate unseen nor hides itself.
type pacer struct {
	plan
	run        *run
	sender     sender
	throttle   *throttle
	progressed func()
	// halted ends the waiting after a failure. Requests under way go on, so that the counts are true.
	halted context.Context //nolint:containedctx // it lives as long as the pacer
	halt   context.CancelCauseFunc

	mu     sync.Mutex
	next   func(first, most int) (part, error)
	taken  int
	origin time.Time
	// notBefore is the end of the pause that the gateway has asked for, which holds for every worker.
	notBefore time.Time
}

// work returns nil once every event has been dealt with, and at once when ctx ends.
func (p *pacer) work(ctx context.Context) error {
	p.halted, p.halt = context.WithCancelCause(ctx)
	defer p.halt(nil)
	var done func()
	p.next, done = p.open(ctx, p.run.report.ID)
	defer done()

	p.origin = time.Now()
	var workers sync.WaitGroup
	for range min(p.concurrency, p.total) {
		workers.Go(func() {
			for events, due, ok := p.take(); ok; events, due, ok = p.take() {
				p.deliver(ctx, events, due)
			}
		})
	}
	workers.Wait()
	if report := p.run.snapshot(); report.Sent == p.total || report.Sent+report.Failed == p.total && !p.stopsOnError {
		return nil
	}
	return context.Cause(p.halted)
}

func (p *pacer) take() (events part, due time.Time, ok bool) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.taken == p.total || p.halted.Err() != nil {
		return events, due, false
	}
	events, err := p.next(p.taken+1, min(p.perRequest, p.total-p.taken))
	if err != nil {
		p.halt(err)
	}
	p.taken += events.count
	return events, p.origin.Add(events.offset), err == nil
}

// deliver sends one request when it is due, and again as long as the plan and the answers allow.
func (p *pacer) deliver(ctx context.Context, events part, due time.Time) {
	late := p.awaitTurn(events, due)
	if p.halted.Err() != nil {
		return
	}
	request, result, err := p.encode(events)
	if err != nil {
		p.halt(err)
		return
	}
	var latency time.Duration
	for attempt, began := 0, time.Now().Add(-late); request != nil; attempt++ {
		sentAfter := time.Since(began)
		if result = p.sender.send(ctx, request); result.status == 0 && ctx.Err() != nil {
			return
		}
		p.run.attempted(result, late, attempt > 0)
		if late, latency = 0, sentAfter+result.took; !p.awaitRetry(events, &result, attempt) {
			break
		}
	}
	p.run.settled(events, result, latency)
	if result.cause != "" && p.stopsOnError {
		p.halt(fmt.Errorf("event %d of the task: %s", events.first, result.cause))
	}
	p.progressed()
}

// awaitTurn returns how late the request is through no fault of a timer, the rate limit or a pause that was asked for.
func (p *pacer) awaitTurn(events part, due time.Time) (late time.Duration) {
	if p.paced {
		late = time.Since(due)
		live.Pause(p.halted, -late)
	}
	if p.awaitLeave(events) {
		return 0
	}
	return max(late, 0)
}

// awaitLeave reports whether the gateway's pause or the rate limit made the request wait.
func (p *pacer) awaitLeave(events part) (held bool) {
	for p.retries > 0 && p.halted.Err() == nil {
		p.mu.Lock()
		left := time.Until(p.notBefore)
		p.mu.Unlock()
		if left <= 0 {
			break
		}
		held = true
		live.Pause(p.halted, left)
	}
	p.throttle.wait(p.halted, events.count, func() {
		held = true
		p.holdUp("Your limit rate_limit, of %d events a minute, slows it down.", p.throttle.perMinute)
	})
	if held { // the schedule starts anew, or the rest would go out in a burst
		p.mu.Lock()
		defer p.mu.Unlock()
		p.origin = later(p.origin, time.Now().Add(-events.offset))
	}
	return held
}

func (p *pacer) holdUp(format string, args ...any) {
	p.run.update(func() { p.run.heldBy = fmt.Sprintf(format, args...) })
	p.progressed()
}

// awaitRetry reports whether to send again.
func (p *pacer) awaitRetry(events part, result *outcome, attempt int) bool {
	switch {
	case p.retries == 0 || !result.mayPass():
		return false
	case result.retryAfter > maxRetryAfter:
		result.cause += "; its Retry-After is over an hour, so there was no retry"
		return false
	case result.retryAfter > 0:
		p.mu.Lock()
		p.notBefore = later(p.notBefore, time.Now().Add(result.retryAfter))
		p.mu.Unlock()
		p.holdUp("The gateway asked for a pause of %s, with Retry-After.", result.retryAfter.Round(time.Second))
	case attempt < p.retries:
		live.Pause(p.halted, min(firstBackoff<<attempt, maxBackoff))
	}
	if attempt == p.retries {
		return false
	}
	p.awaitLeave(events)
	return p.halted.Err() == nil
}

func later(a, b time.Time) time.Time {
	if a.After(b) {
		return a
	}
	return b
}
