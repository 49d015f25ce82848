package tasks

import (
	"context"
	"errors"
	"maps"
	"slices"
	"time"

	"cloudevent-player/internal/api"
	"cloudevent-player/internal/fault"
	"cloudevent-player/internal/store"
	"cloudevent-player/internal/wait"
)

const (
	maintenanceInterval = 500 * time.Millisecond
	// staleTaskAge is how long a task may go without being saved before its replica counts as dead.
	staleTaskAge = 15 * time.Second
	// outageGracePeriod gives the other replicas time to save their tasks after the store was unavailable.
	outageGracePeriod = 5 * time.Second
	// FinishedReportLifetime is how long a finished task's report stays in memory, so that streams can send it.
	FinishedReportLifetime = 5 * time.Second
)

var errReplicaLost = errors.New("the task was interrupted: its replica was restarted, or lost the database")

// maintain periodically saves this process's tasks, applies cancellations from other replicas, marks the tasks of a dead
// replica as failed, and erases the responses that may quote a removed event.
func (m *Manager) maintain(ctx context.Context) {
	saved := map[string]api.RoundTrip{}
	healthySince := time.Now()
	failing := false
	for ; ctx.Err() == nil; wait.Pause(ctx, maintenanceInterval) {
		err := fault.CatchPanic(func() error {
			return errors.Join(m.saveRunning(ctx, time.Since(healthySince) > outageGracePeriod), m.saveRoundTrips(ctx, saved),
				m.store.EraseTaskResponses(ctx))
		})
		if err != nil {
			healthySince = time.Now()
		}
		if err != nil && !failing && ctx.Err() == nil { // Each outage is logged only once.
			m.logger.Error("cannot save the progress of tasks", "error", err)
		}
		failing = err != nil
		m.forgetFinished()
	}
}

func (m *Manager) forgetFinished() {
	m.mu.Lock()
	defer m.mu.Unlock()
	before := len(m.justFinished)
	maps.DeleteFunc(m.justFinished, func(_ string, task finishedTask) bool {
		return time.Since(task.FinishedAt) > FinishedReportLifetime
	})
	if len(m.justFinished) < before {
		m.store.TasksChanged.Notify()
	}
}

func (m *Manager) saveRunning(ctx context.Context, failStaleTasks bool) error {
	tasks := m.allRunning()
	if len(tasks) == 0 && !m.store.Shared {
		return nil
	}
	rows := make([]store.Task, len(tasks))
	for i, task := range tasks {
		rows[i] = encode(task.snapshot())
	}
	if err := m.store.UpdateTasks(ctx, rows, false); err != nil {
		return err
	}
	unfinished, err := m.store.UnfinishedTasks(ctx)
	if err != nil {
		return err
	}
	for i, task := range tasks {
		if at := slices.IndexFunc(unfinished, func(row store.Task) bool { return row.ID == rows[i].ID }); at < 0 {
			task.stop(errReplicaLost)
		} else if by := unfinished[at].CancelBy; by != "" {
			task.stop(cancellation{by})
		}
	}
	return m.markFailed(ctx, errReplicaLost, slices.DeleteFunc(unfinished, func(row store.Task) bool {
		return !failStaleTasks || time.Since(row.SeenAt) < staleTaskAge || m.running(row.ID) != nil
	}))
}

func (m *Manager) markFailed(ctx context.Context, cause error, rows []store.Task) error {
	reports, err := m.decode(rows, nil)
	for i := 0; i < len(reports) && err == nil; i++ {
		finish(&reports[i], cause)
		reports[i].CountsAreMinimums, reports[i].WaitingSeconds = true, 0
		// The owner's task_history limit is not known here. It is applied when their next task finishes.
		err = m.store.FinishTask(ctx, encode(reports[i]), store.MaxFinishedTasks)
	}
	return err
}

// saveRoundTrips stores the round-trip counts of finished tasks. It drops a tracker when its deadline has passed or its
// task is no longer in the history.
func (m *Manager) saveRoundTrips(ctx context.Context, saved map[string]api.RoundTrip) error {
	for id, tracker := range m.roundTrips.all() {
		counts := tracker.snapshot()
		expired := time.Now().After(counts.Until)
		if counts.Until.IsZero() || m.running(id) != nil || counts == saved[id] && !expired {
			continue
		}
		report, err := m.get(ctx, id)
		if err == nil {
			err = m.store.UpdateTasks(ctx, []store.Task{encode(report)}, true)
		}
		if err != nil && !fault.Is(err, fault.NotFound) {
			return err
		}
		saved[id] = counts
		if expired || err != nil {
			m.roundTrips.forget(id)
			delete(saved, id)
		}
	}
	return nil
}
