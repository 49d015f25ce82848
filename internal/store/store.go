// Package store keeps the event log and everything else that outlives a restart. No other package knows SQL.
package store

import (
	"cmp"
	"context"
	"database/sql"
	"embed"
	"errors"
	"fmt"
	"io/fs"
	"log/slog"
	"net/url"
	"os"
	"path/filepath"
	"sync"
	"sync/atomic"
	"time"

	"github.com/gofrs/flock"
	"github.com/pressly/goose/v3"
	_ "modernc.org/sqlite" // registers the driver

	"cloudevent-player/internal/config"
	"cloudevent-player/internal/fault"
	"cloudevent-player/internal/live"
)

//go:embed migrations
var migrations embed.FS

const maxReaders = 8

// Store is an open database.
type Store struct {
	// Log is the event log.
	Log *Log
	// Shared says that other players may be using the store too.
	Shared bool
	// Each is notified when that part of the store changes.
	Rejected, Audited, Revoked, Overridden, TasksChanged live.Signal

	overrides   atomic.Pointer[Overrides]
	revocations atomic.Pointer[map[string]time.Time]
	// reloading keeps an older reading of those two from replacing a newer one.
	reloading sync.Mutex

	db   database
	lock *flock.Flock
}

// Open creates or opens the file at path, and migrates it.
func Open(ctx context.Context, path string, retention config.Retention, logger *slog.Logger) (*Store, error) {
	s := &Store{}
	if err := s.open(ctx, path, retention, logger); err != nil {
		_ = s.Close()
		return nil, fmt.Errorf("cannot use the store %s: %w", path, err)
	}
	return s, nil
}

func (s *Store) open(ctx context.Context, path string, retention config.Retention, logger *slog.Logger) (err error) {
	if err := createPrivate(path); err != nil {
		return err
	}
	// The log keeps its end in memory, so a second process would write over it.
	s.lock = flock.New(path + ".lock")
	if locked, err := s.lock.TryLock(); err != nil {
		return err
	} else if !locked {
		return errors.New("another player is using it")
	}

	// With synchronous=NORMAL a commit survives the death of the process, though not always a power cut.
	s.db.writer, err = connect(path, 1, "page_size(16384)", "journal_mode(WAL)", "synchronous(NORMAL)",
		"journal_size_limit(67108864)")
	if err != nil {
		return err
	}
	if err := migrate(ctx, s.db.writer); err != nil {
		return err
	}
	if s.db.readers, err = connect(path, maxReaders, "query_only(true)"); err != nil {
		return err
	}
	// A saved retention must be known first, or the start-up one could remove what it keeps.
	if err := errors.Join(s.loadOverrides(ctx), s.loadRevocations(ctx)); err != nil {
		return err
	}
	s.Log, err = openLog(ctx, s.db, func() config.Retention { return *cmp.Or(s.Overrides().Retention, &retention) }, logger)
	return err
}

// createPrivate also names the cause when the file cannot be written, which SQLite does not.
func createPrivate(path string) error {
	if err := os.MkdirAll(filepath.Dir(path), 0o700); err != nil {
		return err
	}
	file, err := os.OpenFile(path, os.O_RDWR|os.O_CREATE, 0o600) //nolint:gosec // the operator names the file
	if err != nil {
		return err
	}
	return file.Close()
}

func connect(path string, connections int, pragmas ...string) (*sql.DB, error) {
	options := url.Values{"_txlock": {"immediate"}, "_pragma": append([]string{"busy_timeout(2000)"}, pragmas...)}
	file := url.URL{Path: filepath.ToSlash(path)}
	db, err := sql.Open("sqlite", "file:"+file.EscapedPath()+"?"+options.Encode())
	if err != nil {
		return nil, err
	}
	db.SetMaxOpenConns(connections)
	db.SetMaxIdleConns(connections)
	return db, nil
}

func migrate(ctx context.Context, db *sql.DB) error {
	files, err := fs.Sub(migrations, "migrations/sqlite")
	if err != nil {
		return err
	}
	provider, err := goose.NewProvider(goose.DialectSQLite3, db, files, goose.WithDisableGlobalRegistry(true))
	if err != nil {
		return err
	}
	current, latest, err := provider.GetVersions(ctx)
	if err != nil {
		return err
	}
	if current > latest {
		return fmt.Errorf("a newer player wrote it (format %d; this one reads up to %d)", current, latest)
	}
	_, err = provider.Up(ctx)
	return err
}

// announce tells of a change.
func (s *Store) announce(_ context.Context, changed *live.Signal) { changed.Notify() }

// Ready reports whether the store answers, and took the last write.
func (s *Store) Ready(ctx context.Context) error {
	var id string
	if err := s.db.readers.QueryRowContext(ctx, `SELECT store_id FROM log_state`).Scan(&id); err != nil {
		return unavailable(err)
	}
	if s.Log.failing.Load() {
		return fault.New(fault.Unavailable, "the store cannot write")
	}
	return nil
}

// Close commits the events that were accepted, and closes the file.
func (s *Store) Close() error {
	if s.Log != nil {
		s.Log.close()
	}
	var errs []error
	for _, db := range []*sql.DB{s.db.readers, s.db.writer} {
		if db != nil {
			errs = append(errs, db.Close())
		}
	}
	if s.lock != nil {
		errs = append(errs, s.lock.Close())
	}
	return errors.Join(errs...)
}

// Size returns the bytes that the database takes up, free pages included.
func (s *Store) Size(ctx context.Context) (bytes int64, err error) {
	err = s.db.readers.QueryRowContext(ctx, `SELECT page_count * page_size FROM pragma_page_count, pragma_page_size`).Scan(&bytes)
	return bytes, unavailable(err)
}
