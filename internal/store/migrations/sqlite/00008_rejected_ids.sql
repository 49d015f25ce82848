-- +goose Up
-- Without AUTOINCREMENT, the next request would get the id of a deleted one. A repeated deletion would then remove it,
-- and an open page would not show it.
CREATE TABLE rejected_with_unique_ids (
    id          INTEGER PRIMARY KEY AUTOINCREMENT,
    received_at INTEGER NOT NULL,
    status      INTEGER NOT NULL,
    reason      TEXT    NOT NULL,
    hint        TEXT    NOT NULL,
    sender      TEXT    NOT NULL,
    request     BLOB    NOT NULL,
    body_cut    INTEGER NOT NULL,
    body        BLOB
) STRICT;
INSERT INTO rejected_with_unique_ids SELECT * FROM rejected;
DROP TABLE rejected;
ALTER TABLE rejected_with_unique_ids RENAME TO rejected;
