-- +goose Up

-- The requests that started a task under an idempotency key. They outlive the task's place in the history.
CREATE TABLE submissions (
    owner_id        TEXT    NOT NULL,
    idempotency_key TEXT    NOT NULL,
    fingerprint     TEXT    NOT NULL,
    submitted_at    INTEGER NOT NULL,
    task_id         TEXT    NOT NULL,
    total           INTEGER NOT NULL,
    gateway         TEXT    NOT NULL,
    PRIMARY KEY (owner_id, idempotency_key)
) STRICT;
CREATE INDEX submissions_by_time ON submissions (submitted_at);
CREATE INDEX submissions_by_owner ON submissions (owner_id, submitted_at);

-- A report may quote events from first_seq on, as they were when log_state had this number of deletions.
-- has_failures is 1 from when a report with failures is written until what they quote has been erased.
ALTER TABLE tasks ADD COLUMN first_seq INTEGER NOT NULL DEFAULT 1;
ALTER TABLE tasks ADD COLUMN deletions INTEGER NOT NULL DEFAULT 0;
ALTER TABLE tasks ADD COLUMN has_failures INTEGER NOT NULL DEFAULT 0;
UPDATE tasks SET has_failures = 1 WHERE report LIKE '%"failures":[{%';
CREATE INDEX tasks_with_failures ON tasks (has_failures, deletions, first_seq);
