package handlers_test

import (
	"encoding/json"
	"fmt"
	"io"
	"log"
	"net/http"
	"net/http/httptest"
	"net/url"
	"strings"
	"sync"
	"testing"

	"github.com/tidwall/gjson"

	"cloudevent-player/internal/api"
	pt "cloudevent-player/internal/testing/playertest"
)

// submit posts a valid generator request. The given JSON members override its defaults.
func submit(client pt.Client, gateway string, members ...string) pt.Response {
	defaults := fmt.Sprintf(`"event_gateway":%q,"event_source":"/test","event_type":"test.made","event_data":"{}","delay":0`,
		gateway)
	return client.Post("/api/generate", "application/json", "{"+strings.Join(append([]string{defaults}, members...), ",")+"}")
}

func generate(client pt.Client, gateway string, members ...string) (taskID string) {
	return gjson.Get(submit(client, gateway, members...).Expect(200, `"status":"success"`).Body, "task_id").Str
}

func getTask(p *pt.Player, id string) api.Task {
	return pt.JSON[api.Task](p.As("admin").Get("/api/task/" + id).Expect(200))
}

// awaitTask follows a task's stream to its end.
func awaitTask(t *testing.T, p *pt.Player, id string) api.Task {
	t.Helper()
	return awaitTaskAs(t, p.As("admin"), id)
}

func awaitTaskAs(t *testing.T, client pt.Client, id string) api.Task {
	t.Helper()
	messages := client.Stream("/stream/task/" + id).Rest()
	var report api.Task
	pt.Must(t, json.Unmarshal([]byte(messages[len(messages)-1].Data), &report))
	return report
}

func startGateway(t *testing.T, handle http.HandlerFunc) string {
	t.Helper()
	server := httptest.NewServer(handle)
	t.Cleanup(server.Close)
	return server.URL
}

// hang does not respond until the client gives up.
func hang(_ http.ResponseWriter, r *http.Request) {
	_, _ = io.Copy(io.Discard, r.Body)
	<-r.Context().Done()
}

func respondEndlessly(status int) http.HandlerFunc {
	return func(w http.ResponseWriter, _ *http.Request) {
		w.WriteHeader(status)
		for err := error(nil); err == nil; {
			_, err = w.Write(make([]byte, 1024))
		}
	}
}

const longTask = `"iterations":10,"delay":3600000`

func TestGeneratorSendsValidEventsWithExactData(t *testing.T) {
	t.Parallel()
	p := pt.StartWithLogin(t, "API_SINK_TOKEN=sink-secret")
	const data = `{"z":1152921506151679043,"a":1.50,"html":"<é>"}`
	id := generate(p.As("operator"), p.URL+"/events/pub", `"iterations":"3"`, `"event_subject":"s"`, `"event_data":`+data)
	report := awaitTask(t, p, id)
	equal(t, "result", fmt.Sprint(report.Status, report.Progress, report.Sent, report.Failed, report.StatusCodes, report.Owner),
		fmt.Sprint(api.Completed, 100, 3, 0, map[int]int{202: 3}, "operator"))
	equal(t, "latencies in order", 0 < report.Latency.P50 && report.Latency.P50 <= report.Latency.Max, true)

	records := p.As("user").List("").Events
	equal(t, "events", len(records), 3)
	for _, record := range records {
		equal(t, "event", gjson.GetBytes(record.Event, "[source,type,subject,playertask,data]").Raw,
			fmt.Sprintf(`["/test","test.made","s",%q,%s]`, id, data))
		equal(t, "warned or a duplicate", len(record.Warnings) > 0 || record.Duplicate, false)
	}
	p.As("operator").Stream("/stream/task/" + id).Until("Completed")
	p.As("colleague").Get("/stream/task/" + id).Expect(403)
}

func TestGeneratorRandomises(t *testing.T) {
	t.Parallel()
	p := pt.StartWithLogin(t)
	operator := p.As("operator").With("X-Gateway-URL", p.URL+"/events/pub")
	awaitTask(t, p, generate(operator, "", `"iterations":20,"randomize_source":true,"randomize_type":true,"randomize_subject":true`))
	for _, attribute := range []string{"source", "type", "subject"} {
		seen := map[string]bool{}
		for _, record := range operator.List("").Events {
			seen[gjson.GetBytes(record.Event, attribute).Str] = true
			equal(t, "warnings", len(record.Warnings), 0)
		}
		equal(t, "several values of "+attribute, len(seen) > 1, true)
	}
}

func TestGeneratorNamesTheFieldOfEachError(t *testing.T) {
	t.Parallel()
	p := pt.StartWithLogin(t)
	operator := p.As("operator")
	for _, member := range []string{
		`"event_gateway":""`, `"event_gateway":"file:///etc/passwd"`, `"event_source":""`, `"event_source":"two words"`,
		`"event_type":" "`, `"event_type":7`, `"event_type":"a\nb"`, `"event_subject":"` + strings.Repeat("x", 3000) + `"`,
		`"event_data":"{'a':1}"`, `"event_data":"` + strings.Repeat("[", 1001) + strings.Repeat("]", 1001) + `"`,
		`"iterations":0`, `"iterations":1.5`, `"iterations":"many"`, `"iterations":1e99`, `"delay":-1`, `"delay":3600001`,
		`"randomize_type":"perhaps"`, `"no_such_field":1`,
	} {
		response := submit(operator, p.URL+"/events/pub", member).Expect(422)
		equal(t, "fields for "+member, gjson.Get(response.Body, "errors.#.field").Raw, "["+strings.Split(member, ":")[0]+"]")
	}
	operator.Post("/api/generate", "application/json", "[1").Expect(422, "JSON object")

	form := operator.PostForm("/generate", url.Values{"event_type": {"kept"}, "event_data": {"{\n\"a\":}"}}).Expect(422)
	equal(t, "the data's error names the line", strings.Contains(form.Find("#event_data-error").Text(), "line 2"), true)
	equal(t, "fields marked", form.Find("[aria-invalid=true]").Length(), 3)
	equal(t, "what was typed", form.Find("#event_type").AttrOr("value", ""), "kept")
	equal(t, "events sent", len(operator.List("").Events), 0)
}

func TestOnlyAdminsCanSendToUnlistedGateways(t *testing.T) {
	t.Parallel()
	received := make(chan http.Header, 10)
	gateway := startGateway(t, func(_ http.ResponseWriter, r *http.Request) { received <- r.Header })
	listed := strings.Replace(gateway, "//", "//name:hunter2@", 1) + "/in?key=hunter2"
	p := pt.StartWithLogin(t, "API_DEFAULT_GENERATOR_GATEWAYS="+listed, "API_SINK_TOKEN=sink-secret")
	operator := p.As("operator")

	for _, other := range []string{gateway + "/in", listed + "2", listed + "/../x", p.URL + "/events/pub"} {
		submit(operator, other).Expect(403, "admin")
		operator.PostForm("/generate", url.Values{
			"event_gateway": {"custom"}, "custom_url": {other}, "event_source": {"/s"}, "event_type": {"t"},
		}).Expect(403)
	}
	equal(t, "requests so far", len(received), 0)

	page := operator.Get("/generate")
	report := awaitTask(t, p, generate(operator, page.Find("option").AttrOr("value", "")))
	equal(t, "the listed gateway's own credentials", (<-received).Get("Authorization"), "Basic bmFtZTpodW50ZXIy")
	equal(t, "a secret shown", strings.Contains(page.Body+report.Gateway+p.Logs.String(), "hunter2"), false)

	awaitTask(t, p, generate(p.As("admin"), gateway+"/custom"))
	equal(t, "credentials sent to a custom URL", (<-received).Get("Authorization"), "")
}

func TestDefaultLimitsHoldUnderParallelRequests(t *testing.T) {
	t.Parallel()
	p := pt.StartWithLogin(t)
	operator := p.As("operator")
	sink := p.URL + "/events/pub"
	submit(operator, sink, `"iterations":100001`).Expect(403, "max_iterations")
	submit(p.As("admin"), sink, `"iterations":10000001`).Expect(403, "max_iterations")

	statuses := make(chan int, 12)
	var requests sync.WaitGroup
	for range cap(statuses) {
		requests.Go(func() {
			response, _ := operator.Try("POST", "/api/generate",
				`{"event_gateway":"`+sink+`","event_source":"/s","event_type":"t","iterations":100000,"delay":3600000}`)
			statuses <- response.Status
		})
	}
	requests.Wait()
	counts := map[int]int{}
	for range cap(statuses) {
		counts[<-statuses]++
	}
	equal(t, "statuses", fmt.Sprint(counts), "map[200:5 429:7]")
	submit(operator, sink).Expect(429, "max_concurrent_tasks")

	generate(p.As("colleague"), sink, longTask)
	p.As("admin").Do("POST", "/api/tasks/cancel-all", "").Expect(200, `"tasks_cancelled":6`)
	generate(operator, sink)
}

func TestFailedTaskReportsItsCause(t *testing.T) {
	t.Parallel()
	p := pt.StartWithLogin(t, "API_HTTP_CLIENT_TIMEOUT=2")
	untrusted := httptest.NewUnstartedServer(nil)
	untrusted.Config.ErrorLog = log.New(io.Discard, "", 0)
	untrusted.StartTLS()
	t.Cleanup(untrusted.Close)

	for cause, gateway := range map[string]string{
		"answered 500":          startGateway(t, func(w http.ResponseWriter, _ *http.Request) { http.Error(w, "broken", 500) }),
		"not followed":          startGateway(t, http.RedirectHandler(p.URL+"/events/pub", http.StatusTemporaryRedirect).ServeHTTP),
		"closed the connection": startGateway(t, func(http.ResponseWriter, *http.Request) { panic(http.ErrAbortHandler) }),
		"timed out":             startGateway(t, hang),
		"answered 429":          startGateway(t, respondWith(429, "")),
		"answered 502":          startGateway(t, respondEndlessly(502)),
		"refused":               "http://127.0.0.1:" + pt.ClosedPort(t),
		"bad certificate":       untrusted.URL,
	} {
		report := awaitTask(t, p, generate(p.As("admin"), gateway, `"iterations":5`))
		equal(t, cause, fmt.Sprint(report.Status, report.Sent, report.Failed), fmt.Sprint(api.Failed, 0, 1))
		equal(t, "the error "+*report.Error+" says "+cause, strings.Contains(*report.Error, cause), true)
	}
	equal(t, "sent, whatever follows a 200",
		awaitTask(t, p, generate(p.As("admin"), startGateway(t, respondEndlessly(200)))).Sent, 1)
	equal(t, "events that followed the redirect", len(p.As("user").List("").Events), 0)
}

func TestCancellingInterruptsADelayAndAHungRequest(t *testing.T) {
	t.Parallel()
	p := pt.StartWithLogin(t, "API_HTTP_CLIENT_TIMEOUT=3600")
	admin := p.As("admin")
	hanging := make(chan struct{})
	hung := generate(admin, startGateway(t, func(w http.ResponseWriter, r *http.Request) {
		close(hanging)
		hang(w, r)
	}))
	delayed := generate(p.As("operator"), p.URL+"/events/pub", longTask)
	<-hanging
	pt.Eventually(t, "the first event is sent", func() bool { return getTask(p, delayed).Sent == 1 })
	admin.Get("/api/tasks").Expect(200, `"`+hung+`":{`, `"`+delayed+`":{`, `"finished_tasks":[]`)

	for id, sent := range map[string]int{hung: 0, delayed: 1} {
		admin.Do("POST", "/api/task/"+id+"/cancel", "").Expect(200, id)
		report := getTask(p, id)
		equal(t, "result", fmt.Sprint(report.Status, report.Sent, report.Failed, report.CancelledBy),
			fmt.Sprint(api.Cancelled, sent, 0, "admin"))
	}
	admin.Get("/api/tasks").Expect(200, `"active_tasks":{}`)
	admin.Do("POST", "/api/task/unknown/cancel", "").Expect(404)
	p.As("operator").Do("POST", "/api/task/unknown/cancel", "").Expect(403)
}

func TestHistoryIsBoundedAndSurvivesARestart(t *testing.T) {
	t.Parallel()
	p := pt.StartWithLogin(t)
	operator := p.As("operator")
	admin := p.As("admin")
	sink := p.URL + "/events/pub"
	var ids []string
	for range 101 {
		ids = append(ids, generate(operator, sink))
		pt.Eventually(t, "the task ends", func() bool { return strings.Contains(admin.Get("/health").Body, `"active_tasks":0`) })
	}
	interrupted := generate(admin, sink, longTask)
	pt.Eventually(t, "the first event is sent", func() bool { return getTask(p, interrupted).Sent == 1 })
	p.Restart()

	admin.Get("/api/task/" + ids[0]).Expect(404)
	equal(t, "a finished task", getTask(p, ids[1]).Status, api.Completed)
	report := getTask(p, interrupted)
	equal(t, "the interrupted task", fmt.Sprint(report.Status, report.Sent, *report.Error),
		fmt.Sprint(api.Failed, 1, "a restart of the player interrupted the task"))
	admin.Get("/api/tasks").Expect(200, `"active_tasks":{}`)
}
