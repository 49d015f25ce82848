package tasks

import (
	"context"
	"errors"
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

	// taking is held while the next group is taken, which for a replay includes reading its events.
	taking    sync.Mutex
	next      func(first, limit int) (eventGroup, error)
	scheduled int
	order     keyOrder
	// isOneSequence means that each group waits for the one before, whatever its keys.
	isOneSequence bool

	mu            sync.Mutex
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
	work := func() { p.sendSingly(ctx) }
	if pipeliner, ok := p.sender.(transport.Pipeliner); ok && p.maxBurst > 1 {
		work = func() { (&burstWorker{pacer: p, pipeliner: pipeliner}).run(ctx) }
		if p.kind == api.Replayed { // Any two bursts share keys, so one worker sends while another reads.
			p.concurrency, p.isOneSequence = 2, true
		}
	}
	var workers sync.WaitGroup
	for range min(p.concurrency, p.total) {
		workers.Go(func() {
			if err := fault.CatchPanic(func() error { work(); return nil }); err != nil {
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

func (p *pacer) sendSingly(ctx context.Context) {
	p.eachGroup(func() int { return p.eventsPerSend }, func(group eventGroup, late time.Duration) error {
		return p.deliver(ctx, group, late)
	})
}

// eachGroup takes groups until there is nothing more to send, and delivers each when it is due and its turn has come.
func (p *pacer) eachGroup(limit func() int, deliver func(group eventGroup, late time.Duration) error) {
	for {
		group, turn, ok := p.nextGroup(limit)
		if !ok {
			return
		}
		turn.wait(p.haltCtx)
		// A failure halts the task before the next group of the key gets its turn.
		if err := p.deliverWhenDue(group, deliver); err != nil {
			p.halt(err)
		}
		turn.leave()
	}
}

// nextGroup returns the events of the next request. ok is false if there is nothing more to send.
func (p *pacer) nextGroup(limit func() int) (group eventGroup, _ *turn, ok bool) {
	p.taking.Lock()
	defer p.taking.Unlock()
	if p.scheduled == p.total || p.haltCtx.Err() != nil {
		return group, nil, false
	}
	group, err := p.next(p.scheduled+1, min(limit(), p.total-p.scheduled))
	if err != nil {
		p.halt(err)
		return group, nil, false
	}
	p.scheduled += group.count
	if p.isOneSequence {
		group.keys = []string{""}
	}
	return group, p.order.enter(group.keys), true
}

func (p *pacer) deliverWhenDue(group eventGroup, deliver func(group eventGroup, late time.Duration) error) error {
	late := p.waitUntilDue(group, p.startOfSchedule().Add(group.offset))
	if p.haltCtx.Err() != nil {
		return nil //nolint:nilerr // sendAll reports why the task was halted
	}
	if group.check != nil {
		if err := group.check(); err != nil {
			return err
		}
	}
	if group.failure != "" {
		return p.finishGroup(group, transport.Result{Failure: group.failure}, 0)
	}
	if len(group.notCarried) > 0 {
		p.task.update(func() { p.task.report.NotCarried = addNotes(p.task.report.NotCarried, group.notCarried) })
	}
	return deliver(group, late)
}

func (p *pacer) startOfSchedule() time.Time {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.scheduleStart
}

// deliver sends one request, and retries it as the plan allows. A returned error ends the task.
func (p *pacer) deliver(ctx context.Context, group eventGroup, late time.Duration) error {
	built, err := p.build(group, 0, math.MaxInt, nil)
	if err != nil {
		return err
	}
	var result transport.Result
	var latency time.Duration
	began := time.Now().Add(-late)
	for attempt := 0; ; attempt++ {
		sentAfter := time.Since(began)
		result = p.sendAndListen(ctx, built)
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
	return p.finishGroup(group, result, latency)
}

// finishGroup records a final result, and returns an error if that ends the task.
func (p *pacer) finishGroup(group eventGroup, result transport.Result, latency time.Duration) error {
	p.task.recordResult(group, result, latency)
	p.notifyProgress()
	if result.Failed() && p.stopOnError {
		return errAtEvent(group, result)
	}
	return nil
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
	return errors.New(api.Failure{Event: group.first, Seq: group.seq()}.Place() + ": " + result.Failure)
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
