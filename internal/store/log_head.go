package store

import "context"

// LogEnd is the position of the newest event.
type LogEnd struct {
	Newest int64
	// EndOffset is the bytes that the log has ever stored.
	EndOffset int64
	// NewestAt is the time of arrival in microseconds since 1970. It may be 0 once retention has removed every event.
	NewestAt int64
}

// Is reports whether two readings of the end mean the same event. After a failover, a seq can be that of another.
func (e LogEnd) Is(other LogEnd) bool {
	return e.Newest == other.Newest && e.EndOffset == other.EndOffset &&
		(e.NewestAt == other.NewestAt || min(e.NewestAt, other.NewestAt) == 0)
}

// LogHead says which events the database holds: those from Oldest to Newest, which is none if Oldest is the greater.
type LogHead struct {
	LogEnd
	// StartOffset is the bytes that the log had stored before the oldest event.
	Oldest, StartOffset int64
	// Deletions rises each time that something is deleted, or stored events change.
	Deletions int64
}

// LogHead reads the head. It also brings the overrides and the revocations in memory up to date.
func (s *Store) LogHead(ctx context.Context) (head LogHead, err error) {
	var version int64
	var startSpare, endSpare string
	read := func() error {
		return s.db.row(ctx, `SELECT trimmed_seq + 1, seq, trimmed_offset, end_offset, received_at, deletions, version,
			log_state.spare, log_end.spare FROM log_state, overrides, log_end`).
			Scan(&head.Oldest, &head.Newest, &head.StartOffset, &head.EndOffset, &head.NewestAt, &head.Deletions, &version,
				&startSpare, &endSpare)
	}
	if err := read(); err != nil {
		return head, err
	}
	if contradicts(startSpare, head.Oldest-1, head.StartOffset) ||
		contradicts(endSpare, head.Newest, head.EndOffset, head.NewestAt) {
		if _, err = s.RestoreNumbers(ctx); err == nil {
			err = read()
		}
	}
	if err == nil && version != s.version.Load() {
		err = s.loadState(ctx)
	}
	return head, err
}

// LogTx is a transaction that adds to the log.
type LogTx struct{ tx transaction }

// WriteLog commits what change does, unless it fails.
func (s *Store) WriteLog(ctx context.Context, change func(LogTx) error) error {
	return s.db.writeUnder(ctx, logLock, func(tx transaction) error { return change(LogTx{tx}) })
}

// trim is a start of the log: its oldest event, and the bytes that it had stored before that.
type trim struct{ oldest, startOffset int64 }

// Trim notes that retention has moved the start of the log. It writes nothing, so that a commit need not.
func (s *Store) Trim(oldest, startOffset int64) { s.unsavedTrim.Store(&trim{oldest, startOffset}) }

// ForgetTrim is for a log that has gone back, as after a failover.
func (s *Store) ForgetTrim() { s.unsavedTrim.Store(nil) }

// SaveTrim stores what Trim has noted. It must come before anything that leaves removed events out of the database, and before
// a query that depends on the start of the log.
func (s *Store) SaveTrim(ctx context.Context) error {
	unsaved := s.unsavedTrim.Load()
	if unsaved == nil {
		return nil
	}
	err := s.db.writeUnder(ctx, blockLock, func(tx transaction) error {
		return tx.exec(`UPDATE log_state SET trimmed_seq = $1, trimmed_offset = $2, spare = $3
			WHERE trimmed_seq < $1 AND $1 <= (SELECT seq FROM log_end)`,
			unsaved.oldest-1, unsaved.startOffset, spareOf(unsaved.oldest-1, unsaved.startOffset))
	})
	if err == nil {
		s.unsavedTrim.CompareAndSwap(unsaved, nil)
	}
	return err
}

// AnnounceCommits wakes the other replicas. It is no part of a commit, because PostgreSQL lets only one transaction with a
// notification commit at a time, over all its databases.
func (s *Store) AnnounceCommits(ctx context.Context) error {
	if engine, isShared := s.db.engine.(*postgres); isShared {
		return s.db.each(ctx, func(scanner) error { return nil }, notify, engine.channel, engine.payload(logTopic))
	}
	return nil
}

// Probe makes a write that changes nothing, to find out whether the store takes writes again.
func (s *Store) Probe(ctx context.Context) error { return s.db.exec(ctx, raiseVersion) }
