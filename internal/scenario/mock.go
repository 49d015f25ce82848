package scenario

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"strconv"
	"sync"
	"time"

	"golang.org/x/sync/errgroup"

	"cloudevent-player/internal/api"
	"cloudevent-player/internal/client"
	"cloudevent-player/internal/event"
	"cloudevent-player/internal/query"
)

const (
	// hopsExtension counts the mocks' answers that have led to an event, so that a loop shows even across processes.
	hopsExtension = "playerhops"
	maxHops       = 20
	// A loop that branches takes a million events to reach maxHops. It is told by a long queue of events with this many.
	maxHopsInFlood = 5
	// maxQueued is how many events wait for a mock's answer. Beyond that its cursor waits, so none is lost.
	maxQueued = 1000
)

// RunMocks runs the mocks of scenarios until ctx ends, or until they cannot go on. It calls onReady once they all listen.
func (runner Runner) RunMocks(ctx context.Context, scenarios []*Scenario, onReady func(count int), onAnswer func(string)) error {
	group, running := errgroup.WithContext(ctx)
	hops, count := &replyHops{}, 0
	for _, s := range scenarios {
		alone := &Scenario{place: s.place, vars: s.vars, about: s.about, mocks: s.mocks}
		if s.IsIsolated() {
			runner.Notice(fmt.Sprintf("%s: the terms of about with a made-up value are ignored, since no event from elsewhere has it.",
				s.about.place))
		}
		r, started := &run{Runner: runner, Scenario: alone, onAnswer: onAnswer, replyHops: hops}, make(chan struct{})
		group.Go(func() error {
			return r.whileRunning(running, func(ctx context.Context) error { return r.mockUntilDone(ctx, started) })
		})
		select {
		case <-started:
			count += len(s.mocks)
		case <-running.Done():
			return group.Wait()
		}
	}
	onReady(count)
	return group.Wait()
}

func (r *run) mockUntilDone(ctx context.Context, started chan<- struct{}) error {
	if err := r.begin(ctx); err != nil {
		return err
	}
	if r.IsIsolated() {
		r.aboutQuery = r.about.withoutRandomTerms(scope{variables: r.variables})
	}
	if _, err := r.startMocks(ctx); err != nil {
		return err
	}
	close(started)
	<-ctx.Done()
	return nil
}

// runningMock answers the matches of one mock, in the order of their arrival.
type runningMock struct {
	*mock
	run   *run
	watch *watch
	queue chan queuedEvent
	// closing is closed when the scenario is over, and ended when the mock has sent all that was due by then.
	closing, ended chan struct{}
	accepted       int64
}

type queuedEvent struct {
	arrived
	due time.Time
}

func (r *run) startMocks(ctx context.Context) (all []*runningMock, err error) {
	for _, definition := range r.mocks {
		m := &runningMock{
			mock: definition, run: r, queue: make(chan queuedEvent, maxQueued), closing: make(chan struct{}), ended: make(chan struct{}),
		}
		wanted, err := m.when.query(scope{variables: r.variables})
		if err != nil {
			return nil, m.place.problem("when: %w", err)
		}
		accept := func(e arrived) error { return m.accept(ctx, e, wanted) }
		if m.watch, err = r.watch(ctx, m.place, wanted, accept, r.noteBlindSpot); err != nil {
			return nil, err
		}
		r.workers.Go(func() { m.work(ctx) })
		all = append(all, m)
	}
	return all, nil
}

func (m *runningMock) accept(ctx context.Context, e arrived, wanted query.Parsed) error {
	if m.times > 0 && m.accepted == m.times {
		return nil
	}
	if e.isDuplicate && !wantsDuplicates(wanted) {
		m.run.Notice(fmt.Sprintf("%s: the mock passed over event %d, which has the source and id of an earlier one.", m.place, e.Seq))
		return nil
	}
	m.accepted++
	select {
	case m.queue <- queuedEvent{e, time.Now().Add(m.delay)}:
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}

func (m *runningMock) work(ctx context.Context) {
	defer close(m.ended)
	for {
		select {
		case <-ctx.Done():
			return
		case next, isOpen := <-m.queue:
			if !isOpen {
				return
			}
			if !m.awaitDue(ctx, next.due) {
				m.run.Notice(fmt.Sprintf("%s: the run ended before the mock's answer to event %d was due.", m.place, next.Seq))
				continue
			}
			if err := m.answer(ctx, next.arrived); err != nil {
				m.run.abort(err)
			}
		}
	}
}

// awaitDue returns false if the scenario ends first.
func (m *runningMock) awaitDue(ctx context.Context, due time.Time) bool {
	if m.delay == 0 || time.Now().After(due) {
		return true
	}
	select {
	case <-time.After(time.Until(due)):
		return true
	case <-m.closing:
	case <-ctx.Done():
	}
	return false
}

func (m *runningMock) answer(ctx context.Context, trigger arrived) error {
	r := m.run
	hops := r.replyHops.of(trigger)
	if err := m.checkChain(trigger); err != nil {
		return err
	}
	all, err := r.send(ctx, m.send, fmt.Sprint("the mock's answer to event ", trigger.Seq),
		scope{variables: r.variables, trigger: trigger.Record}, fmt.Sprint(hopsExtension, "=", hops+1))
	r.replyHops.note(all, trigger)
	// A reply can reach a mock before the send that caused it has returned, so its chain may be known only now.
	if err := m.checkChain(trigger); err != nil {
		return err
	}
	refusal, isRefused := errors.AsType[*client.Refusal](err)
	switch {
	case ctx.Err() != nil:
		return context.Cause(ctx)
	case isRefused && (refusal.Status == http.StatusUnauthorized || refusal.Status == http.StatusForbidden):
		return err
	case err != nil:
		return r.tolerate(err)
	case r.onAnswer != nil:
		r.onAnswer(fmt.Sprintf("%s: answered event %d (%s) with %s", m.place, trigger.Seq, event.Clip(trigger.Type, maxShown),
			event.Clip(all[0].Type, maxShown)))
	}
	return nil
}

func (m *runningMock) checkChain(trigger arrived) error {
	hops := m.run.replyHops.of(trigger)
	isFlood := hops >= maxHopsInFlood && len(m.queue) > maxQueued/2
	if m.times > 0 || hops < maxHops && !isFlood {
		return nil
	}
	return m.place.problem("mocks feed each other: event %d (%s) comes from a chain of %d of their answers; "+
		"narrow when, or give this mock times", trigger.Seq, event.Clip(trigger.Type, maxShown), hops)
}

// finish answers the events that have arrived and are due, and then ends the mock.
func (m *runningMock) finish(ctx context.Context) error {
	close(m.closing)
	if err := m.watch.finish(ctx, m.place); err != nil {
		return err
	}
	close(m.queue)
	<-m.ended
	return context.Cause(ctx)
}

// replyHops links the latest replies to mocks' answers, which come without the extension, to the events that were answered.
type replyHops struct {
	mu     sync.Mutex
	causes map[int64]hop
}

// hop is an event, with the count in its extension.
type hop struct {
	seq   int64
	count int
}

func hopOf(e arrived) hop {
	text, _ := e.Attribute(hopsExtension)
	count, _ := strconv.ParseUint(text, 10, 30)
	return hop{e.Seq, int(count)}
}

// of follows an event's chain back, as far as maxHops.
func (h *replyHops) of(e arrived) (hops int) {
	h.mu.Lock()
	defer h.mu.Unlock()
	for at, steps := hopOf(e), 0; at.seq != 0 && steps <= maxHops; at, steps = h.causes[at.seq], steps+1 {
		hops = max(hops, at.count+steps)
	}
	return hops
}

func (h *replyHops) note(all []api.Sent, trigger arrived) {
	h.mu.Lock()
	defer h.mu.Unlock()
	if h.causes == nil || len(h.causes) > 10*maxMatches {
		h.causes = map[int64]hop{}
	}
	for _, sent := range all {
		for _, seq := range sent.Replies.Seqs {
			h.causes[seq] = hopOf(trigger)
		}
	}
}
