package tasks

import (
	"context"
	"encoding/json"
	"slices"

	"cloudevent-player/internal/access"
	"cloudevent-player/internal/api"
	"cloudevent-player/internal/fault"
	"cloudevent-player/internal/store"
)

func encode(report api.Task) store.Task {
	text, _ := json.Marshal(report) //nolint:errchkjson // its numbers are finite, and its times in range
	return store.Task{
		ID: report.ID, OwnerID: report.OwnerID, Report: string(text),
		MayQuote: len(report.Failures) > 0 && !report.ResponsesRemoved || report.Exchange != nil || len(report.NotCarried) > 0,
	}
}

// decode converts stored rows to reports, and updates them with this process's newer state. It passes err through.
func (m *Manager) decode(rows []store.Task, err error) ([]api.Task, error) {
	reports := make([]api.Task, len(rows))
	for i := 0; i < len(rows) && err == nil; i++ {
		err = json.Unmarshal([]byte(rows[i].Report), &reports[i])
		if task := m.running(rows[i].ID); task != nil && !reports[i].Status.Finished() {
			reports[i] = task.snapshot()
		} else if tracker := m.roundTrips.trackerOf(rows[i].ID); tracker != nil {
			reports[i].RoundTrip = tracker.snapshot()
		}
	}
	return reports, err
}

// List returns the unfinished tasks and at most limit finished ones. Both lists are sorted newest first.
func (m *Manager) List(ctx context.Context, caller access.Caller, limit int) (active, finished []api.Task, err error) {
	if active, err = m.decode(m.store.UnfinishedTasks(ctx)); err != nil {
		return nil, nil, err
	}
	finished, err = m.decode(m.store.FinishedTasks(ctx, limit))
	// A task that ends between the two reads is in both.
	active = slices.DeleteFunc(active, func(a api.Task) bool {
		return slices.ContainsFunc(finished, func(f api.Task) bool { return f.ID == a.ID })
	})
	slices.SortFunc(active, func(a, b api.Task) int { return b.StartedAt.Compare(a.StartedAt) })
	for _, reports := range [][]api.Task{active, finished} {
		for i := range reports {
			reports[i] = seenBy(caller, reports[i])
		}
	}
	return active, finished, err
}

// seenBy withholds the gateway's responses from a caller with a visible or masked limit, because a response often quotes
// the event. Only those of the caller's own tasks are safe, and only while the limits are as they were at the start.
func seenBy(caller access.Caller, r api.Task) api.Task {
	if caller.Limits.IsRestricted() && (r.OwnerID != caller.ID || r.OwnerLimits != caller.Limits.Hash()) {
		r.HideResponses()
	}
	// A reply is read as a stored event, where these limits apply.
	if r.Exchange != nil && (caller.Limits.IsRestricted() || caller.Limits.MaxEventAge > 0) {
		r.Exchange = &api.Exchange{Event: r.Exchange.Event}
	}
	return r
}

// Get returns a task to its owner or an admin. Others cannot tell whether it exists.
func (m *Manager) Get(ctx context.Context, caller access.Caller, id string) (api.Task, error) {
	report, err := m.get(ctx, id)
	if err != nil && !fault.Is(err, fault.NotFound) {
		return api.Task{}, err
	}
	if (report.OwnerID != caller.ID || !caller.SignedIn()) && !caller.Can(access.ManageTasks) {
		return api.Task{}, fault.New(fault.Forbidden, "this is not a task that you submitted")
	}
	return seenBy(caller, report), err
}

// Follow is like Get, but also finds a task that has just finished and that a small task_history limit has already removed.
func (m *Manager) Follow(ctx context.Context, caller access.Caller, id string) (api.Task, error) {
	report, err := m.Get(ctx, caller, id)
	m.mu.Lock()
	defer m.mu.Unlock()
	recent, known := m.justFinished[id]
	if err != nil && known && (recent.OwnerID == caller.ID || caller.Can(access.ManageTasks)) {
		return seenBy(caller, recent.current()), nil
	}
	return report, err
}

func (m *Manager) get(ctx context.Context, id string) (api.Task, error) {
	if task := m.running(id); task != nil {
		return task.snapshot(), nil
	}
	row, err := m.store.Task(ctx, id)
	reports, err := m.decode([]store.Task{row}, err)
	return reports[0], err
}
