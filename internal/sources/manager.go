// Package sources keeps the configured brokers' topics flowing into ingest. It decides which replica reads each source,
// connects again after a failure, and reports each source's state.
package sources

import (
	"context"
	"log/slog"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/google/uuid"

	"cloudevent-player/internal/endpoint"
	"cloudevent-player/internal/event"
	"cloudevent-player/internal/fault"
	"cloudevent-player/internal/ingest"
	"cloudevent-player/internal/metrics"
	"cloudevent-player/internal/secret"
	"cloudevent-player/internal/store"
	"cloudevent-player/internal/transport"
	"cloudevent-player/internal/wait"
)

// pollInterval is how often the sources' state is read from the store, and how often a lease is renewed.
const pollInterval = time.Second

// Dependencies are the services that sources use.
type Dependencies struct {
	Store     *store.Store
	Ingest    *ingest.Service
	Secrets   *secret.Masker
	Metrics   *metrics.Metrics
	Logger    *slog.Logger
	Protocols map[event.Binding]func(endpoint.Source) transport.Source
}

// Manager runs the sources.
type Manager struct {
	// Changed is notified when the result of Latest may have changed.
	Changed wait.Signal

	deps       Dependencies
	configured []endpoint.Source
	// owner identifies this process in leases.
	owner string

	latest atomic.Pointer[[]status]
	// refreshing keeps an older reading from replacing a newer one.
	refreshing sync.Mutex
}

// Open prepares the sources, and connects to none of them.
func Open(ctx context.Context, configured []endpoint.Source, deps Dependencies) (*Manager, error) {
	m := &Manager{deps: deps, configured: configured, owner: uuid.NewString()}
	m.latest.Store(&[]status{})
	if len(configured) == 0 {
		return m, nil
	}
	names := make([]string, len(configured))
	for i, source := range configured {
		names[i] = source.Name
		m.registerMetrics(i)
	}
	if err := deps.Store.AddSources(ctx, names); err != nil {
		return nil, err
	}
	return m, m.refresh(ctx)
}

// Run reads the sources until ctx is done, and then hands them over to the other replicas.
func (m *Manager) Run(ctx context.Context) {
	if len(m.configured) == 0 {
		return
	}
	var runners sync.WaitGroup
	for i, source := range m.configured {
		r := &runner{
			manager: m, index: i, source: source, broker: m.deps.Protocols[source.Binding](source),
			logger: m.deps.Logger.With("source", source.Name),
		}
		runners.Go(func() { r.run(ctx) })
	}
	for ; ctx.Err() == nil; wait.Pause(ctx, pollInterval) {
		_ = m.refresh(ctx) // The event log reports a store that is not available.
	}
	runners.Wait()
	if err := m.deps.Store.ReleaseSources(ctx, m.owner); err != nil {
		m.deps.Logger.Warn("cannot release the sources; another replica takes over when their leases expire", "error", err)
	}
}

// SetPaused pauses or resumes a source on all replicas. The setting outlasts a restart.
func (m *Manager) SetPaused(ctx context.Context, name string, paused bool) error {
	if !slices.ContainsFunc(m.configured, func(source endpoint.Source) bool { return source.Name == name }) {
		return fault.New(fault.NotFound, "there is no such source")
	}
	if err := m.deps.Store.PauseSource(ctx, name, paused); err != nil {
		return err
	}
	_ = m.refresh(ctx) // The change is made, and the next poll shows it.
	return nil
}
