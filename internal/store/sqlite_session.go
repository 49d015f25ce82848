package store

import (
	"context"
	"database/sql"
	"math/bits"
	"slices"
	"strings"
)

// insertsOfEvents has the statements for 1, 2, 4 and so on to 32 rows. OR FAIL spares SQLite a journal for each
// statement, which is of no use here: a failure rolls the whole transaction back.
var insertsOfEvents = func() (inserts [6]string) {
	const row = `(?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)`
	for power := range inserts {
		inserts[power] = `INSERT OR FAIL INTO events (` + eventColumns + `) VALUES ` + row + strings.Repeat(`, `+row, 1<<power-1)
	}
	return inserts
}()

// sqliteSession is the writing connection. It keeps its statements prepared, since parsing one costs more than running it.
type sqliteSession struct {
	conn *sql.Conn
	// prepared stays small, since no query is made from what a visitor sends.
	prepared map[string]*sql.Stmt
}

func newSQLiteSession(ctx context.Context, db *sql.DB) (*sqliteSession, error) {
	conn, err := db.Conn(ctx)
	if err != nil {
		return nil, err
	}
	return &sqliteSession{conn, map[string]*sql.Stmt{}}, nil
}

func (s *sqliteSession) transact(do func(session) error) error {
	committed := false
	defer func() {
		if !committed {
			_ = s.exec(`ROLLBACK`) // which fails where SQLite has rolled back by itself, as on a full disk
		}
	}()
	if err := s.exec(`BEGIN IMMEDIATE`); err != nil {
		return err // and the rollback ends a transaction that an earlier one failed to
	}
	err := do(s)
	if err == nil {
		err = s.exec(`COMMIT`)
	}
	committed = err == nil
	return err
}

func (s *sqliteSession) statement(query string) (statement *sql.Stmt, err error) {
	if statement = s.prepared[query]; statement == nil {
		if statement, err = s.conn.PrepareContext(context.Background(), query); err == nil {
			s.prepared[query] = statement
		}
	}
	return statement, err
}

func (s *sqliteSession) exec(query string, args ...any) error {
	statement, err := s.statement(query) //nolint:sqlclosecheck // kept until the session closes
	if err == nil {
		_, err = statement.Exec(args...)
	}
	return err
}

func (s *sqliteSession) each(scan func(scanner) error, query string, args ...any) error {
	statement, err := s.statement(query) //nolint:sqlclosecheck // kept until the session closes
	if err != nil {
		return err
	}
	rows, err := statement.Query(args...)
	return scanAll(rows, err, scan)
}

func (s *sqliteSession) insertEvents(rows []eventRow) error {
	var args []any
	for len(rows) > 0 {
		power := min(bits.Len(uint(len(rows))), len(insertsOfEvents)) - 1
		args = slices.Grow(args[:0], 12<<power)
		for _, r := range rows[:1<<power] {
			args = append(args, r.Seq, r.ReceivedAt.UnixMicro(), r.endOffset, r.identity, r.DuplicateOf, r.requestSeq,
				string(r.Mode), r.TraceID, r.warnings(), blob(r.request), r.JSON, blob(r.Original))
		}
		if err := s.exec(insertsOfEvents[power], args...); err != nil {
			return err
		}
		rows = rows[1<<power:]
	}
	return nil
}

func (*sqliteSession) announce(topic) error { return nil }

// close leaves a session whose every statement fails.
func (s *sqliteSession) close() {
	for _, statement := range s.prepared {
		_ = statement.Close()
	}
	_ = s.conn.Close()
}
