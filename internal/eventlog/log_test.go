package eventlog_test

import (
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"net/url"
	"path/filepath"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/jackc/pgx/v5"

	"cloudevent-player/internal/access"
	"cloudevent-player/internal/config"
	"cloudevent-player/internal/event"
	"cloudevent-player/internal/eventlog"
	"cloudevent-player/internal/fault"
	"cloudevent-player/internal/query"
	"cloudevent-player/internal/reader"
	"cloudevent-player/internal/store"
	pt "cloudevent-player/internal/testing/playertest"
)

var roomy = config.Retention{Events: 1e6, Bytes: 1e9}

// stored is an open store with its log.
type stored struct {
	*store.Store
	Log   *eventlog.Log
	close func()
}

func tryOpen(t *testing.T, address string, retention config.Retention) (*stored, error) {
	t.Helper()
	logger := slog.New(slog.DiscardHandler)
	db, err := store.Open(t.Context(), store.Options{Address: address}, logger)
	if err != nil {
		return nil, err
	}
	log, err := eventlog.Open(t.Context(), db, retention, logger)
	if err != nil {
		return nil, errors.Join(err, db.Close())
	}
	return &stored{db, log, sync.OnceFunc(func() {
		log.Close()
		_ = db.Close()
	})}, nil
}

func open(t *testing.T, address string, retention config.Retention) *stored {
	t.Helper()
	db, err := tryOpen(t, address, retention)
	pt.Must(t, err)
	t.Cleanup(db.close)
	return db
}

func expect(t *testing.T, what, want string, got ...any) {
	t.Helper()
	if text := strings.TrimSpace(fmt.Sprintln(got...)); text != want {
		t.Errorf("%s = %.300q, want %.300q", what, text, want)
	}
}

// TestBothDatabases holds SQLite and PostgreSQL to the same behaviour.
func TestBothDatabases(t *testing.T) {
	t.Parallel()
	suite := map[string]func(t *testing.T, address string){
		"every byte is kept":         keepsEveryByte,
		"retention and search":       trimsAndSearches,
		"large events read in order": readsLargeEvents,
		"retention inside blocks":    trimsInsideBlocks,
		"search of many blocks":      searchesManyBlocks,
		"repeated search":            searchesAgainOnlyWhatHasChanged,
	}
	t.Run("SQLite", func(t *testing.T) {
		for name, test := range suite {
			t.Run(name, func(t *testing.T) { test(t, filepath.Join(t.TempDir(), "player.db")) })
		}
	})
	t.Run("PostgreSQL", func(t *testing.T) {
		pg := pt.StartPostgres(t)
		for name, test := range suite {
			t.Run(name, func(t *testing.T) { test(t, pg.NewDatabase(t)) })
		}
	})
}

func trimsInsideBlocks(t *testing.T, address string) {
	t.Helper()
	ctx, db := t.Context(), open(t, address, roomy)
	for first := 1; first < 9000; first += 1000 {
		publish(t, db, pt.Events(first, first+999, `"time":"soon"`)...)
	}
	pt.Eventually(t, "two blocks are sealed", func() bool {
		blocks, err := db.Blocks(ctx, 0)
		return err == nil && len(blocks) == 2
	})
	kept, err := db.Log.Get(ctx, 5000)
	pt.Must(t, err)
	bytes := db.Log.Extent().EndOffset - kept.EndOffset + int64(kept.Size()+len(kept.Warnings[0])+len(kept.Request))
	db.close()

	db = open(t, address, config.Retention{Events: 1e6, Bytes: bytes})
	_, removed := db.Log.Get(ctx, 4999)
	expect(t, "the oldest event, those counted, and the one before", "5000 4001 true",
		db.Log.Extent().Oldest, count(t, db, "soon"), fault.Is(removed, fault.NotFound))
	pt.Eventually(t, "the first block is deleted", func() bool {
		blocks, err := db.Blocks(ctx, 0)
		return err == nil && len(blocks) == 1
	})
	db.close()

	db = open(t, address, roomy)
	publish(t, db, pt.Event("4999"), pt.Event("5000"), pt.Event("9000"))
	expect(t, "duplicates of a removed, a sealed and an unsealed event", "0 1 1",
		count(t, db, "is:duplicate id:4999"), count(t, db, "is:duplicate id:5000"), count(t, db, "is:duplicate id:9000"))
}

func publish(t *testing.T, db *stored, events ...string) {
	t.Helper()
	received, err := event.Decode(http.Header{"Content-Type": {event.BatchType}}, "["+strings.Join(events, ",")+"]")
	pt.Must(t, err)
	pt.Must(t, db.Log.Append(eventlog.Delivery{Request: "POST /", Events: received}))
}

func count(t *testing.T, db *stored, q string) int64 {
	t.Helper()
	filter, err := query.FromURL(url.Values{"filter": {q}})
	pt.Must(t, err)
	pt.Must(t, db.Log.Sync(t.Context()))
	matches, err := reader.NewSource(db.Log, db.Store).For(access.Caller{}, 0).Count(t.Context(), eventlog.Span{}, filter)
	pt.Must(t, err)
	return matches
}

func keepsEveryByte(t *testing.T, address string) {
	t.Helper()
	const odd = "a\x00b\xff"
	ctx, db := t.Context(), open(t, address, roomy)
	escaped := pt.Event("1", `"subject":"a\u0000b"`, `"data":{"z":1.50, "a":"\u0000"}`)
	publish(t, db, escaped)
	binary, err := event.Decode(http.Header{
		"Ce-Specversion": {"1.0"}, "Ce-Id": {"%00"}, "Ce-Source": {"/s"}, "Ce-Type": {"t"}, "Content-Type": {"application/json"},
	}, odd)
	pt.Must(t, err)
	pt.Must(t, db.Log.Append(eventlog.Delivery{Request: odd, Events: binary}))
	pt.Must(t, db.Reject(ctx, store.Rejection{Status: 400, Reason: odd, Request: odd, Body: odd}))
	pt.Must(t, db.Audit(ctx, store.AuditEntry{Who: odd, Action: store.ActionDenial, Detail: odd}))
	db.close()

	db = open(t, address, roomy)
	first, err := db.Log.Get(ctx, 1)
	pt.Must(t, err)
	second, err := db.Log.Get(ctx, 2)
	pt.Must(t, err)
	rejection, err := db.Rejection(ctx, 1)
	pt.Must(t, err)
	expect(t, "the events", escaped+" "+odd+" \x00 "+odd, first.JSON, second.Raw(), second.ID, second.Request)
	expect(t, "the rejection", odd+" a\ufffdb\ufffd", rejection.Body, rejection.Reason)
	expect(t, "a search for NUL", "1", count(t, db, "subject:a\x00b"))
	_, err = db.Task(ctx, odd)
	expect(t, "an odd id is merely not found", "true", fault.Is(err, fault.NotFound))
}

func trimsAndSearches(t *testing.T, address string) {
	t.Helper()
	db := open(t, address, config.Retention{Events: 3000, Bytes: 1e9})
	for first := 1; first < 6000; first += 1000 {
		publish(t, db, pt.Events(first, first+999, fmt.Sprintf(`"data":"Größe-%d"`, first))...)
	}
	publish(t, db, pt.Event("1"), pt.Event("6000"))
	pt.Eventually(t, "the index has caught up", func() bool { return db.Log.Unindexed() < 64 })
	check := func(when string) {
		t.Helper()
		extent := db.Log.Extent()
		expect(t, when, "3003 6002 0 998 1", extent.Oldest, extent.Newest,
			count(t, db, "GRÖSSE-2001"), count(t, db, "GRÖSSE-3001"), count(t, db, "is:duplicate"))
	}
	check("while open")
	db.close()
	db = open(t, address, roomy)
	check("opened again")
	db.close()

	db = open(t, address, config.Retention{Events: 3000, Bytes: 1e9, Age: time.Nanosecond})
	publish(t, db, pt.Event("next"))
	expect(t, "the next seq after all have gone", "6003", db.Log.Extent().Newest)
}

func readsLargeEvents(t *testing.T, address string) {
	t.Helper()
	db := open(t, address, roomy)
	for i, size := range []int{10, 3 << 20, 10, 1 << 20, 1 << 20, 10} {
		publish(t, db, pt.Event(fmt.Sprint(i+1), `"data":"`+strings.Repeat("x", size)+`"`))
	}
	db.close()
	db = open(t, address, roomy)
	for newestFirst, want := range map[bool]string{false: "123456", true: "654321"} {
		ids := ""
		for record, err := range db.Log.Events(t.Context(), eventlog.Span{NewestFirst: newestFirst}) {
			pt.Must(t, err)
			ids += record.ID
		}
		expect(t, "the order", want, ids)
	}
}

func TestReplicasShareOneLog(t *testing.T) {
	t.Parallel()
	pg := pt.StartPostgres(t)
	address := pg.NewDatabase(t)
	replicas, failures := make([]*stored, 3), make([]error, 3)
	var starting sync.WaitGroup
	for i := range replicas {
		starting.Go(func() {
			replicas[i], failures[i] = tryOpen(t, address, roomy)
		})
	}
	starting.Wait()
	pt.Must(t, errors.Join(failures...))
	for _, replica := range replicas {
		t.Cleanup(func() { replica.close() })
	}

	var seen atomic.Int64
	replicas[2].Log.Observe(func(*event.Record) { seen.Add(1) })
	publish(t, replicas[0], pt.Events(1, 9000, `"playertask":"a"`)...)
	publish(t, replicas[1], pt.Event("1"), pt.Event("9000"))
	for i, replica := range replicas {
		expect(t, fmt.Sprint("replica ", i), "9002 2 1", count(t, replica, "test"), count(t, replica, "is:duplicate"),
			count(t, replica, "id:4242"))
		pt.Eventually(t, "it knows the index", func() bool { return replica.Log.Unindexed() < 64 })
	}
	expect(t, "events seen elsewhere", "9002", seen.Load())

	// A failover to a standby that was behind.
	pg.Run(t, "psql", address, "-c", "DELETE FROM commits WHERE last_seq > 9000")
	pt.Eventually(t, "the loss is noticed", func() bool { return replicas[1].Log.Extent().Newest == 9000 })
	publish(t, replicas[0], pt.Event("new"))
	expect(t, "after the loss", "1 0", count(t, replicas[1], "id:new"), count(t, replicas[1], "is:duplicate"))

	// The same, where the log has grown past its old end before a replica looks.
	pg.Run(t, "psql", address, "-c", "UPDATE commits SET received_at = received_at + 1, spare = '' WHERE last_seq = 9001")
	rewinds := replicas[1].Log.Extent().Rewinds
	publish(t, replicas[2], pt.Event("later"))
	expect(t, "after a loss that was grown over", "1 1", count(t, replicas[1], "id:later"), replicas[1].Log.Extent().Rewinds-rewinds)

	pg.Run(t, "psql", address, "-c", "INSERT INTO goose_db_version (version_id, is_applied) VALUES (999, true)")
	_, err := tryOpen(t, strings.Replace(address, "player@", "player:hunter2@", 1), roomy)
	_, unescaped := tryOpen(t, strings.Replace(address, "player@", "player:a@hunter2@", 1), roomy)
	expect(t, "a password with an @", "true false", strings.Contains(fmt.Sprint(unescaped), "percent-encode"),
		strings.Contains(fmt.Sprint(unescaped), "hunter2"))
	expect(t, "a newer format, and the password", "true false",
		strings.Contains(fmt.Sprint(err), "a newer player"), strings.Contains(fmt.Sprint(err), "hunter2"))
}

func TestPostgreSQLHasTenSecondsAndAFailedCommitLeavesNothing(t *testing.T) {
	t.Parallel()
	ctx, pg := t.Context(), pt.StartPostgres(t)
	address := pg.NewDatabase(t)
	db := open(t, address, roomy)
	publish(t, db, pt.Event("1"))
	second := []event.Received{{Event: event.Parse(pt.Event("2")), Mode: event.Structured}}
	recovers := func() {
		t.Helper()
		pt.Eventually(t, "the store is ready again", func() bool { return db.Log.Ready(ctx) == nil })
	}

	// The insert is sent together with the commit, so its refusal comes last of all.
	pg.Run(t, "psql", address, "-c", "ALTER TABLE commits ADD CONSTRAINT one CHECK (last_seq = 1)")
	expect(t, "a refused insert", "true", fault.Is(db.Log.Append(eventlog.Delivery{Events: second}), fault.Unavailable))
	pg.Run(t, "psql", address, "-c", "ALTER TABLE commits DROP CONSTRAINT one")
	recovers()

	// The first lock lets a commit get as far as its insert. The second stops a query.
	holder, err := pgx.Connect(ctx, address)
	pt.Must(t, err)
	_, err = holder.Exec(ctx, "BEGIN; LOCK TABLE commits IN SHARE MODE; LOCK TABLE logins")
	pt.Must(t, err)
	written := make(chan error)
	go func() { written <- db.Log.Append(eventlog.Delivery{Events: second}) }()
	_, err = db.SealedLogin(ctx, "any")
	expect(t, "a query and a commit that get no answer", "true true",
		fault.Is(err, fault.Unavailable), fault.Is(<-written, fault.Unavailable))
	pt.Must(t, holder.Close(ctx))
	recovers()

	pt.Must(t, db.Log.Append(eventlog.Delivery{Events: second}))
	expect(t, "events and duplicates", "2 0", db.Log.Extent().Newest, count(t, db, "is:duplicate"))
}

func TestPlayersInDifferentSchemasShareNoLock(t *testing.T) {
	t.Parallel()
	ctx, pg := t.Context(), pt.StartPostgres(t)
	address := pg.NewDatabase(t)
	pg.Run(t, "psql", address, "-c", `CREATE SCHEMA one; CREATE SCHEMA two`)
	separator := map[bool]string{false: "?", true: "&"}[strings.Contains(address, "?")]
	one, two := open(t, address+separator+"search_path=one", roomy), open(t, address+separator+"search_path=two", roomy)

	// This lets the first player's commit take the lock of its log, and then keeps it waiting.
	holder, err := pgx.Connect(ctx, address)
	pt.Must(t, err)
	_, err = holder.Exec(ctx, "BEGIN; LOCK TABLE one.commits IN SHARE MODE")
	pt.Must(t, err)
	written := make(chan error)
	go func() {
		written <- one.Log.Append(eventlog.Delivery{Events: []event.Received{{Event: event.Parse(pt.Event("1"))}}})
	}()
	pt.Eventually(t, "the commit waits", func() bool {
		return pt.QueryNumber(t, address, `SELECT count(*) FROM pg_locks WHERE NOT granted AND relation = 'one.commits'::regclass`) == 1
	})
	publish(t, two, pt.Event("1"), pt.Event("2"))
	pt.Must(t, holder.Close(ctx))
	expect(t, "both commits", "<nil> 1 2", <-written, one.Log.Extent().Newest, two.Log.Extent().Newest)
}

func TestBusyReplicasAgreeOnOrderDuplicatesAndRetention(t *testing.T) {
	t.Parallel()
	const replicaCount, batches, batchSize, kept = 3, 40, 100, 9000
	address := pt.StartPostgres(t).NewDatabase(t)
	replicas := make([]*stored, replicaCount)
	var writers sync.WaitGroup
	for i := range replicas {
		replicas[i] = open(t, address, config.Retention{Events: kept, Bytes: 1e9})
	}
	for _, replica := range replicas {
		writers.Go(func() {
			for batch := range batches { // Every replica sends the same ids.
				received, _ := event.Decode(http.Header{}, "["+strings.Join(pt.Events(batch*batchSize+1, (batch+1)*batchSize), ",")+"]")
				if err := replica.Log.Append(eventlog.Delivery{Events: received}); err != nil {
					t.Error(err)
				}
			}
		})
	}
	writers.Wait()
	describe := func(db *stored) string {
		pt.Must(t, db.Log.Sync(t.Context()))
		var all strings.Builder
		oldest, seen := db.Log.Extent().Oldest, map[string]bool{}
		for record, err := range db.Log.Events(t.Context(), eventlog.Span{}) {
			pt.Must(t, err)
			if record.IsDuplicate(oldest) != seen[record.ID] {
				t.Fatalf("event %d with the id %s is a duplicate of %d", record.Seq, record.ID, record.DuplicateOf)
			}
			seen[record.ID] = true
			fmt.Fprintln(&all, record.Seq, record.ID, record.EndOffset, record.ReceivedAt.UnixMicro())
		}
		return all.String()
	}
	want := describe(replicas[0])
	expect(t, "the events that are kept", fmt.Sprint(kept), strings.Count(want, "\n"))
	for _, replica := range append(replicas[1:], open(t, address, config.Retention{Events: kept, Bytes: 1e9})) {
		expect(t, "another replica has the same", "true", describe(replica) == want)
	}
}
