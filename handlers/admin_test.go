package handlers_test

import (
	"archive/zip"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"regexp"
	"strings"
	"testing"

	"github.com/tidwall/gjson"

	pt "cloudevent-player/internal/testing/playertest"
)

func archiveFiles(t *testing.T, admin pt.Client) map[string]string {
	t.Helper()
	body := admin.Get("/api/storage/export").Expect(200).Body
	archive, err := zip.NewReader(strings.NewReader(body), int64(len(body)))
	pt.Must(t, err)
	files := map[string]string{}
	for _, file := range archive.File {
		content, err := file.Open()
		pt.Must(t, err)
		text, err := io.ReadAll(content)
		pt.Must(t, err)
		files[file.Name] = string(text)
	}
	return files
}

func TestAuditTrailRecordsUsersAndActions(t *testing.T) {
	t.Parallel()
	p := pt.StartWithLogin(t)
	admin, operator := p.As("admin"), p.SignIn("operator")
	updates := admin.Stream("/ui/stream?audit&log")
	operator.Get("/admin/<b>").Expect(404)
	operator.Get("/admin/users").Expect(403)
	p.With("Authorization", "Bearer nonsense").Get("/api/events").Expect(401)
	task := generate(operator, p.URL+"/events/pub", longTask)
	admin.Do("POST", "/api/task/"+task+"/cancel", "").Expect(200)
	operator.Get("/api/export?filter=<b>").Expect(200)
	operator.Post("/api/import", "", pt.Event("1")).Expect(200)
	admin.Submit("/api/settings/gateways", "url=http://127.0.0.1:9/new").Expect(200)
	operator.Do("POST", "/auth/logout", "").Expect(303)

	trail := admin.Get("/api/audit").Expect(200, task).Body
	equal(t, "actions", gjson.Get(trail, "entries.#.action|@reverse").Raw,
		`["login","denial","denial","task","cancel","export","import","change","logout"]`)
	equal(t, "users", gjson.Get(trail, "entries.#.who|@reverse").Raw,
		`["operator","operator","","operator","admin","operator","operator","admin","operator"]`)
	admin.Get("/api/audit?action=denial&limit=1").Expect(200, "GET /api/events", `"next":3`)
	admin.Get("/admin/logs").Expect(200, "you need the admin role", "/admin/&lt;b&gt;")
	updates.Until("signed out")
}

func TestStatisticsShowLagAndDisconnectAStream(t *testing.T) {
	t.Parallel()
	p := pt.StartWithLogin(t)
	admin, stalled := p.As("admin"), p.As("user").Stream("/stream/events")
	p.Post("/", structured, "x").Expect(400)
	for range 4 { // This is more data than the connection's buffers hold.
		p.Publish(pt.Events(1, 50, `"data":"`+strings.Repeat("x", 100_000)+`"`)...)
	}
	admin.Get("/api/stats").Expect(200, `"events_received":200`, `"requests_rejected":1`, `"active_clients":1`)
	client := gjson.Get(admin.Get("/api/sse/stats").Expect(200, `"total_clients":1`).Body, "clients.0")
	equal(t, "the stalled reader lags", client.Get("user").Str == "user" && client.Get("lag").Int() > 0, true)

	admin.Do("POST", "/api/sse/disconnect/"+client.Get("client_id").Str, "").Expect(200)
	pt.Eventually(t, "the stream is gone", func() bool { return strings.Contains(p.Get("/health").Body, `"active_clients":0`) })
	stalled.Close()
	admin.Stream("/ui/stream?stats").Until("1 live connection")
}

func TestMetricLabelsContainNoTextFromSenders(t *testing.T) {
	t.Parallel()
	p := pt.StartWithLogin(t, "API_METRICS_LISTEN=127.0.0.1:0", "API_LOG_FORMAT=json")
	p.Publish(pt.Events(1, 3, `"type":"chosen"`)...)
	p.Get("/chosen")
	p.Do("CHOSEN", "/events/chosen", "")
	p.As("user").Get("/api/events/1").Expect(200)

	address := regexp.MustCompile(`http://[\d.:]+/metrics`).FindString(p.Logs.String())
	for _, response := range []pt.Response{p.As("admin").Get("/metrics"), p.Get(address)} {
		response.Expect(200, "cloudevent_player_events_received_total 3", "cloudevent_player_store_events 3",
			`cloudevent_player_http_requests_total{code="200",route="/api/events/:seq"} 1`)
		equal(t, "the metrics contain a sender's text", strings.Contains(strings.ToLower(response.Body), "chosen"), false)
	}
	p.Get(strings.Replace(address, "/metrics", "/api/events", 1)).Expect(404)
	line := regexp.MustCompile(`.*"path":"/api/events/1".*`).FindString(p.Logs.String())
	equal(t, "the request's line", gjson.Get(line, "[level,method,status,user,address]").Raw,
		`["INFO","GET",200,"user","127.0.0.1"]`)
}

func TestSavedSettingsOverrideTheStartUpOnesUntilReset(t *testing.T) {
	t.Parallel()
	gateway, _ := countingGateway(t)
	p := pt.StartWithLogin(t, "API_RETENTION_EVENTS=2")
	admin, operator := p.As("admin"), p.As("operator")
	admin.Submit("/api/settings/retention", "events=0&bytes=1MiB&age=soon").Expect(422, `"field":"events"`, `"field":"age"`)
	admin.Submit("/api/settings/retention", "events=5&bytes=1MiB&age=").Expect(200)
	admin.Submit("/api/settings/gateways", "url="+gateway).Expect(200)
	admin.Submit("/api/settings/gateways/remove",
		"key="+gjson.Get(admin.Get("/api/gateways").Body, "gateways.0.key").Str).Expect(200)
	p.Publish(pt.Events(1, 9)...)

	p.Restart()
	admin.Get("/api/storage").Expect(200, `"events":5`, `"max_events":5`)
	submit(operator, p.URL+"/events/pub").Expect(403)
	generate(operator, gateway)
	equal(t, "settings marked", admin.Get("/admin/settings").Find("table .warned").Length(), 4)

	admin.Submit("/api/settings/gateways/reset", "").Expect(200)
	admin.Submit("/api/settings/retention/reset", "").Expect(200)
	submit(operator, gateway).Expect(403)
	pt.Eventually(t, "the oldest events are deleted", func() bool { return admin.List("").Seqs() == "[9 8]" })
}

func TestSimulatedFailureRejectsAPercentageOfRequests(t *testing.T) {
	t.Parallel()
	p := pt.StartWithLogin(t)
	admin, banner := p.As("admin"), p.As("user").Stream("/ui/stream?banner")
	admin.Submit("/api/settings/failure", "status=202").Expect(422, "400 to 599")
	admin.Submit("/api/settings/failure", "status=429&delay=1").Expect(200)
	banner.Until("returns status 429 to 100%")
	equal(t, "Retry-After", p.Post("/", structured, pt.Event("1")).Expect(429, "simulated").Header.Get("Retry-After"), "1")
	admin.Get("/api/rejected").Expect(200, `"status":429`, "simulated")

	admin.Submit("/api/settings/failure", "status=500&percent=50").Expect(200)
	report := awaitTask(t, p, generate(admin, p.URL+"/events/pub", `"iterations":60,"on_error":"continue"`))
	equal(t, "some events were sent and some failed",
		report.Sent > 0 && report.Failed > 0 && report.Failed == report.StatusCodes[500], true)
	admin.Get("/api/storage").Expect(200, fmt.Sprintf(`"events":%d,`, report.Sent))

	admin.Submit("/api/settings/failure/reset", "").Expect(200)
	p.Publish(pt.Events(1, 20)...)
	equal(t, "the banner", admin.Get("/").Find("#banner").Text(), "")
}

func TestNoSecretReachesALogAPageTheArchiveOrTheStore(t *testing.T) {
	t.Parallel()
	echoing := func(w http.ResponseWriter, r *http.Request) {
		w.WriteHeader(http.StatusBadRequest)
		_, _ = fmt.Fprint(w, r.URL, r.Header)
	}
	gateway := startGateway(t, echoing)
	withPassword := strings.Replace(gateway, "//", "//me:hunter2@", 1) + "/?key=hunter2"
	p := withManager(t, startGateway(t, respondWith(200, `{"authorized":true}`)),
		"API_SINK_TOKEN=hunter2-sink", "API_SESSION_SECRET=hunter2-hunter2-session", "API_OAUTH_CLIENT_SECRET=hunter2",
		"API_KEYCLOAK_ADMIN_CLIENT_ID=a", "API_KEYCLOAK_ADMIN_CLIENT_SECRET=hunter2", "TOKEN=hunter2",
		"API_DEFAULT_GENERATOR_GATEWAYS="+withPassword+"1",
		pt.Policy(t, "gateways: [{name: Staging, url: '"+gateway+"/${TOKEN}', headers: {X-Key: '${TOKEN}'}}]"))
	admin := p.SignIn("admin")
	admin.PostForm("/api/settings/gateways", url.Values{"url": {withPassword + "2"}}).Expect(200)
	p.Post("/?access_token=hunter2-sink", structured, pt.Event("1")).Expect(202)
	p.With("Authorization", "Bearer "+p.Token("admin")).Post("/", structured, pt.Event("2")).Expect(401)
	p.With("Authorization", "Bearer "+p.Token("admin")+"x").Get("/api/events").Expect(401)
	p.Get("/api/events?access_token=" + p.Token("admin")).Expect(401)
	p.Submit("/auth/backchannel-logout", "logout_token="+p.Token("admin")).Expect(400)
	admin.Do("PUT", "/api/templates/a", `{"event_gateway":"`+withPassword+`3"}`).Expect(200)
	admin.Do("PUT", "/api/searches/a", `{"filter":"a"}`).Expect(200)

	seen := map[string]string{}
	for _, choice := range []string{"Staging", withPassword + "1", withPassword + "2", withPassword + "3"} {
		task := generate(p.As("admin"), choice)
		equal(t, "responses with status 400", awaitTask(t, p, task).StatusCodes[400], 1)
		seen[task] = admin.Get("/generate?task=" + task).Body
	}
	for path := range strings.FieldsSeq(`/ /me /events/1 /rejected/1 /replay /generate?template=a /admin/tasks /admin/stats
		/admin/logs /admin/settings /admin/users /api/tasks /api/audit /api/gateways /api/auth/info /api/sse/stats /metrics`) {
		seen[path] = admin.Get(path).Expect(200).Body
	}
	for name, content := range archiveFiles(t, admin) {
		equal(t, name+" has lines of JSON", gjson.Valid("["+strings.ReplaceAll(strings.TrimSpace(content), "\n", ",")+"]") &&
			content != "", true)
		seen[name] = content
	}
	seen["the store"], seen["the log"] = p.DumpStore(), p.Logs.String()
	for place, content := range seen {
		equal(t, "a secret in "+place, regexp.MustCompile(`.{0,40}(hunter2|eyJ[\w-]{20,}\.eyJ)`).FindString(content), "")
	}
}
