package store

import (
	"context"
	"database/sql"
	"errors"
	"time"

	"cloudevent-player/internal/fault"
)

// database has one connection for all writes, so that they queue in Go and never find SQLite busy.
type database struct {
	writer, readers *sql.DB
}

// write runs do in a transaction.
func (d database) write(ctx context.Context, do func(*sql.Tx) error) error {
	tx, err := d.writer.BeginTx(ctx, nil)
	if err != nil {
		return unavailable(err)
	}
	if err := do(tx); err != nil {
		_ = tx.Rollback()
		return unavailable(err)
	}
	return unavailable(tx.Commit())
}

func (d database) exec(ctx context.Context, query string, args ...any) error {
	_, err := d.writer.ExecContext(ctx, query, args...)
	return unavailable(err)
}

// each calls scan for every row of a query, or until it returns ErrEnough.
func (d database) each(ctx context.Context, scan func(*sql.Rows) error, query string, args ...any) error {
	rows, err := d.readers.QueryContext(ctx, query, args...)
	if err != nil {
		return unavailable(err)
	}
	defer func() { _ = rows.Close() }()
	for rows.Next() {
		if err := scan(rows); errors.Is(err, ErrEnough) {
			return nil
		} else if err != nil {
			return unavailable(err)
		}
	}
	return unavailable(rows.Err())
}

// found turns the lack of a row into a NotFound failure.
func found(err error, what string) error {
	if errors.Is(err, sql.ErrNoRows) {
		return fault.New(fault.NotFound, "there is no such %s", what)
	}
	return unavailable(err)
}

func unavailable(err error) error {
	if !fault.Is(err, fault.Internal) || errors.Is(err, context.Canceled) || errors.Is(err, context.DeadlineExceeded) {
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
	err := d.each(ctx, func(rows *sql.Rows) error {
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
