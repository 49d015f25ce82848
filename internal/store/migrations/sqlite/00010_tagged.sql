-- +goose Up
-- The player converts what these tables hold when it starts, and leaves them empty.
-- The new names make an older replica that is still running fail, so that it cannot write events that nobody would read.
ALTER TABLE unconverted_events RENAME TO unconverted_rows;
ALTER TABLE commits RENAME TO unconverted_commits;

-- The newest events. The content does not depend on the other columns, so it can be made before the seqs are known.
CREATE TABLE commits (
    last_seq    INTEGER PRIMARY KEY,
    first_seq   INTEGER NOT NULL,
    received_at INTEGER NOT NULL,
    end_offset  INTEGER NOT NULL,
    spare       TEXT    NOT NULL,
    content     BLOB    NOT NULL
) STRICT;

-- The start also converts the blocks that have an earlier format. unreadable counts the holes that damage has made.
ALTER TABLE blocks ADD COLUMN format INTEGER NOT NULL DEFAULT 1;
ALTER TABLE blocks ADD COLUMN unreadable INTEGER NOT NULL DEFAULT 0;

-- One replica has claimed the block that follows a seq, until a time.
ALTER TABLE log_state ADD COLUMN claimed_after INTEGER NOT NULL DEFAULT 0;
ALTER TABLE log_state ADD COLUMN claimed_until INTEGER NOT NULL DEFAULT 0;
ALTER TABLE log_state DROP COLUMN purged;

-- spare has a row's numbers twice more, as text, so that damage to them can be undone.
ALTER TABLE blocks ADD COLUMN spare TEXT NOT NULL DEFAULT '';
ALTER TABLE log_state ADD COLUMN spare TEXT NOT NULL DEFAULT '';
UPDATE log_state SET spare = concat_ws(' ', trimmed_seq, trimmed_offset, trimmed_seq, trimmed_offset) || ' ';

-- The position of the newest event, in whichever table has it.
CREATE VIEW log_end AS
    SELECT * FROM (SELECT last_seq AS seq, end_offset, received_at, spare FROM commits ORDER BY last_seq DESC LIMIT 1) AS c
    UNION ALL SELECT * FROM (SELECT last_seq, end_offset, received_at, spare FROM blocks ORDER BY last_seq DESC LIMIT 1) AS b
    UNION ALL SELECT trimmed_seq, trimmed_offset, 0, spare FROM log_state
    ORDER BY 1 DESC, 3 DESC LIMIT 1;
