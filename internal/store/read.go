package store

import (
	"context"
	"database/sql"
	"iter"
	"strconv"
	"strings"
	"time"

	"cloudevent-player/internal/event"
	"cloudevent-player/internal/fault"
)

// Reads come in chunks, so that neither a large event nor a slow consumer holds much memory or any connection.
// A large event is a chunk of its own, so that it is in use only while it is being read.
const (
	chunkEvents = 256
	chunkBytes  = 256 << 10
)

const (
	recordColumns = `seq, received_at, duplicate_of, mode, trace_id, warnings, event, original`
	selectRecords = `SELECT ` + recordColumns + ` FROM events WHERE seq > $1 AND seq < $2`
)

// Span is a stretch of the log, without its two ends. A zero Before stands for the end of the log when reading starts.
type Span struct {
	After, Before int64
	NewestFirst   bool
	// OnLoss, if set, is called when retention has taken events that reading from the oldest on had not reached yet.
	OnLoss func()
}

// reaches notes a loss if seq, at which reading goes on, is not the span's first.
func (s Span) reaches(seq int64) {
	if s.OnLoss != nil && seq > s.After+1 {
		s.OnLoss()
	}
}

func (s Span) within(extent Extent) Span {
	s.reaches(extent.Oldest)
	s.After = min(max(s.After, extent.Oldest-1), extent.Newest)
	if s.Before <= 0 || s.Before > extent.Newest {
		s.Before = extent.Newest + 1
	}
	return s
}

func (s Span) count() int64 { return max(0, s.Before-s.After-1) }

// past returns what is left of the span once seq has been read.
func (s Span) past(seq int64) Span {
	if s.NewestFirst {
		s.Before = seq
	} else {
		s.After = seq
	}
	return s
}

// Events yields the records of a span. An error is the last thing that it yields.
func (l *Log) Events(ctx context.Context, span Span) iter.Seq2[*event.Record, error] {
	return func(yield func(*event.Record, error) bool) {
		for span := span.within(l.Extent()); span.count() > 0; {
			chunk, err := l.readChunk(ctx, span)
			if err != nil {
				yield(nil, err)
				return
			}
			if len(chunk) == 0 {
				return // retention took the rest
			}
			for _, record := range chunk {
				if !yield(record, nil) {
					return
				}
			}
			span = span.past(chunk[len(chunk)-1].Seq)
		}
	}
}

func (l *Log) readChunk(ctx context.Context, span Span) ([]*event.Record, error) {
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	if chunk := l.tail.read(span, chunkEvents); len(chunk) > 0 {
		return chunk, nil
	}
	if record := l.large.startOf(span); record != nil {
		return []*event.Record{record}, nil
	}
	query := selectRecords + ` ORDER BY seq LIMIT $3`
	if span.NewestFirst {
		query = selectRecords + ` ORDER BY seq DESC LIMIT $3`
	}
	if l.shared {
		// PostgreSQL sends every row of an answer, read or not, so the bound on bytes must be in the query.
		query = `SELECT ` + recordColumns + ` FROM (SELECT *, abs(end_offset - first_value(end_offset) OVER ()) AS bytes
			FROM (` + strings.Replace(query, recordColumns, `*`, 1) + `) AS chunk) AS sized WHERE bytes < ` + strconv.Itoa(chunkBytes)
	}
	var chunk []*event.Record
	size := 0
	err := l.db.each(ctx, func(rows scanner) error {
		record, err := scanRecord(rows)
		if err != nil {
			return err
		}
		if record = l.large.share(record); record.IsLarge() && len(chunk) > 0 {
			return ErrEnough
		}
		chunk = append(chunk, record)
		if size += record.Size(); size >= chunkBytes || len(chunk) == chunkEvents {
			return ErrEnough
		}
		return nil
	}, query, span.After, span.Before, chunkEvents)
	if len(chunk) > 0 {
		span.reaches(chunk[0].Seq)
	} else if err == nil {
		span.reaches(span.Before)
	}
	return chunk, err
}

func scanRecord(rows scanner) (*event.Record, error) {
	var (
		record               event.Record
		receivedAt           int64
		mode, warnings, json string
		original             sql.RawBytes
	)
	err := rows.Scan(&record.Seq, &receivedAt, &record.DuplicateOf, &mode, &record.TraceID, &warnings, &json, &original)
	if err != nil {
		return nil, err
	}
	record.Event, record.Mode, record.Original = event.Parse(json), event.Mode(mode), string(original)
	record.ReceivedAt = time.UnixMicro(receivedAt)
	if warnings != "" {
		record.Warnings = strings.Split(warnings, "\n")
	}
	return &record, nil
}

// Get returns one record.
func (l *Log) Get(ctx context.Context, seq int64) (*event.Record, error) {
	if seq > 0 {
		for record, err := range l.Events(ctx, Span{After: seq - 1, Before: min(seq, l.Extent().Newest) + 1}) {
			return record, err
		}
	}
	if seq > 0 && seq < l.Extent().Oldest {
		return nil, fault.New(fault.NotFound, "event %d is no longer held: retention removed it", seq)
	}
	return nil, fault.New(fault.NotFound, "there is no event %d", seq)
}

// Request returns the request that brought an event.
func (l *Log) Request(ctx context.Context, seq int64) (event.Request, error) {
	var request []byte
	err := l.db.row(ctx,
		`SELECT request FROM events WHERE seq = (SELECT request_seq FROM events WHERE seq = $1)`, seq).Scan(&request)
	return event.Request(request), found(err, "event")
}
