package store

import (
	"context"
	"time"

	"cloudevent-player/internal/api"
	"cloudevent-player/internal/fault"
)

// MaxTemplates is the maximum number of templates per user.
const MaxTemplates = 200

// SaveTemplate adds or replaces a template. It fails if that would exceed the owner's quota or MaxTemplates.
// The store does not parse the content.
func (s *Store) SaveTemplate(ctx context.Context, ownerID, name, content string, quota int64) error {
	return s.writeWithinQuota(ctx, ownerID, quota, func(tx transaction) error {
		err := tx.exec(`INSERT INTO templates (owner_id, name, saved_at, bytes, content) VALUES ($1, $2, $3, $4, $5)
			ON CONFLICT (owner_id, name) DO UPDATE SET saved_at = excluded.saved_at, bytes = excluded.bytes, content = excluded.content`,
			ownerID, name, time.Now().UnixMicro(), len(content), content)
		if err != nil {
			return err
		}
		var count int
		if err := tx.row(`SELECT count(*) FROM templates WHERE owner_id = $1`, ownerID).Scan(&count); err != nil {
			return err
		}
		if count > MaxTemplates {
			return fault.New(fault.TooLarge, "you have %d templates, which is the limit", MaxTemplates)
		}
		return nil
	})
}

// TemplateContent returns the saved content of a template.
func (s *Store) TemplateContent(ctx context.Context, ownerID, name string) (content string, err error) {
	err = s.db.row(ctx, `SELECT content FROM templates WHERE owner_id = $1 AND name = $2`, ownerID, name).
		Scan(&content)
	return content, found(err, "template")
}

// RenameTemplate renames a template. It fails if the owner has another template with the new name.
func (s *Store) RenameTemplate(ctx context.Context, ownerID, from, to string) error {
	return s.db.write(ctx, func(tx transaction) error {
		var taken int
		err := tx.row(`SELECT count(*) FROM templates WHERE owner_id = $1 AND name = $2 AND name <> $3`,
			ownerID, to, from).Scan(&taken)
		if err != nil {
			return err
		}
		if taken > 0 {
			return fault.InFields(fault.Field{Name: "name", Message: "you have another template with this name"})
		}
		return found(tx.row(`UPDATE templates SET name = $1 WHERE owner_id = $2 AND name = $3 RETURNING name`,
			to, ownerID, from).Scan(&to), "template")
	})
}

// DeleteTemplate deletes a template.
func (s *Store) DeleteTemplate(ctx context.Context, ownerID, name string) error {
	return s.db.write(ctx, func(tx transaction) error {
		return found(tx.row(`DELETE FROM templates WHERE owner_id = $1 AND name = $2 RETURNING name`,
			ownerID, name).Scan(&name), "template")
	})
}

// Templates returns a user's templates, sorted by name.
func (s *Store) Templates(ctx context.Context, ownerID string) ([]api.Template, error) {
	return s.templates(ctx, `WHERE owner_id = $1 ORDER BY lower(name)`, ownerID)
}

// AllTemplates returns the templates of all users.
func (s *Store) AllTemplates(ctx context.Context) ([]api.Template, error) {
	return s.templates(ctx, `ORDER BY owner_id, name`)
}

func (s *Store) templates(ctx context.Context, clauses string, args ...any) ([]api.Template, error) {
	return list(ctx, s.db, func(t *api.Template) []any { return []any{&t.OwnerID, &t.Name, micros{&t.SavedAt}, &t.Bytes} },
		`SELECT owner_id, name, saved_at, bytes FROM templates `+clauses, args...)
}
