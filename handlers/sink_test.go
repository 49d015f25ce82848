package handlers_test

import (
	"bytes"
	"compress/gzip"
	"database/sql"
	"encoding/json"
	"fmt"
	"os"
	"regexp"
	"runtime"
	"strings"
	"testing"

	"github.com/tidwall/gjson"

	pt "cloudevent-player/internal/testing/playertest"
)

const structured = "application/cloudevents+json"

func inBinaryMode(client pt.Client) pt.Client {
	return client.With("ce-specversion", "1.0").With("ce-id", "1").With("ce-source", "/s").With("ce-type", "t")
}

func gzipped(content string, times int) string {
	var member bytes.Buffer
	writer := gzip.NewWriter(&member)
	_, _ = writer.Write([]byte(content))
	_ = writer.Close()
	return strings.Repeat(member.String(), times)
}

func newestReason(client pt.Client) string {
	return gjson.Get(client.Get("/api/rejected").Body, "rejected.0.reason").Str
}

type sinkCase struct {
	Name, Method, Path, Body, Cause string
	Headers                         map[string]string
	BodyBytes                       []byte `json:"body_base64"`
	Status                          int
	// Events lists members that must be equal; null means absent.
	Events       []map[string]json.RawMessage
	Warned       *bool
	ReplyHeaders map[string]string `json:"reply_headers"`
}

func TestRequestsOfRealProducers(t *testing.T) {
	t.Parallel()
	content, err := os.ReadFile("testdata/sink_cases.json")
	pt.Must(t, err)
	var cases []json.RawMessage
	pt.Must(t, json.Unmarshal(content, &cases))
	p := pt.Start(t)
	storedBefore := 0
	for _, text := range cases {
		c := sinkCase{Method: "POST", Path: "/events/pub"}
		pt.Must(t, json.Unmarshal(text, &c))
		t.Run(c.Name, func(t *testing.T) { c.check(t, p.ForSubtest(t), storedBefore) })
		storedBefore += len(c.Events)
	}
}

func (c sinkCase) check(t *testing.T, reader pt.Client, storedBefore int) {
	t.Helper()
	sender := reader
	for name, value := range c.Headers {
		sender = sender.With(name, value)
	}
	response := sender.Do(c.Method, c.Path, c.Body+string(c.BodyBytes)).Expect(c.Status)
	for name, want := range c.ReplyHeaders {
		equal(t, name, response.Header.Get(name), want)
	}
	if c.Status >= 400 {
		detail := gjson.Get(response.Body, "detail").Str
		equal(t, detail+" names "+c.Cause, regexp.MustCompile(`(?i)\b`+c.Cause+`\b`).MatchString(detail), true)
		equal(t, "the rejected list's reason", newestReason(reader), detail)
	} else {
		equal(t, "body", response.Body, "")
	}

	records := reader.List(fmt.Sprint("after=", storedBefore)).Events
	if len(records) != len(c.Events) {
		t.Fatalf("%d events kept, want %d", len(records), len(c.Events))
	}
	for i, record := range records {
		for name, want := range c.Events[i] {
			got := gjson.GetBytes(record.Event, gjson.Escape(name))
			expected := gjson.ParseBytes(want)
			if expected.IsObject() || expected.IsArray() {
				equal(t, name, got.Raw, expected.Get("@ugly").Raw)
			} else {
				equal(t, name, fmt.Sprint(got.Type, got.String()), fmt.Sprint(expected.Type, expected.String()))
			}
		}
		if c.Warned != nil {
			equal(t, fmt.Sprint("warned with ", record.Warnings), len(record.Warnings) > 0, *c.Warned)
		}
	}
}

// This test is not parallel, so that only its own requests count in the process's allocations.
func TestLimitsAreEnforcedInBoundedMemory(t *testing.T) {
	p := pt.Start(t)
	nested := func(depth int) string { return strings.Repeat("[", depth) + strings.Repeat("]", depth) }
	zipped := p.With("Content-Encoding", "gzip")
	for _, c := range []struct {
		sender       pt.Client
		body, reason string
		status       int
	}{
		{zipped, gzipped(strings.Repeat(" ", 1e6), 200), "once decompressed, is larger than the limit of 16 MiB", 413},
		{p.Client, strings.Repeat(" ", 16<<20+1), "larger than the limit of 16 MiB", 413},
		{p.Client, pt.Event("1", `"data":`+nested(50_000)), "nested more than 1000", 400},
		{p.Client, pt.Event("1", `"data":`+nested(1001)), "nested more than 1000", 400},
		{p.Client, strings.Repeat("[", 5e6), "nested more than 1000", 400},
		{inBinaryMode(p.Client), nested(50_000), "nested more than 1000", 400},
		{p.Client, "[" + strings.Join(pt.Events(0, 10_000), ",") + "]", "more than 10000 events", 413},
		{zipped, pt.Event("1"), "not gzip", 400},
		{zipped, gzipped(pt.Event("1"), 1)[:40], "damaged or truncated", 400},
		{p.With("Content-Encoding", "br"), "x", "is not supported", 415},
	} {
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		c.sender.Post("/events/pub", structured, c.body).Expect(c.status, c.reason)
		runtime.ReadMemStats(&after)
		equal(t, c.reason+": under 128 MiB allocated in all", after.TotalAlloc-before.TotalAlloc < 128<<20, true)
		equal(t, c.reason+": on the rejected list", strings.Contains(newestReason(p.Client), c.reason), true)
	}
	p.Get("/api/storage").Expect(200, `"events":0`)

	p.Publish(pt.Event("deep", `"data":`+nested(1000)), pt.Event("brackets", `"data":"\"`+nested(2000)+`"`))
	p.Get("/events/1").Expect(200)
	p.Publish(pt.Events(1, 10_000)...)
	p.Get("/api/storage").Expect(200, `"events":10002`)
}

func TestAnEventHasAtMostTenThousandAttributes(t *testing.T) {
	t.Parallel()
	members := make([]string, 10_000)
	for i := range members {
		members[i] = fmt.Sprintf(`"x%d":1`, i)
	}
	p := pt.Start(t)
	p.Post("/", structured, pt.Event("1", members...)).Expect(413, "attributes")
	p.Publish(pt.Event("1", members[4:]...))
}

func TestAnErrorThatQuotesTheSenderCannotBeTakenForAPage(t *testing.T) {
	t.Parallel()
	refused := pt.Start(t).Post("/events/pub", "application/cloudevents+json", `"<script>"`).Expect(400, "script")
	equal(t, "its type", refused.Header.Get("Content-Type")+" "+refused.Header.Get("X-Content-Type-Options"),
		"application/json nosniff")
}

func TestStrictModeRejectsEventsWithWarnings(t *testing.T) {
	t.Parallel()
	p := pt.Start(t, "API_SINK_STRICT=true")
	p.Post("/", "application/cloudevents-batch+json", "["+pt.Event("1")+","+pt.Event("2", `"time":"noon"`)+"]").
		Expect(400, "event 2 of 2", "RFC 3339")
	p.Publish(pt.Event("3"))
	equal(t, "events", p.List("").Seqs(), "[1]")
}

func TestSinkTokenIsRequiredAndNeverShown(t *testing.T) {
	t.Parallel()
	const token = "hunter2+hunter2"
	p := pt.Start(t, "API_SINK_TOKEN="+token)
	pages := p.Get("/").Expect(200, "$API_SINK_TOKEN").Body
	p.Post("/events/pub", structured, pt.Event("unseen-body")).Expect(401)
	p.With("Authorization", "Bearer wrong").Post("/", structured, pt.Event("1")).Expect(401)
	p.With("X-Misplaced", token).With("Authorization", "Basic "+token).Post("/", "text/plain", pt.Event("1")).Expect(401)
	p.Post("/?access_token="+token, structured, "not JSON, with "+token).Expect(400)

	pages += p.With("Content-Encoding", token).Post("/?access_token="+token, structured, "{}").Expect(415).Body
	p.With("Authorization", "bearer "+token).Publish(pt.Event("1"))
	p.Post("/events/pub?access_token="+token, structured, pt.Event("2")).Expect(202)
	p.With("WebHook-Request-Origin", "sender.example").Do("OPTIONS", "/events/pub", "").Expect(200)
	for path := range strings.FieldsSeq("/events/1 /events/2 /rejected /rejected/1 /rejected/3 /rejected/4 /rejected/5") {
		pages += p.Get(path).Expect(200).Body
	}
	equal(t, "the token shown", strings.Contains(pages+p.Logs.String(), "hunter2"), false)
	equal(t, "the body of a 401 shown", strings.Contains(pages, "unseen-body"), false)
}

func TestCredentialsAreMaskedBeforeTheyAreStored(t *testing.T) {
	t.Parallel()
	p := pt.Start(t)
	sender := inBinaryMode(p.Client).With("ce-partitionkey", "visible-1").With("User-Agent", "visible-2").
		With("X-Original-Uri", "/hook?code=hunter2").With("Referer", "https://me:hunter2@app.example/#hunter2").
		With("X-Escaped-Uri", "%2Fhook%3Fcode%3Dhunter2")
	for _, name := range []string{
		"Authorization", "Proxy-Authorization", "Cookie", "X-Api-Key", "Aeg-Sas-Token", "X-Hub-Signature-256",
		"X-Client-Secret", "X-Password", "X-Db-Pass", "X-Pwd", "X-Goog-Iap-Jwt-Assertion",
	} {
		sender = sender.With(name, "hunter2")
	}
	sender.Post("/events/pub?sig=hunter2&hunter2&hunter2==", "text/plain", "kept").Expect(202)
	sender.With("ce-id", "").Post("/events/pub?sig=hunter2", "text/plain", "refused").Expect(400)
	for _, path := range []string{"/events/1", "/rejected/1"} {
		p.Get(path).Expect(200, "visible-1", "visible-2", "?sig=***", "X-Api-Key: ***")
	}
	file := p.DumpStore()
	equal(t, "the request in the file", strings.Contains(file, "visible-2"), true)
	equal(t, "a credential in the file", strings.Contains(file, "hunter2"), false)
}

func TestOnlyListedOriginsGetCORS(t *testing.T) {
	t.Parallel()
	p := pt.Start(t, "API_SINK_CORS_ORIGINS=https://App.example:443/, http://localhost:3000")
	for origin, want := range map[string]string{"https://app.example": "https://app.example", "https://app.example.org": ""} {
		page := p.With("Origin", origin).With("Access-Control-Request-Headers", "ce-id,content-type")
		preflight := page.Do("OPTIONS", "/events/pub", "").Expect(200).Header
		equal(t, "preflight", preflight.Get("Access-Control-Allow-Origin"), want)
		equal(t, "headers allowed", preflight.Get("Access-Control-Allow-Headers") == "ce-id,content-type", want != "")
		equal(t, "refusal", page.Post("/", structured, "{").Header.Get("Access-Control-Allow-Origin"), want)
		equal(t, "the API", page.Get("/api/events").Header.Get("Access-Control-Allow-Origin"), "")
	}
}

func TestDuplicateIsMarkedWhileTheOriginalIsStored(t *testing.T) {
	t.Parallel()
	p := pt.Start(t, "API_RETENTION_EVENTS=5")
	duplicates := func() string {
		return gjson.Get(p.Get("/api/events?after=0").Body, "events.#(duplicate==true)#.seq").Raw
	}
	p.Publish(pt.Event("a"), pt.Event("a"), pt.Event("a", `"source":"/other"`), pt.Event("ra", `"source":"/othe"`))
	p.Restart()
	p.Publish(pt.Event("a"))
	equal(t, "duplicates", duplicates(), "[2,5]")
	equal(t, "marked rows", seqsIn(p.Get("/").Find(".row:has(.duplicate)")), "2 from 5 to 2")
	p.Publish(pt.Event("b"))
	equal(t, "after the first is deleted", duplicates(), "[5]")
	equal(t, "marked rows after the first is deleted", seqsIn(p.Get("/").Find(".row:has(.duplicate)")), "1 from 5 to 5")
}

func TestALockedStoreGives503AndRecovers(t *testing.T) {
	if pt.SharedPostgres != nil {
		t.Skip("this is about SQLite's file")
	}
	t.Parallel()
	p := pt.Start(t)
	other, err := sql.Open("sqlite", p.Database+"?_txlock=immediate&_pragma=busy_timeout(5000)")
	pt.Must(t, err)
	defer func() { _ = other.Close() }()
	lock, err := other.BeginTx(t.Context(), nil)
	pt.Must(t, err)

	equal(t, "Retry-After", p.Post("/", structured, pt.Event("1")).Expect(503).Header.Get("Retry-After"), "1")
	p.Get("/readyz").Expect(503)
	pt.Must(t, lock.Rollback())
	pt.Eventually(t, "it is ready again", func() bool { return p.Get("/readyz").Status == 200 })
	p.Publish(pt.Event("1"))
	p.Get("/api/events").Expect(200, `{"seq":1,`, `"duplicate":false}],`)
}

func TestRejectedListIsLiveAndBounded(t *testing.T) {
	t.Parallel()
	p := pt.Start(t, "API_LOG_LEVEL=error")
	stream := p.Stream("/ui/stream?rejected")
	p.Post("/", structured, "{'id': '<img class=injected>"+strings.Repeat("é", 100_000)).Expect(400)
	stream.Until("not valid JSON")
	stream.Close()
	page := p.Get("/rejected/1").Expect(200, "Python dict", "The body is truncated")
	equal(t, "bytes of the body", len(page.Find("section:last-child pre").Text()), 64<<10)
	equal(t, "injected elements", page.Find(".injected").Length(), 0)

	for i := range 1000 {
		p.Do("POST", "/", fmt.Sprint(i))
	}
	equal(t, "entries", gjson.Get(p.Get("/api/rejected").Body, "[rejected.#,rejected.0.id]").Raw, "[1000,1001]")
	p.Get("/rejected/1").Expect(404)
}

func TestLargeEventIsTruncatedInThePane(t *testing.T) {
	t.Parallel()
	p, megabytes := pt.Start(t), pt.Size(10, 1)
	for i, c := range []struct{ contentType, body string }{
		{"application/json", `{"a":[` + strings.Repeat(`{"b":"c"},`, megabytes*100_000) + `1]}`},
		{"text/html", strings.Repeat("<script>é</script>", megabytes*55_000)},
		{"image/svg+xml", strings.Repeat("\x00\xff", megabytes*500_000)},
	} {
		inBinaryMode(p.Client).Post("/", c.contentType, c.body).Expect(202)
		pane := p.Get(fmt.Sprint("/ui/events/", i+1)).Expect(200, "The data is truncated", "--data-binary @event-")
		equal(t, "a pane under 300 KB", len(pane.Body) < 300_000, true)

		raw := p.Get(pane.Find(".truncation-note a").AttrOr("href", ""))
		equal(t, "the download is what was sent", raw.Body == c.body, true)
		equal(t, "its type", raw.Header.Get("Content-Type")+" "+raw.Header.Get("X-Content-Type-Options"),
			"application/octet-stream nosniff")
		equal(t, "an attachment", strings.HasPrefix(raw.Header.Get("Content-Disposition"), "attachment"), true)
	}
	p.Publish(pt.Event("long", `"type":"`+strings.Repeat("t", 1e6)+`"`))
	equal(t, "four rows under 5 KB", len(p.Get("/ui/rows").Body) < 5000, true)
}
