package store

import (
	"context"
	"crypto/rand"
	"time"
)

// AllowanceLifetime is how long an allowance may be used. It counts for a minute beyond that, so no minute has too many.
const AllowanceLifetime = time.Second

// Allowance is leave to send some events, under a limit for all of a person's tasks. The zero value allows none.
type Allowance struct {
	// Left is for its holder to count down.
	Left  int
	Until time.Time

	id string
}

// Allow takes back what is left of an earlier allowance, and grants from least to most events, or none.
func (s *Store) Allow(ctx context.Context, ownerID string, perMinute int, earlier Allowance, least, most int) (Allowance, error) {
	var granted Allowance
	err := s.db.write(ctx, func(tx transaction) error {
		now := time.Now()
		if err := tx.exec(`UPDATE allowances SET events = events - $1 WHERE id = $2`, earlier.Left,
			earlier.id); err != nil {
			return err
		}
		err := tx.exec(`DELETE FROM allowances WHERE granted_at < $1`,
			now.Add(-time.Minute-AllowanceLifetime).UnixMicro())
		if err != nil {
			return err
		}
		var used int
		err = tx.row(`SELECT CAST(coalesce(sum(events), 0) AS BIGINT) FROM allowances WHERE owner_id = $1`, ownerID).
			Scan(&used)
		if err != nil || most == 0 || perMinute-used < least {
			return err
		}
		granted = Allowance{min(most, perMinute-used), now.Add(AllowanceLifetime), rand.Text()}
		err = tx.exec(`INSERT INTO allowances (id, owner_id, granted_at, events) VALUES ($1, $2, $3, $4)`,
			granted.id, ownerID, now.UnixMicro(), granted.Left)
		return err
	})
	if err != nil {
		return Allowance{}, err
	}
	return granted, nil
}
