package store

import (
	"context"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
)

// postgresSession puts statements off until an answer is needed, and then sends them together.
// That saves round trips, and so shortens the time for which a transaction holds its lock.
type postgresSession struct {
	ctx    context.Context //nolint:containedctx // it lives for one transaction
	conn   *pgx.Conn
	db     *postgres
	putOff pgx.Batch
}

func (s *postgresSession) transact(kind lockKind, do func(session) error) error {
	s.putOff.Queue(`BEGIN`)
	var err error
	if kind != logLock {
		s.putOff.Queue(`SELECT pg_advisory_xact_lock($1, $2)`, s.db.lockOf(kind)...)
		err = s.send() // The transaction may start by reading the clock.
	}
	if err == nil {
		err = do(s)
	}
	if err == nil {
		s.putOff.Queue(`COMMIT`).Exec(func(outcome pgconn.CommandTag) error {
			if outcome.String() != "COMMIT" {
				return pgx.ErrTxCommitRollback
			}
			return nil
		})
		err = s.send()
	}
	if err != nil && s.conn.PgConn().TxStatus() != 'I' {
		if _, failure := s.conn.Exec(s.ctx, `ROLLBACK`); failure != nil {
			_ = s.conn.Close(s.ctx) // Closing frees the lock as well.
		}
	}
	return err
}

func (s *postgresSession) send() error {
	batch := s.putOff
	s.putOff = pgx.Batch{}
	return s.conn.SendBatch(s.ctx, &batch).Close()
}

func (s *postgresSession) exec(query string, args ...any) error {
	s.putOff.Queue(query, args...)
	return nil
}

func (s *postgresSession) each(scan func(scanner) error, query string, args ...any) error {
	s.putOff.Queue(query, args...).Query(func(rows pgx.Rows) error { return scanEach(rows, scan) })
	return s.send()
}

func (s *postgresSession) announce(changed topic) error {
	return s.exec(notify, s.db.channel, s.db.payload(changed))
}

// appendCommits is sent together with the COMMIT, so the lock of the log is never held during a round trip.
func (s *postgresSession) appendCommits(commits []Commit, end *LogEnd) error {
	var firsts, lasts, offsets []int64
	var contents [][]byte
	for _, c := range commits {
		firsts, lasts = append(firsts, c.First), append(lasts, c.Last)
		offsets, contents = append(offsets, c.EndOffset), append(contents, c.Content)
	}
	args := append(s.db.lockOf(logLock), commits[0].ReceivedAt, firsts, lasts, offsets, contents)
	s.putOff.Queue(`SELECT * FROM append_commits($1, $2, $3, $4, $5, $6, $7)`, args...).
		QueryRow(func(row pgx.Row) error { return row.Scan(&end.Newest, &end.EndOffset, &end.NewestAt) })
	return nil
}
