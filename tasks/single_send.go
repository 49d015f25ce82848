package tasks

import (
	"context"
	"time"

	"github.com/google/uuid"

	"cloudevent-player/internal/access"
	"cloudevent-player/internal/api"
	"cloudevent-player/internal/event"
	"cloudevent-player/internal/fault"
	"cloudevent-player/internal/store"
)

// Send sends one event and waits for the gateway. It obeys the limits of a task, but leaves none in the history.
// An error means that nothing was sent.
func (m *Manager) Send(ctx context.Context, caller access.Caller, request Request) (api.Sent, error) {
	p, address, err := m.planGeneration(ctx, &caller, request)
	switch {
	case err != nil:
		return api.Sent{}, err
	case p.total > 1 || p.retries > 0:
		return api.Sent{}, fault.InFields(fault.Field{
			Name: "body", Message: "asks for several events or for retries, which need /api/generate",
		})
	case caller.Limits.MaxIterations < 1 || caller.Limits.MaxConcurrentTasks < 1:
		return api.Sent{}, fault.New(fault.Forbidden, "your max_iterations or max_concurrent_tasks limit is 0")
	}
	gateway, err := m.Gateways.choose(caller, address)
	if err != nil {
		return api.Sent{}, withField("event_gateway", err)
	}
	if err := m.beginSingleSend(caller); err != nil {
		return api.Sent{}, err
	}
	defer m.endSingleSend(caller)
	if err := m.countAgainstRateLimit(ctx, caller); err != nil {
		return api.Sent{}, err
	}
	return m.sendOne(ctx, caller, p, gateway)
}

func (m *Manager) sendOne(ctx context.Context, caller access.Caller, p plan, gateway Gateway) (api.Sent, error) {
	sender, err := m.protocols.NewSender(gateway.targetOf(p, m.timeout))
	if err != nil {
		return api.Sent{}, fault.InFields(fault.Field{Name: "event_gateway", Message: err.Error()})
	}
	defer func() { _ = sender.Close() }() // The result of the send is known by then.

	taskID := event.NewTaskID(caller.ID)
	next, cleanup := p.open(ctx, taskID)
	defer cleanup()
	group, err := next(1, 1)
	if err != nil {
		return api.Sent{}, err
	}
	sent := api.Sent{ID: uuid.NewString(), Time: time.Now().UTC(), Gateway: gateway.Shown, After: m.events.Extent().Newest}
	built, err := group.event(0, sent.ID, sent.Time)
	if err != nil {
		return api.Sent{}, err
	}
	result := sender.Send(ctx, []event.Received{built})
	sent.Type, sent.Status, sent.Failure, sent.Answer = event.Parse(built.JSON).Type, result.Code, result.Failure, result.Response
	if p.keepsReplies {
		sent.Replies = m.keepReply(ctx, caller, taskID, result.Reply)
	}
	if result.Failed() {
		m.Failed.Add(1)
	} else {
		m.Sent.Add(1)
	}
	return sent, nil
}

func (m *Manager) beginSingleSend(caller access.Caller) error {
	m.mu.Lock()
	defer m.mu.Unlock()
	if limit := caller.Limits.MaxConcurrentTasks; m.singleSends[caller.ID] >= limit {
		return fault.New(fault.TooMany, "you have as many sends in progress as your max_concurrent_tasks limit of %d", limit)
	}
	m.singleSends[caller.ID]++
	return nil
}

func (m *Manager) endSingleSend(caller access.Caller) {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.singleSends[caller.ID]--
	if m.singleSends[caller.ID] == 0 {
		delete(m.singleSends, caller.ID)
	}
}

func (m *Manager) countAgainstRateLimit(ctx context.Context, caller access.Caller) error {
	limit := caller.Limits.RateLimit
	if limit == 0 {
		return nil
	}
	allowance, err := m.store.ReserveAllowance(ctx, caller.ID, limit, store.Allowance{}, 1, 1)
	if err == nil && allowance.Left == 0 {
		return fault.New(fault.TooMany, "you have reached your rate_limit of %d events a minute", limit)
	}
	return err
}
