package store

import (
	"context"
	"time"
)

// MaxPeople bounds the list of those who have signed in.
const MaxPeople = 10_000

// Visitor is someone who has used the player, as they were at their last visit.
type Visitor struct {
	ID        string    `json:"id"`
	Username  string    `json:"username"`
	Email     string    `json:"email"`
	Role      string    `json:"role"`
	LastVisit time.Time `json:"last_visit,omitzero"`
}

// NoteVisit adds a person to the list, or brings them up to date.
func (s *Store) NoteVisit(ctx context.Context, v Visitor) error {
	return s.db.write(ctx, func(tx transaction) error {
		err := tx.exec(`INSERT INTO people (id, username, email, role, last_visit) VALUES ($1, $2, $3, $4, $5)
			ON CONFLICT (id) DO UPDATE
			SET username = excluded.username, email = excluded.email, role = excluded.role, last_visit = excluded.last_visit`,
			v.ID, v.Username, v.Email, v.Role, v.LastVisit.UnixMicro())
		if err != nil {
			return err
		}
		err = tx.exec(`DELETE FROM people WHERE last_visit <=
			(SELECT last_visit FROM people ORDER BY last_visit DESC LIMIT 1 OFFSET $1)`, MaxPeople)
		return err
	})
}

// Visitors returns them all, the latest first.
func (s *Store) Visitors(ctx context.Context) ([]Visitor, error) {
	return list(ctx, s.db, func(v *Visitor) []any { return []any{&v.ID, &v.Username, &v.Email, &v.Role, micros{&v.LastVisit}} },
		`SELECT id, username, email, role, last_visit FROM people ORDER BY last_visit DESC`)
}

// VisitorName returns the user name of someone who is on the list.
func (s *Store) VisitorName(ctx context.Context, id string) (name string, err error) {
	err = s.db.row(ctx, `SELECT username FROM people WHERE id = $1`, id).Scan(&name)
	return name, found(err, "person")
}
