package store

import (
	"context"
	"errors"
	"fmt"
	"os"
)

const (
	// checkpointBytes is how far the write-ahead log grows under load. Commits wait during a checkpoint, and most pages of
	// commits are overwritten several times within this size, so rare checkpoints copy less.
	checkpointBytes = 32 << 20
	// idleWALBytes is the size up to which an idle write-ahead log is left alone.
	idleWALBytes = 4 << 20
)

// limitWAL has to ask for the page size, because a database keeps the one that it was created with.
func (s *sqlite) limitWAL() error {
	var pageBytes int
	if err := (row{s.session, `PRAGMA page_size`, nil}).Scan(&pageBytes); err != nil {
		return err
	}
	return errors.Join(
		s.session.exec(fmt.Sprintf(`PRAGMA wal_autocheckpoint = %d`, checkpointBytes/pageBytes)),
		s.session.exec(fmt.Sprintf(`PRAGMA journal_size_limit = %d`, checkpointBytes)),
	)
}

// trimWAL does not wait for a reader, such as a backup, since commits would wait too. The next call tries again.
func (s *sqlite) trimWAL() error {
	if file, err := os.Stat(s.path + "-wal"); err != nil || file.Size() <= idleWALBytes {
		return err
	}
	s.mu.Lock()
	defer s.mu.Unlock()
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
