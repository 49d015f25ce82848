package scenario

import (
	"cmp"
	"context"
	"maps"
	"slices"
	"time"

	"cloudevent-player/internal/query"
)

// progress is where a run stands after some steps.
type progress struct {
	variables map[string]query.Value
	// taken has the step that each event was taken by, and latest is the last of those events in order.
	taken  map[int64]*step
	latest arrived
	// afterSeq is the newest seq before the last sends began. Only a later event can answer them.
	afterSeq int64
	// endedAt is when the last step ended, on the run's clock.
	endedAt time.Duration
}

// pending is the first step that lacks an event.
type pending struct {
	progress
	step     *step
	deadline time.Duration
	// lacking is the filter without an event, wanted the same with its values, and matched all that it has matched.
	lacking *filter
	wanted  query.Parsed
	matched []arrived
}

// expectation waits for expect steps that follow one another.
type expectation struct {
	*run
	steps    []*step
	byFilter map[string]*matches
	// isFinal says that the time is up, so that a filter must be read to the end before it is judged.
	isFinal bool
}

// expect returns the progress after the steps. It judges them all again whenever an event arrives, because an event with an
// earlier time of its own can change what each of them takes.
func (r *run) expect(ctx context.Context, steps []*step, before progress) (progress, error) {
	x := &expectation{run: r, steps: steps, byFilter: map[string]*matches{}}
	defer x.close()
	for {
		changed, now := r.changed.Next(), r.clock.now()
		after, open, err := x.judge(ctx, before)
		switch {
		case err != nil || open == nil:
			return after, err
		case x.isFinal && now >= open.deadline:
			return after, r.explainTimeout(open, cmp.Or(x.passedOver(), r.knownBlindSpot()))
		case x.isFinal: // Events that were on their way have led to a step that still has time.
			x.close()
			x.isFinal = false
		case now >= open.deadline:
			x.isFinal = true
		default:
			select {
			case <-changed:
			case <-time.After(open.deadline - now):
			case <-ctx.Done():
				return after, context.Cause(ctx)
			}
		}
	}
}

// passedOver says why the steps so far may have missed an event, or is empty.
func (x *expectation) passedOver() (reason string) {
	x.mu.Lock()
	defer x.mu.Unlock()
	for _, m := range x.byFilter {
		reason = max(reason, m.passedOver)
	}
	return reason
}

func (x *expectation) close() {
	for _, m := range x.byFilter {
		m.pause()
	}
	clear(x.byFilter)
}

// judge takes an event for each filter in turn, and stops at the first step for which it cannot.
func (x *expectation) judge(ctx context.Context, p progress) (progress, *pending, error) {
	p.variables, p.taken = maps.Clone(p.variables), maps.Clone(p.taken)
	for _, s := range x.steps {
		open := &pending{progress: p, step: s, deadline: x.deadlineOf(s, p)}
		events, err := x.take(ctx, open)
		if err != nil || events == nil {
			return p, open, err
		}
		for _, e := range events {
			p.taken[e.Seq], p.endedAt = s, max(p.endedAt, x.clock.at(e.ReceivedAt))
		}
		p.latest = slices.MaxFunc(events, compareEvents)
		for _, saved := range s.save {
			if p.variables[saved.name], err = valueOf(saved.field, p.latest.Record); err != nil {
				return p, nil, s.place.failure("step %d cannot save %s: %w", s.number, saved.name, err)
			}
		}
	}
	return p, nil, nil
}

// take returns the events of a step, or else nil, and notes in open what is lacking.
func (x *expectation) take(ctx context.Context, open *pending) ([]arrived, error) {
	filters := open.step.expect
	wanted, matched, candidates := make([]query.Parsed, len(filters)), make([][]arrived, len(filters)),
		make([][]arrived, len(filters))
	for i, f := range filters {
		var err error
		if wanted[i], err = f.query(scope{variables: open.variables}); err != nil {
			return nil, f.place.problem("step %d: %w", open.step.number, err)
		}
		if matched[i], err = x.matchesOf(ctx, f.place, wanted[i]); err != nil {
			return nil, err
		}
		for _, e := range matched[i] {
			if x.obstacleTo(e, open, wanted[i]) == noObstacle {
				candidates[i] = append(candidates[i], e)
			}
		}
	}
	events := assign(candidates)
	if i := slices.IndexFunc(events, func(e arrived) bool { return e.Record == nil }); i >= 0 {
		open.lacking, open.wanted, open.matched = filters[i], wanted[i], matched[i]
		return nil, nil
	}
	return events, nil
}

func (x *expectation) matchesOf(ctx context.Context, at place, wanted query.Parsed) (_ []arrived, err error) {
	key := wanted.JoinedText(-1)
	m := x.byFilter[key]
	if m == nil {
		if m, err = x.collect(ctx, at, wanted); err != nil {
			return nil, err
		}
		x.byFilter[key] = m
	}
	if x.isFinal {
		err = m.finish(ctx, at)
	}
	x.mu.Lock()
	defer x.mu.Unlock()
	return slices.Clip(m.events), err
}

// obstacle is why a step cannot take an event that matches its filter.
type obstacle int

const (
	noObstacle obstacle = iota
	isTaken
	isDuplicate
	isOutOfOrder
	isBeforeSend
	isLate
)

func (r *run) obstacleTo(e arrived, open *pending, wanted query.Parsed) obstacle {
	switch {
	case open.taken[e.Seq] != nil:
		return isTaken
	case e.isDuplicate && !wantsDuplicates(wanted):
		return isDuplicate
	case open.latest.Record != nil && compareEvents(e, open.latest) < 0:
		return isOutOfOrder
	case e.Seq <= open.afterSeq:
		return isBeforeSend
	case r.clock.at(e.ReceivedAt) > open.deadline:
		return isLate
	}
	return noObstacle
}

func (r *run) deadlineOf(s *step, p progress) time.Duration {
	if s.within > 0 {
		return min(r.within, p.endedAt+s.within)
	}
	return r.within
}

// limitOf names the within that gave a deadline.
func (r *run) limitOf(s *step, deadline time.Duration) string {
	if deadline < r.within {
		return "within the step's " + s.within.String()
	}
	return "within the scenario's " + r.within.String()
}
