package store

import (
	"context"
	"database/sql"
	"math"
	"strings"

	"cloudevent-player/internal/event"
)

// Release 0.1.0 kept each event in a row of its own. Release 0.2.0 had commits and blocks in another format, and may not have
// finished converting the rows. Its blocks then come before those, and its commits after them.

// WhileConverting runs convert while no other replica does.
func (s *Store) WhileConverting(ctx context.Context, convert func() error) error {
	return s.db.whileConverting(ctx, s.logger, convert)
}

// Unconverted returns about how many events an earlier release has stored that are yet to be converted. It is 0 if none is.
func (s *Store) Unconverted(ctx context.Context) (events int64, err error) {
	err = s.db.row(ctx, `SELECT CAST(
		coalesce((SELECT max(seq) FROM unconverted_rows) - (SELECT min(seq) FROM unconverted_rows) + 1, 0) +
		(SELECT coalesce(sum(last_seq - first_seq + 1), 0) FROM unconverted_commits) +
		(SELECT coalesce(sum(last_seq - first_seq + 1), 0) FROM blocks WHERE format < $1) AS BIGINT)`, blockFormat).Scan(&events)
	return events, err
}

// UnconvertedBlocks returns the blocks of release 0.2.0.
func (s *Store) UnconvertedBlocks(ctx context.Context) ([]Block, error) {
	return s.blocksWhere(ctx, `format < $1`, blockFormat)
}

// UnconvertedCommits returns the first commits of release 0.2.0 that end after a seq.
func (s *Store) UnconvertedCommits(ctx context.Context, after int64, maxBytes int) ([]Commit, error) {
	return s.commitsIn(ctx, `unconverted_commits`, Range{First: after + 1, Last: math.MaxInt64, MaxBytes: maxBytes})
}

// UnconvertedRows returns the first events of release 0.1.0 that follow a seq.
func (s *Store) UnconvertedRows(ctx context.Context, after int64, maxBytes int) (records []*event.Record, err error) {
	err = s.db.each(ctx, func(rows scanner) error {
		var (
			record            event.Record
			warnings, json    string
			original, request sql.RawBytes
		)
		err := rows.Scan(&record.Seq, micros{&record.ReceivedAt}, &record.EndOffset, &record.DuplicateOf, &record.Mode,
			&record.TraceID, &warnings, &json, &original, &request)
		record.Event, record.Original, record.Request = event.Parse(json), string(original), event.Request(request)
		if warnings != "" {
			record.Warnings = strings.Split(warnings, "\n")
		}
		records = append(records, &record)
		return err
	}, selectUnconvertedRows, after, maxBytes)
	return records, err
}

// In selectUnconvertedRows, the last event of a request holds the request for all of them.
const selectUnconvertedRows = `
	WITH nearest AS (SELECT seq, end_offset FROM unconverted_rows WHERE seq > $1 ORDER BY seq LIMIT 1024)
	SELECT seq, received_at, end_offset, duplicate_of, mode, trace_id, warnings, event, original,
		coalesce(request, (SELECT request FROM unconverted_rows WHERE seq = t.request_seq))
	FROM unconverted_rows AS t WHERE seq > $1
	AND seq <= (SELECT max(seq) FROM nearest WHERE end_offset < (SELECT min(end_offset) FROM nearest) + $2) ORDER BY seq`

// AddConvertedBlock stores a block, and deletes the unconverted rows and commits up to its end, in one transaction.
func (s *Store) AddConvertedBlock(ctx context.Context, block NewBlock) error {
	return s.db.writeUnder(ctx, blockLock, func(tx transaction) error {
		if err := insertBlock(tx, block); err != nil {
			return err
		}
		return deleteUnconverted(tx, block.Last)
	})
}

// DeleteUnconverted deletes the unconverted rows and commits up to a seq, which retention had removed.
// It takes some at a time, so that no transaction is long.
func (s *Store) DeleteUnconverted(ctx context.Context, last int64) error {
	const rowsPerStep = 5000
	var first int64
	err := s.db.row(ctx, `SELECT coalesce(min(seq), $1) FROM unconverted_rows`, last).Scan(&first)
	for upTo := min(first, last) - 1; upTo < last && err == nil; {
		upTo = min(upTo+rowsPerStep, last)
		err = s.db.writeUnder(ctx, blockLock, func(tx transaction) error { return deleteUnconverted(tx, upTo) })
	}
	return err
}

func deleteUnconverted(tx transaction, last int64) error {
	if err := tx.exec(`DELETE FROM unconverted_rows WHERE seq <= $1`, last); err != nil {
		return err
	}
	return tx.exec(`DELETE FROM unconverted_commits WHERE last_seq <= $1`, last)
}

// DeleteOldIndex deletes the search index of release 0.1.0, a few blocks at a time.
func (s *Store) DeleteOldIndex(ctx context.Context) error {
	for {
		var last int64
		err := s.db.row(ctx, `SELECT coalesce(max(last_seq), 0)
			FROM (SELECT last_seq FROM index_parts ORDER BY last_seq LIMIT 100) AS oldest`).Scan(&last)
		if err != nil || last == 0 {
			return err
		}
		err = s.db.writeUnder(ctx, blockLock, func(tx transaction) error {
			return tx.exec(`DELETE FROM index_parts WHERE last_seq <= $1`, last)
		})
		if err != nil {
			return err
		}
	}
}

// FinishUpgrade clears the space that earlier releases left, and gives it back to the file system.
// It must follow the conversion, and does nothing if it has succeeded before.
func (s *Store) FinishUpgrade(ctx context.Context) error {
	defer s.cleanups.Add(1)
	return s.db.finishUpgrade(ctx)
}
