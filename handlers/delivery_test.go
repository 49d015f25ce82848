package handlers_test

import (
	"encoding/pem"
	"fmt"
	"io"
	"log"
	"net"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/tidwall/gjson"

	"cloudevent-player/internal/api"
	pt "cloudevent-player/internal/testing/playertest"
)

func TestEveryModeCarriesExtensionsAndAnyData(t *testing.T) {
	t.Parallel()
	p := pt.StartWithLogin(t, "API_SINK_STRICT=true")
	admin := p.As("admin")
	for _, mode := range []string{"structured", "binary", "batch"} {
		for members, want := range map[string]string{
			`"event_data":{"n":9007199254740993},"datacontenttype":"application/vnd.a+json"`: `"data":{"n":9007199254740993}`,
			`"event_data":" <a>é</a>","datacontenttype":"text/xml"`:                          `"data":" <a>é</a>"`,
			`"event_data":"AP8=","data_is_base64":true,"datacontenttype":"image/png"`:        `"data_base64":"AP8="`,
		} {
			report := awaitTask(t, p, generate(admin, p.URL+"/events/pub", members, `"iterations":5,"batch_size":2,"mode":"`+mode+`"`,
				`"event_subject":"Köln 100% \"süd\"","extensions":{"tenant":"a=b","n":7,"text":"7"}`))
			equal(t, mode+" requests", report.StatusCodes[202], map[bool]int{true: 3, false: 5}[mode == "batch"])
			equal(t, mode+" returned", report.RoundTrip.Returned, 5)
			number := map[bool]string{true: `"n":"7"`, false: `"n":7`}[mode == "binary"]
			admin.Get("/api/events?limit=1").
				Expect(200, want, number, `"text":"7"`, `"tenant":"a=b"`, `"Köln 100% \"süd\""`, `"mode":"`+mode+`"`)
		}
	}
}

func TestDeliveryAndExtensionFieldsAreValidated(t *testing.T) {
	t.Parallel()
	p := pt.StartWithLogin(t)
	large := `"event_data":"\"` + strings.Repeat("x", 500_000) + `\"","iterations":999,`
	for members, field := range map[string]string{
		`"mode":"fast"`: "mode", `"batch_size":0`: "batch_size", `"rate":-1`: "rate", `"rate":"NaN"`: "rate",
		`"concurrency":257`: "concurrency", `"on_error":"retry"`: "on_error", `"retries":11`: "retries",
		`"extensions":[]`: "extensions", `"extensions":{"Tenant":"a"}`: "extensions", `"extensions":{"id":"a"}`: "extensions",
		`"extensions":{"playertask":"a"}`: "extensions", `"extensions":{"a":1.5}`: "extensions",
		`"extensions":{"a":"b\n"}`: "extensions",
		`"datacontenttype":"json"`: "datacontenttype", `"data_is_base64":true`: "event_data",
		`"template":true,"event_subject":"{{nope}}"`: "event_subject", `"template":true,"event_data":"[{{seq}}"`: "event_data",
		large + `"mode":"batch","batch_size":99`: "batch_size", large + `"concurrency":200`: "concurrency",
	} {
		equal(t, fmt.Sprintf("%.80s", members),
			gjson.Get(submit(p.As("admin"), p.URL+"/events/pub", members).Expect(422).Body, "errors.#.field").Raw, `["`+field+`"]`)
	}
}

func TestPlaceholdersAreFilledInOnlyWhenAsked(t *testing.T) {
	t.Parallel()
	p := pt.StartWithLogin(t)
	const members = `"event_subject":"s-{{seq}}","extensions":{"n":"{{seq}}"},"event_data":"{\"id\":\"{{id}}\"}","iterations":2`
	operator := p.As("operator")
	awaitTask(t, p, generate(operator, p.URL+"/events/pub", members))
	awaitTask(t, p, generate(operator, p.URL+"/events/pub", members, `"template":true`))
	events := gjson.Get(operator.Get("/api/events").Body, "events.#.event")
	equal(t, "subjects", events.Get("#.subject").Raw, `["s-2","s-1","s-{{seq}}","s-{{seq}}"]`)
	equal(t, "the extension and the id", events.Get("0.n").Str+events.Get("0.data.id").Str, "2"+events.Get("0.id").Str)

	operator.Submit("/ui/preview", "template=on&event_source=/s&event_type=t{{seq}}").Expect(200, "t1", "t2")
	operator.Submit("/ui/preview", "template=on&event_source=/s&event_type={{sequence}}").Expect(200, "Type: has the unknown")
	equal(t, "events after the previews", len(operator.List("").Events), 4)
}

func TestRetriesHonourRetryAfterAndSkipPermanentErrors(t *testing.T) {
	t.Parallel()
	type attempt struct {
		id string
		at time.Time
	}
	attempts := make(chan attempt, 10)
	gateway := startGateway(t, func(w http.ResponseWriter, r *http.Request) {
		attempts <- attempt{r.Header.Get("Ce-Id"), time.Now()}
		if len(attempts) == 1 {
			w.Header().Set("Retry-After", "1")
		}
		w.WriteHeader([]int{429, 503, 202, 400, 202}[len(attempts)-1])
	})
	p := pt.StartWithLogin(t)
	report := awaitTask(t, p, generate(p.As("admin"), gateway, `"iterations":3,"retries":5,"on_error":"continue","mode":"binary"`))
	equal(t, "the result", fmt.Sprint(report.Status, report.Sent, report.Failed, report.Retries, report.StatusCodes),
		fmt.Sprint(api.Completed, 2, 1, 2, map[int]int{202: 2, 400: 1, 429: 1, 503: 1}))
	equal(t, "the latency includes the retries", report.Latency.Max >= 1000, true)
	first, second := <-attempts, <-attempts
	equal(t, "the same event, after the pause", first.id == second.id && second.at.Sub(first.at) >= time.Second, true)
}

func TestLatencyIncludesWaitingForASlowGateway(t *testing.T) {
	t.Parallel()
	var once sync.Once
	gateway := startGateway(t, func(http.ResponseWriter, *http.Request) { once.Do(func() { <-time.After(time.Second) }) })
	p := pt.StartWithLogin(t)
	report := awaitTask(t, p, generate(p.As("admin"), gateway, `"iterations":20,"rate":100`))
	// All twenty events were due within 0.2 s, but had to wait for the first request, which took a second.
	equal(t, "the median includes the wait", report.Latency.P50 > 750 && report.Service.P50 < report.Latency.P50, true)
	equal(t, "the notice", strings.Contains(report.Notice, "gateway cannot keep up"), true)

	report = awaitTask(t, p, generate(p.As("admin"), gateway, `"iterations":4,"rate":10,"concurrency":4`))
	equal(t, "the rate is no more than was asked", report.Rate <= 10, true)
	equal(t, "no event is early", report.FinishedAt.Sub(report.StartedAt) >= 300*time.Millisecond, true)
}

func TestConnectionCountEqualsConcurrency(t *testing.T) {
	t.Parallel()
	const concurrency = 8
	var waiting, connections atomic.Int64
	allThere := make(chan struct{})
	server := httptest.NewUnstartedServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		if waiting.Add(1) == concurrency {
			close(allThere)
		}
		<-allThere
		_, _ = io.WriteString(w, "taken")
	}))
	server.Config.ConnState = func(_ net.Conn, state http.ConnState) {
		if state == http.StateNew {
			connections.Add(1)
		}
	}
	server.Start()
	t.Cleanup(server.Close)
	p := pt.StartWithLogin(t)
	equal(t, "sent", awaitTask(t, p, generate(p.As("admin"), server.URL, `"iterations":400,"concurrency":8`)).Sent, 400)
	equal(t, "connections", connections.Load(), concurrency)
}

func TestGatewaySecretsAreSentOnlyToItsURL(t *testing.T) {
	t.Parallel()
	seen := make(chan string, 10)
	server := httptest.NewUnstartedServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		seen <- r.Header.Get("Authorization")
		http.Error(w, "an echo", http.StatusTeapot)
	}))
	server.Config.ErrorLog = log.New(io.Discard, "", 0)
	server.StartTLS()
	t.Cleanup(server.Close)
	authority := pt.WriteFile(t, string(pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: server.Certificate().Raw})))
	p := pt.StartWithLogin(t, "STAGING_TOKEN=hunter2", pt.Policy(t, fmt.Sprintf(`gateways:
  - {name: Staging, url: "%s/in", headers: {Authorization: "Bearer ${STAGING_TOKEN}"}, ca_file: '%s'}
  - {name: Plain, url: "%[1]s/plain", ca_file: '%[2]s'}`, server.URL, authority)))

	p.As("operator").Get("/generate").Expect(200, "Staging: "+server.URL+"/in")
	for choice, want := range map[string]string{"Staging": "Bearer hunter2|", server.URL + "/plain": "|an echo"} {
		report := awaitTask(t, p, generate(p.As("operator"), choice))
		equal(t, choice+": the header, and the response shown", <-seen+"|"+report.Failures[0].Answer, want)
	}
	plain := startGateway(t, func(_ http.ResponseWriter, r *http.Request) { seen <- r.Header.Get("Authorization") })
	generate(p.As("admin"), strings.Replace(plain, "//", "//me:a%40b@", 1))
	equal(t, "a password in the URL", <-seen, "Basic bWU6YUBi")
	report := awaitTask(t, p, generate(p.As("admin"), server.URL+"/in/other"))
	equal(t, "another URL on that host", strings.Contains(*report.Error, "bad certificate"), true)
}

func TestRoundTripReportsMissingAndDuplicateEvents(t *testing.T) {
	t.Parallel()
	p := pt.StartWithLogin(t)
	relayed := make(chan string, 100)
	relay := startGateway(t, func(_ http.ResponseWriter, r *http.Request) {
		body, _ := io.ReadAll(r.Body)
		relayed <- string(body)
	})
	id := generate(p.As("admin"), relay, `"iterations":100,"concurrency":4`)
	equal(t, "missing at the end of the task", awaitTask(t, p, id).RoundTrip.Missing, 100)

	for i := range 100 {
		body := <-relayed
		for range [10]int{0, 2, 1, 1, 1, 1, 1, 1, 1, 1}[i%10] {
			p.Publish(body)
		}
	}
	p.Publish(pt.Event("made by a consumer", `"playertask":"`+id+`"`))
	counts := func() string {
		trip := getTask(p, id).RoundTrip
		return fmt.Sprint(trip.Returned, trip.Missing, trip.Duplicates, trip.Latency.P50 > 0)
	}
	pt.Eventually(t, "all are counted", func() bool { return counts() == "90 10 10 true" })
	p.Restart()
	equal(t, "after a restart", counts(), "90 10 10 true")
	link := p.As("admin").Get("/generate?task="+id).Find(".round-trip a").AttrOr("href", "")
	p.As("admin").Get(link).Expect(200, "101 of 101 events")
}

func TestRoundTripCountsEventsThatRetentionDeletesImmediately(t *testing.T) {
	t.Parallel()
	p := pt.StartWithLogin(t, "API_RETENTION_EVENTS=10")
	trip := awaitTask(t, p, generate(p.As("admin"), p.URL+"/events/pub", `"iterations":500,"mode":"batch"`)).RoundTrip
	equal(t, "returned and missing", fmt.Sprint(trip.Returned, trip.Missing), "500 0")
}
