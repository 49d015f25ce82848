-- +goose Up
-- definition is the encrypted entry of a source that an admin has added. revision tells such a source from an earlier one of
-- the same name, and is empty for a source from the settings or the policy.
ALTER TABLE sources ADD COLUMN definition BLOB;
ALTER TABLE sources ADD COLUMN revision TEXT NOT NULL DEFAULT '';
