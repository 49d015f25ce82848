package store

import (
	"cmp"
	"context"
	"time"

	"github.com/google/uuid"
)

// retiredRevision marks a source that a reload has taken out of the policy. Its row stays, or a replica that has not reloaded
// yet would create it again and read the topic a second time.
const retiredRevision = "retired"

// ConfigureSources creates the state of sources from the settings or the policy. One that an admin had added under the same
// name keeps its position, and one that was retired starts anew.
func (s *Store) ConfigureSources(ctx context.Context, names []string) error {
	return s.db.write(ctx, func(tx transaction) error {
		for _, name := range names {
			if _, err := deleteSource(tx, name, `revision = '`+retiredRevision+`'`); err != nil {
				return err
			}
			err := tx.exec(`INSERT INTO sources (name, term) VALUES ($1, $2) ON CONFLICT (name) DO UPDATE
				SET definition = NULL, revision = '', term = sources.term + 1 WHERE sources.revision <> ''`, name, firstTerm())
			if err != nil {
				return err
			}
		}
		return nil
	})
}

// firstTerm is above every term of a deleted source of the same name, whose last lease may still be in use.
func firstTerm() int64 { return time.Now().UnixMicro() }

// RetireSource stops a source that has left the policy, on all replicas.
func (s *Store) RetireSource(ctx context.Context, name string) error {
	return s.db.exec(ctx, `UPDATE sources SET revision = $2, `+withdrawLease+` WHERE name = $1 AND revision = ''`, name,
		retiredRevision)
}

// SaveSource stores a source that an admin has added, without any state that its name had before. It stores nothing and
// returns false if an admin has added one with that name already.
func (s *Store) SaveSource(ctx context.Context, name string, definition []byte) (isSaved bool, err error) {
	err = s.db.write(ctx, func(tx transaction) error {
		if _, err := deleteSource(tx, name, `definition IS NULL`); err != nil {
			return err
		}
		isSaved, err = hasRow(tx.row(`INSERT INTO sources (name, definition, revision, term) VALUES ($1, $2, $3, $4)
			ON CONFLICT DO NOTHING RETURNING name`, name, definition, uuid.NewString(), firstTerm()).Scan(new(string)))
		return err
	})
	return isSaved && err == nil, err
}

// DeleteSource removes a revision of a source with its positions and gaps, and reports whether it existed. Its events stay.
func (s *Store) DeleteSource(ctx context.Context, name, revision string) (isDeleted bool, err error) {
	err = s.db.write(ctx, func(tx transaction) (err error) {
		isDeleted, err = deleteSource(tx, name, `revision = $2`, revision)
		return err
	})
	return isDeleted && err == nil, err
}

// deleteSource takes the source's own row first. That waits for a commit in progress, which could otherwise add a position.
func deleteSource(tx transaction, name, condition string, args ...any) (bool, error) {
	query := `DELETE FROM sources WHERE name = $1 AND ` + condition + ` RETURNING name`
	isDeleted, err := hasRow(tx.row(query, append([]any{name}, args...)...).Scan(new(string)))
	if !isDeleted {
		return false, err
	}
	return true, cmp.Or(
		tx.exec(`DELETE FROM source_positions WHERE name = $1`, name), tx.exec(`DELETE FROM source_gaps WHERE name = $1`, name))
}
