-- +goose Up
-- The same changes as in SQLite's 00010_tagged.sql, which says what they are for.
ALTER TABLE unconverted_events RENAME TO unconverted_rows;
ALTER TABLE commits RENAME TO unconverted_commits;

CREATE TABLE commits (
    last_seq    BIGINT PRIMARY KEY,
    first_seq   BIGINT NOT NULL,
    received_at BIGINT NOT NULL,
    end_offset  BIGINT NOT NULL,
    spare       TEXT   NOT NULL,
    content     BYTEA  NOT NULL
) WITH (toast_tuple_target = 8160);
ALTER TABLE commits ALTER COLUMN content SET STORAGE EXTERNAL;

ALTER TABLE blocks ADD COLUMN format INTEGER NOT NULL DEFAULT 1;
ALTER TABLE blocks ADD COLUMN unreadable BIGINT NOT NULL DEFAULT 0;

ALTER TABLE log_state ADD COLUMN claimed_after BIGINT NOT NULL DEFAULT 0;
ALTER TABLE log_state ADD COLUMN claimed_until BIGINT NOT NULL DEFAULT 0;
ALTER TABLE log_state DROP COLUMN purged;

ALTER TABLE blocks ADD COLUMN spare TEXT NOT NULL DEFAULT '';
ALTER TABLE log_state ADD COLUMN spare TEXT NOT NULL DEFAULT '';
UPDATE log_state SET spare = concat_ws(' ', trimmed_seq, trimmed_offset, trimmed_seq, trimmed_offset) || ' ';

CREATE VIEW log_end AS
    SELECT * FROM (SELECT last_seq AS seq, end_offset, received_at, spare FROM commits ORDER BY last_seq DESC LIMIT 1) AS c
    UNION ALL SELECT * FROM (SELECT last_seq, end_offset, received_at, spare FROM blocks ORDER BY last_seq DESC LIMIT 1) AS b
    UNION ALL SELECT trimmed_seq, trimmed_offset, 0, spare FROM log_state
    ORDER BY 1 DESC, 3 DESC LIMIT 1;

-- This adds commits whose seqs and offsets count from the end of the log, and returns where that was.
-- The lock puts transactions in the order of their seqs, without which a cursor could pass one that commits late.
-- As a function, it has received all of the content before it takes the lock, and then sees what was committed before.
-- It gives up before the player does, or the COMMIT that was sent with it would store events that the sink has refused.
-- +goose StatementBegin
CREATE FUNCTION append_commits(
    lock_class INTEGER, lock_key INTEGER, arrival BIGINT, firsts BIGINT[], lasts BIGINT[], offsets BIGINT[], contents BYTEA[],
    OUT end_seq BIGINT, OUT end_bytes BIGINT, OUT end_time BIGINT
) LANGUAGE plpgsql SET lock_timeout = '8s' AS $$
DECLARE
    numbers BIGINT[];
BEGIN
    PERFORM pg_advisory_xact_lock(lock_class, lock_key);
    SELECT seq, end_offset, received_at INTO end_seq, end_bytes, end_time FROM log_end;
    FOR i IN 1 .. cardinality(contents) LOOP
        numbers := ARRAY[end_seq + lasts[i], end_bytes + offsets[i], greatest(end_time, arrival), end_seq + firsts[i]];
        INSERT INTO commits (last_seq, end_offset, received_at, first_seq, spare, content)
        VALUES (numbers[1], numbers[2], numbers[3], numbers[4], repeat(array_to_string(numbers, ' ') || ' ', 2), contents[i]);
    END LOOP;
END
$$;
-- +goose StatementEnd
