package store

import (
	"context"
	"errors"
	"math"
	"time"
)

// announceDeletion makes every replica and open page read again what it has shown.
func announceDeletion(tx transaction) error {
	if err := tx.exec(`UPDATE log_state SET deletions = deletions + 1`); err != nil {
		return err
	}
	return tx.announce(logTopic)
}

// Replacement is a block written again, with holes for more of its events.
type Replacement struct {
	// LastSeq and Generation name the block that is replaced.
	LastSeq, Generation int64
	// Holes leaves out those before the start of the log.
	Holes int64
	Parts [][]byte
	// IsDeletion says that readers could see the events until now, and so must be told.
	IsDeletion bool
}

// ReplaceBlock stores the next generation of a block. It reports false if the given one is no longer the current one.
func (s *Store) ReplaceBlock(ctx context.Context, r Replacement) (replaced bool, err error) {
	err = s.db.writeUnder(ctx, blockLock, func(tx transaction) error {
		err := tx.row(`SELECT EXISTS (SELECT 1 FROM blocks WHERE last_seq = $1 AND generation = $2)`, r.LastSeq, r.Generation).
			Scan(&replaced)
		if err != nil || !replaced {
			return err
		}
		err = tx.exec(`UPDATE blocks SET generation = $1, holes = $2 WHERE last_seq = $3`, r.Generation+1, r.Holes, r.LastSeq)
		if err != nil {
			return err
		}
		if err := tx.exec(`DELETE FROM block_parts WHERE last_seq = $1`, r.LastSeq); err != nil {
			return err
		}
		if err := insertParts(tx, r.LastSeq, r.Generation+1, r.Parts); err != nil || !r.IsDeletion {
			return err
		}
		return announceDeletion(tx)
	})
	return replaced && err == nil, err
}

// ClearRejected empties the rejected list, and returns how many requests it had.
func (s *Store) ClearRejected(ctx context.Context) (count int64, err error) {
	return s.deleteRejected(ctx, 0, math.MaxInt64)
}

// DeleteRejection deletes one request from the rejected list, and returns 1, or 0 if it is not there.
func (s *Store) DeleteRejection(ctx context.Context, id int64) (count int64, err error) {
	return s.deleteRejected(ctx, id, id)
}

func (s *Store) deleteRejected(ctx context.Context, firstID, lastID int64) (count int64, err error) {
	err = s.change(ctx, rejectedTopic, func(tx transaction) error {
		err := tx.each(func(scanner) error {
			count++
			return nil
		}, `DELETE FROM rejected WHERE id BETWEEN $1 AND $2 RETURNING id`, firstID, lastID)
		if err != nil || count == 0 {
			return err
		}
		return announceDeletion(tx)
	})
	if err != nil {
		return 0, err
	}
	return count, nil
}

// ExpireRejected deletes the rejected requests that arrived before a time.
func (s *Store) ExpireRejected(ctx context.Context, before time.Time) error {
	var hasExpired bool
	err := s.db.row(ctx, `SELECT EXISTS (SELECT 1 FROM rejected WHERE received_at < $1)`, before.UnixMicro()).Scan(&hasExpired)
	if err != nil || !hasExpired {
		return err
	}
	defer s.cleanups.Add(1)
	return s.db.exec(ctx, `DELETE FROM rejected WHERE received_at < $1`, before.UnixMicro())
}

// Cleanups counts the times that this process has removed something that calls for a Wipe, and that the log's head does
// not show.
func (s *Store) Cleanups() int64 { return s.cleanups.Load() }

// ErrBeingRead says that a wipe must wait, because a reader still needs the database as it was.
var ErrBeingRead = errors.New("another program, such as a backup, is reading the database")

// Wipe removes what is left of deleted rows from SQLite's files. With PostgreSQL it does nothing.
func (s *Store) Wipe(ctx context.Context) error { return s.db.wipe(ctx) }
