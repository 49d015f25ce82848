package store

import (
	"cmp"
	"context"
	"database/sql"
	"time"

	"github.com/dustin/go-humanize/english"

	"cloudevent-player/internal/fault"
)

// MaxFinishedTasks is the maximum number of finished tasks kept for all users together.
const MaxFinishedTasks = 1000

// Task is a stored task. Report is its latest report, as JSON.
type Task struct {
	ID, OwnerID string
	Report      string
	// MayQuote is given with each report that is written. It says that the report has failures with their details.
	MayQuote bool
	// Quotable and Submission are given only to AddTask.
	Quotable   Quotable
	Submission Submission
	// SeenAt is when the process that runs the task last saved it.
	SeenAt time.Time
	// CancelBy is the name of the user who requested cancellation, if any.
	CancelBy string
}

// AddTask stores a new task, and its submission if that has a key. It stores neither if the key has been used, which gives
// ErrKeyUsed, or if the owner already has maxUnfinished unfinished tasks.
func (s *Store) AddTask(ctx context.Context, task Task, maxUnfinished int) error {
	return s.change(ctx, tasksTopic, func(tx transaction) error {
		if task.Submission.Key != "" {
			if err := addSubmission(tx, task.OwnerID, task.Submission); err != nil {
				return err
			}
		}
		var unfinished int
		err := tx.row(`SELECT count(*) FROM tasks WHERE owner_id = $1 AND finished_at IS NULL`, task.OwnerID).
			Scan(&unfinished)
		if err != nil {
			return err
		}
		if unfinished >= maxUnfinished {
			return fault.New(fault.TooMany, "you have %s, and your max_concurrent_tasks limit is %d",
				english.Plural(unfinished, "unfinished task", ""), maxUnfinished)
		}
		return tx.exec(`INSERT INTO tasks (id, owner_id, report, seen_at, first_seq, deletions) VALUES ($1, $2, $3, $4, $5, $6)`,
			task.ID, task.OwnerID, task.Report, time.Now().UnixMicro(), task.Quotable.FirstSeq, task.Quotable.Deletions)
	})
}

// setReport never clears has_failures, since only EraseTaskResponses also wipes the earlier reports from the files.
const setReport = `UPDATE tasks SET report = $1, has_failures = CASE WHEN $2 THEN 1 ELSE has_failures END`

// UpdateTasks saves the tasks' reports.
// It skips a task whose stored state does not match finished, so a late progress report never overwrites a result.
func (s *Store) UpdateTasks(ctx context.Context, tasks []Task, finished bool) error {
	if len(tasks) == 0 {
		return nil
	}
	return s.change(ctx, tasksTopic, func(tx transaction) (err error) {
		for i := 0; i < len(tasks) && err == nil; i++ {
			err = tx.exec(setReport+`, seen_at = $3 WHERE id = $4 AND (finished_at IS NOT NULL) = $5`,
				tasks[i].Report, tasks[i].MayQuote, time.Now().UnixMicro(), tasks[i].ID, finished)
		}
		return err
	})
}

// RequestCancel marks an unfinished task for cancellation by the process that runs it.
// An empty id marks every unfinished task. It returns the ids of the marked tasks.
func (s *Store) RequestCancel(ctx context.Context, id, by string) (ids []string, err error) {
	err = s.change(ctx, tasksTopic, func(tx transaction) error {
		return tx.each(func(rows scanner) error {
			ids = append(ids, "")
			return rows.Scan(&ids[len(ids)-1])
		}, `UPDATE tasks SET cancel_by = $1 WHERE finished_at IS NULL AND (id = $2 OR $2 = '') RETURNING id`, by, id)
	})
	return ids, err
}

// FinishTask stores a task's result, and deletes the owner's oldest finished tasks beyond historyLimit.
func (s *Store) FinishTask(ctx context.Context, task Task, historyLimit int) error {
	return s.change(ctx, tasksTopic, func(tx transaction) error {
		err := tx.exec(setReport+`, finished_at = $3 WHERE id = $4`,
			task.Report, task.MayQuote, time.Now().UnixMicro(), task.ID)
		if err != nil {
			return err
		}
		const finished = `SELECT id FROM tasks WHERE finished_at IS NOT NULL`
		err = tx.exec(`DELETE FROM tasks
			WHERE id IN (`+finished+` AND owner_id = $1 ORDER BY finished_at DESC`+skipping+`$2)`, task.OwnerID, historyLimit)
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

// FinishedTasks returns at most limit finished tasks, most recently finished first.
func (s *Store) FinishedTasks(ctx context.Context, limit int) ([]Task, error) {
	return s.tasks(ctx, `WHERE finished_at IS NOT NULL ORDER BY finished_at DESC LIMIT $1`, limit)
}

// UnfinishedTasks returns the tasks that are pending or running.
func (s *Store) UnfinishedTasks(ctx context.Context) ([]Task, error) {
	return s.tasks(ctx, `WHERE finished_at IS NULL`)
}

func (s *Store) tasks(ctx context.Context, clauses string, args ...any) ([]Task, error) {
	_ = s.SaveTrim(ctx) // Tasks can still be read while the store takes no writes.
	return readTasks(reader{ctx, s.db}, clauses, args...)
}

// readTasks leaves out the responses that may quote an event which the log no longer has.
func readTasks(from querier, clauses string, args ...any) (tasks []Task, err error) {
	err = from.each(func(rows scanner) error {
		var task Task
		var quotesLost bool
		err := rows.Scan(&task.ID, &task.OwnerID, &task.Report, micros{&task.SeenAt}, &task.CancelBy, &quotesLost)
		if err == nil && quotesLost {
			task.Report, err = withResponsesRemoved(task.Report)
		}
		tasks = append(tasks, task)
		return err
	}, `SELECT id, owner_id, report, seen_at, cancel_by, `+quotesLostEvents+` FROM tasks, log_state `+clauses, args...)
	return tasks, err
}
