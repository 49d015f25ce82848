-- +goose Up
-- The same changes as in SQLite's 00010_tagged.sql, which says what they are for.
ALTER TABLE unconverted_events RENAME TO unconverted_rows;
ALTER TABLE commits RENAME TO unconverted_commits;

CREATE TABLE commits (
    last_seq    BIGINT PRIMARY KEY,
    first_seq   BIGINT NOT NULL,
    received_at BIGINT NOT NULL,
    end_offset  BIGINT NOT NULL,
    content     BYTEA  NOT NULL
) WITH (toast_tuple_target = 8160);
ALTER TABLE commits ALTER COLUMN content SET STORAGE EXTERNAL;

ALTER TABLE blocks ADD COLUMN format INTEGER NOT NULL DEFAULT 1;
ALTER TABLE blocks ADD COLUMN unreadable BIGINT NOT NULL DEFAULT 0;

ALTER TABLE log_state ADD COLUMN claimed_after BIGINT NOT NULL DEFAULT 0;
ALTER TABLE log_state ADD COLUMN claimed_until BIGINT NOT NULL DEFAULT 0;
ALTER TABLE log_state DROP COLUMN purged;

CREATE VIEW log_end AS
    SELECT * FROM (SELECT last_seq AS seq, end_offset, received_at FROM commits ORDER BY last_seq DESC LIMIT 1) AS c
    UNION ALL SELECT * FROM (SELECT last_seq, end_offset, received_at FROM blocks ORDER BY last_seq DESC LIMIT 1) AS b
    UNION ALL SELECT trimmed_seq, trimmed_offset, 0 FROM log_state
    ORDER BY 1 DESC, 3 DESC LIMIT 1;

-- This adds commits whose seqs and offsets count from the end of the log, and returns where that was.
-- The lock puts transactions in the order of their seqs, without which a cursor could pass one that commits late.
-- As a function, it has received all of the content before it takes the lock, and then sees what was committed before.
-- +goose StatementBegin
CREATE FUNCTION append_commits(
    lock_class INTEGER, lock_key INTEGER, arrival BIGINT, firsts BIGINT[], lasts BIGINT[], offsets BIGINT[], contents BYTEA[],
    OUT end_seq BIGINT, OUT end_bytes BIGINT, OUT end_time BIGINT
) LANGUAGE plpgsql AS $$
BEGIN
    PERFORM pg_advisory_xact_lock(lock_class, lock_key);
    SELECT seq, end_offset, received_at INTO end_seq, end_bytes, end_time FROM log_end;
    FOR i IN 1 .. cardinality(contents) LOOP
        INSERT INTO commits (last_seq, first_seq, received_at, end_offset, content)
        VALUES (end_seq + lasts[i], end_seq + firsts[i], greatest(end_time, arrival), end_bytes + offsets[i], contents[i]);
    END LOOP;
END
$$;
-- +goose StatementEnd
