// Package sources keeps brokers' topics flowing into ingest. It follows the settings, the policy and what admins have added,
// decides which replica reads each source, connects again after a failure, and reports each source's state.
package sources

import (
	"cmp"
	"context"
	"fmt"
	"log/slog"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/google/uuid"

	"cloudevent-player/internal/endpoint"
	"cloudevent-player/internal/event"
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
	Protocols map[event.Binding]transport.SourceProtocol
	// SessionSecret encrypts what admins add.
	SessionSecret string
}

// Manager runs the sources, and keeps the gateways that were made from them.
type Manager struct {
	// Changed is notified when the result of Latest may have changed.
	Changed wait.Signal

	deps Dependencies
	// owner identifies this process in leases.
	owner       string
	sourceBox   secret.Box[endpoint.Saved]
	gatewayBox  secret.Box[[]endpoint.Saved]
	configured  atomic.Pointer[configuration]
	latest      atomic.Pointer[[]status]
	gatewayList atomic.Pointer[gatewayList]
	// adding keeps two additions from passing the same check.
	adding sync.Mutex

	// refreshing guards the rest, and keeps an older reading from replacing a newer one.
	refreshing sync.Mutex
	// stored is the configuration whose sources have their state in the store.
	stored  *configuration
	metrics map[string]*metrics.Metrics
}

// configuration is what the settings and the policy define.
type configuration struct {
	sources     []endpoint.Source
	connections []endpoint.Connection
}

// Open prepares the sources, and connects to none of them.
func Open(
	ctx context.Context, sources []endpoint.Source, gateways []endpoint.Gateway, deps Dependencies,
) (m *Manager, err error) {
	m = &Manager{deps: deps, owner: uuid.NewString(), stored: &configuration{}, metrics: map[string]*metrics.Metrics{}}
	if m.sourceBox, err = secret.NewBox[endpoint.Saved](deps.SessionSecret, "sources"); err != nil {
		return nil, err
	}
	if m.gatewayBox, err = secret.NewBox[[]endpoint.Saved](deps.SessionSecret, "gateways of sources"); err != nil {
		return nil, err
	}
	m.latest.Store(&[]status{})
	if err := m.Configure(sources, gateways); err != nil {
		return nil, err
	}
	return m, m.refresh(ctx)
}

// Configure replaces the sources of the settings and the policy, and the policy's gateways. It takes effect within a second.
func (m *Manager) Configure(sources []endpoint.Source, gateways []endpoint.Gateway) error {
	if err := endpoint.CheckSources(sources); err != nil {
		return err
	}
	for _, gateway := range gateways {
		broker, err := endpoint.ParseBrokerGateway(gateway.URL, gateway.Credentials)
		if i := slices.IndexFunc(sources, broker.SharesClientID); err == nil && i >= 0 {
			return fmt.Errorf("sending to the gateway %s would disconnect the source %s; %s",
				cmp.Or(gateway.Name, gateway.MaskedURL), sources[i].Name, endpoint.ClientIDAdvice)
		}
	}
	m.configured.Store(&configuration{sources: sources, connections: connectionsOf(sources, gateways)})
	return nil
}

// Run reads the sources until ctx is done, and then hands them over to the other replicas.
func (m *Manager) Run(ctx context.Context) {
	var polling sync.WaitGroup
	polling.Go(func() {
		for ; ctx.Err() == nil; wait.Pause(ctx, pollInterval) {
			_ = m.refresh(ctx) // The event log reports a store that is not available.
		}
	})
	runners := map[string]*runner{}
	for ctx.Err() == nil {
		changed := m.Changed.Next()
		m.reconcile(ctx, runners)
		select {
		case <-changed:
		case <-ctx.Done():
		}
	}
	polling.Wait()
	for _, r := range runners {
		r.stop()
	}
	if len(runners) == 0 {
		return
	}
	if err := m.deps.Store.ReleaseSources(ctx, m.owner); err != nil {
		m.deps.Logger.Warn("cannot release the sources; another replica takes over when their leases expire", "error", err)
	}
}

// reconcile gives each source one runner. That of a changed source has ended before its successor starts.
func (m *Manager) reconcile(ctx context.Context, runners map[string]*runner) {
	for name, r := range runners {
		if current := m.statusOf(name); !current.isLoaded() || current.revision != r.revision ||
			current.source.Digest != r.source.Digest {
			r.stop()
			delete(runners, name)
		}
	}
	for _, current := range *m.latest.Load() {
		if current.isLoaded() && runners[current.Name] == nil {
			runners[current.Name] = m.startRunner(ctx, current)
		}
	}
}

// SetPaused pauses or resumes a source on all replicas. The setting outlasts a restart.
func (m *Manager) SetPaused(ctx context.Context, name string, paused bool) error {
	if _, err := m.find(ctx, name); err != nil {
		return err
	}
	if err := m.deps.Store.PauseSource(ctx, name, paused); err != nil {
		return err
	}
	_ = m.refresh(ctx) // The change is made, and the next poll shows it.
	return nil
}

// RegistryOf returns a source's own schema registry, or the zero value.
func (m *Manager) RegistryOf(name string) endpoint.Registry {
	for _, known := range *m.latest.Load() {
		if known.source.Name == name {
			return known.source.Registry
		}
	}
	return endpoint.Registry{}
}
