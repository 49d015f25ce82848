package tasks

import (
	"context"
	"encoding/json"
	"slices"

	"cloudevent-player/internal/access"
	"cloudevent-player/internal/fault"
	"cloudevent-player/internal/store"
)

func encode(report Report) store.Task {
	text, _ := json.Marshal(report) //nolint:errchkjson // its numbers are finite, and its times in range
	return store.Task{ID: report.ID, OwnerID: report.OwnerID, Report: string(text)}
}

// decode gives what the store holds, brought up to date with what this process knows.
func (m *Manager) decode(rows []store.Task, err error) ([]Report, error) {
	reports := make([]Report, len(rows))
	for i := 0; i < len(rows) && err == nil; i++ {
		err = json.Unmarshal([]byte(rows[i].Report), &reports[i])
		if r := m.running(rows[i].ID); r != nil && !reports[i].Status.Finished() {
			reports[i] = r.snapshot()
		} else if trip := m.returns.tripOf(rows[i].ID); trip != nil {
			reports[i].RoundTrip = trip.snapshot()
		}
	}
	return reports, err
}

// List returns the unfinished tasks and at most limit finished ones, each the latest first.
func (m *Manager) List(ctx context.Context, limit int) (active, finished []Report, err error) {
	if active, err = m.decode(m.store.UnfinishedTasks(ctx)); err != nil {
		return nil, nil, err
	}
	finished, err = m.decode(m.store.FinishedTasks(ctx, limit))
	// A task that ends between the two reads is in both.
	active = slices.DeleteFunc(active, func(a Report) bool {
		return slices.ContainsFunc(finished, func(f Report) bool { return f.ID == a.ID })
	})
	slices.SortFunc(active, func(a, b Report) int { return b.StartedAt.Compare(a.StartedAt) })
	return active, finished, err
}

// Get returns a task to its owner or an admin. Others cannot tell whether it exists.
func (m *Manager) Get(ctx context.Context, caller access.Caller, id string) (Report, error) {
	report, err := m.get(ctx, id)
	if err != nil && !fault.Is(err, fault.NotFound) {
		return Report{}, err
	}
	if (report.OwnerID != caller.ID || !caller.SignedIn()) && !caller.Can(access.ManageTasks) {
		return Report{}, fault.New(fault.Forbidden, "this is not a task that you submitted")
	}
	return report, err
}

// Follow is like Get, but still gives the result of a task that has only just ended and left a short history.
func (m *Manager) Follow(ctx context.Context, caller access.Caller, id string) (Report, error) {
	report, err := m.Get(ctx, caller, id)
	m.mu.Lock()
	defer m.mu.Unlock()
	if ended, known := m.ended[id]; err != nil && known && (ended.OwnerID == caller.ID || caller.Can(access.ManageTasks)) {
		return ended, nil
	}
	return report, err
}

func (m *Manager) get(ctx context.Context, id string) (Report, error) {
	if r := m.running(id); r != nil {
		return r.snapshot(), nil
	}
	row, err := m.store.Task(ctx, id)
	reports, err := m.decode([]store.Task{row}, err)
	return reports[0], err
}
