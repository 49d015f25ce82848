-- +goose Up

-- Derived from the events, behind their commit. Deleting every row is safe: the player makes them again when it starts.
CREATE TABLE index_parts (
    last_seq  INTEGER NOT NULL,
    part      TEXT    NOT NULL,
    first_seq INTEGER NOT NULL,
    content   BLOB    NOT NULL,
    PRIMARY KEY (last_seq, part)
) STRICT;
