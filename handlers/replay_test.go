package handlers_test

import (
	"fmt"
	"io"
	"net/http"
	"net/url"
	"strings"
	"testing"
	"time"

	"github.com/tidwall/gjson"

	pt "cloudevent-player/internal/testing/playertest"
)

func replay(client pt.Client, gateway string, members ...string) pt.Response {
	all := append([]string{fmt.Sprintf(`"event_gateway":%q`, gateway)}, members...)
	return client.Post("/api/replay", "application/json", "{"+strings.Join(all, ",")+"}")
}

func startedTaskID(response pt.Response) (taskID string) {
	return gjson.Get(response.Expect(200).Body, "task_id").Str
}

// recordingGateway reports each request as its Content-Type, its Ce-Subject header and its body.
func recordingGateway(t *testing.T) (string, chan string) {
	t.Helper()
	requests := make(chan string, 100)
	return startGateway(t, func(_ http.ResponseWriter, r *http.Request) {
		body, _ := io.ReadAll(r.Body)
		requests <- fmt.Sprint(r.Header["Content-Type"], r.Header["Ce-Subject"], string(body))
	}), requests
}

func TestReplaySendsEventsAsStoredOldestFirst(t *testing.T) {
	t.Parallel()
	gateway, requests := recordingGateway(t)
	p := pt.StartWithLogin(t, "API_DEFAULT_GENERATOR_GATEWAYS="+gateway)
	odd := `{"z":1.50, "specversion":"1.0","id":"1","type":"a","source":"x y","time":"soon","data":{"n": 9007199254740993}}`
	p.Publish(odd)
	inBinaryMode(p.Client).With("ce-subject", "K%C3%B6ln%20%25").Post("/", "application/json", "{broken \xff").Expect(202)
	p.Publish(pt.Event("3", `"type":"a"`, `"odd name":1`))
	operator := p.As("operator")

	awaitTask(t, p, startedTaskID(replay(operator, gateway, `"seqs":[2,1,2],"mode":"original"`)))
	equal(t, "the first", <-requests, "["+structured+"] []"+odd)
	equal(t, "the second", <-requests, "[application/json] [K%C3%B6ln%20%25]{broken \xff")

	inBinaryMode(p.Client).Post("/", "application/json", "{bad").Expect(202)
	awaitTask(t, p, startedTaskID(replay(operator, gateway, `"seqs":[4],"mode":"structured"`)))
	equal(t, "broken JSON as its bytes", strings.HasSuffix(<-requests, `"application/json","data_base64":"e2JhZA=="}`), true)

	awaitTask(t, p, startedTaskID(replay(operator, gateway, `"type":"a","mode":"batch"`)))
	equal(t, "a batch", <-requests, "[application/cloudevents-batch+json] []["+odd+","+pt.Event("3", `"type":"a"`,
		`"odd name":1`)+"]")

	report := awaitTask(t, p, startedTaskID(replay(operator, gateway, `"filter":"type:a","mode":"binary"`)))
	equal(t, "in binary mode", <-requests, `[application/json] []{"n": 9007199254740993}`)
	equal(t, "what that mode cannot carry", *report.Error,
		`event 3: binary mode cannot carry the attribute name "odd name"`)

	for members, cause := range map[string]string{
		`"seqs":[5]`: "no event 5", `"seqs":[]`: "one or more", `"seqs":[1],"type":"a"`: "combined", `"type":"b"`: "no event matches",
		`"seqs":null`: "one or more", `"speed":-1`: "speed", `"seq":1`: "not a field",
	} {
		replay(operator, gateway, members).Expect(422, cause)
	}
	replay(operator, gateway, `"filter":"\""`).Expect(400, "unclosed")
	operator.Post("/api/replay?typ=a", "application/json", `{"event_gateway":"`+gateway+`"}`).Expect(400, "did you mean type?")
	replay(operator, gateway+"/other").Expect(403)
}

func TestAReplayIntoOurOwnSinkEnds(t *testing.T) {
	t.Parallel()
	p := pt.StartWithLogin(t, pt.Policy(t, "roles: {operator: {max_iterations: 600}}"))
	p.Publish(pt.Events(1, 300, `"playertask":"earlier"`, `"n":1.0`)...)
	operator := p.As("operator")
	sink := p.URL + "/events/pub"
	equal(t, "sent", awaitTask(t, p, startedTaskID(replay(operator, sink))).Sent, 300)
	operator.Get("/api/timeline?"+filterParam("is:duplicate")).Expect(200, `"total":300`)

	report := awaitTask(t, p, startedTaskID(replay(operator, sink, `"new_ids":true,"mode":"batch"`)))
	equal(t, "sent and returned", fmt.Sprint(report.Sent, report.RoundTrip.Returned), "600 600")
	operator.Get("/api/timeline?"+filterParam("-is:duplicate ext.n:1.0 is:mine ext.playertask:"+report.ID)).Expect(200,
		`"total":600`)
	replay(operator, sink).Expect(403, "max_iterations")
}

func TestReplayKeepsTheGapsAtItsSpeed(t *testing.T) {
	t.Parallel()
	p := pt.StartWithLogin(t)
	admin := p.As("admin")
	awaitTask(t, p, generate(admin, p.URL+"/events/pub", `"iterations":2,"delay":100`))
	gap := arrivalOf(t, admin, 2).Sub(arrivalOf(t, admin, 1))
	report := awaitTask(t, p, startedTaskID(replay(admin, p.URL+"/events/pub", `"speed":0.25,"mode":"batch"`)))
	equal(t, "the task takes at least four times the original gap",
		report.FinishedAt.Sub(report.StartedAt) >= 4*gap-time.Millisecond, true)
}

func TestReplayFromAPageCoversWhatThePageShows(t *testing.T) {
	t.Parallel()
	gateway, requests := recordingGateway(t)
	p := pt.StartWithLogin(t, "API_DEFAULT_GENERATOR_GATEWAYS="+gateway)
	operator := p.SignIn("operator")
	p.Publish(pt.Event("1", `"type":"a"`))
	operator.Do("POST", "/ui/clear", "").Expect(204)
	p.Publish(pt.Event("2", `"type":"a"`), pt.Event("3"))

	form := operator.Get(operator.Get("/?type=a").Find("#to-replay").AttrOr("href", "")).Expect(200, "1 event,")
	started := operator.PostForm(form.Find("#replay").AttrOr("action", ""), url.Values{"event_gateway": {gateway}}).Expect(303)
	equal(t, "sent", awaitTask(t, p, strings.TrimPrefix(started.Header.Get("Location"), "/generate?task=")).Sent, 1)
	equal(t, "the event", strings.HasSuffix(<-requests, pt.Event("2", `"type":"a"`)), true)
}

func TestAConcurrentReplayKeepsTheOrderOfEachKeyAndTheTrace(t *testing.T) {
	t.Parallel()
	const traceParent = "00-0af7651916cd43dd8448eb211c80319c-b7ad6b7169203331-01"
	requests, othersHaveCome := make(chan string, 10), make(chan struct{})
	gateway := startGateway(t, func(_ http.ResponseWriter, r *http.Request) {
		body, _ := io.ReadAll(r.Body)
		id := gjson.GetBytes(body, "id").Str
		if id == "a1" {
			<-othersHaveCome
		}
		requests <- id + " " + r.Header.Get("Traceparent")
	})
	p := pt.StartWithLogin(t)
	for _, id := range []string{"a1", "a2", "b1", "b2"} {
		p.With("traceparent", traceParent).Post("/", structured, pt.Event(id, `"partitionkey":"`+id[:1]+`"`)).Expect(202)
	}
	task := startedTaskID(replay(p.As("admin"), gateway, `"concurrency":4,"rate":1000`))
	first, second := <-requests, <-requests
	close(othersHaveCome)
	equal(t, "the requests", strings.Join([]string{first, second, <-requests, <-requests}, ","),
		strings.ReplaceAll("b1 T,b2 T,a1 T,a2 T", "T", traceParent))
	equal(t, "sent", awaitTask(t, p, task).Sent, 4)
}

func TestAReplayStopsWhenItsOwnersLimitsChange(t *testing.T) {
	t.Parallel()
	requests, hasChanged := make(chan struct{}, 3), make(chan struct{})
	gateway := startGateway(t, func(http.ResponseWriter, *http.Request) {
		requests <- struct{}{}
		<-hasChanged
	})
	policy := newConfigMap(t, "{}")
	p := pt.StartWithLogin(t, policy.setting(), "API_DEFAULT_GENERATOR_GATEWAYS="+gateway)
	p.Publish(pt.Events(1, 3)...)
	operator := p.As("operator")
	task := startedTaskID(replay(operator, gateway))
	<-requests
	policy.update(`roles: {operator: {visible: "id:1"}}`)
	pt.Eventually(t, "the limit applies", func() bool { return len(operator.List("").Events) == 1 })
	close(hasChanged)
	awaitTask(t, p, task)
	p.As("admin").Get("/api/task/"+task).Expect(200, `"sent":1,`, "limits on what you may see changed")
}

func TestReplayEditsAnEventThatCameInBinaryMode(t *testing.T) {
	t.Parallel()
	gateway, requests := recordingGateway(t)
	p := pt.StartWithLogin(t)
	inBinaryMode(p.Client).With("ce-subject", "s").Post("/", "application/json", "{\"a\": 1}\n").Expect(202)
	admin := p.As("admin")
	replay(admin, gateway, `"remove":["subject"],"set":{"data.a":"1","datacontenttype":"application/a+json"}`).Expect(200)
	equal(t, "the request", <-requests, "[application/a+json] []{\"a\": \"1\"}\n")
	replay(admin, gateway, `"set":{"header.Authorization":"x"}`).Expect(422, "needs a gateway at a broker")
}

func TestAnEditOfTextNamesItsContentType(t *testing.T) {
	t.Parallel()
	p := pt.StartWithLogin(t)
	postBytes(p, "note", "text/plain", `{"n":1}`)
	p.As("admin").Post("/api/replay", "application/json", `{"event_gateway":"This player","set":{"data.n":2},"dry_run":true}`).
		Expect(200, "its data is not JSON, but has the content type", "text/plain")
}

func TestTheReplayPageSpeaksOfOneEventAsOne(t *testing.T) {
	t.Parallel()
	p := pt.StartWithLogin(t)
	p.Publish(pt.Event("1", `"odd name":1`))
	operator := p.As("operator")
	scope := operator.Get("/replay?seqs=1").Find("#replay-scope").Text()
	equal(t, "the scope", strings.TrimSpace(scope), "1 event, selected by seq: 1.")
	operator.Submit("/ui/replay/preview", "event_gateway=This+player&seqs=1&mode=binary").Expect(200, "1 event cannot be sent, so")
}

func TestTheReplayPreviewNamesFieldsAsTheFormDoes(t *testing.T) {
	t.Parallel()
	operator := pt.StartWithLogin(t).As("operator")
	for form, want := range map[string]string{
		"topic_from=type": "Take the topic from: needs a gateway",
		"seqs=9":          "Selection: there is no event 9",
		"":                "Selection: no event",
	} {
		operator.Submit("/ui/replay/preview", "event_gateway=This+player&"+form).Expect(200, want)
	}
}
