package store

import (
	"cmp"
	"context"
	"database/sql"
	"errors"
	"log/slog"
	"strings"
	"time"
	"unicode/utf8"

	"cloudevent-player/internal/fault"
)

// queryTimeout turns a server that has gone silent into an error.
const queryTimeout = 10 * time.Second

// database runs SQL that SQLite and PostgreSQL both take. Writes happen one at a time on either.
type database struct {
	readers *sql.DB
	engine
}

// engine is where the two databases differ.
type engine interface {
	// limit bounds a query's time.
	limit(ctx context.Context) (context.Context, context.CancelFunc)
	// transact commits what do writes, unless it fails. It is the only transaction of its kind, over all replicas.
	transact(ctx context.Context, kind lockKind, do func(session) error) error
	diskBytes(ctx context.Context) (int64, error)
	// whileConverting runs convert while no other replica does.
	whileConverting(ctx context.Context, logger *slog.Logger, convert func() error) error
	finishUpgrade(ctx context.Context) error
	wipe(ctx context.Context) error
	reuseCommitSpace(ctx context.Context) error
	close() error
}

// session is an engine's side of an open transaction.
// A statement that returns no rows may be put off, and its error then comes from a later one or from the commit.
// A transaction of the log takes its lock only in appendCommits.
type session interface {
	querier
	exec(query string, args ...any) error
	// announce tells the other replicas of a change, once the transaction is committed.
	announce(changed topic) error
	// appendCommits may be put off too. It sets end by the time that the transaction is committed.
	appendCommits(commits []Commit, end *LogEnd) error
}

// lockKind keeps intake from waiting for any other write.
type lockKind int

const (
	logLock lockKind = iota + 1
	blockLock
	stateLock
	migrationLock
	conversionLock
)

// querier is a database or a transaction.
type querier interface {
	each(scan func(scanner) error, query string, args ...any) error
}

// scanner is the current row of a query.
type scanner interface {
	Scan(fields ...any) error
}

// transaction cleans the arguments of a session.
type transaction struct{ session }

func (tx transaction) exec(query string, args ...any) error {
	return tx.session.exec(query, cleaned(args)...)
}

func (tx transaction) each(scan func(scanner) error, query string, args ...any) error {
	return tx.session.each(scan, query, cleaned(args)...)
}

func (tx transaction) row(query string, args ...any) row { return row{tx, query, args} }

// write runs do in a transaction. It is not interrupted, since that would cost SQLite its one writing connection.
func (d database) write(ctx context.Context, do func(transaction) error) error {
	return d.writeUnder(ctx, stateLock, do)
}

func (d database) writeUnder(ctx context.Context, kind lockKind, do func(transaction) error) error {
	ctx, cancel := d.limit(context.WithoutCancel(ctx))
	defer cancel()
	return unavailable(d.transact(ctx, kind, func(open session) error { return do(transaction{open}) }))
}

func (d database) exec(ctx context.Context, query string, args ...any) error {
	return d.write(ctx, func(tx transaction) error { return tx.exec(query, args...) })
}

// reader runs queries outside any transaction.
type reader struct {
	ctx context.Context //nolint:containedctx // it lives for one query
	db  database
}

func (r reader) each(scan func(scanner) error, query string, args ...any) error {
	ctx, cancel := r.db.limit(r.ctx)
	defer cancel()
	rows, err := r.db.readers.QueryContext(ctx, query, cleaned(args)...)
	if err = scanAll(rows, err, scan); err != nil && r.ctx.Err() != nil {
		return r.ctx.Err() // The caller has left, and the store is well.
	}
	return unavailable(err)
}

// errStopScan is what a scan function returns when it wants no more rows.
var errStopScan = errors.New("no more rows are wanted")

// eachPrepared is like each, for a query that runs so often that parsing it each time would be most of its cost.
func (d database) eachPrepared(ctx context.Context, statement *sql.Stmt, scan func(scanner) error, args ...any) error {
	limited, cancel := d.limit(context.WithoutCancel(ctx)) // Watching for a cancellation would cost more than the query.
	defer cancel()
	rows, err := statement.QueryContext(limited, args...)
	return unavailable(scanAll(rows, err, scan))
}

// each calls scan for every row of a query, or until it returns errStopScan.
func (d database) each(ctx context.Context, scan func(scanner) error, query string, args ...any) error {
	return reader{ctx, d}.each(scan, query, args...)
}

func (d database) row(ctx context.Context, query string, args ...any) row {
	return row{reader{ctx, d}, query, args}
}

func scanAll(rows *sql.Rows, err error, scan func(scanner) error) error {
	if err != nil {
		return err
	}
	defer func() { _ = rows.Close() }()
	return scanEach(rows, scan)
}

// cursor is the rows of either driver.
type cursor interface {
	scanner
	Next() bool
	Err() error
}

func scanEach(rows cursor, scan func(scanner) error) error {
	for rows.Next() {
		if err := scan(rows); errors.Is(err, errStopScan) {
			return nil
		} else if err != nil {
			return err
		}
	}
	return rows.Err()
}

// row is a query for at most one row.
type row struct {
	from  querier
	query string
	args  []any
}

// Scan returns sql.ErrNoRows if there is none.
func (r row) Scan(fields ...any) error {
	absent := sql.ErrNoRows
	err := r.from.each(func(rows scanner) error {
		absent = nil
		return rows.Scan(fields...)
	}, r.query, r.args...)
	return cmp.Or(err, absent)
}

// cleaned makes text fit for PostgreSQL, which takes neither NUL nor broken UTF-8. Bytes go in through blob.
func cleaned(args []any) []any {
	for i, arg := range args {
		if text, ok := arg.(string); ok {
			args[i] = cleanText(text)
		}
	}
	return args
}

func cleanText(text string) string {
	if utf8.ValidString(text) && !strings.Contains(text, "\x00") {
		return text
	}
	return strings.ReplaceAll(strings.ToValidUTF8(text, "\ufffd"), "\x00", "\ufffd")
}

// found turns the lack of a row into a NotFound failure.
func found(err error, what string) error {
	if errors.Is(err, sql.ErrNoRows) {
		return fault.New(fault.NotFound, "there is no such %s", what)
	}
	return unavailable(err)
}

func unavailable(err error) error {
	if !fault.Is(err, fault.Internal) || errors.Is(err, context.Canceled) {
		return err
	}
	return fault.New(fault.Unavailable, "the store is not available; try again shortly").Because(err)
}

// blob stores nothing as NULL, and anything else as bytes, which need not be text.
func blob(bytes string) []byte {
	if bytes == "" {
		return nil
	}
	return []byte(bytes)
}

// list scans every row of a query into a T, whose fields are given in the order of the columns.
func list[T any](ctx context.Context, d database, fields func(*T) []any, query string, args ...any) ([]T, error) {
	all := []T{}
	err := d.each(ctx, func(rows scanner) error {
		var item T
		err := rows.Scan(fields(&item)...)
		all = append(all, item)
		return err
	}, query, args...)
	return all, err
}

// micros scans a column of microseconds since 1970.
type micros struct{ target *time.Time }

func (m micros) Scan(value any) error {
	var number sql.NullInt64
	err := number.Scan(value)
	*m.target = time.UnixMicro(number.Int64).UTC()
	return err
}

// skipping ends a query that selects all rows but the first few. The databases share no way to leave out the limit.
const skipping = ` LIMIT 1000000000 OFFSET `
