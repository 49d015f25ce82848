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
	sender string
	putOff pgx.Batch
}

func (s *postgresSession) transact(kind lockKind, do func(session) error) error {
	s.putOff.Queue(`BEGIN`)
	// The lock also puts commits in the order of their seqs, without which a cursor could pass one that commits late.
	s.putOff.Queue(`SELECT pg_advisory_xact_lock($1, $2)`, lockSpace, int(kind))
	var err error
	if kind != logLock { // a change of the log starts with a query; the others may start by reading the clock
		err = s.send()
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
			_ = s.conn.Close(s.ctx) // which frees the lock as well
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
	return s.exec(`SELECT pg_notify($1, $2)`, channel, string(changed)+" "+s.sender)
}

// insertEvents sends a column at a time, so that one prepared statement serves any number of rows.
func (s *postgresSession) insertEvents(rows []eventRow) error {
	return s.exec(`INSERT INTO events (`+eventColumns+`) SELECT * FROM unnest(
		$1::bigint[], $2::bigint[], $3::bigint[], $4::bigint[], $5::bigint[], $6::bigint[],
		$7::text[], $8::text[], $9::text[], $10::bytea[], $11::text[], $12::bytea[])`,
		column(rows, func(r eventRow) int64 { return r.Seq }),
		column(rows, func(r eventRow) int64 { return r.ReceivedAt.UnixMicro() }),
		column(rows, func(r eventRow) int64 { return r.endOffset }),
		column(rows, func(r eventRow) int64 { return r.identity }),
		column(rows, func(r eventRow) int64 { return r.DuplicateOf }),
		column(rows, func(r eventRow) int64 { return r.requestSeq }),
		column(rows, func(r eventRow) string { return string(r.Mode) }),
		column(rows, func(r eventRow) string { return r.TraceID }),
		column(rows, eventRow.warnings),
		column(rows, func(r eventRow) []byte { return blob(r.request) }),
		column(rows, func(r eventRow) string { return r.JSON }),
		column(rows, func(r eventRow) []byte { return blob(r.Original) }))
}

func column[T any](rows []eventRow, field func(eventRow) T) []T {
	values := make([]T, len(rows))
	for i, r := range rows {
		values[i] = field(r)
	}
	return values
}
