package handlers_test

import (
	"fmt"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/tidwall/gjson"

	"cloudevent-player/internal/eventlog/block"
	pt "cloudevent-player/internal/testing/playertest"
)

func deleteEvents(client pt.Client, body string) pt.Response {
	return client.Post("/api/events/delete", "application/json", body)
}

func TestADeletionThatIsNotFullyUnderstoodDeletesNothing(t *testing.T) {
	t.Parallel()
	p := pt.StartWithLogin(t)
	p.Publish(pt.Events(1, 3)...)
	admin := p.As("admin")
	for _, body := range []string{
		``, `null`, `[]`, `{}`, `{"filter":""}`, `{"filter":"  "}`, `{"all":false}`, `{"dry_run":true}`, `{"before":3}`,
		`{"seqs":[]}`, `{"seqs":[0]}`, `{"seqs":[-1]}`, `{"seqs":"1"}`, `{"seqs":[1.5]}`, `{"seqs":[9223372036854775807]}`,
		`{"seqs":[1],"filter":"a"}`, `{"seqs":[1],"all":true}`, `{"seqs":[],"all":true}`, `{"seqs":[1],"before":2}`,
		`{"all":true,"dryrun":true}`, `{"all":true,"dry_run":"true"}`, `{"all":true,"before":-1}`, `{"all":true}{}`, `{"all":true}}`,
		`{"all":true,"before":0}`, `{"filter":"(a"}`, `{"filter":"-tenant:a"}`, `{"filter":"()"}`, `{"filter":"\"\""}`,
		`{"filter":"**"}`,
	} {
		if response := deleteEvents(admin, body); response.Status != 400 && response.Status != 422 {
			t.Errorf("%s: %d %s", body, response.Status, response.Body)
			p.Publish(pt.Events(1, 3)...)
		}
	}
	admin.Post("/api/events/delete?dry_run=true", "application/json", `{"all":true}`).Expect(400)
	deleteEvents(p.As("operator"), `{"all":true}`).Expect(403)
	deleteEvents(admin, `{"all":true,"dry_run":true}`).Expect(200, `{"deleted":3}`)
	equal(t, "the events", admin.List("").Seqs(), "[3 2 1]")
	equal(t, "a deletion in the audit trail", strings.Contains(admin.Get("/api/audit").Body, "3 events"), false)
}

func TestADeletionSparesTheEventsWhoseDataItsNegationCannotRead(t *testing.T) {
	t.Parallel()
	p := pt.StartWithLogin(t)
	admin, binary := p.As("admin"), inBinaryMode(p.Client)
	p.Publish(pt.Event("1", `"data":{"tags":["keep"]}`), pt.Event("2", `"data":{"tags":["drop"]}`), pt.Event("3"),
		pt.Event("4", `"data":"{\"tags\":[\"keep\"]}"`))
	binary.Post("/", "application/json", `{"tags":["keep"],"x":NaN}`).Expect(202)
	binary.Post("/", "text/plain", `{"tags":["keep"]}`).Expect(202)

	admin.Get("/delete?filter=-data.tags:keep").Expect(200, "Delete 2 events", "cannot read their data: 3 events")
	deleteEvents(admin, `{"filter":"-data.tags:keep"}`).Expect(200, `{"deleted":2,"spared":3}`)
	equal(t, "what is left", admin.List("").Seqs(), "[6 5 4 1]")
	deleteEvents(admin, `{"filter":"-data.tags:keep"}`).Expect(200, `{"deleted":0,"spared":3}`) // The first one has sealed them.
}

func TestAMaskMakesNoDeletionTakeMore(t *testing.T) {
	t.Parallel()
	p := pt.StartWithLogin(t, pt.Policy(t, "roles: {admin: {masked: [data.email, data.after.email]}}"))
	admin := p.As("admin")
	p.Publish(pt.Event("1", `"data":{"after":{"keep":true}}`), pt.Event("2", `"data":{"after":{"keep":false}}`),
		pt.Event("3", `"data":{"after":"{\"keep\":true}"}`), pt.Event("4", `"data":{"email":"true","after":{"keep":true}}`))
	inBinaryMode(p.Client).Post("/", "application/json", `{"after":{"keep":true},"x":NaN}`).Expect(202)

	deleteEvents(admin, `{"filter":"-true"}`).Expect(422, "masked for you")
	deleteEvents(admin, `{"filter":"-data.after.keep:true"}`).Expect(200, `{"deleted":1,"spared":2}`)
	deleteEvents(admin, `{"filter":"-data.after.keep:true"}`).Expect(200, `{"deleted":0,"spared":2}`) // They are sealed now.
	equal(t, "what is left", admin.List("").Seqs(), "[5 4 3 1]")
}

func TestDeletedEventsLeaveGapsAndStayDeleted(t *testing.T) {
	t.Parallel()
	p := pt.StartWithLogin(t)
	admin := p.As("admin")
	p.Publish(pt.Events(1, 4)...)
	p.Publish(pt.Events(5, 7, `"subject":"`+secretMarker+`"`)...)
	p.Publish(pt.Event("2"))
	bytesHeld := func() int64 { return gjson.Get(admin.Get("/api/storage").Body, "bytes").Int() }
	before := bytesHeld()
	admin.Get("/").Expect(200, secretMarker)

	deleteEvents(admin, `{"seqs":[2,2,4,99]}`).Expect(200, `{"deleted":2}`)
	deleteEvents(admin, `{"seqs":[2]}`).Expect(200, `{"deleted":0}`)
	deleteEvents(admin, `{"filter":"subject:`+secretMarker+`","before":7}`).Expect(200, `{"deleted":2}`)
	deleteEvents(admin, `{"filter":"`+secretMarker+`"}`).Expect(200, `{"deleted":1}`)
	for range 2 {
		equal(t, "the events", admin.List("").Seqs(), "[8 3 1]")
		equal(t, "the page", seqsIn(admin.Get("/").Find("#rows > li")), "3 from 8 to 1")
		equal(t, "duplicates", admin.List(filterParam("is:duplicate")).Seqs(), "[]")
		equal(t, "fewer bytes", bytesHeld() < before*2/3, true)
		admin.Get("/api/events/2").Expect(404)
		admin.Get("/api/count").Expect(200, `"count":3}`)
		admin.Get("/api/storage").Expect(200, `"events":3,`)
		admin.Get("/api/timeline").Expect(200, `"total":3,`)
		equal(t, "events in the archive", strings.Count(archiveFiles(t, admin)["events.ndjson"], "\n"), 3)
		p.Restart()
	}
	audit := admin.Get("/api/audit").Expect(200, "2 events, chosen by seq", "1 event, chosen by a filter", `"admin"`).Body
	equal(t, "the filter in the audit trail or the log", strings.Contains(audit+p.Logs.String(), secretMarker), false)

	deleteEvents(admin, `{"all":true}`).Expect(200, `{"deleted":3}`)
	admin.Get("/api/storage").Expect(200, `"events":0,"bytes":0,`, `"oldest":null`)
	p.Publish(pt.Event("1"))
	admin.Get("/api/events/9").Expect(200, `"duplicate":false`)
}

func TestAnAdminDeletesOnlyWhatTheySee(t *testing.T) {
	t.Parallel()
	p := pt.StartWithLogin(t, pt.Policy(t, teamsPolicy))
	publishTeams(p.Client)
	restricted := inGroups(p, "admin", "both")
	deleteEvents(restricted, `{"seqs":[1,3]}`).Expect(200, `{"deleted":0}`)
	deleteEvents(restricted, `{"filter":"data.y:2","dry_run":true}`).Expect(200, `{"deleted":0}`)
	deleteEvents(restricted, `{"all":true}`).Expect(200, `{"deleted":1}`)
	equal(t, "the events", p.As("admin").List("").Seqs(), "[3 1]")
}

func TestAnEventThatClearStorageHidesCanBeDeletedBySeq(t *testing.T) {
	t.Parallel()
	p := pt.StartWithLogin(t)
	p.Publish(pt.Events(1, 2)...)
	admin := p.SignIn("admin")
	admin.Do("POST", "/ui/clear", "").Expect(204)
	deleteEvents(admin, `{"seqs":[1]}`).Expect(200, `{"deleted":1}`)
}

func TestOpenPagesAndReplicasFollowADeletion(t *testing.T) {
	t.Parallel()
	p := pt.StartWithLogin(t)
	other := p
	if pt.SharedPostgres != nil {
		other = pt.StartWithProvider(t, p.Provider, "API_DATABASE_URL="+p.Database)
	}
	user := other.As("user")
	page, stream := user.Stream("/ui/stream?events"), user.Stream("/stream/events")
	p.Publish(pt.Event("1"), pt.Event("2", `"subject":"`+secretMarker+`"`), pt.Event("3"))
	page.Until(secretMarker)
	stream.Until(`"id":"3"`)

	deleteEvents(p.As("admin"), `{"seqs":[2]}`).Expect(200)
	page.Rest()
	equal(t, "the events", user.List("").Seqs(), "[3 1]")
	equal(t, "the deleted event on the page", strings.Contains(user.Get("/").Body, secretMarker), false)
	user.Get("/api/events/2").Expect(404)
	user.Get("/api/storage").Expect(200, `"events":2,`)
	other.Publish(pt.Event("2"))
	equal(t, "the stream's next event", stream.Next().ID, "4")
	user.Get("/api/events/4").Expect(200, `"duplicate":false`)
}

func TestClearingTheRejectedListWipesIt(t *testing.T) {
	t.Parallel()
	p, marker := pt.StartWithLogin(t), pt.Marker
	p.Post("/", structured, marker).Expect(400)
	wiped := expectWipe(t, p, marker)
	p.As("operator").Do("POST", "/api/rejected/clear", "").Expect(403)
	admin := p.As("admin")
	admin.Do("POST", "/api/rejected/clear", "").Expect(200, `{"deleted":1}`)
	admin.Get("/api/rejected").Expect(200, `"rejected":[]`)
	admin.Get("/api/audit").Expect(200, "the rejected list, with 1 request")
	wiped()
}

// expectWipe makes sure that SQLite's files hold a marker, and returns a function that waits until they do not.
func expectWipe(t *testing.T, p *pt.Player, marker string) (wait func()) {
	t.Helper()
	if pt.SharedPostgres != nil {
		return func() {}
	}
	equal(t, "the marker is in the files at first", pt.FilesHold(t, p.Database, marker), true)
	return func() {
		pt.Eventually(t, "the marker is in no file", func() bool { return !pt.FilesHold(t, p.Database, marker) })
	}
}

func TestADeletedEventIsInNoAnswerAndNoFile(t *testing.T) {
	t.Parallel()
	for name, c := range map[string]struct{ padding, followers int }{
		"small and unsealed": {0, 2}, "small and sealed": {0, block.MaxEvents},
		"large and unsealed": {600_000, 2}, "large and sealed": {600_000, block.MaxEvents},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			p, marker := pt.StartWithLogin(t), pt.Marker
			admin := p.As("admin")
			marked := pt.Event(marker, `"subject":`+quote(marker),
				fmt.Sprintf(`"data":{%q:1,"note":%[1]q,"padding":%q}`, marker, strings.Repeat("x", c.padding)))
			earlier, later := pt.Events(1, 2, `"data":{"note":"kept"}`), pt.Events(3, 2+c.followers)
			p.Publish(append(earlier[:2:2], marked, later[0])...)
			p.Publish(later[1:]...)
			if c.followers > 2 {
				pt.Eventually(t, "the event is sealed", func() bool { return hasBlocks(t, p) })
				p.Restart()
			}
			wiped := expectWipe(t, p, marker)
			answers := func() (all string) {
				for _, path := range []string{
					"/ui/rows?before=9", "/api/events?after=0", "/api/events/3", "/api/events/3/raw", "/api/export", "/api/fields",
					"/api/values?field=subject", "/ui/suggest?word=subject:", "/timeline", "/api/audit", "/api/asyncapi",
				} {
					all += admin.Get(path).Body
				}
				return all + fmt.Sprint(archiveFiles(t, admin)) + p.Logs.String()
			}
			equal(t, "the marker is in an answer at first", strings.Contains(answers(), marker), true)

			deleteEvents(admin, `{"filter":"`+marker+`"}`).Expect(200, `{"deleted":1}`)
			wiped()
			for range 2 {
				equal(t, "the marker is in an answer", strings.Contains(answers(), marker), false)
				admin.Get("/api/count?"+filterParam(marker)).Expect(200, `"count":0}`)
				equal(t, "the neighbours", admin.Get("/api/export?format=ndjson").Body, strings.Join(append(earlier, later...), "\n")+"\n")
				p.Restart()
			}
		})
	}
}

func TestDeletionsDuringIntakeAndReadingTakeOnlyTheirMatches(t *testing.T) {
	t.Parallel()
	p := pt.StartWithLogin(t)
	admin := p.As("admin").With("Content-Type", "application/json")
	const batches, size = 20, 150
	stream := admin.Stream("/stream/events?type=kept")
	var deleted atomic.Int64
	var isDone atomic.Bool
	var workers sync.WaitGroup
	for _, request := range []struct{ method, path, body string }{
		{"POST", "/api/events/delete", `{"filter":"type:junk"}`},
		{"POST", "/api/events/delete", `{"filter":"junk"}`},
		{"GET", "/api/values?field=id&filter=kept", ""},
		{"GET", "/ui/list?filter=kept", ""},
	} {
		workers.Go(func() {
			for !isDone.Load() {
				response, err := admin.Try(request.method, request.path, request.body)
				if err != nil || response.Status != 200 {
					t.Errorf("%s: %v, %d %.200s", request.path, err, response.Status, response.Body)
					return
				}
				deleted.Add(gjson.Get(response.Body, "deleted").Int())
			}
		})
	}
	stop := func() {
		isDone.Store(true)
		workers.Wait()
	}
	defer stop()
	for range batches {
		p.Publish(append(pt.Events(1, size, `"type":"kept"`), pt.Events(1, size, `"type":"junk"`)...)...)
		for range size {
			stream.Next()
		}
	}
	stop()
	deleted.Add(gjson.Get(deleteEvents(admin, `{"filter":"junk"}`).Expect(200).Body, "deleted").Int())
	equal(t, "deleted", deleted.Load(), batches*size)
	equal(t, "kept", len(allSeqs(admin, "type=kept")), batches*size)
	admin.Get("/api/storage").Expect(200, fmt.Sprintf(`"events":%d,`, batches*size))
}

func hasBlocks(t *testing.T, p *pt.Player) (found bool) {
	t.Helper()
	db := pt.OpenDatabase(t, p.Database)
	defer func() { pt.Must(t, db.Close()) }()
	pt.Must(t, db.QueryRowContext(t.Context(), `SELECT EXISTS (SELECT 1 FROM blocks)`).Scan(&found))
	return found
}
