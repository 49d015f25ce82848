-- +goose Up
-- A repeat replaces its group's row with a newer one, and first_id keeps the id by which the group is known.
ALTER TABLE rejected ADD COLUMN first_id INTEGER;
ALTER TABLE rejected ADD COLUMN times INTEGER NOT NULL DEFAULT 1;
ALTER TABLE rejected ADD COLUMN fingerprint TEXT;
ALTER TABLE rejected ADD COLUMN event_source BLOB;
ALTER TABLE rejected ADD COLUMN event_type BLOB;
ALTER TABLE rejected ADD COLUMN bad_event BLOB;
CREATE INDEX rejected_by_fingerprint ON rejected (fingerprint);
CREATE INDEX rejected_by_group ON rejected (coalesce(first_id, id));
