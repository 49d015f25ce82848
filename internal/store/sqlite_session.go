package store

import (
	"context"
	"database/sql"
)

// sqliteSession is the writing connection. It keeps its statements prepared, since parsing one costs more than running it.
type sqliteSession struct {
	conn *sql.Conn
	// prepared stays small, since no query is made from what a visitor sends.
	prepared map[string]*sql.Stmt
	// logEnd saves each commit a query, since nobody else adds to the log. It is nil after a failure.
	logEnd *LogEnd
}

func newSQLiteSession(ctx context.Context, db *sql.DB) (*sqliteSession, error) {
	conn, err := db.Conn(ctx)
	if err != nil {
		return nil, err
	}
	return &sqliteSession{conn: conn, prepared: map[string]*sql.Stmt{}}, nil
}

func (s *sqliteSession) transact(do func(session) error) error {
	committed := false
	defer func() {
		if !committed {
			s.logEnd = nil
			_ = s.exec(`ROLLBACK`) // This fails if SQLite has rolled back by itself, as on a full disk.
		}
	}()
	if err := s.exec(`BEGIN IMMEDIATE`); err != nil {
		return err // The rollback then ends a transaction that an earlier call left open.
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

func (*sqliteSession) announce(topic) error { return nil }

// close leaves a session whose every statement fails.
func (s *sqliteSession) close() {
	for _, statement := range s.prepared {
		_ = statement.Close()
	}
	_ = s.conn.Close()
}

func (s *sqliteSession) appendCommits(commits []Commit, end *LogEnd) error {
	const selectEnd = `SELECT seq, end_offset, received_at FROM log_end`
	if s.logEnd != nil {
		*end = *s.logEnd
	} else if err := (row{s, selectEnd, nil}).Scan(&end.Newest, &end.EndOffset, &end.NewestAt); err != nil {
		return err
	}
	for _, c := range commits {
		s.logEnd = &LogEnd{end.Newest + c.Last, end.EndOffset + c.EndOffset, max(end.NewestAt, c.ReceivedAt)}
		last, first := s.logEnd, end.Newest+c.First
		err := s.exec(`INSERT INTO commits (last_seq, end_offset, received_at, first_seq, spare, content)
			VALUES ($1, $2, $3, $4, $5, $6)`,
			last.Newest, last.EndOffset, last.NewestAt, first, spareOf(last.Newest, last.EndOffset, last.NewestAt, first), c.Content)
		if err != nil {
			return err
		}
	}
	return nil
}
