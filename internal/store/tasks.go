package store

import (
	"cmp"
	"context"
	"database/sql"
	"time"

	"cloudevent-player/internal/fault"
)

// MaxFinishedTasks bounds the history of all people together.
const MaxFinishedTasks = 1000

// Task is a task's latest report, as JSON that the store does not look into.
type Task struct {
	ID, OwnerID string
	Report      string
	// SeenAt is when the process that runs the task last saved it.
	SeenAt time.Time
	// CancelBy names whoever has asked for the task to stop.
	CancelBy string
}

// AddTask stores a new task, unless its owner has maxUnfinished already.
func (s *Store) AddTask(ctx context.Context, task Task, maxUnfinished int) error {
	return s.change(ctx, tasksTopic, func(tx transaction) error {
		var unfinished int
		err := tx.row(`SELECT count(*) FROM tasks WHERE owner_id = $1 AND finished_at IS NULL`, task.OwnerID).
			Scan(&unfinished)
		if err != nil {
			return err
		}
		if unfinished >= maxUnfinished {
			return fault.New(fault.TooMany, "you have %d unfinished tasks, and your limit max_concurrent_tasks is %d",
				unfinished, maxUnfinished)
		}
		err = tx.exec(`INSERT INTO tasks (id, owner_id, report, seen_at) VALUES ($1, $2, $3, $4)`,
			task.ID, task.OwnerID, task.Report, time.Now().UnixMicro())
		return err
	})
}

// UpdateTasks saves the reports of tasks that are finished, or of tasks that are not. It never revives one.
func (s *Store) UpdateTasks(ctx context.Context, tasks []Task, finished bool) error {
	if len(tasks) == 0 {
		return nil
	}
	return s.change(ctx, tasksTopic, func(tx transaction) (err error) {
		for i := 0; i < len(tasks) && err == nil; i++ {
			err = tx.exec(`UPDATE tasks SET report = $1, seen_at = $2 WHERE id = $3 AND (finished_at IS NOT NULL) = $4`,
				tasks[i].Report, time.Now().UnixMicro(), tasks[i].ID, finished)
		}
		return err
	})
}

// AskToCancel leaves word for the process that runs a task, or with an empty id for every task. It returns their ids.
func (s *Store) AskToCancel(ctx context.Context, id, by string) (ids []string, err error) {
	err = s.change(ctx, tasksTopic, func(tx transaction) error {
		return tx.each(func(rows scanner) error {
			ids = append(ids, "")
			return rows.Scan(&ids[len(ids)-1])
		}, `UPDATE tasks SET cancel_by = $1 WHERE finished_at IS NULL AND (id = $2 OR $2 = '') RETURNING id`, by, id)
	})
	return ids, err
}

// FinishTask stores a task's result, and keeps at most history finished tasks of its owner.
func (s *Store) FinishTask(ctx context.Context, task Task, history int) error {
	return s.change(ctx, tasksTopic, func(tx transaction) error {
		err := tx.exec(`UPDATE tasks SET report = $1, finished_at = $2 WHERE id = $3`,
			task.Report, time.Now().UnixMicro(), task.ID)
		if err != nil {
			return err
		}
		const finished = `SELECT id FROM tasks WHERE finished_at IS NOT NULL`
		err = tx.exec(`DELETE FROM tasks
			WHERE id IN (`+finished+` AND owner_id = $1 ORDER BY finished_at DESC`+skipping+`$2)`, task.OwnerID, history)
		if err != nil {
			return err
		}
		err = tx.exec(`DELETE FROM tasks WHERE id IN (`+finished+` ORDER BY finished_at DESC`+skipping+`$1)`,
			MaxFinishedTasks)
		return err
	})
}

// Task returns one task.
func (s *Store) Task(ctx context.Context, id string) (Task, error) {
	tasks, err := s.tasks(ctx, `WHERE id = $1`, id)
	if len(tasks) == 0 {
		return Task{}, found(cmp.Or(err, sql.ErrNoRows), "task")
	}
	return tasks[0], err
}

// FinishedTasks returns the latest to finish first.
func (s *Store) FinishedTasks(ctx context.Context, limit int) ([]Task, error) {
	return s.tasks(ctx, `WHERE finished_at IS NOT NULL ORDER BY finished_at DESC LIMIT $1`, limit)
}

// UnfinishedTasks returns the tasks that have no result.
func (s *Store) UnfinishedTasks(ctx context.Context) ([]Task, error) {
	return s.tasks(ctx, `WHERE finished_at IS NULL`)
}

func (s *Store) tasks(ctx context.Context, clauses string, args ...any) ([]Task, error) {
	return list(ctx, s.db, func(t *Task) []any { return []any{&t.ID, &t.OwnerID, &t.Report, micros{&t.SeenAt}, &t.CancelBy} },
		`SELECT id, owner_id, report, seen_at, cancel_by FROM tasks `+clauses, args...)
}
