package sources

import "cloudevent-player/internal/api"

// updateMetrics keeps a set of series for each source that exists.
func (m *Manager) updateMetrics() {
	for name, metrics := range m.metrics {
		if m.statusOf(name).Name == "" {
			metrics.Unregister()
			delete(m.metrics, name)
		}
	}
	for _, current := range *m.latest.Load() {
		if m.metrics[current.Name] == nil {
			m.registerMetrics(current.Name)
		}
	}
}

func (m *Manager) registerMetrics(name string) {
	metrics := m.deps.Metrics.OfSource(name)
	m.metrics[name] = metrics
	isIn := func(state api.SourceState) func() int64 {
		return func() int64 {
			if m.statusOf(name).State == state {
				return 1
			}
			return 0
		}
	}
	metrics.Gauge("source_running", "1 if the source is being read.", isIn(api.SourceRunning))
	metrics.Gauge("source_paused", "1 if the source is paused.", isIn(api.SourcePaused))
	metrics.Gauge("source_lag", "Messages that are not read yet, or -1 if that is unknown.", func() int64 {
		if lag := m.statusOf(name).Lag; lag != nil {
			return *lag
		}
		return -1
	})
	metrics.Gauge("source_last_gap_timestamp_seconds", "When the latest gap was found, or 0.", func() int64 {
		if gaps := m.statusOf(name).Gaps; len(gaps) > 0 {
			return gaps[0].FoundAt.Unix()
		}
		return 0
	})
	metrics.Counter("source_events_received_total", "Events stored from the source, by all replicas.",
		func() int64 { return m.statusOf(name).Received })
	metrics.Counter("source_messages_rejected_total", "Messages of the source that were rejected, by all replicas.",
		func() int64 { return m.statusOf(name).Rejected })
}
