package sources

import (
	"context"
	"time"

	"cloudevent-player/internal/api"
	"cloudevent-player/internal/endpoint"
	"cloudevent-player/internal/fault"
	"cloudevent-player/internal/transport"
)

// startWait is how long Add waits for a source to connect, so that a message sent after its answer is not missed.
const startWait = 5 * time.Second

// Add stores a source for all replicas. A repeated request returns the source that the first one made, and isNew is false.
// listed are the gateways whose connections the request may name, beside those of the sources.
func (m *Manager) Add(
	ctx context.Context, request endpoint.Request, listed []endpoint.Gateway,
) (source api.Source, isNew bool, err error) {
	name, isNew, err := m.save(ctx, request, listed)
	if err != nil {
		return source, false, err
	}
	ctx, cancel := context.WithTimeout(ctx, startWait)
	defer cancel()
	for {
		changed := m.Changed.Next()
		if source = m.statusOf(name).Source; source.State != api.SourceConnecting || ctx.Err() != nil {
			source.Name = name
			return source, isNew, nil
		}
		select {
		case <-changed:
		case <-ctx.Done():
		}
	}
}

func (m *Manager) save(
	ctx context.Context, request endpoint.Request, listed []endpoint.Gateway,
) (name string, isNew bool, err error) {
	m.adding.Lock()
	defer m.adding.Unlock()
	saved, source, err := m.check(ctx, request, listed)
	if err != nil {
		return "", false, err
	}
	if m.statusOf(source.Name).Name == "" {
		if isNew, err = m.insert(ctx, saved, source); err != nil {
			return "", false, err
		}
		_ = m.refresh(ctx) // The change is made, and the next poll shows it.
	}
	if !isNew && !m.statusOf(source.Name).saved.IsSameAs(saved) {
		return "", false, fault.New(fault.BadFields, "there is a source with the name %s already", source.Name).
			WithHint("To watch it with other options, remove that source first.")
	}
	return source.Name, isNew, nil
}

func (m *Manager) insert(ctx context.Context, saved endpoint.Saved, source endpoint.Source) (bool, error) {
	if hasEnded(source) {
		return false, fault.New(fault.BadFields, "until must be in the future")
	}
	if source.Name == "." || source.Name == ".." { // No URL could name it for removal.
		return false, fault.New(fault.BadFields, "name must not be only dots")
	}
	if err := endpoint.CheckSources(append(m.loadedSources(), source)); err != nil {
		return false, refusal(err)
	}
	sealed, err := m.sourceBox.Seal(source.Name, saved)
	if err != nil {
		return false, err
	}
	return m.deps.Store.SaveSource(ctx, source.Name, sealed)
}

// check returns the stored form of a request, and the source that it gives.
func (m *Manager) check(
	ctx context.Context, request endpoint.Request, listed []endpoint.Gateway,
) (saved endpoint.Saved, source endpoint.Source, err error) {
	if err := m.refresh(ctx); err != nil {
		return saved, source, err
	}
	if saved, err = request.Save(connectionsOf(m.loadedSources(), listed)); err == nil {
		source, err = saved.Source(m.configured.Load().connections)
	}
	if err != nil {
		return saved, source, refusal(err)
	}
	if err := transport.CheckBroker(source.Broker); err != nil {
		return saved, source, fault.New(fault.Forbidden, "%s", err)
	}
	return saved, source, nil
}

// refusal is for the errors of package endpoint, which never repeat a secret.
func refusal(err error) error { return fault.New(fault.BadFields, "%s", err) }

// Remove deletes a source that an admin has added, with its position. Its events stay.
func (m *Manager) Remove(ctx context.Context, name string) error {
	current, err := m.find(ctx, name)
	if err != nil {
		return err
	}
	if !current.Removable {
		return fault.New(fault.Invalid, "this source comes from API_SOURCES or the policy file; remove it there, or pause it")
	}
	if _, err := m.deps.Store.DeleteSource(ctx, name, current.revision); err != nil {
		return err
	}
	_ = m.refresh(ctx) // The change is made, and the next poll shows it.
	return nil
}

func (m *Manager) loadedSources() (sources []endpoint.Source) {
	for _, current := range *m.latest.Load() {
		if current.isLoaded() {
			sources = append(sources, current.source)
		}
	}
	return sources
}
