package store

import (
	"cmp"
	"context"
	"database/sql"
	"strings"

	"cloudevent-player/internal/event"
)

// The first release kept each event in a row of its own. These read such rows until they have been moved into blocks.

// LastUnconverted returns the seq of the newest such event, or 0 if there is none.
func (s *Store) LastUnconverted(ctx context.Context) (seq int64, err error) {
	err = s.db.row(ctx, `SELECT coalesce(max(seq), 0) FROM unconverted_events`).Scan(&seq)
	return seq, err
}

// Unconverted returns the first events of a range, in its order.
func (s *Store) Unconverted(ctx context.Context, r Range) (records []*event.Record, err error) {
	// The last event of a request holds the request for all of them.
	const columns = `seq, received_at, end_offset, duplicate_of, mode, trace_id, warnings, event, original,
		coalesce(request, (SELECT request FROM unconverted_events WHERE seq = t.request_seq))`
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
	}, r.bounded(columns, `unconverted_events`, `seq`), r.First, r.Last, r.MaxBytes)
	return records, err
}

// UnconvertedIdentities returns the hash of source and id for the events from first on, as far as they are consecutive.
func (s *Store) UnconvertedIdentities(ctx context.Context, first int64) (identities []uint64, err error) {
	const rowsPerQuery = 50_000
	err = s.db.each(ctx, func(rows scanner) error {
		var seq, identity int64
		if err := rows.Scan(&seq, &identity); err != nil || seq != first+int64(len(identities)) {
			return cmp.Or(err, errStopScan)
		}
		identities = append(identities, uint64(identity)) //nolint:gosec // any 64 bits
		return nil
	}, `SELECT seq, identity FROM unconverted_events WHERE seq >= $1 AND seq < $2 ORDER BY seq`, first, first+rowsPerQuery)
	return identities, err
}

// DeleteOldIndex deletes the first release's search index, a few blocks at a time.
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
