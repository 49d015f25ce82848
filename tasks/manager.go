package tasks

import (
	"context"
	"log/slog"
	"maps"
	"slices"
	"sync"
	"time"

	"cloudevent-player/internal/access"
	"cloudevent-player/internal/fault"
	"cloudevent-player/internal/live"
	"cloudevent-player/internal/store"
)

// Manager runs everyone's tasks.
type Manager struct {
	Gateways Gateways
	// Changed is notified when a task starts, progresses or ends.
	Changed live.Signal

	history history
	timeout time.Duration
	logger  *slog.Logger

	mu     sync.Mutex
	runs   map[string]*run
	closed bool
}

// NewManager marks the tasks that the last process left unfinished as failed. A send may take as long as timeout.
func NewManager(
	ctx context.Context, db *store.Store, gateways Gateways, timeout time.Duration, logger *slog.Logger,
) (*Manager, error) {
	m := &Manager{Gateways: gateways, history: history{db}, timeout: timeout, logger: logger, runs: map[string]*run{}}
	return m, m.history.failUnfinished(ctx)
}

// Generate checks a request, and starts a task that outlives ctx.
func (m *Manager) Generate(ctx context.Context, caller access.Caller, request Request) (Report, error) {
	p, err := request.plan(caller, m.Gateways)
	if err != nil {
		return Report{}, err
	}
	report := Report{
		ID: newID(caller.ID), Status: Pending, Owner: caller.Username, OwnerID: caller.ID,
		Gateway: p.gateway.Shown, EventType: p.Type, Total: p.total,
		StatusCodes: map[int]int{}, Failures: []Failure{}, StartedAt: time.Now().UTC(),
	}
	if p.RandomType {
		report.EventType = ""
	}
	ctx = context.WithoutCancel(ctx)
	running, stop := context.WithCancelCause(ctx)
	r := &run{stop: stop, done: make(chan struct{}), report: report}
	if err := m.admit(r, caller.Limits()); err != nil {
		stop(err)
		return Report{}, err
	}
	if err := m.history.save(ctx, report); err != nil {
		m.release(r)
		return Report{}, err
	}

	m.logger.Info("task started", "task", report.ID, "owner", report.Owner, "gateway", report.Gateway, "events", p.total)
	m.Changed.Notify()
	go m.execute(running, r, p, caller.Limits())
	return r.snapshot(), nil
}

func (m *Manager) admit(r *run, limits access.Limits) error {
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.closed {
		return fault.New(fault.Unavailable, "the player is shutting down")
	}
	unfinished := 0
	for _, other := range m.runs {
		if other.report.OwnerID == r.report.OwnerID { // the owner never changes, so this needs no lock
			unfinished++
		}
	}
	if unfinished >= limits.MaxConcurrentTasks {
		return fault.New(fault.TooMany, "you have %d unfinished tasks, which is your limit, max_concurrent_tasks", unfinished)
	}
	m.runs[r.report.ID] = r
	return nil
}

func (m *Manager) execute(ctx context.Context, r *run, p plan, limits access.Limits) {
	defer m.release(r)
	to := newSender(p.gateway, m.timeout)
	defer to.close()

	var saving sync.WaitGroup
	saving.Go(func() { m.saveProgress(ctx, r) })
	err := r.send(ctx, p, to, m.Changed.Notify)
	r.stop(nil)
	saving.Wait()

	// Nobody sees the task as finished while it still counts against its owner's limit.
	report := r.snapshot()
	report.finish(err)
	m.logger.Info("task ended", "task", report.ID, "status", report.Status, "sent", report.Sent, "failed", report.Failed)
	m.saveResult(context.WithoutCancel(ctx), report, limits.TaskHistory)
}

// saveProgress lets a task that a crash cuts off show how far it came.
func (m *Manager) saveProgress(ctx context.Context, r *run) {
	saved := 0
	for pause(ctx, time.Second); ctx.Err() == nil; pause(ctx, time.Second) {
		m.Changed.Notify() // the rate falls while nothing is sent
		if report := r.snapshot(); report.Sent != saved && m.history.save(context.WithoutCancel(ctx), report) == nil {
			saved = report.Sent
		}
	}
}

// saveResult waits out a store that cannot write, or the task would stay Running in it until the next start.
func (m *Manager) saveResult(ctx context.Context, report Report, keep int) {
	for {
		err := m.history.finish(ctx, report, keep)
		if err == nil {
			return
		}
		m.logger.Error("cannot store a task's result", "task", report.ID, "error", err)
		m.mu.Lock()
		closed := m.closed
		m.mu.Unlock()
		if closed {
			return
		}
		pause(ctx, time.Second)
	}
}

func (m *Manager) release(r *run) {
	r.stop(nil)
	m.mu.Lock()
	delete(m.runs, r.report.ID)
	m.mu.Unlock()
	close(r.done)
	m.Changed.Notify()
}

func (m *Manager) unfinished() []*run {
	m.mu.Lock()
	defer m.mu.Unlock()
	return slices.Collect(maps.Values(m.runs))
}

func (m *Manager) find(id string) (*run, bool) {
	m.mu.Lock()
	defer m.mu.Unlock()
	r, found := m.runs[id]
	return r, found
}

// Active returns the unfinished tasks, the latest first.
func (m *Manager) Active() []Report {
	var reports []Report
	for _, r := range m.unfinished() {
		reports = append(reports, r.snapshot())
	}
	slices.SortFunc(reports, func(a, b Report) int { return b.StartedAt.Compare(a.StartedAt) })
	return reports
}

// List returns the unfinished tasks and at most limit finished ones, each the latest first.
func (m *Manager) List(ctx context.Context, limit int) (active, finished []Report, err error) {
	active = m.Active()
	finished, err = m.history.finished(ctx, limit)
	// A task that ends between the two reads is in both.
	active = slices.DeleteFunc(active, func(a Report) bool {
		return slices.ContainsFunc(finished, func(f Report) bool { return f.ID == a.ID })
	})
	return active, finished, err
}

// Get returns a task to its owner or an admin. Others cannot tell whether it exists.
func (m *Manager) Get(ctx context.Context, caller access.Caller, id string) (report Report, err error) {
	if r, running := m.find(id); running {
		report = r.snapshot()
	} else if report, err = m.history.get(ctx, id); err != nil && !fault.Is(err, fault.NotFound) {
		return Report{}, err
	}
	if report.OwnerID != caller.ID || !caller.SignedIn() {
		if err := caller.Require(access.ManageTasks); err != nil {
			return Report{}, fault.New(fault.Forbidden, "you can follow only the tasks that you submitted")
		}
	}
	return report, err
}

// Cancel stops a task, and returns its result. A task that has finished stays as it is.
func (m *Manager) Cancel(ctx context.Context, caller access.Caller, id string) (Report, error) {
	if r, running := m.find(id); running {
		if err := stopAll(ctx, cancellation{caller.Username}, r); err != nil {
			return Report{}, err
		}
	}
	return m.Get(ctx, caller, id)
}

// CancelAll stops every unfinished task, and returns how many there were.
func (m *Manager) CancelAll(ctx context.Context, caller access.Caller) (int, error) {
	runs := m.unfinished()
	return len(runs), stopAll(ctx, cancellation{caller.Username}, runs...)
}

// Close fails the unfinished tasks, and starts no more.
func (m *Manager) Close(ctx context.Context) error {
	m.mu.Lock()
	m.closed = true
	m.mu.Unlock()
	return stopAll(ctx, errRestart, m.unfinished()...)
}

func stopAll(ctx context.Context, cause error, runs ...*run) error {
	for _, r := range runs {
		r.stop(cause)
	}
	for _, r := range runs {
		select {
		case <-r.done:
		case <-ctx.Done():
			return ctx.Err()
		}
	}
	return nil
}
