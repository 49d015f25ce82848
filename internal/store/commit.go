package store

import (
	"context"
	"database/sql"
	"strings"
	"time"

	"cloudevent-player/internal/event"
)

const insertEvent = `INSERT INTO events
	(seq, received_at, end_offset, identity, duplicate_of, request_seq, mode, trace_id, warnings, request, event, original)
	VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9, $10, $11, $12)`

// commit writes a group of deliveries in one transaction, and only then shows them to readers.
func (l *Log) commit(ctx context.Context, group []*delivery) error {
	extent := l.Extent()
	// A clock that steps back must not break the order that time ranges rely on.
	extent.newestAt = max(extent.newestAt, time.Now().UnixMicro())

	var records []*event.Record
	err := l.db.write(ctx, func(tx *sql.Tx) (err error) {
		insert := tx.StmtContext(ctx, l.insert)
		defer func() { _ = insert.Close() }()
		for _, waiting := range group {
			if records, err = l.insertDelivery(ctx, insert, waiting, &extent, records); err != nil {
				return err
			}
			if waiting.room != nil {
				if err := waiting.room.use(ctx, tx, waiting.events, extent); err != nil {
					return err
				}
			}
		}
		return l.trim(ctx, tx, &extent, 0)
	})
	if err != nil {
		l.copies.undo(records)
		return err
	}
	l.publish(extent, records)
	return nil
}

func (l *Log) insertDelivery(
	ctx context.Context, insert *sql.Stmt, waiting *delivery, extent *Extent, records []*event.Record,
) ([]*event.Record, error) {
	// The last event holds the request, because retention removes it last.
	requestSeq := extent.Newest + int64(len(waiting.events))
	for _, received := range waiting.events {
		extent.Newest++
		var request string
		if extent.Newest == requestSeq {
			request = string(waiting.request)
		}
		extent.endOffset += int64(received.Size() + len(request))

		identity := identityOf(&received.Event)
		record := &event.Record{
			Received:    received,
			Seq:         extent.Newest,
			ReceivedAt:  time.UnixMicro(extent.newestAt),
			DuplicateOf: l.copies.add(identity, extent.Newest),
		}
		records = append(records, record)
		_, err := insert.ExecContext(ctx, record.Seq, extent.newestAt, extent.endOffset, identity, record.DuplicateOf,
			requestSeq, string(record.Mode), record.TraceID, strings.Join(record.Warnings, "\n"),
			blob(request), record.JSON, blob(record.Original))
		if err != nil {
			return records, err
		}
	}
	return records, nil
}

func (l *Log) publish(extent Extent, records []*event.Record) {
	l.tail.advance(extent, records)
	l.copies.forgetBefore(extent)
	l.Changed.Notify()
}
