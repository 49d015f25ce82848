package tasks

import (
	"context"
	"slices"
	"time"

	"cloudevent-player/internal/access"
	"cloudevent-player/internal/fault"
	"cloudevent-player/internal/live"
	"cloudevent-player/internal/store"
)

// remoteWait is how long a cancellation waits to see another replica act on it.
const remoteWait = 3 * time.Second

// MayCancel reports whether the caller may stop a task.
func MayCancel(caller access.Caller, task Report) bool {
	return caller.Can(access.ManageTasks) ||
		caller.Can(access.CancelTask) && task.OwnerMayCancel && task.OwnerID == caller.ID
}

// Cancel stops a task, and returns its result. A task that has finished stays as it is.
func (m *Manager) Cancel(ctx context.Context, caller access.Caller, id string) (Report, error) {
	report, err := m.Get(ctx, caller, id)
	if err != nil {
		return report, err
	}
	if !MayCancel(caller, report) {
		return report, fault.New(fault.Forbidden, "it takes the admin role, or the limit cancel_own_tasks, to cancel a task")
	}
	if r := m.running(id); r != nil {
		err = stopAll(ctx, cancellation{caller.Username}, r)
	} else {
		_, err = m.cancelElsewhere(ctx, caller, id)
	}
	if err != nil {
		return report, err
	}
	return m.Follow(ctx, caller, id)
}

// CancelAll stops every unfinished task, and returns how many there were.
func (m *Manager) CancelAll(ctx context.Context, caller access.Caller) (int, error) {
	runs := m.allRunning()
	if err := stopAll(ctx, cancellation{caller.Username}, runs...); err != nil {
		return 0, err
	}
	elsewhere, err := m.cancelElsewhere(ctx, caller, "")
	return len(runs) + elsewhere, err
}

func (m *Manager) cancelElsewhere(ctx context.Context, caller access.Caller, id string) (int, error) {
	ids, err := m.store.AskToCancel(ctx, id, caller.Username)
	waiting, stop := context.WithTimeout(ctx, remoteWait)
	defer stop()
	for err == nil && len(ids) > 0 && waiting.Err() == nil {
		var unfinished []store.Task
		unfinished, err = m.store.UnfinishedTasks(ctx)
		if !slices.ContainsFunc(unfinished, func(task store.Task) bool { return slices.Contains(ids, task.ID) }) {
			break
		}
		live.Pause(waiting, 50*time.Millisecond)
	}
	return len(ids), err
}

func stopAll(ctx context.Context, cause error, runs ...*run) error {
	for _, r := range runs {
		r.stop(cause)
	}
	for _, r := range runs {
		select {
		case <-r.done:
		case <-ctx.Done():
			return ctx.Err()
		}
	}
	return nil
}
