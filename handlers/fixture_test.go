package handlers_test

import (
	"bytes"
	"compress/gzip"
	"encoding/base64"
	"errors"
	"flag"
	"fmt"
	"io"
	"log/slog"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"

	"cloudevent-player/internal/config"
	"cloudevent-player/internal/eventlog"
	"cloudevent-player/internal/store"
	"cloudevent-player/internal/testing/brokertest"
	pt "cloudevent-player/internal/testing/playertest"
)

// A fixture is a store as a release wrote it. It is never made again: a new format gets a new one beside it.
// 2026-12 is release 0.1.0, 2026-12-25 is 0.2.0, and 2026-12-30 is 0.3.0.
var newFixture = flag.String("new-fixture", "", "name under which to add a store of the current format to testdata/stores")

const fixtureEvent = `{"z":1.50, "specversion":"1.0","id":"1","type":"Größe","source":"x y","data":{"n":9007199254740993}}`

func fixtureSuffix() string {
	if pt.SharedPostgres != nil {
		return ".sql.gz"
	}
	return ".db.gz"
}

func TestAddAFixture(t *testing.T) {
	if *newFixture == "" {
		t.Skip("it runs with -new-fixture")
	}
	schemas := pt.Folder(t, map[string]string{
		"Größe.json": `{"required":["m"]}`, "test.type.json": `{"type":"null"}`, "order.avsc": avroOrder,
	})
	p := pt.StartWithLogin(t, pt.SessionSecret, "API_SCHEMAS="+schemas)
	admin := p.SignIn("admin")
	p.Publish(fixtureEvent)
	inBinaryMode(p.Client).With("X-Api-Key", "a").Post("/", "application/json", "{\x00\xff").Expect(202)
	p.Publish(pt.Events(1, 2098, `"subject":"filler"`)...)
	p.Publish(pt.Event("2099", `"subject":"filler"`, `"type":"order"`, `"time":"2026-01-01T00:00:00Z"`,
		`"data_base64":"`+base64.StdEncoding.EncodeToString([]byte(avroBytes))+`"`))
	addEventFromASource(t, admin, pt.Event("2100", `"subject":"filler"`))
	admin.Post("/api/import", "", fixtureEvent).Expect(200)
	p.Post("/", structured, "refused body").Expect(400)
	awaitTask(t, p, generate(admin, p.URL+"/events/pub", `"iterations":3`))
	admin.Do("PUT", "/api/templates/kept", `{"event_type":"kept.type","template":true}`).Expect(200)
	admin.Submit("/api/settings/retention", "events=5000&bytes=1GiB").Expect(200)
	admin.Submit("/api/settings/gateways", "url=http://127.0.0.1:9/saved").Expect(200)
	admin.Do("PUT", "/api/searches/kept", `{"filter":"type:kept.type","shared":true}`).Expect(200)
	admin.Submit("/api/gauges", "name=kept&owner=demo-admin").Expect(200)
	// The deletion seals the events into a block with a hole. The last event stays in a commit.
	p.Publish(pt.Event("deleted"))
	admin.Post("/api/events/delete", "application/json", `{"seqs":[2107]}`).Expect(200, `"deleted":1`)
	p.Publish(pt.Event("unsealed", `"data":1`))

	var packed bytes.Buffer
	out := gzip.NewWriter(&packed)
	_, err := io.WriteString(out, p.DumpStore())
	pt.Must(t, errors.Join(err, out.Close(), os.WriteFile("testdata/stores/"+*newFixture+fixtureSuffix(), packed.Bytes(), 0o600)))
}

// addEventFromASource leaves the source paused, so that a player which opens the fixture connects to nothing.
func addEventFromASource(t *testing.T, admin pt.Client, event string) {
	t.Helper()
	address := brokertest.StartNATS(t, &server.Options{}).ClientURL()
	admin.Post("/api/sources", "application/json", `{"name":"Kept","url":"`+address+`/orders"}`).Expect(200, "running")
	producer, err := nats.Connect(address)
	pt.Must(t, err)
	defer producer.Close()
	pt.Must(t, producer.PublishMsg(&nats.Msg{Subject: "orders", Header: nats.Header{"Error": {"late"}}, Data: []byte(event)}))
	pt.Eventually(t, "the event is stored", func() bool { return admin.List("filter=header.error:late").Seqs() != "[]" })
	admin.ChangeSource("pause")
}

// formatOf returns the number of a fixture's store format.
func formatOf(fixture string) int {
	switch name, _, _ := strings.Cut(filepath.Base(fixture), "."); {
	case name == "2026-12":
		return 1
	case name <= "2026-12-25":
		return 2
	}
	return 3
}

func restored(t *testing.T, fixture string) (address string) {
	t.Helper()
	packed, err := os.ReadFile(fixture)
	pt.Must(t, err)
	unpacked, err := gzip.NewReader(bytes.NewReader(packed))
	pt.Must(t, err)
	content, err := io.ReadAll(unpacked)
	pt.Must(t, err)
	if pt.SharedPostgres == nil {
		return pt.WriteFile(t, string(content))
	}
	address = pt.SharedPostgres.NewDatabase(t)
	pt.SharedPostgres.Restore(t, address, string(content))
	return address
}

func TestEveryReleasedStoreOpensWhole(t *testing.T) {
	t.Parallel()
	fixtures, _ := filepath.Glob("testdata/stores/*" + fixtureSuffix())
	equal(t, "there are fixtures", len(fixtures) > 0, true)
	for _, fixture := range fixtures {
		address := restored(t, fixture)
		format, countedBytes := formatOf(fixture), 0
		switch format {
		case 1: // That format did not count warnings, and its events keep their counts.
			countedBytes = pt.QueryNumber(t, address, `SELECT max(end_offset) FROM events`)
			interruptConversion(t, address, "events")
		case 2:
			interruptConversion(t, address, "commits")
		}
		p := pt.StartWithLogin(t, pt.SessionSecret, "API_DATABASE_URL="+address, "API_RETENTION_EVENTS=1")
		checkAnswers := func(stage string) {
			t.Run(filepath.Base(fixture)+" "+stage, func(t *testing.T) {
				checkFixtureAnswers(t, p.As("admin").ForSubtest(t), format)
				if format == 1 {
					p.As("admin").ForSubtest(t).Get("/api/storage").Expect(200, fmt.Sprintf(`"bytes":%d,`, countedBytes))
				}
			})
		}
		checkAnswers("after the conversion")
		p.Restart()
		checkAnswers("after a restart")
		p.Publish(fixtureEvent)
		p.As("admin").Get("/api/events?limit=1").Expect(200, "Größe", `"duplicate":true`)
	}
}

func TestEveryReleasedStoreIsErasedAfterTheUpgrade(t *testing.T) {
	t.Parallel()
	fixtures, _ := filepath.Glob("testdata/stores/*" + fixtureSuffix())
	for _, fixture := range fixtures {
		t.Run(filepath.Base(fixture), func(t *testing.T) {
			t.Parallel()
			address := restored(t, fixture)
			p := pt.StartWithLogin(t, pt.SessionSecret, "API_DATABASE_URL="+address)
			admin := p.As("admin")
			const inEvents, inRejected = "9007199254740993", "refused body"
			holds := func() string {
				return fmt.Sprint(pt.StoreHolds(t, address, inEvents), pt.StoreHolds(t, address, inRejected))
			}
			equal(t, "the store has the texts at first", holds(), "true true")

			// Retention takes one copy of the event from the start of its block, and a deletion takes the other.
			admin.Submit("/api/settings/retention", "events=2000&bytes=1GiB").Expect(200)
			pt.Eventually(t, "the first event is removed", func() bool { return admin.Get("/api/events/1").Status == 404 })
			deleteEvents(admin, `{"seqs":[2103]}`).Expect(200, `{"deleted":1}`)
			admin.Do("DELETE", "/api/rejected/1", "").Expect(200)
			awaitErasure(t, admin, "done")
			equal(t, "the store has the texts", holds(), "false false")
			admin.Get("/api/count").Expect(200, `"count":1999}`)
			if pt.SharedPostgres == nil {
				equal(t, "the file can shrink", pt.QueryNumber(t, address, `SELECT auto_vacuum > 0 FROM pragma_auto_vacuum`), 1)
			}
			equal(t, "events in the archive", strings.Count(archiveFiles(t, admin)["events.ndjson"], "\n"), 1999)
		})
	}
}

// interruptConversion makes a first start fail when it gets to a table, as if it were killed then.
func interruptConversion(t *testing.T, address, table string) {
	t.Helper()
	defer refuseDeleting(t, address, table)()
	logger := slog.New(slog.DiscardHandler)
	db, err := store.Open(t.Context(), store.Options{Address: address}, logger)
	pt.Must(t, err)
	_, err = eventlog.Open(t.Context(), db, config.Retention{}, logger)
	equal(t, "the conversion is interrupted", strings.Contains(fmt.Sprint(err), "cannot convert"), true)
	pt.Must(t, db.Close())
}

func checkFixtureAnswers(t *testing.T, admin pt.Client, format int) {
	t.Helper()
	events := 2106
	if format >= 3 {
		admin.Get("/api/events/2101").Expect(200, `"decoded":{"format":"avro"`, avroJSON)
		equal(t, "by own time", admin.List("clock=event&to=2026-01-02T00:00:00Z&filter=data.amount:123.45").Seqs(), "[2101]")
		equal(t, "by a header", admin.List("filter=header.error:late+origin.topic:orders").Seqs(), "[2102]")
		admin.Get("/api/sources").Expect(200, `"name":"Kept"`, "paused")
		admin.Get("/api/gauges").Expect(200, `"name":"kept"`)
	}
	if format >= 2 {
		events++
		admin.Get("/api/events/2107").Expect(404)
		admin.Get("/api/events/2108").Expect(200, `"unsealed"`, "got number, want null")
		admin.Get("/api/events?filter=is:invalid").Expect(200, `"seq":2108`, `"seq":2103`, "missing property 'm'")
		admin.Get("/api/searches").Expect(200, "type:kept.type")
	}
	admin.Get("/api/storage").Expect(200, fmt.Sprintf(`"events":%d`, events), `"max_events":5000`)
	equal(t, "an event", admin.Get("/api/events/1/raw").Body, fixtureEvent)
	equal(t, "bytes", admin.Get("/api/events/2/raw").Body, "{\x00\xff")
	admin.Get("/events/2").Expect(200, "X-Api-Key: ***", "not valid JSON")
	for query, want := range map[string]string{
		"GRÖSSE": "[2103 1]", "data.n:9007199254740993 is:duplicate": "[2103]", "is:mine": "[2106 2105 2104]",
		"subject:filler id:2000": "[2002]", "is:warned": "[2103 2 1]",
	} {
		equal(t, query, admin.List(filterParam(query)).Seqs(), want)
	}
	admin.Get("/api/timeline?subject=filler").Expect(200, `"total":2100`)
	equal(t, "events in the archive", strings.Count(archiveFiles(t, admin)["events.ndjson"], "\n"), events)
	admin.Get("/rejected/1").Expect(200, "refused body")
	admin.Get("/api/tasks").Expect(200, `"status":"Completed"`, `"returned":3`)
	admin.Get("/api/templates/kept").Expect(200, `"event_type":"kept.type"`, `"template":true`)
	admin.Get("/api/gateways").Expect(200, "/saved")
	admin.Get("/api/audit").Expect(200, "signed in as admin", "set retention")
	admin.Get("/me").Expect(200, "144 B of 100 MiB")
	admin.Get("/api/count?filter=data.n:>9007199254740992").Expect(200, `"count":2}`)
	admin.Get("/api/values?field=subject").Expect(200, `{"value":"filler","count":2100}`)
}
