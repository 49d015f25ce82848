package playertest

import (
	"database/sql" //nolint:depguard // tests prepare and inspect stores without the player's code
	"errors"
	"strings"
	"testing"
)

// OpenDatabase connects to a store directly, given a SQLite file or a PostgreSQL URL. The caller must close it.
func OpenDatabase(tb testing.TB, address string) *sql.DB {
	tb.Helper()
	// The store's package registers both drivers.
	driver := "pgx"
	if !strings.HasPrefix(address, "postgres://") {
		driver, address = "sqlite", address+"?_pragma=busy_timeout(30000)"
	}
	db, err := sql.Open(driver, address)
	Must(tb, err)
	return db
}

// QueryNumber returns the result of a query that gives one number.
func QueryNumber(tb testing.TB, address, query string) (number int) {
	tb.Helper()
	db := OpenDatabase(tb, address)
	err := db.QueryRowContext(tb.Context(), query).Scan(&number)
	Must(tb, errors.Join(err, db.Close()))
	return number
}
