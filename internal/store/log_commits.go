package store

import "context"

// MaxCommitEvents is the most events in one row of commits.
const MaxCommitEvents = 256

// Segment is a range of seqs in one row of commits or blocks, with the time of arrival and the end offset of the last.
type Segment struct{ First, Last, ReceivedAt, EndOffset int64 }

// Commit is events that were committed together. The store does not look into the content.
type Commit struct {
	Segment
	Content []byte
}

// Append adds commits that arrived at one time, and whose seqs and offsets count from the end of the log. Once the transaction
// is committed, end has what that was. Their time of arrival is end's if that is later.
//
// Only one transaction at a time gets past this call, over all replicas, so whatever waits for an answer must come before it.
// The contents must not change until the transaction has ended.
func (t LogTx) Append(commits []Commit, end *LogEnd) error { return t.tx.appendCommits(commits, end) }

// Range asks for the start of the events from First to Last, or for their end: about MaxBytes, and at least one row.
type Range struct {
	First, Last int64
	NewestFirst bool
	MaxBytes    int
}

// Commits returns the first commits that have events of a range, in its order.
func (s *Store) Commits(ctx context.Context, r Range) ([]Commit, error) {
	return s.commitsIn(ctx, `commits`, r)
}

// commitsIn has the bound on bytes in its query, because PostgreSQL sends every row of an answer, whether or not it is read.
func (s *Store) commitsIn(ctx context.Context, table string, r Range) ([]Commit, error) {
	order := ` ORDER BY last_seq`
	if r.NewestFirst {
		order += ` DESC`
	}
	// The row that has the last event may end after it.
	return list(ctx, s.db, func(c *Commit) []any { return []any{&c.First, &c.Last, &c.ReceivedAt, &c.EndOffset, &c.Content} },
		`SELECT first_seq, last_seq, received_at, end_offset, content FROM `+table+` WHERE last_seq IN (SELECT last_seq FROM (
			SELECT last_seq, abs(end_offset - first_value(end_offset) OVER (`+order+`)) AS bytes FROM (
				SELECT last_seq, end_offset FROM `+table+`
				WHERE last_seq BETWEEN $1 AND (SELECT coalesce(min(last_seq), $2) FROM `+table+` WHERE last_seq >= $2)`+order+` LIMIT 256
			) AS nearest) AS sized WHERE bytes < $3)`+order, r.First, r.Last, r.MaxBytes)
}

// StartOfCommitWith returns the first seq of the commit that has a given one, or the given one if no commit has it.
func (s *Store) StartOfCommitWith(ctx context.Context, seq int64) (first int64, err error) {
	err = s.db.row(ctx, `SELECT coalesce(min(first_seq), $1) FROM commits WHERE last_seq BETWEEN $1 AND $2 AND first_seq < $1`,
		seq, seq+MaxCommitEvents).Scan(&first)
	return first, err
}
