package handlers_test

import (
	"fmt"
	"net/http"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	pt "cloudevent-player/internal/testing/playertest"
)

// countingGateway accepts every request and counts them.
func countingGateway(t *testing.T) (string, *atomic.Int64) {
	t.Helper()
	var count atomic.Int64
	return startGateway(t, func(http.ResponseWriter, *http.Request) { count.Add(1) }), &count
}

// inParallel sends count requests concurrently, and returns how many got each status.
func inParallel(count int, request func(i int) (pt.Response, error)) string {
	var mu sync.Mutex
	var group sync.WaitGroup
	statuses := map[int]int{}
	for i := range count {
		group.Go(func() {
			response, _ := request(i)
			mu.Lock()
			defer mu.Unlock()
			statuses[response.Status]++
		})
	}
	group.Wait()
	return fmt.Sprint(statuses)
}

func TestGatewayRulesCannotBeBypassed(t *testing.T) {
	t.Parallel()
	elsewhere, strayRequests := countingGateway(t)
	origin := startGateway(t, func(w http.ResponseWriter, r *http.Request) {
		if r.URL.Path == "/moved" {
			http.Redirect(w, r, elsewhere, http.StatusTemporaryRedirect)
		}
	})
	host := strings.TrimPrefix(origin, "http://")
	p := pt.StartWithLogin(t, fmt.Sprintf("API_DEFAULT_GENERATOR_GATEWAYS=%s/listed,%[1]s/moved,%s/listed", origin, elsewhere),
		pt.Policy(t, fmt.Sprintf("roles: {admin: {allowed_gateways: ['%s']}, operator: {allowed_gateways: ['%[1]s/exact']}}", origin)))

	admin, operator := p.As("admin"), p.As("operator")
	for _, gateway := range []string{
		origin + "@" + strings.TrimPrefix(elsewhere, "http://") + "/listed", "http://me@" + host + "/listed",
		strings.Replace(origin, "127.0.0.1", "127.0.0.11", 1), elsewhere + "/listed", "https://" + host + "/listed",
		origin + "/listed/../other", origin + "/exact/..", origin + "/exact//", origin + "/exact?a", origin + "/unlisted",
	} {
		submit(admin, gateway).Expect(403, "allowed_gateways")
		submit(operator, gateway).Expect(403, "allowed_gateways")
	}
	submit(operator, origin+"/listed").Expect(403)
	for client, gateway := range map[*pt.Client]string{&operator: origin + "/exact", &admin: origin + "/listed"} {
		equal(t, "sent to "+gateway, awaitTask(t, p, generate(*client, gateway)).Sent, 1)
	}
	equal(t, "the URL for an added slash", awaitTask(t, p, generate(operator, origin+"/exact/")).Gateway, origin+"/exact")
	equal(t, "sent after a redirect", awaitTask(t, p, generate(admin, origin+"/moved")).Sent, 0)
	equal(t, "requests that went elsewhere", strayRequests.Load(), 0)
	equal(t, "the admin's list", textsOf(admin.Get("/generate").Find("#event_gateway option:not([hidden])")),
		origin+"/listed|"+origin+"/moved|"+origin)
}

func TestTaskLimitsComeFromThePolicy(t *testing.T) {
	t.Parallel()
	p := pt.StartWithLogin(t, pt.Policy(t, `
groups: {/qa: {max_iterations: 20, max_concurrent_tasks: 2, cancel_own_tasks: true}}
users: {operator: {task_history: 2}}`))
	claims := p.Provider.AccessClaims("operator")
	claims.Groups = []string{"/qa"}
	tester := p.With("Authorization", "Bearer "+p.Sign(claims))
	sink := p.URL + "/events/pub"
	tester.Get("/generate").Expect(200, "20 events per task", "2 tasks at once")
	submit(tester, sink, `"iterations":21`).Expect(403, "max_iterations")

	first, colleaguesTask := generate(tester, sink, longTask), generate(p.As("colleague"), sink, longTask)
	generate(tester, sink, longTask)
	submit(tester, sink).Expect(429, "max_concurrent_tasks")
	p.As("colleague").Do("POST", "/api/task/"+colleaguesTask+"/cancel", "").Expect(403, "cancel_own_tasks")
	tester.Do("POST", "/api/task/"+colleaguesTask+"/cancel", "").Expect(403)
	tester.Do("POST", "/api/task/unknown/cancel", "").Expect(403)
	tester.Get("/generate?task="+first).Expect(200, first+"/cancel")
	tester.Do("POST", "/api/task/"+first+"/cancel", "").Expect(200, "cancelled")

	for range 2 {
		awaitTask(t, p, generate(tester, sink))
	}
	p.As("admin").Get("/api/task/" + first).Expect(404)
}

func TestRateLimitCoversAllOfAUsersTasksAndSurvivesARestart(t *testing.T) {
	t.Parallel()
	gateway, received := countingGateway(t)
	p := pt.StartWithLogin(t, "API_DEFAULT_GENERATOR_GATEWAYS="+gateway, pt.Policy(t, "users: {operator: {rate_limit: 50}}"))
	equal(t, "a task within the limit", awaitTask(t, p, generate(p.As("operator"), gateway, `"iterations":10`)).Sent, 10)
	var ids []string
	for range 3 {
		ids = append(ids, generate(p.As("operator"), gateway, `"iterations":100,"concurrency":4`))
	}
	pt.Eventually(t, "every task is waiting, and the limit is used up", func() bool {
		for _, id := range ids {
			if !strings.Contains(getTask(p, id).Notice, "rate_limit") {
				return false
			}
		}
		return received.Load() >= 50
	})

	p.Restart()
	p.As("operator").Stream("/stream/task/" + generate(p.As("operator"), gateway)).Until("rate_limit")
	equal(t, "events in the minute", received.Load(), 50)
	equal(t, "a colleague's events", awaitTask(t, p, generate(p.As("colleague"), gateway, `"iterations":60`)).Sent, 60)
}

func TestStoredBytesCountTemplatesAndImportsUntilDeleted(t *testing.T) {
	t.Parallel()
	p := pt.StartWithLogin(t, "API_RETENTION_EVENTS=10", pt.Policy(t, "roles: {operator: {max_stored_bytes: 3500}}"))
	operator := p.As("operator")
	file := pt.Event("1", `"data":"`+strings.Repeat("x", 900)+`"`)
	operator.Post("/api/import", "", strings.Repeat(file, 4)).Expect(413, "max_stored_bytes")
	equal(t, "imports in parallel", inParallel(4,
		func(int) (pt.Response, error) { return operator.Try("POST", "/api/import", file) }),
		"map[200:3 413:1]")
	template := `{"event_data":"` + strings.Repeat("x", 900) + `"}`
	operator.Do("PUT", "/api/templates/a", template).Expect(413, "max_stored_bytes")
	p.As("colleague").Post("/api/import", "", file).Expect(200)

	p.Publish(pt.Events(1, 8)...) // Retention then deletes two of the three imported events.
	equal(t, "templates in parallel", inParallel(6, func(i int) (pt.Response, error) {
		return operator.Try("PUT", fmt.Sprint("/api/templates/", i), template)
	}), "map[200:2 413:4]")
	operator.Get("/me").Expect(200, "2.8 KiB of 3.4 KiB")
}

func TestRetentionSecondsAppliesToEveryRoute(t *testing.T) {
	t.Parallel()
	p := pt.StartWithLogin(t, "API_AUTH_REQUIRED=false", pt.Policy(t, "roles: {admin: {retention_seconds: 1}}"))
	p.Publish(pt.Event("1", `"type":"expired"`, `"correlationid":"c"`))
	p.Post("/", structured, "expired").Expect(400)
	admin := p.As("admin")
	pt.Eventually(t, "both are too old", func() bool { return admin.Get("/rejected/1").Status == 404 })

	for path := range strings.FieldsSeq(`/events/1 /ui/events/1 /ui/events/1/related /api/events/1 /api/events/1/raw
		/api/events/1/json /generate?event=1 /ui/rejected/1 /compare?b=1`) {
		admin.Get(path).Expect(404, "retention_seconds")
	}
	for path := range strings.FieldsSeq(`/ /ui/list /ui/rows /ui/rows?after=0 /api/events /api/events?after=0&wait=1ms /api/export
		/api/export?format=csv&from=2001-01-01T00:00:00Z /timeline /ui/timeline?last=1h /ui/suggest?word=expi
		/ui/fields /ui/fields/values?field=type /ui/list?columns=type /trace?field=ext.correlationid&value=c
		/types /api/types /api/asyncapi`) {
		p.As("user").Get(path).Expect(200, "expired")
		for _, reader := range []pt.Client{admin, p.Client} {
			equal(t, path+" shows it", strings.Contains(reader.Get(path).Expect(200).Body, "expired"), false)
		}
	}
	admin.Get("/api/types/schema?type=expired").Expect(404)
	admin.Get("/api/timeline").Expect(200, `"total":0`)
	admin.Get("/api/storage").Expect(200, `"oldest":null`)
	admin.Get("/api/rejected").Expect(200, `"rejected":[]`)
	equal(t, "the archive", archiveFiles(t, admin)["events.ndjson"]+archiveFiles(t, admin)["rejected.ndjson"], "")
	replay(admin, p.URL+"/events/pub", `"seqs":[1]`).Expect(422, "no event 1")
	replay(admin, p.URL+"/events/pub").Expect(422, "no event matches")

	stream, page := admin.Stream("/stream/events?after=0"), admin.Stream("/ui/stream?events&after=0")
	p.Publish(pt.Event("2"))
	equal(t, "the stream's first event", stream.Next().ID, "2")
	equal(t, "the page's first row", seqsIn(pt.Find(t, page.Until("data-seq").Data, ".row")), "1 from 2 to 2")
}
