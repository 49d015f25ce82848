package tasks

import (
	"context"
	"slices"
	"time"

	"cloudevent-player/internal/access"
	"cloudevent-player/internal/api"
	"cloudevent-player/internal/fault"
	"cloudevent-player/internal/store"
	"cloudevent-player/internal/wait"
)

// remoteCancelTimeout is how long a cancellation waits for another replica to stop the task.
const remoteCancelTimeout = 3 * time.Second

// MayCancel reports whether the caller may stop a task.
func MayCancel(caller access.Caller, task api.Task) bool {
	return caller.Can(access.ManageTasks) ||
		caller.Can(access.CancelTask) && task.OwnerMayCancel && task.OwnerID == caller.ID
}

// withWhoCanCancel tells a caller who has too many unfinished tasks how to go on. It leaves any other error as it is.
func withWhoCanCancel(err error, caller access.Caller) error {
	switch {
	case !fault.Is(err, fault.TooMany):
		return err
	case caller.Can(access.ManageTasks) || caller.Limits.CancelOwnTasks:
		return fault.From(err).WithHint("Wait for one to finish, or cancel one.")
	}
	return fault.From(err).WithHint("Wait for one to finish, or ask an admin to cancel one on the Tasks page.")
}

// Cancel stops a task, and returns its result. A task that has finished stays as it is.
func (m *Manager) Cancel(ctx context.Context, caller access.Caller, id string) (api.Task, error) {
	report, err := m.Get(ctx, caller, id)
	if err != nil {
		return report, err
	}
	if !MayCancel(caller, report) {
		return report, fault.New(fault.Forbidden, "cancelling a task requires the admin role or the cancel_own_tasks limit")
	}
	if task := m.running(id); task != nil {
		err = stopAll(ctx, cancellation{caller.Username}, task)
	} else {
		_, err = m.cancelOnOtherReplicas(ctx, caller, id)
	}
	if err != nil {
		return report, err
	}
	return m.Follow(ctx, caller, id)
}

// CancelAll stops every unfinished task, and returns how many there were.
func (m *Manager) CancelAll(ctx context.Context, caller access.Caller) (int, error) {
	tasks := m.allRunning()
	if err := stopAll(ctx, cancellation{caller.Username}, tasks...); err != nil {
		return 0, err
	}
	remoteCount, err := m.cancelOnOtherReplicas(ctx, caller, "")
	return len(tasks) + remoteCount, err
}

// cancelOnOtherReplicas asks other replicas to stop a task, or all tasks if id is empty. It returns how many it asked for.
func (m *Manager) cancelOnOtherReplicas(ctx context.Context, caller access.Caller, id string) (int, error) {
	ids, err := m.store.RequestCancel(ctx, id, caller.Username)
	waitCtx, stop := context.WithTimeout(ctx, remoteCancelTimeout)
	defer stop()
	for err == nil && len(ids) > 0 && waitCtx.Err() == nil {
		var unfinished []store.Task
		unfinished, err = m.store.UnfinishedTasks(ctx)
		if !slices.ContainsFunc(unfinished, func(row store.Task) bool { return slices.Contains(ids, row.ID) }) {
			break
		}
		wait.Pause(waitCtx, 50*time.Millisecond)
	}
	return len(ids), err
}

func stopAll(ctx context.Context, cause error, tasks ...*activeTask) error {
	for _, task := range tasks {
		task.stop(cause)
	}
	for _, task := range tasks {
		select {
		case <-task.done:
		case <-ctx.Done():
			return ctx.Err()
		}
	}
	return nil
}
