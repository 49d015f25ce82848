package tasks

import (
	"context"
	"fmt"
	"math"
	"sync"
	"time"

	"cloudevent-player/internal/api"
	"cloudevent-player/internal/event"
	"cloudevent-player/internal/fault"
	"cloudevent-player/internal/transport"
	"cloudevent-player/internal/wait"
)

const (
	firstBackoff = 100 * time.Millisecond
	maxBackoff   = 10 * time.Second
	// maxRetryAfter is the longest pause that a gateway may ask for. A longer one fails the task.
	maxRetryAfter = time.Hour
)

// pacer sends a plan's events on schedule. Each request is due at a fixed time, however long the earlier ones took, and any
// delay counts as latency. A slow gateway therefore shows in the latency instead of silently lowering the rate.
type pacer struct {
	plan
	task           *activeTask
	sender         transport.Sender
	rateLimiter    *rateLimiter
	notifyProgress func()
	keepReply      func(*transport.Reply) api.Replies
	// haltCtx is cancelled after a failure, which ends all waiting. Requests in progress finish, so the counts stay correct.
	haltCtx context.Context //nolint:containedctx // it lives as long as the pacer
	halt    context.CancelCauseFunc

	mu            sync.Mutex
	next          func(first, limit int) (eventGroup, error)
	scheduled     int
	scheduleStart time.Time
	// pausedUntil is the end of the pause that the gateway asked for. It applies to all workers.
	pausedUntil time.Time
}

// sendAll returns nil after the last event, or the reason why the task stopped early.
func (p *pacer) sendAll(ctx context.Context) error {
	p.haltCtx, p.halt = context.WithCancelCause(ctx)
	defer p.halt(nil)
	var cleanup func()
	p.next, cleanup = p.open(ctx, p.task.report.ID)
	defer cleanup()

	p.scheduleStart = time.Now()
	var workers sync.WaitGroup
	for range min(p.concurrency, p.total) {
		workers.Go(func() {
			if err := fault.CatchPanic(func() error { return p.worker(ctx) }); err != nil {
				p.halt(err)
			}
		})
	}
	workers.Wait()
	report := p.task.snapshot()
	if report.Sent == p.total || report.Sent+report.Failed == p.total && !p.stopOnError {
		return nil
	}
	return context.Cause(p.haltCtx)
}

func (p *pacer) worker(ctx context.Context) error {
	if pipeliner, ok := p.sender.(transport.Pipeliner); ok && p.maxBurst > 1 {
		return (&burstWorker{pacer: p, pipeliner: pipeliner}).run(ctx)
	}
	for {
		group, due, ok := p.nextGroup(func() int { return p.eventsPerSend })
		if !ok {
			return nil
		}
		if err := p.deliver(ctx, group, due); err != nil {
			return err
		}
	}
}

// nextGroup returns the events of the next request and when it is due. ok is false if there is nothing more to send.
func (p *pacer) nextGroup(limit func() int) (group eventGroup, due time.Time, ok bool) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.scheduled == p.total || p.haltCtx.Err() != nil {
		return group, due, false
	}
	group, err := p.next(p.scheduled+1, min(limit(), p.total-p.scheduled))
	if err != nil {
		p.halt(err)
	}
	p.scheduled += group.count
	return group, p.scheduleStart.Add(group.offset), err == nil
}

// deliver sends one request when it is due, and retries it as the plan allows. A returned error ends the task.
func (p *pacer) deliver(ctx context.Context, group eventGroup, due time.Time) error {
	late := p.waitUntilDue(group, due)
	if p.haltCtx.Err() != nil {
		return nil //nolint:nilerr // sendAll reports why the task was halted
	}
	built, err := p.build(group, 0, math.MaxInt, nil)
	if err != nil {
		return err
	}
	var result transport.Result
	var latency time.Duration
	began := time.Now().Add(-late)
	for attempt := 0; ; attempt++ {
		sentAfter := time.Since(began)
		result = p.send(ctx, built)
		if result.Failed() && result.Code == 0 && ctx.Err() != nil {
			return nil //nolint:nilerr // sendAll reports why the task was stopped
		}
		p.applyRetryAfter(group, &result)
		p.task.recordAttempt(group.count, result, late, attempt > 0)
		latency = sentAfter + result.Duration
		late = 0 // Only the first attempt counts as late.
		if !p.waitForRetry(group, result, attempt) {
			break
		}
	}
	p.task.recordResult(group, result, latency)
	p.notifyProgress()
	if result.Failed() && p.stopOnError {
		return errAtEvent(group, result)
	}
	return nil
}

// send refuses an event with a masked field, whatever the transport. Such an event is never in a batch with others.
func (p *pacer) send(ctx context.Context, built []event.Received) transport.Result {
	if err := built[0].CheckUnmasked(); err != nil {
		return transport.Result{Failure: err.Error()}
	}
	return p.sendAndListen(ctx, built)
}

// build creates a request's events just before they are sent, because their ids encode the time of sending.
// It starts at an index, ends with the event that reaches maxBytes, and appends to built.
// With an error, it returns the events before the one that failed.
func (p *pacer) build(group eventGroup, from, maxBytes int, built []event.Received) ([]event.Received, error) {
	tracker := p.task.tracker
	if tracker != nil {
		tracker.expectUpTo(group.first + group.count - 1)
	}
	for i, bytes := from, 0; i < group.count && bytes < maxBytes; i++ {
		id, now := "", time.Now()
		if tracker != nil {
			id = tracker.idOf(group.first+i, now)
		}
		next, err := group.event(i, id, now)
		if err != nil {
			return built, err
		}
		built, bytes = append(built, next), bytes+len(next.JSON)
	}
	return built, nil
}

func errAtEvent(group eventGroup, result transport.Result) error {
	return fmt.Errorf("event %d%s%s", group.first, api.FailedAtEvent, result.Failure)
}

// waitUntilDue waits until the request may be sent, and returns how far behind schedule it already was. A wait for the rate
// limit or for Retry-After does not count as being behind.
func (p *pacer) waitUntilDue(group eventGroup, due time.Time) (late time.Duration) {
	if p.isPaced {
		late = time.Since(due)
		wait.Pause(p.haltCtx, -late)
	}
	if p.waitForRateLimit(group) {
		return 0
	}
	return max(late, 0)
}

// waitForRateLimit waits for the owner's rate limit and for the gateway's Retry-After, and reports whether it had to wait.
func (p *pacer) waitForRateLimit(group eventGroup) (waited bool) {
	for p.haltCtx.Err() == nil {
		if remaining := p.remainingPause(); remaining > 0 {
			waited = true
			wait.Pause(p.haltCtx, remaining)
			continue
		}
		p.rateLimiter.wait(p.haltCtx, group.count, func(reason string) {
			waited = true
			p.reportWait(reason)
		})
		if p.remainingPause() <= 0 { // Another worker may have received a Retry-After meanwhile.
			break
		}
	}
	if waited { // Without a shift of the schedule, the remaining events would be sent all at once.
		p.mu.Lock()
		defer p.mu.Unlock()
		p.scheduleStart = laterOf(p.scheduleStart, time.Now().Add(-group.offset))
	}
	return waited
}

func (p *pacer) remainingPause() time.Duration {
	p.mu.Lock()
	defer p.mu.Unlock()
	return time.Until(p.pausedUntil)
}

func (p *pacer) reportWait(reason string) {
	p.task.update(func() { p.task.waitReason = reason })
	p.notifyProgress()
}

// applyRetryAfter pauses the whole task, whether or not this request is retried.
func (p *pacer) applyRetryAfter(group eventGroup, result *transport.Result) {
	switch {
	case result.RetryAfter > maxRetryAfter:
		result.Failure += "; its Retry-After is over an hour, which is longer than a task waits"
		p.halt(errAtEvent(group, *result))
	case result.RetryAfter > 0:
		p.mu.Lock()
		p.pausedUntil = laterOf(p.pausedUntil, time.Now().Add(result.RetryAfter))
		p.mu.Unlock()
		p.reportWait(fmt.Sprintf("The gateway asked for a pause of %s, with Retry-After.", result.RetryAfter.Round(time.Second)))
	}
}

// waitForRetry reports whether to send the request again, and waits first if so.
func (p *pacer) waitForRetry(group eventGroup, result transport.Result, attempt int) bool {
	if attempt == p.retries || !result.Retryable {
		return false
	}
	if result.RetryAfter == 0 {
		wait.Pause(p.haltCtx, wait.Backoff(attempt, firstBackoff, maxBackoff))
	}
	p.waitForRateLimit(group)
	return p.haltCtx.Err() == nil
}

func laterOf(a, b time.Time) time.Time {
	if a.After(b) {
		return a
	}
	return b
}
