package e2e

import (
	"crypto/rand"
	"crypto/sha256"
	binaryencoding "encoding/binary"
	"fmt"
	"iter"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/pressly/goose/v3"

	"cloudevent-player/internal/testing/corpus"
	pt "cloudevent-player/internal/testing/playertest"
)

// releasedEvent is an event as release 0.1.0 stored it.
type releasedEvent struct {
	corpus.Event
	seq int
	// requestSeq is the last event of the same request. Only that event's row holds the request.
	requestSeq int
	mode       string
	receivedAt time.Time
}

func (e releasedEvent) requestHeader() string {
	return fmt.Sprintf("X-Request-Number: n%dn", e.requestSeq)
}

// releasedEvents yields the corpus as single events and batches. Some batches are longer than a block.
func releasedEvents(count int) iter.Seq[releasedEvent] {
	requestSizes := []int{1, 1, 100, 1, 7, 1, 1, 700, 30, 1, 5000, 1, 250}
	return func(yield func(releasedEvent) bool) {
		generator := corpus.New(corpusSeed)
		e := releasedEvent{receivedAt: time.Date(2026, 1, 1, 0, 0, 0, 0, time.UTC)}
		for requests := 0; e.seq < count; {
			if e.seq == e.requestSeq {
				size := requestSizes[requests%len(requestSizes)]
				e.requestSeq, e.mode, e.receivedAt = min(e.seq+size, count), "batch", e.receivedAt.Add(1_234_567*time.Microsecond)
				if size == 1 {
					e.mode = "structured"
				}
				requests++
			}
			e.Event, e.seq = generator.Next(), e.seq+1
			if !yield(e) {
				return
			}
		}
	}
}

// writeReleasedStore fills an empty database as release 0.1.0 would have, using only its migrations and SQL.
func writeReleasedStore(t *testing.T, address string, count int) {
	t.Helper()
	ctx, db := t.Context(), pt.OpenDatabase(t, address)
	defer func() { pt.Must(t, db.Close()) }()
	dialect, folder, releasedVersion := goose.DialectPostgres, "postgres", int64(1)
	if !strings.HasPrefix(address, "postgres://") {
		dialect, folder, releasedVersion = goose.DialectSQLite3, "sqlite", 4
		_, err := db.ExecContext(ctx, `PRAGMA journal_mode = WAL`)
		pt.Must(t, err)
	}
	migrations, err := goose.NewProvider(dialect, db, os.DirFS("../../store/migrations/"+folder))
	pt.Must(t, err)
	_, err = migrations.UpTo(ctx, releasedVersion)
	pt.Must(t, err)

	tx, err := db.BeginTx(ctx, nil)
	pt.Must(t, err)
	defer func() { _ = tx.Rollback() }() // This does nothing after the commit.
	endOffset := 0
	for e := range releasedEvents(count) {
		var request []byte
		if e.seq == e.requestSeq {
			request = []byte("POST /events/pub HTTP/1.1\nHost: localhost\n" + e.requestHeader())
		}
		json := e.JSON()
		endOffset += len(json) + len(request)
		identity := sha256.Sum256(append(binaryencoding.AppendUvarint(nil, uint64(len(e.Source))), e.Source+e.ID...))
		_, err := tx.ExecContext(ctx, `INSERT INTO events VALUES ($1, $2, $3, $4, 0, $5, $6, $7, '', $8, $9, NULL)`,
			e.seq, e.receivedAt.UnixMicro(), endOffset, int64(binaryencoding.BigEndian.Uint64(identity[:])), e.requestSeq, e.mode,
			e.Order.TraceID, request, json)
		pt.Must(t, err)
	}
	// The conversion only deletes the old index, so its content does not matter.
	const oldBlockSize = 2048
	content := make([]byte, 16<<10)
	_, _ = rand.Read(content) // It never fails.
	for last := oldBlockSize; last <= count; last += oldBlockSize {
		for _, part := range []string{"trigrams", "times", "marks", "types"} {
			_, err := tx.ExecContext(ctx, `INSERT INTO index_parts VALUES ($1, $2, $3, $4)`, last, part, last-oldBlockSize+1, content)
			pt.Must(t, err)
		}
	}
	pt.Must(t, tx.Commit())
}

// checkReleasedEvents compares every event with what was written. It checks the requests and traces of a sample.
func (p process) checkReleasedEvents(t *testing.T, count int) {
	t.Helper()
	var page []pt.Record
	for want := range releasedEvents(count) {
		if len(page) == 0 {
			page = p.List(fmt.Sprint("limit=1000&after=", want.seq-1)).Events
		}
		if len(page) == 0 {
			t.Fatalf("the events from %d on are missing", want.seq)
		}
		got, json := page[0], want.JSON()
		page = page[1:]
		if got.Seq != int64(want.seq) || string(got.Event) != json || got.Mode != want.mode || got.Duplicate ||
			len(got.Warnings) > 0 || !got.ReceivedAt.Equal(want.receivedAt) {
			t.Fatalf("event %d is %s\nwant %s\nin %+v\nwant %+v", want.seq, got.Event, json, got, want)
		}
		if want.seq <= 3 || want.seq%(count/20) == 0 {
			if raw := p.Get(fmt.Sprintf("/api/events/%d/raw", want.seq)).Body; raw != json {
				t.Fatalf("the bytes of event %d are %s\nwant %s", want.seq, raw, json)
			}
			p.Get(fmt.Sprint("/events/", want.seq)).Expect(200, want.requestHeader())
			p.Get(fmt.Sprintf("/api/events?after=%d&limit=1&filter=trace:%s", want.seq-1, want.Order.TraceID)).Expect(200, want.ID)
		}
	}
}
