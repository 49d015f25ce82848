package store

import (
	"context"
	"encoding/json"

	"cloudevent-player/internal/api"
)

// Quotable says which events a task's report may quote: those from FirstSeq on, before any further deletion.
// A response can spell an event in any way, so the player does not try to find out which ones it does quote.
type Quotable struct {
	FirstSeq, Deletions int64
}

// LostIn reports whether some of the events may have been deleted from a log, or may have expired.
func (q Quotable) LostIn(head LogHead) bool {
	return q.Deletions < head.Deletions || q.FirstSeq < head.Oldest
}

// quotesLostEvents is LostIn as a condition on the tables tasks and log_state.
const quotesLostEvents = `(has_failures = 1 AND (tasks.deletions < log_state.deletions OR first_seq <= trimmed_seq))`

func withResponsesRemoved(text string) (string, error) {
	var report api.Task
	if err := json.Unmarshal([]byte(text), &report); err != nil {
		return "", err
	}
	report.RemoveResponses()
	encoded, err := json.Marshal(report)
	return string(encoded), err
}

// EraseTaskResponses rewrites the reports that may quote an event which has been deleted or has expired.
// Until it has run, such a report is already read without its responses.
func (s *Store) EraseTaskResponses(ctx context.Context) error {
	var isDue bool
	err := s.db.row(ctx, `SELECT EXISTS (SELECT 1 FROM tasks, log_state WHERE `+quotesLostEvents+`)`).Scan(&isDue)
	if err != nil || !isDue {
		return err
	}
	defer s.cleanups.Add(1)
	return s.change(ctx, tasksTopic, func(tx transaction) error {
		tasks, err := readTasks(tx, `WHERE `+quotesLostEvents)
		for i := 0; i < len(tasks) && err == nil; i++ {
			err = tx.exec(`UPDATE tasks SET report = $1, has_failures = 0 WHERE id = $2`, tasks[i].Report, tasks[i].ID)
		}
		return err
	})
}
