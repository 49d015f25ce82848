package store

import (
	"context"
	"errors"
	"fmt"
	"os"
	"time"

	"cloudevent-player/internal/live"
)

const (
	// checkpointInterval is about how long a commit stays in the write-ahead log alone, where a power cut can lose it.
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

// keepCheckpointing runs until ctx ends.
func (s *sqlite) keepCheckpointing(ctx context.Context) {
	for live.Pause(ctx, checkpointInterval); ctx.Err() == nil; live.Pause(ctx, checkpointInterval) {
		_ = s.checkpoint() // the next one tries again, and a disk that fails also fails the commits, which report it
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
	if err != nil {
		return err
	}
	file, err := os.Stat(s.path + "-wal")
	if err != nil {
		return err
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	// Without a commit, the log does not start again, and so has as many pages as before.
	isQuiet := pages == s.checkpointedPages || pages*s.pageBytes <= idleWALBytes
	if isQuiet && file.Size() > idleWALBytes {
		return s.emptyWALUnlessInUse()
	}
	return row{s.session, `PRAGMA wal_checkpoint(PASSIVE)`, nil}.Scan(&isBusy, &s.checkpointedPages, &copied)
}

// emptyWALUnlessInUse does not wait for a reader, such as a backup, since commits would wait too.
func (s *sqlite) emptyWALUnlessInUse() error {
	if err := s.setBusyTimeout("0"); err != nil {
		return err
	}
	_, err := s.emptyWAL()
	return errors.Join(err, s.setBusyTimeout(busyMillis))
}

// setBusyTimeout does not keep its statement, because SQLite applies this pragma when it is prepared.
func (s *sqlite) setBusyTimeout(millis string) error {
	_, err := s.session.conn.ExecContext(context.Background(), `PRAGMA busy_timeout = `+millis)
	return err
}

// emptyWAL returns false if a reader still needs the write-ahead log.
func (s *sqlite) emptyWAL() (isEmpty bool, err error) {
	var isBusy bool
	var pages int64
	err = row{s.session, `PRAGMA wal_checkpoint(TRUNCATE)`, nil}.Scan(&isBusy, &pages, &pages)
	return !isBusy, err
}
