// Package store keeps everything that outlives a restart in SQLite or PostgreSQL, the tables of the event log too.
// No other package knows SQL.
package store

import (
	"cmp"
	"context"
	"database/sql"
	"errors"
	"fmt"
	"log/slog"
	"sync"
	"sync/atomic"
	"time"

	"cloudevent-player/internal/config"
	"cloudevent-player/internal/wait"
)

const maxReaders = 8

// Store is an open database.
type Store struct {
	// ID tells this store from any other, whose seqs mean other events.
	ID string
	// Shared says that other players may be using the store too.
	Shared bool
	// Each is notified when that part of the store may have changed.
	Rejected, Audited, Revoked, Overridden, TasksChanged wait.Signal
	// LogChangedElsewhere is notified when another replica has changed the log.
	LogChangedElsewhere wait.Signal

	db                                database
	selectParts, selectScatteredParts *sql.Stmt
	logger                            *slog.Logger
	stopWorkers                       context.CancelFunc
	workers                           sync.WaitGroup
	unsavedTrim                       atomic.Pointer[trim]
	cleanups                          atomic.Int64

	// The state in memory, as of a version. reloading keeps an older reading from replacing a newer one.
	overrides   atomic.Pointer[Overrides]
	revocations atomic.Pointer[map[string]time.Time]
	version     atomic.Int64
	reloading   sync.Mutex
}

// Options say where and how to open a store.
type Options struct {
	// Address is a SQLite file's path or a PostgreSQL URL.
	Address string
	// SyncCommits makes SQLite wait for the disk at each commit.
	SyncCommits bool
}

// Open creates or opens a SQLite file or a PostgreSQL database, and migrates it.
func Open(ctx context.Context, options Options, logger *slog.Logger) (*Store, error) {
	s := &Store{Shared: config.IsPostgres(options.Address), logger: logger, stopWorkers: func() {}}
	defer logWaiting(logger)()
	if err := s.open(ctx, options); err != nil {
		if _ = s.Close(); isDamage(err) {
			err = fmt.Errorf("the file is damaged; restore a backup, or move it away to start empty (%w)", cmp.Or(errors.Unwrap(err), err))
		}
		return nil, fmt.Errorf("cannot use the store %s: %w", config.ShowDatabase(options.Address), err)
	}
	return s, nil
}

func (s *Store) open(ctx context.Context, options Options) (err error) {
	if s.Shared {
		err = s.db.openPostgres(ctx, options.Address, s.logger)
	} else {
		err = s.db.openSQLite(ctx, options.Address, options.SyncCommits)
	}
	if err != nil {
		return err
	}
	s.version.Store(-1)
	if err := s.loadState(ctx); err != nil {
		return err
	}
	if err := s.db.row(ctx, `SELECT store_id FROM log_state`).Scan(&s.ID); err != nil {
		return err
	}
	if s.selectParts, err = s.db.readers.PrepareContext(ctx, selectParts); err != nil {
		return err
	}
	if s.selectScatteredParts, err = s.db.readers.PrepareContext(ctx, selectScatteredParts()); err != nil {
		return err
	}
	ctx, s.stopWorkers = context.WithCancel(context.WithoutCancel(ctx))
	switch engine := s.db.engine.(type) {
	case *postgres:
		s.followReplicas(ctx, engine)
	case *sqlite:
		s.workers.Go(func() { engine.keepCheckpointing(ctx, s.logger) })
	}
	return nil
}

// waitLogInterval is how often a start that has to wait says so.
const waitLogInterval = 5 * time.Second

// logWaiting logs at intervals until stop is called, so that a start never hangs in silence.
func logWaiting(logger *slog.Logger) (stop func()) {
	began, done := time.Now(), make(chan struct{})
	go func() {
		for {
			select {
			case <-done:
				return
			case <-time.After(waitLogInterval):
				logger.Warn("still opening the store; the database is slow, or another program holds a lock in it",
					"waited", time.Since(began).Round(time.Second))
			}
		}
	}()
	return func() { close(done) }
}

// DiskBytes returns the space that the database takes up, with its free pages and SQLite's write-ahead log.
func (s *Store) DiskBytes(ctx context.Context) (int64, error) {
	bytes, err := s.db.diskBytes(ctx)
	return bytes, unavailable(err)
}

// Close closes the database.
func (s *Store) Close() error {
	s.stopWorkers()
	s.workers.Wait()
	var errs []error
	if s.db.readers != nil {
		errs = append(errs, s.db.readers.Close())
	}
	if s.db.engine != nil {
		errs = append(errs, s.db.close())
	}
	return errors.Join(errs...)
}
