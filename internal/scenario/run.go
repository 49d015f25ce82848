package scenario

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"sync"
	"time"

	"cloudevent-player/internal/api"
	"cloudevent-player/internal/client"
	"cloudevent-player/internal/event"
	"cloudevent-player/internal/query"
	"cloudevent-player/internal/wait"
)

// Runner runs scenarios at one player. It is safe for concurrent use.
type Runner struct {
	Player *client.Client
	// Notice is told of outages, of waits for a limit, and of what a mock passes over. It must be set.
	Notice func(string)
	// IsTemporary says that the player ends with the run, so that a link to it would be of no use.
	IsTemporary bool
	// CheckIntake, if set, says why events may not be reaching the player. It is asked before a never passes.
	CheckIntake func(context.Context) error
}

// Result is the outcome of one scenario.
type Result struct {
	Name, File string
	Duration   time.Duration
	// Problem is nil if the scenario passed.
	Problem *Problem
}

// run is one execution of a scenario, or of its mocks alone.
type run struct {
	Runner
	*Scenario
	variables  map[string]query.Value
	aboutQuery query.Parsed
	// journal is a cursor of about that fixes the start. It is read only to explain a problem.
	journal *client.Cursor
	clock   clock
	caller  api.AuthInfo

	// abort ends the run with a problem, from any goroutine.
	abort   context.CancelCauseFunc
	workers sync.WaitGroup
	changed wait.Signal
	// onAnswer is set if the mocks run alone, and is told of each answer.
	onAnswer    func(string)
	noticeLimit sync.Once
	replyHops   *replyHops

	mu   sync.Mutex
	sent []sentEvent
	// blindSpot says why an event may have come without the run seeing it.
	blindSpot string
}

type sentEvent struct {
	api.Sent
	place place
}

// Run runs a scenario to its end.
func (runner Runner) Run(ctx context.Context, s *Scenario) Result {
	began := time.Now()
	r := &run{Runner: runner, Scenario: s, replyHops: &replyHops{}}
	err := r.whileRunning(ctx, r.test)
	result := Result{Name: s.Name, File: s.File, Duration: time.Since(began)}
	switch {
	case err == nil:
	case ctx.Err() != nil:
		result.Problem = s.place.problem("interrupted")
	default:
		result.Problem = s.place.asProblem(err)
		r.describe(ctx, result.Problem)
	}
	return result
}

// whileRunning calls do, and returns the first problem of it or of a worker, once they have all ended.
func (r *run) whileRunning(ctx context.Context, do func(context.Context) error) error {
	ctx, r.abort = context.WithCancelCause(ctx)
	err := do(ctx)
	err = cmp.Or(context.Cause(ctx), err)
	r.abort(nil)
	r.workers.Wait()
	return err
}

// begin checks what needs the player to be checked, and fixes the start.
func (r *run) begin(ctx context.Context) (err error) {
	r.variables = map[string]query.Value{}
	for _, v := range r.vars {
		value, err := v.value.fill(scope{variables: r.variables})
		if err != nil {
			return r.place.problem("the variable %s: %w", v.name, err)
		}
		r.variables[v.name] = query.Value(value)
	}
	if r.about != nil {
		if r.aboutQuery, err = r.about.query(scope{variables: r.variables}); err != nil {
			return r.about.place.problem("about: %w", err)
		}
	}
	if r.caller, err = r.Player.Caller(ctx); err != nil {
		return r.place.problem("%w", err)
	}
	if err := cmp.Or(r.checkMasks(), r.checkGateways(ctx), r.checkTemplates(ctx)); err != nil {
		return err
	}
	if r.journal, err = r.openCursor(ctx, r.aboutQuery.JoinedText(-1), nil); err != nil {
		return r.place.problem("%w", err)
	}
	r.clock.began, r.clock.beganOnServer = time.Now(), r.journal.Start.Time
	return nil
}

func (r *run) test(ctx context.Context) error {
	if err := r.begin(ctx); err != nil {
		return err
	}
	mocks, err := r.startMocks(ctx)
	if err != nil {
		return err
	}
	forbidden := map[*filter]*watch{}
	p := progress{variables: r.variables, taken: map[int64]*step{}}
	for rest := r.steps; ; {
		if err := r.watchForbidden(ctx, forbidden, p); err != nil {
			return err
		}
		if len(rest) == 0 {
			break
		}
		count := 1
		for count < len(rest) && (rest[count].send == nil) == (rest[0].send == nil) {
			count++
		}
		if rest[0].send == nil {
			p, err = r.expect(ctx, rest[:count], p)
		} else {
			p, err = r.sendSteps(ctx, rest[:count], p)
		}
		if err != nil {
			return err
		}
		rest = rest[count:]
	}
	return r.conclude(ctx, mocks, forbidden, p)
}

// sendSteps runs send steps that follow one another. The events that the first causes may come before the last has gone out.
func (r *run) sendSteps(ctx context.Context, steps []*step, p progress) (progress, error) {
	for i, s := range steps {
		deadline := r.deadlineOf(s, p)
		sending, stop := context.WithCancel(ctx)
		r.workers.Go(func() {
			defer stop()
			for sending.Err() == nil && r.clock.now() < deadline {
				wait.Pause(sending, deadline-r.clock.now())
			}
		})
		sent, err := r.send(sending, s.send, fmt.Sprint("step ", s.number), scope{variables: p.variables})
		stop()
		if errors.Is(err, context.Canceled) && ctx.Err() == nil {
			return p, r.explainUnfinishedSend(ctx, s, deadline)
		}
		if err != nil {
			return p, err
		}
		if i == 0 {
			p.afterSeq = sent[0].After
		}
		p.endedAt = r.clock.now()
	}
	return p, nil
}

// explainUnfinishedSend blames the gateway only if the player itself answers.
func (r *run) explainUnfinishedSend(ctx context.Context, s *step, deadline time.Duration) error {
	if _, err := r.Player.Caller(ctx); err != nil {
		return s.place.asProblem(err)
	}
	return s.place.failure("step %d: the send did not end %s", s.number, r.limitOf(s, deadline))
}

// watchForbidden adds a watch for each filter of never whose variables all have their values by now.
func (r *run) watchForbidden(ctx context.Context, watches map[*filter]*watch, p progress) error {
	for _, f := range r.never {
		if watches[f] != nil || !f.isKnownIn(p.variables) {
			continue
		}
		wanted, err := f.query(scope{variables: p.variables})
		if err != nil {
			return f.place.problem("never: %w", err)
		}
		watches[f], err = r.watch(ctx, f.place, wanted, func(e arrived) error {
			return f.place.failure("never %s, but event %d (%s) matches", f.typed, e.Seq, event.Clip(e.Type, maxShown))
		}, r.noteBlindSpot)
		if err != nil {
			return err
		}
	}
	return nil
}

func (f *filter) isKnownIn(variables map[string]query.Value) bool {
	for _, ref := range f.references {
		if ref.generate == nil && variables[ref.typed] == "" {
			return false
		}
	}
	return true
}

// conclude lets the mocks end first, because the reply to one of their answers may be a forbidden event.
func (r *run) conclude(ctx context.Context, mocks []*runningMock, forbidden map[*filter]*watch, p progress) error {
	for end := r.clock.now() + r.settle; len(r.never) > 0 && r.clock.now() < end && ctx.Err() == nil; {
		wait.Pause(ctx, end-r.clock.now())
	}
	for _, m := range mocks {
		if err := m.finish(ctx); err != nil {
			return err
		}
	}
	for _, f := range r.never {
		if err := forbidden[f].finish(ctx, f.place); err != nil {
			return err
		}
	}
	if err := r.checkSight(ctx, p); err != nil {
		return err
	}
	r.noteMisspelt(ctx, p)
	return nil
}

func (r *run) noteSent(at place, sent api.Sent) {
	if sent.Replies.Lost > 0 {
		r.noteBlindSpot(fmt.Sprintf("the reply to the send at %s was not kept: %s", at, sent.Replies.Reason))
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.onAnswer == nil && len(r.sent) < maxListed {
		r.sent = append(r.sent, sentEvent{sent, at})
	}
}

func (r *run) noteBlindSpot(reason string) {
	if r.onAnswer != nil {
		r.Notice("The mocks may have passed over an event, because " + reason + ".")
		return
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	r.blindSpot = cmp.Or(r.blindSpot, reason)
}

// tolerate returns a problem that ends a test. Mocks that run alone report it and go on.
func (r *run) tolerate(err error) error {
	if r.onAnswer == nil {
		return err
	}
	r.Notice(err.Error())
	return nil
}
