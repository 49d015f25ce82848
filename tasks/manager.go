package tasks

import (
	"cmp"
	"context"
	"errors"
	"log/slog"
	"maps"
	"net/url"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"cloudevent-player/internal/access"
	"cloudevent-player/internal/api"
	"cloudevent-player/internal/endpoint"
	"cloudevent-player/internal/event"
	"cloudevent-player/internal/fault"
	"cloudevent-player/internal/payload"
	"cloudevent-player/internal/reader"
	"cloudevent-player/internal/store"
	"cloudevent-player/internal/transport"
	"cloudevent-player/internal/wait"
)

// Manager executes this process's tasks, and reads those of other replicas from the store. It notifies the store's
// TasksChanged signal whenever a task changes.
type Manager struct {
	Gateways Gateways
	// Sent and Failed count the events of the tasks that have finished in this process.
	Sent, Failed atomic.Int64
	// StoreReply must be set before Start. KeepsReplies is the default of keep_replies.
	StoreReply   ReplyStore
	KeepsReplies bool
	// Payloads must be set before Start.
	Payloads *payload.Schemas

	store      *store.Store
	events     *reader.Source
	protocols  transport.Protocols
	authorizer *access.Authorizer
	timeout    time.Duration
	logger     *slog.Logger
	roundTrips roundTrips

	stopWorkers context.CancelFunc
	workers     sync.WaitGroup

	mu           sync.Mutex
	tasks        map[string]*activeTask
	justFinished map[string]finishedTask
	// singleSends counts each owner's calls of Send that are in progress.
	singleSends map[string]int
	closed      bool
}

// NewManager returns a manager that allows each send to take up to timeout. Call Start before using it.
func NewManager(
	db *store.Store, events *reader.Source, gateways Gateways, protocols transport.Protocols,
	authorizer *access.Authorizer, timeout time.Duration, logger *slog.Logger,
) *Manager {
	return &Manager{
		Gateways: gateways, store: db, events: events, protocols: protocols, authorizer: authorizer, timeout: timeout,
		logger: logger, tasks: map[string]*activeTask{}, singleSends: map[string]int{},
		justFinished: map[string]finishedTask{}, roundTrips: roundTrips{
			byTaskID: map[string]*roundTripTracker{}, byMarker: map[string]*roundTripTracker{},
		},
	}
}

// Start marks the tasks that the previous process left unfinished as failed, and starts the background maintenance. Call
// Close to stop it.
func (m *Manager) Start(ctx context.Context) error {
	if !m.store.Shared {
		unfinished, err := m.store.UnfinishedTasks(ctx)
		if err := cmp.Or(err, m.markFailed(ctx, errRestart, unfinished)); err != nil {
			return err
		}
	}
	ctx, m.stopWorkers = context.WithCancel(context.WithoutCancel(ctx))
	m.workers.Go(func() { m.maintain(ctx) })
	m.events.Observe(m.roundTrips.observe)
	return nil
}

// Generate validates a request and starts its task. The task continues after ctx is done.
// If the idempotency key is not empty, repeating the call gives the same task.
func (m *Manager) Generate(ctx context.Context, caller access.Caller, key string, request Request) (Started, error) {
	content := string(api.Generated) + string(request.JSON())
	return m.startOnce(ctx, caller, key, content, func(submission store.Submission) (api.Task, error) {
		return m.generate(ctx, caller, submission, request)
	})
}

func (m *Manager) generate(
	ctx context.Context, caller access.Caller, submission store.Submission, request Request,
) (api.Task, error) {
	p, address, err := m.planGeneration(ctx, &caller, request)
	if err != nil {
		return api.Task{}, err
	}
	// Generated events are stored if they come back to the sink.
	extent := m.events.Extent()
	p.quotable = store.Quotable{FirstSeq: extent.Newest + 1, Deletions: extent.Deletions}
	return m.start(ctx, caller, submission, p, address)
}

// planGeneration validates a request, and sets the caller's limits for it. It also returns the gateway's URL.
func (m *Manager) planGeneration(ctx context.Context, caller *access.Caller, request Request) (plan, string, error) {
	var problems fieldErrors
	address := m.resolveGateway(ctx, *caller, request.Delivery, &problems)
	if brokerAt(address).HasWildcard() {
		problems.add("event_gateway", "must name one topic, without wildcards; only a replay can take each event's topic from a field")
	}
	request = m.withEncoder(ctx, *caller, request, &problems)
	p := m.withDefaults(request).plan(&problems)
	if err := problems.err(); err != nil {
		return p, "", err
	}
	return p, address, m.authorize(ctx, caller, address)
}

func (m *Manager) resolveGateway(ctx context.Context, caller access.Caller, d Delivery, problems *fieldErrors) string {
	address, err := m.Gateways.resolveURL(caller, strings.TrimSpace(d.Gateway))
	if err != nil && d.Gateway != "" {
		// The key may come from a list that the Authorization Manager gave to another replica, so fetch that list.
		caller.Limits = m.authorizer.Limits(ctx, caller)
		address, err = m.Gateways.resolveURL(caller, strings.TrimSpace(d.Gateway))
	}
	if err != nil {
		problems.add("event_gateway", "%s", err)
	} else if binding, isBroker := endpoint.BindingOf(address); isBroker && d.Mode == string(event.Batch) {
		problems.add("mode", "must not be batch, because the %s binding has no batch mode", binding.Title())
	}
	return address
}

// authorize sets the caller's limits for this task. It does not reveal the URL's password to the Authorization Manager.
func (m *Manager) authorize(ctx context.Context, caller *access.Caller, address string) (err error) {
	if parsed, err := url.Parse(address); err == nil && parsed.User != nil {
		parsed.User = nil
		address = parsed.String()
	}
	caller.Limits, err = m.authorizer.Authorize(ctx, *caller, address)
	return err
}

// admit checks that the caller may send so many events to the gateway.
func (m *Manager) admit(caller access.Caller, p plan, address string) (Gateway, error) {
	gateway, err := m.Gateways.choose(caller, address)
	if err != nil {
		return gateway, withField("event_gateway", err)
	}
	if limit := caller.Limits.MaxIterations; p.total > limit {
		return gateway, withField(p.totalFieldName,
			fault.New(fault.Forbidden, "the task has more events than your max_iterations limit of %d", limit))
	}
	return gateway, nil
}

func (m *Manager) start(
	ctx context.Context, caller access.Caller, submission store.Submission, p plan, address string,
) (api.Task, error) {
	limits := caller.Limits
	gateway, err := m.admit(caller, p, address)
	if err != nil {
		return api.Task{}, err
	}
	if limits.RateLimit > 0 {
		p.eventsPerSend = min(p.eventsPerSend, limits.RateLimit)
		p.maxBurst = min(p.maxBurst, limits.RateLimit/burstsPerMinute)
	}

	sender, err := m.protocols.NewSender(gateway.targetOf(p, m.timeout))
	if err != nil {
		return api.Task{}, fault.InFields(fault.Field{Name: "event_gateway", Message: err.Error()})
	}
	report := api.Task{
		ID: event.NewTaskID(caller.ID), Kind: p.kind, Status: api.Pending, Owner: caller.Username, OwnerID: caller.ID,
		OwnerMayCancel: limits.CancelOwnTasks, OwnerLimits: caller.Limits.Hash(),
		Gateway: gateway.Shown, GatewayName: gateway.Name, EventType: p.eventType, Total: p.total,
		StatusCodes: map[int]int{}, Failures: []api.Failure{}, StartedAt: time.Now().UTC(),
	}
	ctx = context.WithoutCancel(ctx)
	submission.TaskID, submission.Total, submission.Gateway = report.ID, report.Total, report.Gateway
	row := encode(report)
	row.Quotable, row.Submission = p.quotable, submission
	if err := m.store.AddTask(ctx, row, limits.MaxConcurrentTasks); err != nil {
		_ = sender.Close() // Nothing was sent, so the error does not matter.
		return api.Task{}, withWhoCanCancel(err, caller)
	}
	task := &activeTask{done: make(chan struct{}), report: report, concurrency: p.concurrency, targetRate: p.targetRate}
	task.quotesLostEvents = func() bool { return row.Quotable.LostIn(m.events.Extent().LogHead) }
	ctx, task.stop = context.WithCancelCause(ctx)
	if p.tracksRoundTrip {
		task.tracker = m.roundTrips.track(report.ID)
	}
	m.register(task)
	go m.execute(ctx, &pacer{
		plan: p, task: task, sender: sender, notifyProgress: m.store.TasksChanged.Notify,
		keepReply:   func(reply *transport.Reply) api.Replies { return m.keepReply(ctx, caller, report.ID, reply) },
		rateLimiter: &rateLimiter{store: m.store, ownerID: caller.ID, perMinute: limits.RateLimit, logger: m.logger},
	}, max(1, limits.TaskHistory))
	return task.snapshot(), nil
}

func (m *Manager) register(task *activeTask) {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.tasks[task.report.ID] = task
	if m.closed {
		task.stop(errRestart)
	}
}

func (m *Manager) execute(ctx context.Context, p *pacer, historyLimit int) {
	task := p.task
	task.update(func() { task.report.Status = api.Running })
	err := fault.CatchPanic(func() error { return p.sendAll(ctx) })
	task.stop(nil)
	ctx = context.WithoutCancel(ctx)
	if err := p.sender.Close(); err != nil {
		m.logger.Warn("cannot close the connection to a gateway", "error", err)
	}
	p.rateLimiter.close(ctx)

	report := task.snapshot()
	finish(&report, err)
	if task.tracker != nil {
		task.tracker.setDeadline(report.FinishedAt.Add(roundTripGracePeriod))
		report.RoundTrip = task.tracker.snapshot()
	}
	m.Sent.Add(int64(report.Sent))
	m.Failed.Add(int64(report.Failed))
	if failure, ok := errors.AsType[*fault.Error](err); ok && failure.Cause != nil {
		m.logger.Error("a task failed", "task", report.ID, "error", err)
	}
	m.logger.Info("task ended", "task", report.ID, "status", report.Status, "sent", report.Sent, "failed", report.Failed)
	// Save the result first, so that a task never appears finished while it still counts towards max_concurrent_tasks.
	result := finishedTask{report, task.quotesLostEvents}
	m.saveResult(ctx, result.current(), historyLimit)

	m.mu.Lock()
	delete(m.tasks, report.ID)
	m.justFinished[report.ID] = result
	m.mu.Unlock()
	close(task.done)
	m.store.TasksChanged.Notify()
}

// saveResult retries until the store accepts the result. Otherwise the task would stay Running in the store.
func (m *Manager) saveResult(ctx context.Context, report api.Task, historyLimit int) {
	for {
		err := m.store.FinishTask(ctx, encode(report), historyLimit)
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
		wait.Pause(ctx, time.Second)
	}
}

func (m *Manager) running(id string) *activeTask {
	m.mu.Lock()
	defer m.mu.Unlock()
	return m.tasks[id]
}

func (m *Manager) allRunning() []*activeTask {
	m.mu.Lock()
	defer m.mu.Unlock()
	return slices.Collect(maps.Values(m.tasks))
}

// NoteRejected checks whether a request that the sink rejected held a task's events, so that its round trip can say so.
func (m *Manager) NoteRejected(request string) {
	m.roundTrips.recordMismatchIn(request, mismatchRejected, 0)
}

// RunningHere returns the number of unfinished tasks in this process.
func (m *Manager) RunningHere() int { return len(m.allRunning()) }

// Close marks this process's unfinished tasks as failed, and stops counting round trips.
func (m *Manager) Close(ctx context.Context) error {
	m.mu.Lock()
	m.closed = true
	m.mu.Unlock()
	err := stopAll(ctx, errRestart, m.allRunning()...)
	m.stopWorkers()
	m.workers.Wait()
	for _, tracker := range m.roundTrips.all() {
		tracker.setDeadline(time.Now())
	}
	if err := m.saveRoundTrips(ctx, map[string]api.RoundTrip{}); err != nil {
		m.logger.Warn("cannot store the last counts of the round trips", "error", err)
	}
	return err
}
