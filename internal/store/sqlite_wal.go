package store

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"time"

	"cloudevent-player/internal/wait"
)

const (
	// checkpointInterval is about how long a commit stays in the write-ahead log alone.
	checkpointInterval = time.Second
	// maxWALBytes is the size at which a commit makes a checkpoint itself, and so keeps the following ones waiting.
	maxWALBytes = 64 << 20
	// idleWALBytes is the size up to which a write-ahead log is left alone when little is written.
	idleWALBytes = 4 << 20
)

// limitWAL has to ask for the page size, because a database keeps the one that it was created with.
func (s *sqlite) limitWAL() error {
	if err := (row{s.session, `PRAGMA page_size`, nil}).Scan(&s.pageBytes); err != nil {
		return err
	}
	return errors.Join(
		s.session.exec(fmt.Sprintf(`PRAGMA wal_autocheckpoint = %d`, maxWALBytes/s.pageBytes)),
		s.session.exec(fmt.Sprintf(`PRAGMA journal_size_limit = %d`, maxWALBytes)),
	)
}

// keepCheckpointing runs until ctx ends. It logs when checkpoints start to fail, and not every failure.
func (s *sqlite) keepCheckpointing(ctx context.Context, logger *slog.Logger) {
	wasFailing := false
	for wait.Pause(ctx, checkpointInterval); ctx.Err() == nil; wait.Pause(ctx, checkpointInterval) {
		err := s.checkpoint()
		if err != nil && !wasFailing {
			logger.Warn("cannot copy the write-ahead log into the database; trying again every second", "error", err)
		}
		wasFailing = err != nil
	}
}

// checkpoint copies the write-ahead log into the database. Commits go on during the first pass, and wait only while the
// second copies what they have added. The log is then complete, so the next commit starts it again.
func (s *sqlite) checkpoint() error {
	s.checkpointing.Lock()
	defer s.checkpointing.Unlock()
	var isBusy bool
	var pages, copied int64
	err := s.checkpointer.QueryRowContext(context.Background(), `PRAGMA wal_checkpoint(PASSIVE)`).Scan(&isBusy, &pages, &copied)
	if err != nil || isBusy { // It is busy while a commit makes a checkpoint.
		return err
	}
	// Without a commit, the log does not start again, and so has as many pages as before.
	hasChanged := pages != s.lastWALPages
	if hasChanged { // SQLite would leave this to the pass that completes the log
		err = s.file.Sync()
	}
	wal, statErr := os.Stat(s.path + "-wal")
	if err := errors.Join(err, statErr); err != nil {
		return err
	}

	s.mu.Lock()
	defer s.mu.Unlock()
	if wal.Size() > idleWALBytes && (!hasChanged || pages*s.pageBytes <= idleWALBytes) {
		_, err := s.emptyWAL("0") // Commits would have to wait for a reader too, such as a backup.
		return err
	}
	return row{s.session, `PRAGMA wal_checkpoint(PASSIVE)`, nil}.Scan(&isBusy, &s.lastWALPages, &copied)
}

// setBusyTimeout does not keep its statement, because SQLite applies this pragma when it is prepared.
func (s *sqlite) setBusyTimeout(millis string) error {
	_, err := s.session.conn.ExecContext(context.Background(), `PRAGMA busy_timeout = `+millis)
	return err
}

// emptyWAL returns false if a reader still needs the write-ahead log after a wait of so many milliseconds.
func (s *sqlite) emptyWAL(waitMillis string) (isEmpty bool, err error) {
	if err := s.setBusyTimeout(waitMillis); err != nil {
		return false, err
	}
	var isBusy bool
	var pages int64
	err = row{s.session, `PRAGMA wal_checkpoint(TRUNCATE)`, nil}.Scan(&isBusy, &pages, &pages)
	return !isBusy, errors.Join(err, s.setBusyTimeout(busyMillis))
}
