package store

import (
	"context"
	"database/sql"
	"time"
)

// MaxFinishedTasks bounds the history of all people together.
const MaxFinishedTasks = 1000

// Task is a task's latest report, as JSON that the store does not look into.
type Task struct {
	ID, OwnerID string
	Report      string
}

// SaveUnfinishedTask stores a task's progress, unless the task has finished meanwhile.
func (s *Store) SaveUnfinishedTask(ctx context.Context, task Task) error {
	return s.db.exec(ctx, `INSERT INTO tasks (id, owner_id, report) VALUES (?, ?, ?)
		ON CONFLICT (id) DO UPDATE SET report = excluded.report WHERE tasks.finished_at IS NULL`,
		task.ID, task.OwnerID, task.Report)
}

// FinishTask stores a task's result, and keeps at most history finished tasks of its owner.
func (s *Store) FinishTask(ctx context.Context, task Task, history int) error {
	return s.db.write(ctx, func(tx *sql.Tx) error {
		_, err := tx.ExecContext(ctx, `UPDATE tasks SET report = ?, finished_at = ? WHERE id = ?`,
			task.Report, time.Now().UnixMicro(), task.ID)
		if err != nil {
			return err
		}
		_, err = tx.ExecContext(ctx, `DELETE FROM tasks WHERE id IN (SELECT id FROM tasks
			WHERE finished_at IS NOT NULL AND owner_id = ? ORDER BY finished_at DESC LIMIT -1 OFFSET ?)`, task.OwnerID, history)
		if err != nil {
			return err
		}
		_, err = tx.ExecContext(ctx, `DELETE FROM tasks WHERE id IN (SELECT id FROM tasks
			WHERE finished_at IS NOT NULL ORDER BY finished_at DESC LIMIT -1 OFFSET ?)`, MaxFinishedTasks)
		return err
	})
}

// Task returns one task.
func (s *Store) Task(ctx context.Context, id string) (task Task, err error) {
	err = s.db.readers.QueryRowContext(ctx, `SELECT id, owner_id, report FROM tasks WHERE id = ?`, id).
		Scan(&task.ID, &task.OwnerID, &task.Report)
	return task, found(err, "task")
}

// FinishedTasks returns the latest to finish first.
func (s *Store) FinishedTasks(ctx context.Context, limit int) ([]Task, error) {
	return s.tasks(ctx, `WHERE finished_at IS NOT NULL ORDER BY finished_at DESC LIMIT ?`, limit)
}

// UnfinishedTasks returns the tasks that have no result.
func (s *Store) UnfinishedTasks(ctx context.Context) ([]Task, error) {
	return s.tasks(ctx, `WHERE finished_at IS NULL`)
}

func (s *Store) tasks(ctx context.Context, clauses string, args ...any) ([]Task, error) {
	var tasks []Task
	err := s.db.each(ctx, func(rows *sql.Rows) error {
		var task Task
		err := rows.Scan(&task.ID, &task.OwnerID, &task.Report)
		tasks = append(tasks, task)
		return err
	}, `SELECT id, owner_id, report FROM tasks `+clauses, args...)
	return tasks, err
}
