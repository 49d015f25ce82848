-- +goose Up

CREATE TABLE rejected (
    id          INTEGER PRIMARY KEY,
    received_at INTEGER NOT NULL,
    status      INTEGER NOT NULL,
    reason      TEXT    NOT NULL,
    hint        TEXT    NOT NULL,
    sender      TEXT    NOT NULL,
    request     BLOB    NOT NULL,
    body_cut    INTEGER NOT NULL,
    body        BLOB
) STRICT;
