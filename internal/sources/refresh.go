package sources

import (
	"context"
	"errors"
	"slices"
	"time"

	"cloudevent-player/internal/endpoint"
	"cloudevent-player/internal/store"
)

// refresh reads which sources there are and what state they are in. The configured ones come first.
func (m *Manager) refresh(ctx context.Context) error {
	m.refreshing.Lock()
	defer m.refreshing.Unlock()
	configured := m.configured.Load()
	if err := m.storeConfiguration(ctx, configured); err != nil {
		return err
	}
	rows, err := m.deps.Store.Sources(ctx)
	if err != nil {
		return err
	}
	gaps, err := m.deps.Store.SourceGaps(ctx)
	if err != nil {
		return err
	}
	var statuses []status
	for _, source := range configured.sources {
		i := slices.IndexFunc(rows, func(row store.Source) bool { return row.Name == source.Name })
		if i < 0 { // A replica without this source has added and removed one of the same name.
			err = errors.Join(err, m.deps.Store.ConfigureSources(ctx, []string{source.Name}))
		} else if rows[i].Revision == "" && !hasEnded(source) {
			statuses = append(statuses, m.newStatus(rows[i], loadedSource{source: source}, gaps))
		}
	}
	for _, row := range rows {
		if row.Definition == nil {
			continue
		}
		if loaded := m.load(row, configured); hasEnded(loaded.source) {
			err = errors.Join(err, m.end(ctx, row))
		} else {
			statuses = append(statuses, m.newStatus(row, loaded, gaps))
		}
	}
	previous := m.latest.Swap(&statuses)
	m.updateMetrics()
	if len(*previous)+len(statuses) > 0 {
		m.Changed.Notify()
	}
	return err
}

// storeConfiguration gives new sources their state in the store, and retires those that have left the policy.
func (m *Manager) storeConfiguration(ctx context.Context, configured *configuration) error {
	if configured == m.stored {
		return nil
	}
	for _, name := range namesOnlyIn(m.stored, configured) {
		if err := m.deps.Store.RetireSource(ctx, name); err != nil {
			return err
		}
	}
	if added := namesOnlyIn(configured, m.stored); len(added) > 0 {
		if err := m.deps.Store.ConfigureSources(ctx, added); err != nil {
			return err
		}
	}
	m.stored = configured
	return nil
}

func namesOnlyIn(one, other *configuration) (names []string) {
	for _, source := range one.sources {
		if !slices.ContainsFunc(other.sources, func(s endpoint.Source) bool { return s.Name == source.Name }) {
			names = append(names, source.Name)
		}
	}
	return names
}

var errCannotDecrypt = errors.New("it was saved with another API_SESSION_SECRET; restore that, or add the source anew")

// load decrypts and checks a saved source, unless that has been done under the same configuration.
func (m *Manager) load(row store.Source, configured *configuration) loadedSource {
	if known := m.statusOf(row.Name); known.revision == row.Revision && known.under == configured {
		return known.loadedSource
	}
	loaded := loadedSource{revision: row.Revision, under: configured, problem: errCannotDecrypt}
	saved, err := m.sourceBox.Open(row.Name, row.Definition)
	if err == nil {
		loaded.saved = saved
		loaded.source, loaded.problem = saved.Source(configured.connections)
	}
	if loaded.problem == nil {
		loaded.source.Name = row.Name // A default name would change with the spelling of the URL in the policy.
		m.deps.Secrets.Add(loaded.source.Secrets()...)
	}
	return loaded
}

func hasEnded(source endpoint.Source) bool {
	return !source.Until.IsZero() && time.Now().After(source.Until)
}

// end deletes a saved source whose time is over, and with it its credentials.
func (m *Manager) end(ctx context.Context, row store.Source) error {
	isDeleted, err := m.deps.Store.DeleteSource(ctx, row.Name, row.Revision)
	if !isDeleted {
		return err
	}
	entry := store.AuditEntry{Who: "the player", Action: store.ActionChange, Detail: "removed the source " + row.Name +
		" at its end"}
	m.deps.Logger.Info(entry.Detail)
	return m.deps.Store.Audit(ctx, entry)
}
