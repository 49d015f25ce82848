package store

import (
	"context"
	"errors"
	"time"
)

const (
	// SubmissionLifetime is how long an idempotency key stands for its task.
	SubmissionLifetime = 24 * time.Hour
	// MaxSubmissions is the maximum number of idempotency keys kept per user. The oldest are forgotten first.
	MaxSubmissions = 10_000
)

// ErrKeyUsed means that the owner has already started a task with the idempotency key.
var ErrKeyUsed = errors.New("the idempotency key has been used")

// Submission is a request that started a task under an idempotency key.
type Submission struct {
	Key string
	// Fingerprint differs between requests that ask for different things.
	Fingerprint string
	// TaskID, Total and Gateway are what the request was answered with.
	TaskID  string
	Total   int
	Gateway string
}

// Submission returns the submission that an owner made with a key.
func (s *Store) Submission(ctx context.Context, ownerID, key string) (Submission, error) {
	submission := Submission{Key: key}
	err := s.db.row(ctx, `SELECT fingerprint, task_id, total, gateway FROM submissions
		WHERE owner_id = $1 AND idempotency_key = $2 AND submitted_at > $3`, ownerID, key, submissionCutoff()).
		Scan(&submission.Fingerprint, &submission.TaskID, &submission.Total, &submission.Gateway)
	return submission, found(err, "submission")
}

func submissionCutoff() int64 { return time.Now().Add(-SubmissionLifetime).UnixMicro() }

// addSubmission fails with ErrKeyUsed if another request with the same key came first.
func addSubmission(tx transaction, ownerID string, submission Submission) error {
	if err := tx.exec(`DELETE FROM submissions WHERE submitted_at <= $1`, submissionCutoff()); err != nil {
		return err
	}
	var isUsed bool
	err := tx.row(`SELECT EXISTS (SELECT 1 FROM submissions WHERE owner_id = $1 AND idempotency_key = $2)`,
		ownerID, submission.Key).Scan(&isUsed)
	if err != nil {
		return err
	}
	if isUsed {
		return ErrKeyUsed
	}
	err = tx.exec(`INSERT INTO submissions (owner_id, idempotency_key, fingerprint, submitted_at, task_id, total, gateway)
		VALUES ($1, $2, $3, $4, $5, $6, $7)`, ownerID, submission.Key, submission.Fingerprint, time.Now().UnixMicro(),
		submission.TaskID, submission.Total, submission.Gateway)
	if err != nil {
		return err
	}
	return tx.exec(`DELETE FROM submissions WHERE owner_id = $1 AND idempotency_key IN
		(SELECT idempotency_key FROM submissions WHERE owner_id = $1 ORDER BY submitted_at DESC`+skipping+`$2)`,
		ownerID, MaxSubmissions)
}
