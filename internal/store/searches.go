package store

import (
	"context"
	"encoding/json"
	"fmt"
	"time"

	"cloudevent-player/internal/api"
	"cloudevent-player/internal/fault"
)

const (
	// MaxSearches is the maximum number of saved searches per user.
	MaxSearches = 100
	// MaxSharedSearches is the maximum number of shared searches of all users together.
	MaxSharedSearches = 500
)

// SaveSearch adds a search, or replaces the owner's search with the same name.
func (s *Store) SaveSearch(ctx context.Context, search api.SavedSearch) error {
	content, err := json.Marshal(search.SearchView)
	if err != nil {
		return err
	}
	shared := 0
	if search.Shared {
		shared = 1
	}
	return s.db.write(ctx, func(tx transaction) error {
		err := tx.exec(`INSERT INTO searches (owner_id, name, owner_name, shared, saved_at, content) VALUES ($1, $2, $3, $4, $5, $6)
			ON CONFLICT (owner_id, name) DO UPDATE
			SET owner_name = excluded.owner_name, shared = excluded.shared, saved_at = excluded.saved_at, content = excluded.content`,
			search.Owner, search.Name, search.OwnerName, shared, time.Now().UnixMicro(), string(content))
		if err != nil {
			return err
		}
		var ownCount, sharedCount int
		err = tx.row(`SELECT (SELECT count(*) FROM searches WHERE owner_id = $1), (SELECT count(*) FROM searches WHERE shared = 1)`,
			search.Owner).Scan(&ownCount, &sharedCount)
		switch {
		case err != nil:
			return err
		case ownCount > MaxSearches:
			return fault.New(fault.TooLarge, "you have %d saved searches, which is the limit", MaxSearches)
		case sharedCount > MaxSharedSearches:
			return fault.New(fault.TooLarge, "%d searches are shared, which is the limit", MaxSharedSearches)
		}
		return nil
	})
}

// IsSearchShared reports whether the owner has a shared search with the name.
func (s *Store) IsSearchShared(ctx context.Context, ownerID, name string) (isShared bool, err error) {
	err = s.db.row(ctx, `SELECT EXISTS (SELECT 1 FROM searches WHERE owner_id = $1 AND name = $2 AND shared = 1)`, ownerID, name).
		Scan(&isShared)
	return isShared, err
}

// DeleteSearch deletes a saved search.
func (s *Store) DeleteSearch(ctx context.Context, ownerID, name string) error {
	return s.db.write(ctx, func(tx transaction) error {
		return found(tx.row(`DELETE FROM searches WHERE owner_id = $1 AND name = $2 RETURNING name`,
			ownerID, name).Scan(&name), "saved search")
	})
}

// OwnAndSharedSearches returns a user's searches and all shared ones, sorted by name.
func (s *Store) OwnAndSharedSearches(ctx context.Context, ownerID string) ([]api.SavedSearch, error) {
	return s.searches(ctx, `WHERE owner_id = $1 OR shared = 1 ORDER BY lower(name), name, owner_id`, ownerID)
}

// AllSearches returns the searches of all users.
func (s *Store) AllSearches(ctx context.Context) ([]api.SavedSearch, error) {
	return s.searches(ctx, `ORDER BY owner_id, name`)
}

func (s *Store) searches(ctx context.Context, clauses string, args ...any) ([]api.SavedSearch, error) {
	return list(ctx, s.db, func(search *api.SavedSearch) []any {
		return []any{
			&search.Owner, &search.Name, &search.OwnerName, &search.Shared, micros{&search.SavedAt}, searchContent{&search.SearchView},
		}
	}, `SELECT owner_id, name, owner_name, shared, saved_at, content FROM searches `+clauses, args...)
}

// searchContent scans the JSON in the column content.
type searchContent struct{ target *api.SearchView }

func (c searchContent) Scan(value any) error {
	return json.Unmarshal(fmt.Appendf(nil, "%s", value), c.target)
}
