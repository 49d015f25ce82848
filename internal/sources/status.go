package sources

import (
	"context"

	"cloudevent-player/internal/api"
	"cloudevent-player/internal/store"
)

type status struct {
	api.Source
	// isAvailable means that this process may take the source's lease.
	isAvailable bool
}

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

func (m *Manager) statusAt(index int) status { return (*m.latest.Load())[index] }

func (m *Manager) refresh(ctx context.Context) error {
	m.refreshing.Lock()
	defer m.refreshing.Unlock()
	rows, err := m.deps.Store.Sources(ctx)
	if err != nil {
		return err
	}
	gaps, err := m.deps.Store.SourceGaps(ctx)
	if err != nil {
		return err
	}
	byName := map[string]store.Source{}
	for _, row := range rows {
		byName[row.Name] = row
	}
	statuses := make([]status, len(m.configured))
	for i, source := range m.configured {
		statuses[i] = m.statusOf(byName[source.Name], gaps)
		statuses[i].Name, statuses[i].URL = source.Name, source.ShownURL
	}
	m.latest.Store(&statuses)
	m.Changed.Notify()
	return nil
}

func (m *Manager) statusOf(row store.Source, gaps []store.SourceGap) status {
	source := api.Source{State: api.SourceConnecting, Received: row.Received, Rejected: row.Rejected, Gaps: []api.SourceGap{}}
	isOwn := row.Owner == m.owner
	if row.Paused {
		source.State = api.SourcePaused
	} else if isOwn || row.IsLeased { // What a process reported before it ended no longer holds.
		source.State, source.Error, source.Lag = api.SourceState(row.State), row.Error, row.Lag
	}
	for _, gap := range gaps {
		if gap.Name == row.Name {
			source.Gaps = append(source.Gaps, api.SourceGap{FoundAt: gap.FoundAt, Description: gap.Description})
		}
	}
	return status{source, !row.Paused && (isOwn || !row.IsLeased)}
}

func (m *Manager) registerMetrics(index int) {
	metrics := m.deps.Metrics.OfSource(m.configured[index].Name)
	isIn := func(state api.SourceState) func() int64 {
		return func() int64 {
			if m.statusAt(index).State == state {
				return 1
			}
			return 0
		}
	}
	metrics.Gauge("source_running", "1 if the source is being read.", isIn(api.SourceRunning))
	metrics.Gauge("source_paused", "1 if the source is paused.", isIn(api.SourcePaused))
	metrics.Gauge("source_lag", "Messages that are not read yet, or -1 if that is unknown.", func() int64 {
		if lag := m.statusAt(index).Lag; lag != nil {
			return *lag
		}
		return -1
	})
	metrics.Gauge("source_last_gap_timestamp_seconds", "When the latest gap was found, or 0.", func() int64 {
		if gaps := m.statusAt(index).Gaps; len(gaps) > 0 {
			return gaps[0].FoundAt.Unix()
		}
		return 0
	})
	metrics.Counter("source_events_received_total", "Events stored from the source, by all replicas.",
		func() int64 { return m.statusAt(index).Received })
	metrics.Counter("source_messages_rejected_total", "Messages of the source that were rejected, by all replicas.",
		func() int64 { return m.statusAt(index).Rejected })
}
