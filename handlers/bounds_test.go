package handlers_test

import (
	"fmt"
	"io"
	"log/slog"
	"net/http"
	"net/url"
	"strings"
	"testing"
	"time"

	"github.com/tidwall/gjson"

	"cloudevent-player/handlers"
	"cloudevent-player/internal/access"
	"cloudevent-player/internal/config"
	"cloudevent-player/internal/eventlog"
	"cloudevent-player/internal/reader"
	"cloudevent-player/internal/store"
	pt "cloudevent-player/internal/testing/playertest"
)

// These tests cover the limits in docs/limits.md that no feature's test covers. Time limits are tested in internal/app.

func TestOversizedRequestsAreRejected(t *testing.T) {
	t.Parallel()
	p := pt.StartWithLogin(t, "API_MAX_REQUEST_BYTES=1KiB")
	admin := p.As("admin")
	sink := p.URL + "/events/pub"
	p.With("X-Long", strings.Repeat("x", 140<<10)).Get("/health").Expect(431)
	admin.Get("/api/events?"+strings.Repeat("type=a&", 21)).Expect(400, "20 parameters")
	admin.Post("/api/import", "", pt.Event("1", `"data":"`+strings.Repeat("x", 2048)+`"`)).Expect(413)
	admin.Submit("/api/settings/failure", "status=500&minutes=1441&delay=60001").Expect(422, "1440", "60000")
	admin.Submit("/api/settings/gateways", "url="+strings.Repeat("x", 129<<10)).Expect(413)
	replay(admin, sink, `"seqs":"1-10001"`).Expect(422, "at most 10000")

	extensions := ""
	for i := range 51 {
		extensions += fmt.Sprintf(`x%d=1\n`, i)
	}
	for members, cause := range map[string]string{
		`"event_data":"` + strings.Repeat("1", 1<<20+1) + `"`: "1 MiB", `"event_type":"` + strings.Repeat("x", 2049) + `"`: "2048",
		`"event_gateway":"` + sink + strings.Repeat("x", 2048) + `"`: "2048", `"extensions":"` + extensions + `"`: "limit of 50",
		`"batch_size":10001`: "10000", `"rate":1000001`: "1000000",
	} {
		submit(admin, sink, members).Expect(422, cause)
	}
	for i := range 99 {
		admin.Submit("/api/settings/gateways", fmt.Sprint("url=", sink, i)).Expect(200)
	}
	admin.Submit("/api/settings/gateways", "url="+sink+"/more").Expect(413, "100 gateways")
}

func TestLongListsAreTruncated(t *testing.T) {
	t.Parallel()
	p := pt.Start(t)
	var members, events []string
	for i := range 300 {
		members = append(members, fmt.Sprintf(`"X%d":1`, i))
		events = append(events, pt.Event(fmt.Sprint(i), fmt.Sprintf(`"type":"t%d"`, i), `"correlationid":"c"`))
	}
	p.Publish(pt.Event("wide", members...))
	p.Publish(events...)
	equal(t, "warnings, including the truncation notice", len(p.List("after=0&limit=1").Events[0].Warnings), 21)
	equal(t, "attributes", p.Get("/events/1").Find(".facts.mono > div").Length(), 200)
	equal(t, "suggestions", p.Get("/ui/suggest?word=type:t").Find("li").Length(), 12)
	equal(t, "related events", p.Get("/ui/events/100/related?"+filterParam("ext.correlationid:c")).Find("li").Length(), 51)
}

func TestCommonSubjectIsCountedExactlyAmongManyRareOnes(t *testing.T) {
	t.Parallel()
	p := pt.Start(t)
	for batch := range 3 {
		events := pt.Events(1, 7, `"subject":"common"`)
		for i := range 7000 {
			events = append(events, pt.Event("1", fmt.Sprintf(`"subject":"%d-%d"`, batch, i)))
		}
		p.Publish(events...)
	}
	update := p.Stream("/ui/stream?timeline").Until("top-subject")
	equal(t, "the most common", textsOf(pt.Find(t, update.Data, "#top-subject li").First().Children()), "common|21")
}

func TestBrowserKeepsAtMostEightPendingLogins(t *testing.T) {
	t.Parallel()
	p := pt.StartWithLogin(t)
	browser := p.WithCookies()
	var callbacks []string
	for range 9 {
		callbacks = append(callbacks, browser.Authorize("/auth/login?next=/"+strings.Repeat("x", 1500), "user"))
	}
	address, _ := url.Parse(p.URL + "/auth/")
	equal(t, "cookies", len(browser.HTTP.Jar.Cookies(address)), 8)
	browser.Get(callbacks[0]).Expect(400, "expired")
	equal(t, "the page after a next that is too long", browser.Get(callbacks[1]).Expect(303).Header.Get("Location"), "/")
}

func TestAtMostFourImportsRunConcurrently(t *testing.T) {
	t.Parallel()
	p := pt.StartWithLogin(t)
	statuses := make(chan int)
	var files []*io.PipeWriter
	for range 5 {
		body, file := io.Pipe()
		request, err := http.NewRequestWithContext(t.Context(), http.MethodPost, p.URL+"/api/import", body)
		pt.Must(t, err)
		request.Header.Set("Authorization", "Bearer "+p.Token("operator"))
		go func() {
			response, err := p.HTTP.Do(request)
			if err != nil {
				statuses <- 0
				return
			}
			_ = response.Body.Close()
			statuses <- response.StatusCode
		}()
		_, err = io.WriteString(file, pt.Event("1"))
		pt.Must(t, err)
		files = append(files, file)
	}
	pt.Eventually(t, "one is refused", func() bool { return strings.Contains(p.Logs.String(), "4 imports are running") })
	for _, file := range files {
		pt.Must(t, file.Close())
	}
	equal(t, "the statuses, added up", <-statuses+<-statuses+<-statuses+<-statuses+<-statuses, 4*200+429)
}

func TestATaskKeepsTheStartOfItsFirstTenFailures(t *testing.T) {
	t.Parallel()
	p := pt.StartWithLogin(t)
	gateway := startGateway(t, func(w http.ResponseWriter, _ *http.Request) {
		http.Error(w, strings.Repeat("x", 1000), http.StatusBadRequest)
	})
	report := awaitTask(t, p, generate(p.As("admin"), gateway, `"retries":3,"iterations":11,"on_error":"continue"`))
	equal(t, "retries, failures kept and the response's length",
		fmt.Sprint(report.Retries, len(report.Failures), len(report.Failures[0].Answer) < 510), "0 10 true")
}

func TestSuggestionSearchStopsAtItsDeadline(t *testing.T) {
	t.Parallel()
	p := pt.Start(t)
	p.Publish(append(pt.Events(1, 1, `"type":"old"`), pt.Events(2, 2100, `"type":"new"`)...)...)
	p.Stop()
	logger := slog.New(slog.DiscardHandler)
	db, err := store.Open(t.Context(), store.Options{Address: p.Database}, logger)
	pt.Must(t, err)
	defer func() { _ = db.Close() }()
	log, err := eventlog.Open(t.Context(), db, config.Retention{Events: 1e6, Bytes: 1e9}, logger)
	pt.Must(t, err)
	defer log.Close()
	for left, want := range map[time.Duration]string{time.Hour: "[new old]", -time.Hour: "[new]"} {
		types, err := handlers.TypesSuggestedBy(t.Context(), reader.NewSource(log, db).For(access.Caller{}, 0), time.Now().Add(left))
		pt.Must(t, err)
		equal(t, fmt.Sprint("with ", left, " left"), fmt.Sprint(types), want)
	}
}

func TestLongTextsAreTruncated(t *testing.T) {
	t.Parallel()
	p := pt.StartWithLogin(t)
	admin := p.As("admin")
	long := func(bytes int) string { return strings.Repeat("~", bytes) }
	kept := func(path, selector string) int {
		return strings.Count(admin.Get(path).Expect(200).Find(selector).Text(), "~")
	}

	p.Publish(pt.Event("1", `"long":"`+long(2001)+`"`, `"data":[`+strings.Repeat(`"~",`, 2500)+`0]`))
	inBinaryMode(p.Client).Post("/", "text/plain", long(64<<10+1)).Expect(202)
	inBinaryMode(p.Client).Post("/", "application/octet-stream", strings.Repeat("\x00~", 4<<10)).Expect(202)
	equal(t, "an attribute", kept("/ui/events/1", ".facts.mono"), 2000)
	equal(t, "JSON values, not counting the array itself", kept("/ui/events/1", ".json"), 1999)
	equal(t, "text", kept("/ui/events/2", "pre.code"), 64<<10)
	equal(t, "every other byte in hex", kept("/ui/events/3", ".hex"), 2<<10)

	p.With("X-Long", long(100<<10)).Do("POST", "/", "").Expect(400)
	equal(t, "a rejected request's headers, to the KiB", (kept("/rejected/1", "main")+1023)>>10, 64)
	admin.Get("/api/export?filter=has:data." + long(1000)).Expect(200)
	entry := admin.Get("/admin/logs").Expect(200).Find("td:contains('events as json')").Text()
	equal(t, "an entry of the audit trail", len(strings.TrimSuffix(strings.TrimSpace(entry), "…")), 1000)
}

func TestGatewayResponseIsLimited(t *testing.T) {
	t.Parallel()
	p := pt.StartWithLogin(t, "API_HTTP_CLIENT_TIMEOUT=3600")
	verbose := startGateway(t, func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("X-Long", strings.Repeat("x", 65<<10))
	})
	equal(t, "failed for its headers", awaitTask(t, p, generate(p.As("admin"), verbose)).Failed, 1)
	stalling := startGateway(t, func(w http.ResponseWriter, r *http.Request) {
		pt.Must(t, http.NewResponseController(w).Flush())
		hang(w, r)
	})
	equal(t, "sent, though the body never ends", awaitTask(t, p, generate(p.As("admin"), stalling)).Sent, 1)
}

func TestReplayEndsABatchOnceItExceedsOneMiB(t *testing.T) {
	t.Parallel()
	p := pt.StartWithLogin(t)
	gateway, requests := recordingGateway(t)
	p.Publish(pt.Events(1, 4, `"data":"`+strings.Repeat("x", 400<<10)+`"`)...)
	awaitTask(t, p, startedTaskID(replay(p.As("admin"), gateway, `"mode":"batch","batch_size":100`)))
	equal(t, "events in each batch", fmt.Sprint(strings.Count(<-requests, `"id"`), strings.Count(<-requests, `"id"`)), "3 1")
}

func TestTheTaskManagerShowsFiftyFinishedTasks(t *testing.T) {
	t.Parallel()
	p := pt.StartWithLogin(t, pt.Policy(t, "roles: {admin: {task_history: 60}}"))
	admin := p.As("admin")
	for range 51 {
		awaitTask(t, p, generate(admin, p.URL+"/events/pub"))
	}
	equal(t, "kept", gjson.Get(admin.Get("/api/tasks").Body, "finished_tasks.#").Int(), 51)
	equal(t, "shown", admin.Get("/admin/tasks").Find("#finished-tasks li").Length(), 50)
}
