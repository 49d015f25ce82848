-- +goose Up

-- One row. Seqs have no holes, so the log holds exactly the events after trimmed_seq.
CREATE TABLE log_state (
    store_id       TEXT    NOT NULL,
    trimmed_seq    INTEGER NOT NULL,
    trimmed_offset INTEGER NOT NULL
) STRICT;
INSERT INTO log_state VALUES (lower(hex(randomblob(8))), 0, 0);

-- No index: each one would slow intake. Times are microseconds since 1970, and never fall as seq rises.
CREATE TABLE events (
    seq          INTEGER PRIMARY KEY,
    received_at  INTEGER NOT NULL,
    end_offset   INTEGER NOT NULL, -- bytes ever stored, up to and including this event
    identity     INTEGER NOT NULL, -- hash of source and id
    duplicate_of INTEGER NOT NULL,
    request_seq  INTEGER NOT NULL, -- the last event of the same request, which alone holds it
    mode         TEXT    NOT NULL,
    trace_id     TEXT    NOT NULL,
    warnings     TEXT    NOT NULL, -- one a line
    request      BLOB,
    event        TEXT    NOT NULL,
    original     BLOB
) STRICT;

CREATE TABLE logins (
    id_hash    TEXT    PRIMARY KEY,
    subject    TEXT    NOT NULL,
    created_at INTEGER NOT NULL,
    ends_at    INTEGER NOT NULL,
    sealed     BLOB    NOT NULL
) STRICT;
CREATE INDEX logins_by_subject ON logins (subject, created_at);

CREATE TABLE tasks (
    id          TEXT    PRIMARY KEY,
    owner_id    TEXT    NOT NULL,
    finished_at INTEGER,
    report      TEXT    NOT NULL
) STRICT;
CREATE INDEX tasks_by_owner ON tasks (owner_id, finished_at);
