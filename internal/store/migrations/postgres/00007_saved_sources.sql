-- +goose Up
-- The same columns as in SQLite's 00011_saved_sources.sql, which says what they are for.
ALTER TABLE sources ADD COLUMN definition BYTEA;
ALTER TABLE sources ADD COLUMN revision TEXT NOT NULL DEFAULT '';
