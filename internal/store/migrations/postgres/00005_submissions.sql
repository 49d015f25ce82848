-- +goose Up
-- The same changes as in SQLite's migration of this name, which says what they are for.
CREATE TABLE submissions (
    owner_id        TEXT   NOT NULL,
    idempotency_key TEXT   NOT NULL,
    fingerprint     TEXT   NOT NULL,
    submitted_at    BIGINT NOT NULL,
    task_id         TEXT   NOT NULL,
    total           BIGINT NOT NULL,
    gateway         TEXT   NOT NULL,
    PRIMARY KEY (owner_id, idempotency_key)
);
CREATE INDEX submissions_by_time ON submissions (submitted_at);
CREATE INDEX submissions_by_owner ON submissions (owner_id, submitted_at);

ALTER TABLE tasks ADD COLUMN first_seq BIGINT NOT NULL DEFAULT 1;
ALTER TABLE tasks ADD COLUMN deletions BIGINT NOT NULL DEFAULT 0;
ALTER TABLE tasks ADD COLUMN has_failures INTEGER NOT NULL DEFAULT 0;
UPDATE tasks SET has_failures = 1 WHERE report LIKE '%"failures":[{%';
CREATE INDEX tasks_with_failures ON tasks (has_failures, deletions, first_seq);
