package tasks

import (
	"context"
	"sync"
	"time"

	"cloudevent-player/internal/access"
	"cloudevent-player/internal/api"
	"cloudevent-player/internal/event"
	"cloudevent-player/internal/fault"
	"cloudevent-player/internal/query"
	"cloudevent-player/internal/reader"
	"cloudevent-player/internal/repair"
	"cloudevent-player/internal/store"
)

// limitsMaxAge is how often a replay asks for its owner's limits although none has changed here.
// Asking is what makes the authorizer consult the Authorization Manager again.
const limitsMaxAge = 10 * time.Second

var errLimitsChanged = fault.New(fault.Unavailable,
	"the replay was stopped, because the limits on what you may see changed; start another for the remaining events")

// Replay is like Generate, but sends stored events: those that the request lists, or else those that match the filter.
func (m *Manager) Replay(
	ctx context.Context, caller access.Caller, key string, request Replay, filter query.Filter, events reader.Reader,
) (Started, error) {
	content := string(api.Replayed) + string(writeJSON(request.fields())) + filter.Values().Encode()
	started, err := m.startOnce(ctx, caller, key, content, func(submission store.Submission) (api.Task, error) {
		deletions := m.events.Extent().Deletions
		p, address, err := m.planReplay(ctx, &caller, request, filter, events)
		if err != nil {
			return api.Task{}, err
		}
		firstSeq, err := p.chosen.firstSeq(ctx)
		if err != nil {
			return api.Task{}, err
		}
		p.quotable, p.open = store.Quotable{FirstSeq: firstSeq, Deletions: deletions}, p.openQueue
		return m.start(ctx, caller, submission, p.plan, address)
	})
	started.ChosenBy = filter.Outline()
	if request.Seqs != "" {
		started.ChosenBy = "a list of seqs"
	}
	if request.Set != "" || request.Remove != "" {
		started.ChosenBy += ", and edits"
	}
	return started, err
}

// planReplay validates a request and chooses its events. It sets the caller's limits for this task.
func (m *Manager) planReplay(
	ctx context.Context, caller *access.Caller, request Replay, filter query.Filter, events reader.Reader,
) (p *replayPlan, address string, err error) {
	var problems fieldErrors
	address = m.resolveGateway(ctx, *caller, request.Delivery, &problems)
	if len(problems) > 0 { // What an edit may do depends on the gateway.
		request.Set, request.TopicFrom, address = "", "", ""
	}
	p = new(request.plan(&problems, address))
	p.keepsArrivalGaps = filter.Values().Get("clock") == query.ArrivalClock
	p.repair.EditDecoded = func(e *event.Received, editJSON func(string) (string, error)) (string, error) {
		return m.Payloads.EditData(context.WithoutCancel(ctx), e, editJSON) // The task outlasts the request.
	}
	p.repair.EncodeEventAgain = func(e *event.Received, json string) (string, error) {
		return m.Payloads.EncodeEventAgain(context.WithoutCancel(ctx), e, json)
	}
	if err := problems.err(); err != nil {
		return nil, "", err
	}
	// Both the caller's limits for reading and the limits for this task apply. They are fetched in parallel.
	fetched := make(chan access.Limits, 1)
	go func(caller access.Caller) { fetched <- m.authorizer.Limits(ctx, caller) }(*caller)
	if err := m.authorize(ctx, caller, address); err != nil {
		return nil, "", err
	}
	readLimits := <-fetched
	events = events.LimitedBy(readLimits).LimitedBy(caller.Limits)
	if events.HasMask() {
		if err := checkNothingWithheld(p.repair); err != nil {
			return nil, "", err
		}
	}
	p.checkLimits = m.watchLimits(*caller, readLimits)
	p.chosen, err = request.choose(ctx, events, filter)
	p.total = p.chosen.total
	return p, address, err
}

// checkNothingWithheld refuses the fields that a reader with a mask cannot see.
func checkNothingWithheld(p repair.Plan) error {
	refuse := func(name string, field query.Field) error {
		return withField(name, fault.New(fault.Forbidden, "%s cannot be used, because your masked limit withholds keys and headers",
			field))
	}
	if p.TopicFrom != nil && repair.IsOfMessage(*p.TopicFrom) {
		return refuse("topic_from", *p.TopicFrom)
	}
	for _, edit := range p.Edits {
		switch {
		case !repair.IsOfMessage(edit.Field):
		case edit.Value == "":
			return refuse("remove", edit.Field)
		default:
			return refuse("set", edit.Field)
		}
	}
	return nil
}

// watchLimits returns a function that fails once the caller may see other events or values than under the given limits.
func (m *Manager) watchLimits(caller access.Caller, initial access.Limits) func(context.Context) error {
	hashOf := func(limits access.Limits) string { return reader.Reader{}.LimitedBy(limits).Limits() }
	var (
		mu         sync.Mutex
		version    int64
		checkedAt  time.Time
		hasChanged bool
	)
	return func(ctx context.Context) error {
		mu.Lock()
		defer mu.Unlock()
		if current := m.authorizer.Version(); !hasChanged && (current != version || time.Since(checkedAt) > limitsMaxAge) {
			version, checkedAt = current, time.Now()
			hasChanged = hashOf(m.authorizer.Limits(ctx, caller)) != hashOf(initial)
		}
		if hasChanged {
			return errLimitsChanged
		}
		return nil
	}
}
