package handlers_test

import (
	"errors"
	"fmt"
	"strings"
	"testing"

	"github.com/tidwall/gjson"

	"cloudevent-player/internal/eventlog/block"
	pt "cloudevent-player/internal/testing/playertest"
)

func awaitErasure(t *testing.T, admin pt.Client, state string) {
	t.Helper()
	pt.Eventually(t, "the erasure is "+state, func() bool {
		return gjson.Get(admin.Get("/api/stats").Body, "erasure.state").Str == state
	})
}

func execute(t *testing.T, address, statement string) {
	t.Helper()
	db := pt.OpenDatabase(t, address)
	_, err := db.ExecContext(t.Context(), statement)
	pt.Must(t, errors.Join(err, db.Close()))
}

// A start erases at once what a running player erases within a minute.
func TestRemovedEventsAreErasedFromRowsThatStay(t *testing.T) {
	t.Parallel()
	for name, kept := range map[string]int{"a commit": 3, "a block": block.MaxEvents} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			p, marker := pt.StartWithLogin(t), pt.Marker
			admin, events := p.As("admin"), pt.Events(1, kept)
			p.Publish(append([]string{pt.Event("removed", `"subject":`+quote(marker))}, events...)...)
			pt.Eventually(t, "a full block is sealed", func() bool { return kept < block.MaxEvents || hasBlocks(t, p) })
			equal(t, "the store has the event at first", pt.StoreHolds(t, p.Database, marker), true)

			p.Restart(fmt.Sprint("API_RETENTION_EVENTS=", kept))
			awaitErasure(t, admin, "done")
			equal(t, "the store has the event", pt.StoreHolds(t, p.Database, marker), false)
			equal(t, "the other events", admin.Get("/api/export?format=ndjson").Body, strings.Join(events, "\n")+"\n")
			admin.Get("/api/storage").Expect(200, fmt.Sprintf(`"events":%d,`, kept))
			equal(t, "deletions, which reload pages", pt.QueryNumber(t, p.Database, `SELECT deletions FROM log_state`), 0)
		})
	}
}

func TestAReplicaReadsOnFromABlockThatAnotherHasErasedFrom(t *testing.T) {
	t.Parallel()
	if pt.SharedPostgres == nil {
		t.Skip("it runs with -postgres")
	}
	p := pt.StartWithLogin(t)
	p.Publish(pt.Events(1, block.MaxEvents, `"subject":"s"`)...)
	pt.Eventually(t, "a block is sealed", func() bool { return hasBlocks(t, p) })
	p.Restart()
	awaitErasure(t, p.As("admin"), "done")

	other := pt.StartWithProvider(t, p.Provider, "API_DATABASE_URL="+p.Database, "API_RETENTION_EVENTS=1000")
	awaitErasure(t, other.As("admin"), "done")
	equal(t, "the block's generation", pt.QueryNumber(t, p.Database, `SELECT generation FROM blocks`), 1)
	p.As("user").Get("/api/count?filter=subject:s").Expect(200, `"count":1000}`)
	p.As("user").Get("/api/events/4000").Expect(200, `"id":"4000"`)
}

func TestExpiredRejectedRequestsAreErased(t *testing.T) {
	t.Parallel()
	p, marker := pt.StartWithLogin(t, "API_RETENTION_AGE=1d"), pt.Marker
	admin := p.As("admin")
	p.Post("/", structured, marker).Expect(400)
	p.Post("/", structured, "recent").Expect(400)
	equal(t, "the store has the request at first", pt.StoreHolds(t, p.Database, marker), true)
	// The same length keeps this connection, which has no secure_delete, from leaving a copy of the row.
	execute(t, p.Database, `UPDATE rejected SET received_at = received_at - 90000000000 WHERE id = 1`)
	admin.Get("/rejected/1").Expect(404)
	equal(t, "the list", gjson.Get(admin.Get("/api/rejected").Body, "rejected.#.id").Raw, "[2]")

	p.Restart()
	awaitErasure(t, admin, "done")
	equal(t, "the store has the request", pt.StoreHolds(t, p.Database, marker), false)
	admin.Get("/rejected/2").Expect(200, "recent")
}

func TestOneRejectedRequestCanBeDeleted(t *testing.T) {
	t.Parallel()
	p, marker := pt.StartWithLogin(t, pt.Policy(t, teamsPolicy)), pt.Marker
	admin := p.As("admin")
	p.Post("/", structured, "kept").Expect(400)
	p.Post("/", structured, marker).Expect(400)
	list, ownPage := admin.Stream("/ui/stream?rejected&after=2"), streamOfPage(p.As("operator").Get("/rejected/2"))
	equal(t, "the store has the request at first", pt.StoreHolds(t, p.Database, marker), true)
	equal(t, "an operator's buttons", p.As("operator").Get("/rejected/2").Find("#delete-rejection").Length(), 0)
	inGroups(p, "admin", "mask-only").Do("DELETE", "/api/rejected/2", "").Expect(403)

	admin.Do("DELETE", "/api/rejected/2", "").Expect(200, `{"deleted":1}`)
	list.Rest()
	equal(t, "the request's open page reloads", p.As("operator").Get(ownPage).Expect(204).Header.Get("HX-Refresh"), "true")
	admin.Get("/api/audit").Expect(200, "the rejected request 2")
	awaitErasure(t, admin, "done")
	equal(t, "the store has the request", pt.StoreHolds(t, p.Database, marker), false)

	// A repeated deletion must not hit the next request.
	p.Post("/", structured, "later").Expect(400)
	admin.Do("DELETE", "/api/rejected/2", "").Expect(404)
	equal(t, "the list", gjson.Get(admin.Get("/api/rejected").Body, "rejected.#.id").Raw, "[3,1]")
}

func TestAdminsSeeThatAnErasureWaitsForABackup(t *testing.T) {
	t.Parallel()
	if pt.SharedPostgres != nil {
		t.Skip("PostgreSQL does not wait for readers")
	}
	p := pt.StartWithLogin(t)
	admin := p.As("admin")
	p.Publish(pt.Events(1, 2)...)
	db := pt.OpenDatabase(t, p.Database)
	defer func() { pt.Must(t, db.Close()) }()
	backup, err := db.QueryContext(t.Context(), `SELECT name FROM sqlite_schema`)
	pt.Must(t, err)
	defer func() { _ = backup.Close() }()
	backup.Next()
	pt.Must(t, backup.Err())

	deleteEvents(admin, `{"seqs":[1]}`).Expect(200)
	awaitErasure(t, admin, "waiting")
	admin.Get("/admin/stats").Expect(200, "has been waiting", "such as a backup")
	metrics := admin.Get("/metrics").Expect(200, "erasure_blocked").Body
	equal(t, "the metric is 0", strings.Contains(metrics, "blocked_seconds 0"), false)
	p.Publish(pt.Event("3"))

	pt.Must(t, backup.Close())
	awaitErasure(t, admin, "done")
	equal(t, "warnings", admin.Get("/admin/stats").Find("#erasure-warning").Length(), 0)
}

func TestAdminsSeeThatAnErasureHasFailed(t *testing.T) {
	t.Parallel()
	p := pt.StartWithLogin(t)
	p.Post("/", structured, "x").Expect(400)
	p.Stop()
	refuseDeleting(t, p.Database, "rejected")
	p.Restart("API_RETENTION_AGE=1ms")
	awaitErasure(t, p.As("admin"), "failed")
	p.As("admin").Get("/admin/stats").Expect(200, "has failed", "refused")
}

// refuseDeleting makes every deletion from a table fail.
func refuseDeleting(t *testing.T, address, table string) (allow func()) {
	t.Helper()
	create := `CREATE TRIGGER refuse BEFORE DELETE ON ` + table + ` BEGIN SELECT RAISE(ABORT, 'refused'); END`
	drop := `DROP TRIGGER refuse`
	if pt.SharedPostgres != nil {
		create = `CREATE FUNCTION refuse() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN RAISE ''refused''; END';
			CREATE TRIGGER refuse BEFORE DELETE ON ` + table + ` FOR EACH ROW EXECUTE FUNCTION refuse()`
		drop = `DROP FUNCTION refuse CASCADE`
	}
	execute(t, address, create)
	return func() { execute(t, address, drop) }
}
