package cli_test

import (
	"crypto/rand"
	"fmt"
	"io"
	"maps"
	"net/http"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/tidwall/gjson"

	"cloudevent-player/internal/api"
	pt "cloudevent-player/internal/testing/playertest"
)

// replier is a service that replies with the events in the field "then" of the data that it gets, under the same subject.
// Each is "type", "type@second" or "type@second#id".
func replier(t *testing.T) string {
	t.Helper()
	return serve(t, func(w http.ResponseWriter, r *http.Request) {
		body, _ := io.ReadAll(r.Body)
		sent := gjson.ParseBytes(body)
		var events []string
		for word := range strings.FieldsSeq(sent.Get("data.then").Str) {
			word, id, _ := strings.Cut(word, "#")
			eventType, second, _ := strings.Cut(word, "@")
			if id == "" {
				id = rand.Text()
			}
			members := []string{`"type":"` + eventType + `"`, `"subject":` + sent.Get("subject").Raw, `"data":` + sent.Get("data").Raw}
			if second != "" {
				members = append(members, `"time":"2026-01-01T00:00:0`+second+`Z"`)
			}
			events = append(events, pt.Event(sent.Get("subject").Str+id, members...))
		}
		w.Header().Set("Content-Type", "application/cloudevents-batch+json")
		w.WriteHeader(max(http.StatusOK, int(sent.Get("data.status").Int())))
		_, _ = fmt.Fprint(w, "[", strings.Join(events, ","), "]")
	})
}

// scenarioFile writes a scenario about a subject of its own, in which SEND starts a send to the service. Its steps start at
// line 5.
func scenarioFile(t *testing.T, service, rest string) string {
	t.Helper()
	content := "vars: {s: '{{uuid}}'}\nabout: subject:{{s}}\nwithin: 80s\nsteps:\n" +
		strings.ReplaceAll(rest, "SEND", "send: {to: '"+service+"', type: go, subject: '{{s}}'")
	return filepath.Join(pt.Folder(t, map[string]string{"s.yaml": content}), "s.yaml")
}

func then(events string) string {
	return "- SEND, data: {then: '" + events + "', n: 1.10, odd: '* OR \"x'}}\n"
}

func TestScenarios(t *testing.T) {
	t.Parallel()
	p, service := pt.StartWithLogin(t), replier(t)
	const ab = "- expect: type:a\n- expect: type:b\n"
	// A step that is to fail has its own short time, which starts once the replies are stored.
	const short = "  within: 100ms\n"
	for name, c := range map[string]struct {
		steps string
		code  int
		texts []string
	}{
		"by arrival":            {then("a b") + ab, 0, nil},
		"own time wins":         {then("b@2 a@1") + ab, 0, nil},
		"wrong by arrival":      {then("b a") + ab + short, 1, []string{"s.yaml:7: step 3", "the order is wrong"}},
		"wrong by own time":     {then("a@2 b@1") + ab + short, 1, []string{"came 1s before", "+1s", "taken by step 2", "/?filter="}},
		"equal times":           {then("a@1 b@1") + ab, 0, nil},
		"equal times backwards": {then("b@1 a@1") + ab + short, 1, []string{"has the same time"}},
		"its own event":         {then("a") + "- expect: type:a\n- expect: type:a\n" + short, 1, []string{"step 2 has taken"}},
		"a duplicate":           {then("a#1 a#1") + "- expect: type:a\n- expect: type:a\n" + short, 1, []string{"is a duplicate"}},
		"a list":                {then("a b c") + "- expect: [type:(a OR b), type:a]\n- expect: type:c\n", 0, nil},
		"a list of two":         {then("a") + "- expect: [type:a, type:a]\n" + short, 1, []string{"needed by another filter"}},
		"after a whole list": {then("a c b") + "- expect: [type:a, type:b]\n- expect: type:c\n" + short, 1,
			[]string{"order is wrong"}},
		"before its send": {then("a b") + "- expect: type:a\n" + then("") + "- expect: type:b\n" + short, 1,
			[]string{"before the send"}},
		"two sends": {then("a") + then("b") + ab, 0, nil},
		"saved values": {then("a b") + "- expect: type:a\n  save: {n: data.n, odd: data.odd}\n" +
			"- expect: type:b data.n:{{n}} data.odd:{{odd}}\n- SEND, data: {then: c, n: '{{n}}'}}\n- expect: type:c \":1.10\"\n", 0, nil},
		"nothing to save": {then("a") + "- expect: type:a\n  save: {n: data.m}\n", 1, []string{"cannot save n", "has no data.m"}},
		"the nearest": {then("b a c") + "- expect: type:a data.n:2\n" + short, 1,
			[]string{"no event matched", "wanted data.n:2, but it has 1.10"}},
		"never": {then("a x") + "- expect: type:a\nnever: type:x\nsettle: 0", 1,
			[]string{"s.yaml:7: never type:x, but event"}},
		"never, and saved": {then("x a") + "- expect: type:a\n  save: {n: data.n}\nnever: type:x data.n:{{n}}\nsettle: 0", 1, nil},
		"never holds":      {then("a") + "never: type:x\nsettle: 10ms", 0, nil},
		"a misspelt never": {then("a") + "never: data.thne:a\nsettle: 0", 0, []string{"Did you mean data.then:a?"}},
		"a misspelt value": {then("cancelled") + "never: type:canceled\nsettle: 0", 0, []string{"Did you mean type:cancelled?"}},
		"no such template": {then("a") + ab + "- send: {template: Ordre}", 2, []string{`s.yaml:8: the template "Ordre"`}},
		"without schemas":  {then("a") + "never: is:invalid", 2, []string{"has no schemas"}},
		"a withheld reply": {strings.Replace(then("x"), "SEND", "send: {to: '"+service+"?key=abc', type: go, subject: '{{s}}'", 1) +
			"never: type:x\nsettle: 0", 2, []string{"could not see everything", "has secrets"}},
		"a status":       {"- SEND, status: 409, data: {status: 409}}", 0, nil},
		"another status": {"- SEND, status: 409, data: {}}", 1, []string{"expected the status 409, but the gateway answered 200"}},
		"a refusal":      {"- SEND, data: {status: 500}}\n" + ab, 1, []string{"s.yaml:5: step 1", "answered 500"}},
		"a round trip": {"- send: {type: t, subject: '{{s}}', count: 2, round_trip: true, data: ['{{seq}}']}\n- expect: data.0:2",
			0, nil},
		"no such gateway": {then("a") + ab + "- send: {to: Shpo, type: t}", 2, []string{`s.yaml:8: no gateway is named "Shpo"`}},
		"a mock": {then("a a#1 a#1 a") + "- expect: [type:b, type:b]\nnever: type:c\nsettle: 50ms\n" +
			"mocks: [{when: type:a, times: 2, SEND, data: {then: b, n: '{{event.data.n}}'}}}]", 0, nil},
		"a mock's reply is forbidden": {then("a") + "- expect: type:a\nnever: type:x\nsettle: 0\n" +
			"mocks: [{when: type:a, SEND, data: {then: x}}}]", 1, []string{"never type:x"}},
		"a loop of replies": {then("a") + "- expect: type:z\nmocks: [{when: type:a, SEND, data: {then: b}}}, " +
			"{when: type:b, SEND, data: {then: a}}}]", 2, []string{"mocks feed each other"}},
		"a loop through the sink": {then("a") + "- expect: type:z\nmocks: [{when: type:a, send: {type: a, subject: '{{s}}'}}]", 2,
			[]string{"mocks feed each other"}},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			signedIn(t, p, "admin").start("test", scenarioFile(t, service, c.steps)).exits(c.code, c.texts...)
		})
	}
}

func TestScenariosUnderTheCallersLimits(t *testing.T) {
	t.Parallel()
	service := replier(t)
	p := pt.StartWithLogin(t, "API_DEFAULT_GENERATOR_GATEWAYS="+service, pt.Policy(t,
		`roles: {operator: {masked: [data.odd], visible: "type:(a OR b)", max_concurrent_tasks: 1}}`))
	u := signedIn(t, p, "operator")
	run := func(steps string) *command {
		return u.start("test", scenarioFile(t, service, steps+"\nsettle: 0"))
	}
	run(then("a x")+"never: type:x").exits(2, "your visible limit")
	run(then("a x") + "never: type:b").exits(0)
	run(then("a")+"never: type:a data.odd:*x").exits(2, "masked for you")
	run(then("a")+"- expect: type:a -data.odd:*x").exits(2, "masked for you")
	run(then("a")+"- expect: type:a\n  save: {all: data}").exits(2, "masked for you")
	run(then("x")+"- expect: type:x\n  within: 10ms").exits(2, "your visible limit")

	// With one send at a time, most of these get 429 at first.
	args := []string{"test", "--parallel", "8"}
	for range 8 {
		args = append(args, scenarioFile(t, service,
			then("a")+"- expect: type:b\nmocks: [{when: type:a, SEND, data: {then: b}}}]"))
	}
	u.start(args...).exits(0, "8 scenarios passed")
	p.As("admin").Get("/api/tasks").Expect(200, `"finished_tasks":[]`)
}

func TestAScenarioThatCannotSeeIsNoPass(t *testing.T) {
	t.Parallel()
	service := replier(t)
	p := pt.StartWithLogin(t, "API_RETENTION_EVENTS=1")
	u := signedIn(t, p, "admin")
	file := scenarioFile(t, service, then("a")+"never: type:x\nsettle: 2s")
	running := u.start("test", file)
	p.As("admin").WaitForEvents(1)
	p.Stop()
	running.exits(2)

	report := filepath.Join(t.TempDir(), "reports", "junit.xml")
	u.start("test", file, "--junit", report).exits(2, "cannot reach")
	content, err := os.ReadFile(report)
	pt.Must(t, err)
	equal(t, "the report has an error", strings.Contains(string(content), `errors="1"`), true)

	p.Restart()
	sink := serve(t, func(http.ResponseWriter, *http.Request) {
		// The gap may end the test before this request has its answer.
		_, _ = p.Try("POST", "/events/pub", "["+strings.Join(pt.Events(1, 50), ",")+"]")
	})
	u.start("test", scenarioFile(t, sink, then("")+"never: type:x\nsettle: 0")).exits(2, "There is a gap")
}

func TestAScenarioTellsOfWhatMissedItsEvents(t *testing.T) {
	t.Parallel()
	p := pt.StartWithLogin(t)
	u := signedIn(t, p, "operator")
	careless := serve(t, func(w http.ResponseWriter, r *http.Request) {
		body, _ := io.ReadAll(r.Body)
		withoutID := `{"specversion":"1.0","source":"/s","type":"x","subject":` + gjson.GetBytes(body, "subject").Raw + `}`
		_, _ = p.With("Content-Type", "application/cloudevents+json").Try("POST", "/events/pub", withoutID)
		w.Header().Set("Content-Type", "application/cloudevents+json")
		_, _ = io.WriteString(w, pt.Event(rand.Text(), `"type":"x"`))
	})
	admin := signedIn(t, p, "admin")
	admin.start("test", scenarioFile(t, careless, then("")+"never: type:x\nsettle: 0")).
		exits(2, "the player rejected a message: the required attribute id")
	admin.start("test", scenarioFile(t, careless, then("")+"- expect: type:x\n  within: 100ms")).
		exits(1, "The player rejected a message", "(x), which does not match about")
	u.start("test", scenarioFile(t, "", "- send: {type: a, subject: '{{s}}'}\nnever: type:x\nsettle: 0")).exits(0)
}

func TestNeverIsNoPassIfTheForbiddenEventMayHaveComeUnseen(t *testing.T) {
	t.Parallel()
	const token = "sixteen-characters"
	post := func(p *pt.Player, contentType, body string) {
		_, _ = p.With("Authorization", "Bearer "+token).With("Content-Type", contentType).Try("POST", "/events/pub", body)
	}
	inBinaryMode := func(contentType, format string) func(*pt.Player, http.ResponseWriter, string) {
		return func(_ *pt.Player, w http.ResponseWriter, data string) {
			maps.Copy(w.Header(), http.Header{"Content-Type": {contentType},
				"Ce-Specversion": {"1.0"}, "Ce-Id": {"1"}, "Ce-Source": {"/s"}, "Ce-Type": {"x"}})
			_, _ = fmt.Fprintf(w, format, data)
		}
	}
	const asText, rejected = "has text where the filter expects JSON", "the player rejected a message"
	for name, c := range map[string]struct {
		account string
		answer  func(p *pt.Player, w http.ResponseWriter, data string)
		code    int
		text    string
	}{
		"a wrong content type": {"admin", inBinaryMode("application/x-www-form-urlencoded", "%s"), 2, asText},
		"a syntax error":       {"admin", inBinaryMode("application/json", "%s,"), 2, asText},
		"encoded twice":        {"admin", inBinaryMode("application/json", "%q"), 2, asText},
		"text under a mask":    {"operator", inBinaryMode("text/plain", "%s"), 2, asText},
		"another order's text": {"admin", inBinaryMode("text/plain", `{"order":"other"}%.0s`), 0, "passed"},
		"without the token": {"admin", func(p *pt.Player, _ http.ResponseWriter, data string) {
			_, _ = p.Try("POST", "/events/pub", pt.Event("1", `"type":"x"`, `"data":`+data))
		}, 2, rejected},
		"a cut body": {"admin", func(p *pt.Player, _ http.ResponseWriter, data string) {
			post(p, "application/cloudevents+json", `{"padding":"`+strings.Repeat("a", 70_000)+`","data":`+data+`}`)
		}, 2, rejected},
		"rejected under a mask": {"operator", func(p *pt.Player, _ http.ResponseWriter, data string) {
			post(p, "application/cloudevents+json", `{"data":`+data+`}`)
		}, 2, rejected},
		"another order's rejection": {"admin", func(p *pt.Player, _ http.ResponseWriter, _ string) {
			post(p, "application/cloudevents+json", `{"data":{"order":"other"}}`)
		}, 0, "passed"},
		"a byte-order mark": {"admin", func(_ *pt.Player, w http.ResponseWriter, data string) {
			w.Header().Set("Content-Type", "application/json")
			_, _ = io.WriteString(w, "\ufeff"+pt.Event("1", `"type":"x"`, `"data":`+data))
		}, 1, "never type:x"},
		"half a reply": {"admin", func(_ *pt.Player, w http.ResponseWriter, _ string) {
			maps.Copy(w.Header(), http.Header{"Content-Type": {"application/json"}, "Content-Length": {"100"}})
			_, _ = io.WriteString(w, `{"type":"x",`)
		}, 2, "did not arrive whole"},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			var p *pt.Player
			service := serve(t, func(w http.ResponseWriter, r *http.Request) {
				body, _ := io.ReadAll(r.Body)
				c.answer(p, w, gjson.GetBytes(body, "data").Raw)
			})
			p = pt.StartWithLogin(t, "API_SINK_TOKEN="+token, "API_DEFAULT_GENERATOR_GATEWAYS="+service,
				pt.Policy(t, "roles: {operator: {masked: [data.email]}}"))
			signedIn(t, p, c.account).start("test", pt.WriteFile(t, `{vars: {o: "{{uuid}}"}, about: "data.order:{{o}}", settle: 0,
				steps: [send: {type: go, data: {order: "{{o}}"}}], never: "type:x"}`)).exits(c.code, c.text)
		})
	}
}

func TestNeverIsNoPassIfVisibleHidesUnreadableData(t *testing.T) {
	t.Parallel()
	p := pt.StartWithLogin(t, pt.Policy(t, `roles: {operator: {visible: "-data.tenant:internal"}}`))
	run := func(steps string) *command {
		return signedIn(t, p, "operator").start("test", scenarioFile(t, "", steps+"\nsettle: 0"))
	}
	run(`- send: {type: x, subject: "{{s}}", content_type: text/plain, data: hello}`+"\nnever: type:x -data.tenant:internal").
		exits(2, "hides events whose data cannot be read")
	run(`- send: {type: a, subject: "{{s}}", data: {n: 1}}` + "\nnever: type:x has:data.n -data.tenant:internal").exits(0)
}

func TestNeverIsNoPassWhileASourceIsDown(t *testing.T) {
	t.Parallel()
	p := pt.StartWithLogin(t, "API_SOURCES=nats://127.0.0.1:"+pt.ClosedPort(t)+"/orders")
	p.As("admin").WaitForState(api.SourceFailing, "")
	signedIn(t, p, "admin").start("test", scenarioFile(t, replier(t), then("a")+"never: type:x\nsettle: 0")).
		exits(2, "a source is paused or cannot be read")
}

func TestAMistakeInAnyFileSendsNothing(t *testing.T) {
	t.Parallel()
	p := pt.StartWithLogin(t)
	folder := pt.Folder(t, map[string]string{"a.yaml": "steps: [send: {type: t}, expect: type:t]", "more/b.yml": "step: []"})
	u := signedIn(t, p, "operator")
	u.start("test", folder).exits(2, "b.yml:1: unknown key", "nothing was sent")
	u.start("test", "--junit", filepath.Join(folder, "a.yaml"), folder).exits(2, "would overwrite")
	u.start("test", t.TempDir()).exits(2, "no .yaml")
	u.start("test", folder, "--sources", "x").exits(2, "need --dev")
	u.start("test", filepath.Join(folder, "a.yaml"), "--dev", "--listen", "0.0.0.0:0").exits(2, "loopback only")
	u.start("test", filepath.Join(folder, "a.yaml"), "--dev").exits(0, "1 scenario passed")
	equal(t, "events", p.As("operator").List("").Seqs(), "[]")
}

func TestMockAnswersUntilItIsStopped(t *testing.T) {
	t.Parallel()
	p := pt.StartWithLogin(t)
	asked := func(id string) string { return pt.Event(id, `"type":"asked"`, `"data":{"n":1.10}`) }
	p.Publish(asked("earlier"))
	file := pt.WriteFile(t, `mocks: [{when: type:asked, delay: 1ms,
 send: {type: told, subject: "{{event.id}}", data: ["{{event.data.n}}"]}}]`)
	mock := signedIn(t, p, "operator").start("mock", file).says("Running 1 mock")
	p.Publish(asked("1"), asked("1"), pt.Event("empty", `"type":"asked"`), asked("2"))
	mock.says("answered event 5")
	mock.interrupt()
	mock.exits(0, "passed over event 3", "event 4 (asked) has no data.n")
	answers := p.As("operator").Get("/api/events?type=told&after=0").Body
	equal(t, "the answers", gjson.Get(answers, "events.#.event.[subject,data]").Raw, `[["1",[1.10]],["2",[1.10]]]`)
}

func TestMocksKeepTheFixedTermsOfAboutAndStopALoopThatBranches(t *testing.T) {
	t.Parallel()
	p := pt.StartWithLogin(t)
	mock := signedIn(t, p, "operator").start("mock", pt.WriteFile(t, `vars: {order: "{{uuid}}", team: ours}
about: ext.team:{{team}} subject:{{order}}
mocks:
  - {when: "type:order.*", send: {type: order.paid, ext: {team: ours}}}
  - {when: "type:order.*", send: {type: order.shipped, ext: {team: ours}}}`)).says("Running 2 mocks")
	p.Publish(pt.Event("1", `"type":"order.placed"`, `"team":"theirs"`), pt.Event("2", `"type":"order.placed"`, `"team":"ours"`))
	mock.exits(2, "mocks feed each other")
	p.As("operator").Get("/api/count?filter=ext.playerhops:1").Expect(200, `{"count":2}`)
}

func TestATraceBecomesATest(t *testing.T) {
	t.Parallel()
	p := pt.StartWithLogin(t, "API_DEFAULT_GENERATOR_GATEWAYS="+replier(t))
	for _, eventType := range []string{"go", "a", "a", "b"} {
		p.Publish(pt.Event(eventType, `"type":"`+eventType+`"`, `"subject":"order-1"`, `"data":{"then":"a b"}`))
	}
	reader := p.SignIn("user")
	link := reader.Get("/trace?" + url.Values{"field": {"subject"}, "value": {"order-1"}}.Encode()).Find("#download-scenario")
	file := reader.Get(link.AttrOr("href", "")).Expect(200, "about: subject:{{id}}").Body
	equal(t, "expect steps", strings.Count(file, "expect:"), 2)
	signedIn(t, p, "operator").start("test", pt.WriteFile(t, strings.Replace(file, "within: 5s", "within: 80s", 1))).exits(0)
}

func TestScenariosEncodeAndNeverPassOverUndecodedData(t *testing.T) {
	t.Parallel()
	p := pt.StartWithLogin(t, "API_SCHEMAS="+pt.Folder(t, map[string]string{
		"order.avsc": `{"type":"record","name":"Order","namespace":"shop","fields":[{"name":"n","type":"long"}]}`,
	}))
	run := func(steps string) *command {
		return signedIn(t, p, "operator").start("test", scenarioFile(t, "", steps+"\nsettle: 0"))
	}
	run(`- send: {type: a, subject: "{{s}}", encode: shop.Order, data: {n: 9007199254740993}}
- expect: type:a data.n:9007199254740993
- expect: type:b data.n:9007199254740993
mocks: [{when: type:a, send: {type: b, subject: "{{s}}", data: "{{event.data}}"}}]`).exits(0)
	p.As("operator").Get("/api/events?type=a").Expect(200, `"format":"avro"`)

	const undecoded = `- send: {type: x, subject: "{{s}}", content_type: application/avro, data: !!binary /w==}` + "\n"
	run(undecoded+"never: data.n:1").exits(2, "could not see everything", "is:undecoded")
	run(undecoded+"- expect: type:x -data.n:1\n  within: 100ms").exits(2, "is:undecoded")
	run(undecoded + "- expect: type:x\nnever: type:y data.n:1").exits(0)
}
