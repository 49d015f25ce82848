-- +goose Up

ALTER TABLE logins ADD COLUMN session_id TEXT NOT NULL DEFAULT ''; -- the provider's sid
ALTER TABLE logins ADD COLUMN claimed_until INTEGER NOT NULL DEFAULT 0; -- while a process refreshes it

CREATE TABLE revocations (
    name       TEXT    PRIMARY KEY,
    revoked_at INTEGER NOT NULL,
    ends_at    INTEGER NOT NULL
) STRICT;

CREATE TABLE people (
    id         TEXT    PRIMARY KEY,
    username   TEXT    NOT NULL,
    email      TEXT    NOT NULL,
    role       TEXT    NOT NULL,
    last_visit INTEGER NOT NULL
) STRICT;
CREATE INDEX people_by_visit ON people (last_visit);

CREATE TABLE audit (
    id      INTEGER PRIMARY KEY,
    made_at INTEGER NOT NULL,
    who     TEXT    NOT NULL,
    who_id  TEXT    NOT NULL,
    address TEXT    NOT NULL,
    action  TEXT    NOT NULL,
    detail  TEXT    NOT NULL
) STRICT;

-- One row of JSON: what admins have changed on the Settings page.
-- The version rises with each change to it or to the revocations, which processes keep in memory.
CREATE TABLE overrides (content TEXT NOT NULL, version INTEGER NOT NULL) STRICT;
INSERT INTO overrides VALUES ('{}', 0);

-- Imported events that count against their owner's quota, until retention passes end_offset.
CREATE TABLE imported (
    end_offset INTEGER PRIMARY KEY,
    owner_id   TEXT    NOT NULL,
    bytes      INTEGER NOT NULL
) STRICT;

-- Room that an import under way has been promised, and has not used yet.
CREATE TABLE reservations (
    id       TEXT    PRIMARY KEY,
    owner_id TEXT    NOT NULL,
    bytes    INTEGER NOT NULL,
    ends_at  INTEGER NOT NULL
) STRICT;

CREATE TABLE templates (
    owner_id TEXT    NOT NULL,
    name     TEXT    NOT NULL,
    saved_at INTEGER NOT NULL,
    bytes    INTEGER NOT NULL,
    content  TEXT    NOT NULL,
    PRIMARY KEY (owner_id, name)
) STRICT;

-- Events that tasks were allowed to send within the last minute.
CREATE TABLE allowances (
    id         TEXT    PRIMARY KEY,
    owner_id   TEXT    NOT NULL,
    granted_at INTEGER NOT NULL,
    events     INTEGER NOT NULL
) STRICT;

ALTER TABLE tasks ADD COLUMN seen_at INTEGER NOT NULL DEFAULT 0; -- when the process that runs it last saved it
ALTER TABLE tasks ADD COLUMN cancel_by TEXT NOT NULL DEFAULT '';
