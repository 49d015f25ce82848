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

// AddCommit stores a commit. Its content must not change until the transaction has ended.
func (t LogTx) AddCommit(c Commit) error {
	return t.tx.exec(`INSERT INTO commits (last_seq, first_seq, received_at, end_offset, content) VALUES ($1, $2, $3, $4, $5)`,
		c.Last, c.First, c.ReceivedAt, c.EndOffset, c.Content)
}

// Range asks for the start of the events from First to Last, or for their end: about MaxBytes, and at least one row.
type Range struct {
	First, Last int64
	NewestFirst bool
	MaxBytes    int
}

// bounded returns a query for the rows of a table that have a key from $1 to $2, within $3 bytes. The bound must be in the
// query because PostgreSQL sends every row of an answer, whether or not it is read.
func (r Range) bounded(columns, table, key string) string {
	order := ` ORDER BY ` + key
	if r.NewestFirst {
		order += ` DESC`
	}
	return `SELECT ` + columns + ` FROM ` + table + ` AS t WHERE ` + key + ` IN (SELECT ` + key + ` FROM (
		SELECT ` + key + `, abs(end_offset - first_value(end_offset) OVER (` + order + `)) AS bytes FROM (
			SELECT ` + key + `, end_offset FROM ` + table + ` WHERE ` + key + ` BETWEEN $1 AND $2` + order + ` LIMIT 256
		) AS nearest) AS sized WHERE bytes < $3)` + order
}

// Commits returns the first commits that have events of a range, in its order.
func (s *Store) Commits(ctx context.Context, r Range) ([]Commit, error) {
	// The row that has the last event may end after it.
	err := s.db.row(ctx, `SELECT coalesce(min(last_seq), $1) FROM commits WHERE last_seq >= $1`, r.Last).Scan(&r.Last)
	if err != nil {
		return nil, err
	}
	return list(ctx, s.db, func(c *Commit) []any { return []any{&c.First, &c.Last, &c.ReceivedAt, &c.EndOffset, &c.Content} },
		r.bounded(`first_seq, last_seq, received_at, end_offset, content`, `commits`, `last_seq`), r.First, r.Last, r.MaxBytes)
}

// StartOfCommitWith returns the first seq of the commit that has a given one, or the given one if no commit has it.
func (s *Store) StartOfCommitWith(ctx context.Context, seq int64) (first int64, err error) {
	err = s.db.row(ctx, `SELECT coalesce(min(first_seq), $1) FROM commits WHERE last_seq BETWEEN $1 AND $2 AND first_seq < $1`,
		seq, seq+MaxCommitEvents).Scan(&first)
	return first, err
}
