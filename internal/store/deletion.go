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

// ReplaceBlock stores a block's next generation, and reports false if the one before that is no longer the current one.
// isDeletion says that it lacks events which readers could see until now, so they must be told.
func (s *Store) ReplaceBlock(ctx context.Context, next NewBlock, isDeletion bool) (replaced bool, err error) {
	err = s.db.writeUnder(ctx, blockLock, func(tx transaction) (err error) {
		replaced, err = hasRow(tx.row(`DELETE FROM blocks WHERE last_seq = $1 AND generation = $2 RETURNING last_seq`,
			next.Last, next.Generation-1).Scan(&next.Last))
		if !replaced {
			return err
		}
		if err := tx.exec(`DELETE FROM block_parts WHERE last_seq = $1`, next.Last); err != nil {
			return err
		}
		if err := insertBlock(tx, next); err != nil || !isDeletion {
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
		}, `DELETE FROM rejected WHERE coalesce(first_id, id) BETWEEN $1 AND $2 RETURNING id`, firstID, lastID)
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
