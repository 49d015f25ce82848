package handlers_test

import (
	"encoding/base64"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"strconv"
	"strings"
	"sync"
	"testing"
	"time"

	cloudevents "github.com/cloudevents/sdk-go/v2/event"
	"github.com/tidwall/gjson"

	"cloudevent-player/internal/api"
	pt "cloudevent-player/internal/testing/playertest"
)

func TestBinaryModeRefusesWhatItWouldChange(t *testing.T) {
	t.Parallel()
	gateway, requests := recordingGateway(t)
	p := pt.StartWithLogin(t, "API_DEFAULT_GENERATOR_GATEWAYS="+gateway)
	operator := p.As("operator")
	for members, cause := range map[string]string{
		`"datacontenttype":"application/cloudevents+json","event_data":` + pt.Event("inner"): "the body is the whole event",
		`"datacontenttype":"text/plain; charset=iso-8859-1","event_data":"5 €"`:              "declared character set",
		`"datacontenttype":"text/plain; charset=klingon","event_data":"a"`:                   "unknown character set",
		`"event_subject":"\ud800"`: "surrogate", `"extensions":{"a":"\ud800"}`: "surrogate",
	} {
		submit(operator, gateway, `"mode":"binary"`, members).Expect(422, cause)
	}
	generate(operator, gateway, `"mode":"binary","datacontenttype":"text/plain; charset=iso-8859-1","event_data":"café"`)
	equal(t, "text in its declared character set", <-requests, "[text/plain; charset=iso-8859-1] []caf\xe9")

	for member, cause := range map[string]string{
		`"ID":"other"`: "letter case", `"id":"again"`: `"id" twice`, `"n":[1]`: "would arrive as a string",
		`"data":1,"data_base64":"AA=="`: "both data and data_base64", `"data_base64":"!"`: "not valid Base64",
		`"datacontenttype":"text/plain","data":{}`: "would arrive as text", `"datacontenttype":"text/plain","data":""`: "no data",
	} {
		p.Publish(pt.Event("real", member))
		report := awaitTask(t, p, startedTaskID(replay(operator, gateway, `"mode":"binary","seqs":`+operator.List("limit=1").Seqs())))
		equal(t, member+" fails with "+cause, report.Status == api.Failed && strings.Contains(*report.Error, cause), true)
	}
	equal(t, "further requests", len(requests), 0)
}

func TestTheGeneratorSendsAttributesAsTheyWereTyped(t *testing.T) {
	t.Parallel()
	p := pt.StartWithLogin(t)
	awaitTask(t, p, generate(p.As("operator"), p.URL+"/events/pub",
		`"event_source":"HTTP://Shop/a#","event_type":"t ","event_subject":" s","dataschema":"URN:a:b"`))
	equal(t, "the attributes", gjson.GetBytes(p.As("user").List("").Events[0].Event, "[source,type,subject,dataschema]").Raw,
		`["HTTP://Shop/a#","t "," s","URN:a:b"]`)
}

func TestGoSDKReadsBinaryDataOfAReplayedV03Event(t *testing.T) {
	t.Parallel()
	bodies := make(chan []byte, 1)
	gateway := startGateway(t, func(_ http.ResponseWriter, r *http.Request) {
		body, _ := io.ReadAll(r.Body)
		bodies <- body
	})
	p := pt.StartWithLogin(t, "API_DEFAULT_GENERATOR_GATEWAYS="+gateway)
	inBinaryMode(p.Client).With("ce-specversion", "0.3").Post("/", "application/octet-stream", "\x00\xff\x01").Expect(202)
	replay(p.As("operator"), gateway, `"mode":"structured"`).Expect(200)
	for _, text := range [][]byte{<-bodies, []byte(p.As("user").Get("/api/export?format=ndjson").Body)} {
		read := cloudevents.New()
		pt.Must(t, json.Unmarshal(text, &read))
		equal(t, "the data in "+string(text), string(read.Data()), "\x00\xff\x01")
	}
}

func TestOriginalModeSendsHeadersAsTheyWereReceived(t *testing.T) {
	t.Parallel()
	headers := make(chan http.Header, 2)
	gateway := startGateway(t, func(_ http.ResponseWriter, r *http.Request) { headers <- r.Header })
	p := pt.StartWithLogin(t, "API_DEFAULT_GENERATOR_GATEWAYS="+gateway, "API_SINK_TOKEN=sink-secret")
	inBinaryMode(p.Client).With("ce-subject", "my file.txt").With("ce-id", "a%2Fb").With("ce-source", "/a%20b").
		With("ce-note", "sink-secret").Post("/?access_token=sink-secret", "text/plain", "x").Expect(202)
	operator := p.As("operator")
	operator.Get("/api/events/1").Expect(200, "not a URI reference", `only from percent-decoding the header \"/a%20b\"`)

	replay(operator, gateway, `"mode":"original"`).Expect(200)
	got := <-headers
	equal(t, "the headers", fmt.Sprint(got["Ce-Subject"], got["Ce-Id"], got["Ce-Note"]), "[my file.txt] [a%2Fb] [sink-secret]")
	id := startedTaskID(replay(operator, gateway, `"mode":"original","new_ids":true`))
	got = <-headers
	equal(t, "with new ids", fmt.Sprint(got["Ce-Subject"], len(got.Get("Ce-Id")), got["Ce-Playertask"]), "[my file.txt] 36 ["+id+"]")
}

func TestAnExportDoesNotRepairABody(t *testing.T) {
	t.Parallel()
	p := pt.StartWithLogin(t)
	operator := p.As("operator")
	inBinaryMode(p.Client).Post("/", "application/json", `{"a":`).Expect(202)
	operator.Get("/api/events/1").Expect(200, `"data":"{\"a\":"`)
	operator.Get("/api/events/1/json").Expect(200, `"data_base64":"eyJhIjo="`)
	operator.Get("/api/export?format=csv").Expect(200, ",,eyJhIjo=,")
	operator.Post("/api/import", "", operator.Get("/api/export").Body).Expect(200)
	operator.Post("/api/import", "", p.As("admin").Get("/api/storage/export").Body).Expect(200, `"imported":2`)
	for _, seq := range []string{"2", "3", "4"} {
		operator.Get("/api/events/"+seq).Expect(200, `"data_base64":"eyJhIjo="`, "not valid JSON")
	}
}

// pausingGateway responds to its first request with the status and a Retry-After header.
// It reports the time of each request.
func pausingGateway(t *testing.T, status int, retryAfter string) (string, chan time.Time) {
	t.Helper()
	var once sync.Once
	times := make(chan time.Time, 100)
	return startGateway(t, func(w http.ResponseWriter, _ *http.Request) {
		times <- time.Now()
		once.Do(func() {
			w.Header().Set("Date", "Mon, 02 Jan 2006 15:04:05 GMT") // Its clock is wrong.
			w.Header().Set("Retry-After", retryAfter)
			w.WriteHeader(status)
		})
	}), times
}

func TestRetryAfterPausesATaskWithoutRetriesAndNoBurstFollows(t *testing.T) {
	t.Parallel()
	p := pt.StartWithLogin(t)
	for retryAfter, status := range map[string]int{"1": 429, "Mon, 02 Jan 2006 15:04:06 GMT": 503, "1, 1": 429, "soon": 503} {
		gateway, times := pausingGateway(t, status, retryAfter)
		report := awaitTask(t, p, generate(p.As("admin"), gateway, `"iterations":7,"rate":10,"on_error":"continue"`))
		equal(t, "sent and failed", fmt.Sprint(report.Sent, report.Failed), "6 1")
		first, second := <-times, <-times
		equal(t, "the second waits for the pause", second.Sub(first) >= time.Second, true)
		equal(t, "the other five keep their gaps after it", report.FinishedAt.Sub(first) >= 1500*time.Millisecond, true)
	}
}

func TestATaskEndsWhenRetryAfterIsTooLong(t *testing.T) {
	t.Parallel()
	p := pt.StartWithLogin(t)
	for _, retryAfter := range []string{"3601", "1, 3601", "99999999999999999999999"} {
		gateway, times := pausingGateway(t, 429, retryAfter)
		report := awaitTask(t, p, generate(p.As("admin"), gateway, `"iterations":10,"on_error":"continue"`))
		equal(t, "the status and the requests", fmt.Sprint(report.Status, " ", len(times)), "Failed 1")
		equal(t, "the reason", strings.Contains(*report.Error, "Retry-After is over an hour"), true)
	}
}

func TestRoundTripExplainsEventsThatReturnChanged(t *testing.T) {
	t.Parallel()
	p := pt.StartWithLogin(t)
	relayed := make(chan string, 1)
	relay := startGateway(t, func(_ http.ResponseWriter, r *http.Request) {
		body, _ := io.ReadAll(r.Body)
		relayed <- string(body)
	})
	inBase64 := func(padding string) func(string) string {
		return func(sent string) string {
			return pt.Event("outer", `"data":{"message":{"data":"`+base64.StdEncoding.EncodeToString([]byte(padding+sent))+`"}}`)
		}
	}
	for _, c := range []struct {
		note   string
		broker func(sent string) string
	}{
		{"wrapped in the data", func(sent string) string {
			return `{"specversion":"1.0","id":"1","source":"s","type":"t","data":` + sent + "}"
		}},
		{"wrapped in the data", func(sent string) string { return pt.Event("outer", `"data":`+strconv.Quote(sent)) }},
		{"wrapped in the data", inBase64("")}, {"wrapped in the data", inBase64(" ")}, {"wrapped in the data", inBase64("  ")},
		{"without the extension", func(sent string) string { return strings.Replace(sent, "playertask", "other", 1) }},
		{"another id", func(sent string) string { return strings.Replace(sent, `"id":"`, `"id":"new-`, 1) }},
		{"refused", func(sent string) string { return `{"TopicArn":"a","Message":` + strconv.Quote(sent) + `}` }},
	} {
		id := generate(p.As("admin"), relay)
		awaitTask(t, p, id)
		p.Post("/", structured, c.broker(<-relayed))
		trip := getTask(p, id).RoundTrip
		equal(t, "missing, with the note "+trip.Note, fmt.Sprint(trip.Missing, strings.Contains(trip.Note, c.note)), "1 true")
		p.As("admin").Get("/generate?task="+id).Expect(200, c.note)
	}
}

func TestBinaryModeEncodesXMLAsItsDeclarationSays(t *testing.T) {
	t.Parallel()
	gateway, requests := recordingGateway(t)
	operator := pt.StartWithLogin(t, "API_DEFAULT_GENERATOR_GATEWAYS="+gateway).As("operator")
	const declaration = `<?xml version='1.0' encoding='ISO-8859-1'?>`
	members := func(contentType, content string) string {
		return fmt.Sprintf(`"mode":"binary","datacontenttype":%q,"event_data":%q`, contentType, declaration+content)
	}
	for contentType, want := range map[string]string{
		"application/xml": "caf\xe9", "image/svg+xml": "caf\xe9", "text/xml; charset=utf-8": "café", "text/plain": "café",
	} {
		generate(operator, gateway, members(contentType, "café"))
		equal(t, "the request", <-requests, "["+contentType+"] []"+declaration+want)
	}
	submit(operator, gateway, members("application/xml", "5 €")).Expect(422, "declared character set")
}

func TestAGatewayHeaderNeverBecomesAnAttribute(t *testing.T) {
	t.Parallel()
	p := pt.StartWithLogin(t)
	p.Restart(pt.Policy(t, fmt.Sprintf(`gateways: [{name: Own, url: "%s/", headers: {ce-tenant: tenant-secret}}]`, p.URL)))
	operator := p.As("operator")
	inBinaryMode(p.Client).Post("/", "text/plain", "x").Expect(202)
	generated := generate(operator, "Own", `"mode":"binary"`)
	replayed := startedTaskID(replay(operator, "Own", `"mode":"original"`))
	for _, id := range []string{generated, replayed} {
		report := awaitTask(t, p, id)
		equal(t, "the task fails and names the header",
			report.Status == api.Failed && strings.Contains(*report.Error, "Ce-Tenant"), true)
	}
	equal(t, "sent in structured mode", awaitTask(t, p, generate(operator, "Own")).Sent, 1)
	operator.Get("/events/2").Expect(200, "Ce-Tenant: ***")
	equal(t, "the secret is stored", strings.Contains(p.DumpStore(), "tenant-secret"), false)
}

func TestMaskingLeavesTheHeadersOfAnEventAlone(t *testing.T) {
	t.Parallel()
	gateway, requests := recordingGateway(t)
	p := pt.StartWithLogin(t, pt.Policy(t, fmt.Sprintf(`gateways: [{url: "%s", headers: {X-Format: cloudevents}}]`, gateway)))
	operator := p.As("operator")
	p.With("X-Format", "cloudevents").Post("/", structured, pt.Event("1")).Expect(202)
	operator.Get("/events/1").Expect(200, "Content-Type: "+structured, "X-Format: ***")

	inBinaryMode(p.Client).With("ce-subject", "cloudevents a%2Fb ***").Post("/", "text/cloudevents", "x").Expect(202)
	command := operator.Get("/events/2").Find("#event-curl").Text()
	equal(t, command+" has the exact header", strings.Contains(command, "'ce-subject: cloudevents a%2Fb ***'"), true)
	replay(operator, gateway, `"mode":"original","seqs":[2]`).Expect(200)
	equal(t, "the replayed request", <-requests, "[text/cloudevents] [cloudevents a%2Fb ***]x")

	p.With("ce-subject", "cloudevents").Post("/", "application/cloudevents+avro", "x").Expect(415, structured)
	operator.Get("/rejected/1").Expect(200, "Content-Type: application/cloudevents+avro", "Ce-Subject: ***")
}

func TestImportingAPIRecordsGivesTheSameEventsAsAnExport(t *testing.T) {
	t.Parallel()
	p := pt.StartWithLogin(t)
	oldVersion := inBinaryMode(p.Client).With("ce-specversion", "0.3")
	for _, client := range []pt.Client{inBinaryMode(p.Client), oldVersion} {
		for _, body := range []string{`{"a":`, `"text"`, "\x00\xff\x01"} {
			client.Post("/", "application/json", body).Expect(202)
		}
	}
	p.Publish(pt.Event("1", `"specversion":"0.3"`, `"datacontenttype":"text/plain"`, "\"data\":\"\xff\""))
	user, target := p.As("user"), pt.StartWithLogin(t).As("operator")
	target.Post("/api/import", "", user.Get("/api/events?after=0").Body).Expect(200, `"imported":7`)
	equal(t, "the events", target.Get("/api/export").Body, user.Get("/api/export").Body)

	withBase64 := pt.Event("2", `"specversion":"0.3"`, `"data_base64":"AP8B"`)
	target.Post("/api/import", "", withBase64).Expect(200)
	target.Publish(withBase64)
	for _, seq := range []string{"8", "9"} {
		target.Get("/api/events/"+seq).Expect(200, "Version 0.3 has no data_base64")
	}
}
