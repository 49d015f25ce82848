package store

import (
	"context"
	"crypto/rand"
	"time"

	"github.com/dustin/go-humanize"

	"cloudevent-player/internal/fault"
)

// reservationLifetime frees the room of an import whose process died. Each part that is stored renews it.
const reservationLifetime = time.Minute

const storedBytes = `SELECT CAST(
	(SELECT coalesce(sum(bytes), 0) FROM templates WHERE owner_id = $1) +
	(SELECT coalesce(sum(bytes), 0) FROM reservations WHERE owner_id = $1 AND ends_at > $2) +
	(SELECT coalesce(sum(CASE WHEN end_offset - trimmed_offset < bytes THEN end_offset - trimmed_offset ELSE bytes END), 0)
		FROM imported, log_state WHERE owner_id = $1 AND end_offset > trimmed_offset) AS BIGINT)`

// StoredBytes returns the size of a person's templates, and of their imported events that are still held.
func (s *Store) StoredBytes(ctx context.Context, ownerID string) (bytes int64, err error) {
	_ = s.SaveTrim(ctx) // Without it the number is only too high.
	err = s.db.row(ctx, storedBytes, ownerID, time.Now().UnixMicro()).Scan(&bytes)
	return bytes, unavailable(err)
}

// writeWithinQuota checks the quota after a change and before its commit, so that changes in parallel cannot each pass.
func (s *Store) writeWithinQuota(ctx context.Context, ownerID string, quota int64, change func(transaction) error) error {
	if err := s.SaveTrim(ctx); err != nil {
		return err
	}
	return s.db.write(ctx, func(tx transaction) error {
		if err := change(tx); err != nil {
			return err
		}
		return checkQuota(tx, ownerID, quota)
	})
}

func checkQuota(tx transaction, ownerID string, quota int64) error {
	var bytes int64
	if err := tx.row(storedBytes, ownerID, time.Now().UnixMicro()).Scan(&bytes); err != nil || bytes <= quota {
		return err
	}
	return fault.New(fault.TooLarge, "your templates and imported events would have %s bytes, and your max_stored_bytes limit is %s",
		humanize.Comma(bytes), humanize.Comma(quota)).WithHint("Delete templates, or wait until retention removes your events.")
}

// Reservation is room in a person's quota for the events of one import.
type Reservation struct {
	id, ownerID string
	store       *Store
}

// Reserve sets bytes aside, or fails as TooLarge. Release must follow.
func (s *Store) Reserve(ctx context.Context, ownerID string, bytes, quota int64) (*Reservation, error) {
	r := &Reservation{rand.Text(), ownerID, s}
	return r, s.writeWithinQuota(ctx, ownerID, quota, func(tx transaction) error {
		if err := tx.exec(`DELETE FROM imported WHERE end_offset <= (SELECT trimmed_offset FROM log_state)`); err != nil {
			return err
		}
		return tx.exec(`INSERT INTO reservations (id, owner_id, bytes, ends_at) VALUES ($1, $2, $3, $4)`,
			r.id, ownerID, bytes, time.Now().Add(reservationLifetime).UnixMicro())
	})
}

// UseReservation counts imported events against their owner's quota. It follows the Append that added them, and
// bytesAfter is how much that added after them.
func (t LogTx) UseReservation(r *Reservation, bytes int, bytesAfter int64) error {
	tx := t.tx
	err := tx.exec(`INSERT INTO imported (end_offset, owner_id, bytes) VALUES ((SELECT end_offset FROM log_end) - $1, $2, $3)`,
		bytesAfter, r.ownerID, bytes)
	if err != nil {
		return err
	}
	err = tx.exec(`UPDATE reservations SET bytes = bytes - $1, ends_at = $2 WHERE id = $3`,
		bytes, time.Now().Add(reservationLifetime).UnixMicro(), r.id)
	return err
}

// Release gives back what was not used. Should it fail, the reservation runs out by itself.
func (r *Reservation) Release(ctx context.Context) {
	_ = r.store.db.exec(context.WithoutCancel(ctx), `DELETE FROM reservations WHERE id = $1 OR ends_at < $2`,
		r.id, time.Now().UnixMicro())
}
