package store

import (
	"database/sql"
	"errors"

	"cloudevent-player/internal/event"
)

func readExtent(from querier) (storeID string, e Extent, err error) {
	err = row{from, `SELECT store_id, trimmed_seq + 1, trimmed_offset,
		coalesce(seq, trimmed_seq), coalesce(end_offset, trimmed_offset), coalesce(received_at, 0) FROM log_state
		LEFT JOIN (SELECT seq, end_offset, received_at FROM events ORDER BY seq DESC LIMIT 1) AS newest ON true`, nil}.
		Scan(&storeID, &e.Oldest, &e.startOffset, &e.Newest, &e.endOffset, &e.newestAt)
	return storeID, e, err
}

// restartAt forgets what is in memory, and reads it again.
func (l *Log) restartAt(from querier, extent Extent) error {
	found := copies{}
	if err := found.load(from, extent.Oldest-1, extent.Newest); err != nil {
		return err
	}
	l.copies = found
	l.tail.restart(extent)
	l.large.bySeq.Clear()
	l.sealed.Store(&[]sealed{})
	l.Changed.Notify()
	return nil
}

// catchUp reads what other replicas have committed, as though this one had.
func (l *Log) catchUp(from querier) error {
	known := l.Extent()
	_, extent, err := readExtent(from)
	if extent.Rewinds = known.Rewinds; err != nil || extent == known {
		return err
	}
	if lost, err := hasLost(from, known, extent); err != nil {
		return err
	} else if lost {
		l.logger.Warn("the database has lost its latest events, as after a restore or a failover",
			"had", known.Newest, "has", extent.Newest)
		extent.Rewinds++
		return l.restartAt(from, extent)
	}

	// Only as many as the tail holds are read whole.
	var records []*event.Record
	err = from.each(func(rows scanner) error {
		record, err := scanRecord(rows)
		records = append(records, record)
		return err
	}, selectRecords+` AND end_offset > $3 ORDER BY seq`,
		max(known.Newest, extent.Newest-tailEvents), extent.Newest+1, extent.endOffset-tailBytes)
	if err != nil {
		return err
	}
	if int64(len(records)) == extent.Newest-known.Newest {
		for _, record := range records {
			l.copies.add(identityOf(&record.Event), record.Seq)
		}
	} else {
		if err := l.copies.load(from, known.Newest, extent.Newest); err != nil {
			return err
		}
		if err := l.observeUnread(from, Span{After: known.Newest, Before: extent.Newest + 1 - int64(len(records))}); err != nil {
			return err
		}
	}
	l.publish(extent, records)
	return nil
}

// hasLost also notices a log that has grown again since, by another event in the place of the newest that is known.
func hasLost(from querier, known, stored Extent) (bool, error) {
	if stored.Newest < known.Newest || known.Count() == 0 {
		return stored.Newest < known.Newest, nil
	}
	var at, offset int64
	err := row{from, `SELECT received_at, end_offset FROM events WHERE seq = $1`, []any{known.Newest}}.Scan(&at, &offset)
	if errors.Is(err, sql.ErrNoRows) {
		return false, nil // retention has passed it
	}
	return at != known.newestAt || offset != known.endOffset, err
}
