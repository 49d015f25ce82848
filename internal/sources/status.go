package sources

import (
	"context"

	"cloudevent-player/internal/api"
	"cloudevent-player/internal/endpoint"
	"cloudevent-player/internal/fault"
	"cloudevent-player/internal/store"
)

// status is a source and its state.
type status struct {
	api.Source
	loadedSource
	// isAvailable means that this process may take the source's lease.
	isAvailable bool
}

// loadedSource is what a source's entry says.
type loadedSource struct {
	source endpoint.Source
	// saved and revision are zero for a source from the settings or the policy.
	saved    endpoint.Saved
	revision string
	// problem says why a saved entry gives no source.
	problem error
	// under is the configuration that a saved entry was read with.
	under *configuration
}

func (l loadedSource) isLoaded() bool { return l.source.Name != "" }

// Latest returns the state of the sources as it was read last, normally within a second. It does not use the store.
func (m *Manager) Latest() []api.Source {
	sources := []api.Source{}
	for _, latest := range *m.latest.Load() {
		sources = append(sources, latest.Source)
	}
	return sources
}

// List reads the current state of the sources.
func (m *Manager) List(ctx context.Context) ([]api.Source, error) {
	err := m.refresh(ctx)
	return m.Latest(), err
}

// Location returns a source's broker, as a URL without credentials, and its topic. Both are empty if they are not known.
func (m *Manager) Location(name string) (broker, topic string) {
	if current := m.statusOf(name); current.isLoaded() {
		return current.source.Connection().Address, current.source.Topic
	}
	return "", ""
}

// statusOf returns the zero value if there is no such source.
func (m *Manager) statusOf(name string) status {
	for _, latest := range *m.latest.Load() {
		if latest.Name == name {
			return latest
		}
	}
	return status{}
}

// find also sees a source that another replica has just added.
func (m *Manager) find(ctx context.Context, name string) (status, error) {
	if err := m.refresh(ctx); err != nil {
		return status{}, err
	}
	if found := m.statusOf(name); found.Name != "" {
		return found, nil
	}
	return status{}, fault.New(fault.NotFound, "there is no such source")
}

func (m *Manager) newStatus(row store.Source, loaded loadedSource, gaps []store.SourceGap) status {
	source := api.Source{
		Name: row.Name, URL: loaded.source.ShownURL, State: api.SourceConnecting, Received: row.Received, Rejected: row.Rejected,
		Gaps: []api.SourceGap{}, Removable: row.Definition != nil,
	}
	if !loaded.source.Until.IsZero() {
		source.Until = new(loaded.source.Until.UTC())
	}
	isOwn := row.Owner == m.owner
	switch {
	case row.Paused:
		source.State = api.SourcePaused
	case loaded.problem != nil:
		source.State, source.Error = api.SourceFailing, m.deps.Secrets.Mask(loaded.problem.Error())
	case isOwn || row.IsLeased: // What a process reported before it ended no longer holds.
		source.State, source.Error, source.Lag = api.SourceState(row.State), row.Error, row.Lag
	}
	for _, gap := range gaps {
		if gap.Name == row.Name {
			source.Gaps = append(source.Gaps, api.SourceGap{FoundAt: gap.FoundAt, Description: gap.Description})
		}
	}
	return status{source, loaded, !row.Paused && (isOwn || !row.IsLeased)}
}
