package handlers_test

import (
	"fmt"
	"net/http"
	"strings"
	"sync/atomic"
	"testing"

	"cloudevent-player/internal/api"
	pt "cloudevent-player/internal/testing/playertest"
)

// replyByPath answers in the way that the request's path names.
func replyByPath(w http.ResponseWriter, r *http.Request) {
	body := pt.Event("reply", `"data":{"card":"4111"}`)
	w.Header().Set("Content-Type", structured)
	switch r.URL.Path {
	case "/binary":
		for name, value := range map[string]string{"Specversion": "1.0", "Id": "reply", "Source": "/s", "Type": "t"} {
			w.Header().Set("Ce-"+name, value)
		}
		w.Header().Set("Content-Type", "application/json")
		body = `{"card":"4111"}`
	case "/batch":
		body = "[" + body + "," + pt.Event("second") + "]"
	case "/undeclared":
		w.Header().Set("Content-Type", "application/json")
	case "/text":
		w.Header().Set("Content-Type", "text/plain")
		body = "thanks"
	case "/empty":
		body = ""
	case "/broken":
		body = `{"specversion":"1.0"}`
	case "/huge":
		body = pt.Event("huge", `"data":"`+strings.Repeat("x", 4<<20)+`"`)
	case "/refusal":
		w.WriteHeader(http.StatusBadRequest)
	}
	_, _ = fmt.Fprint(w, body)
}

func sendOne(client pt.Client, gateway, members string) pt.Response {
	return client.Post("/api/send", "application/json",
		`{"event_gateway":"`+gateway+`","event_source":"/s","event_type":"t"`+members+`}`)
}

func TestASingleSendKeepsItsReplyAndLeavesNoTask(t *testing.T) {
	t.Parallel()
	p := pt.StartWithLogin(t)
	admin, gateway := p.As("admin"), startGateway(t, replyByPath)
	for path, keptAndLost := range map[string][2]int{
		"/": {1, 0}, "/binary": {1, 0}, "/batch": {2, 0}, "/undeclared": {1, 0}, "/text": {}, "/empty": {}, "/refusal": {},
		"/broken": {0, 1}, "/huge": {0, 1}, "/?token=a-secret": {0, 1},
	} {
		sent := pt.JSON[api.Sent](sendOne(admin, gateway+path, `,"keep_replies":true`).Expect(200))
		equal(t, path+": kept and lost", [2]int{sent.Replies.Kept, sent.Replies.Lost}, keptAndLost)
		equal(t, path+" fails", sent.Failure != "", path == "/refusal")
		if sent.Replies.Kept > 0 {
			equal(t, path+": the seq", sent.Replies.Seqs[0], sent.After+1)
			admin.Get(fmt.Sprint("/api/events/", sent.Replies.Seqs[0])).Expect(200, `"id":"reply"`, `"card":"4111"`, `"mode":"import"`)
		}
	}
	sendOne(admin, gateway, "").Expect(200)
	admin.Get("/api/count").Expect(200, `"count":5`)
	admin.Get("/api/tasks").Expect(200, `"finished_tasks":[]`)
	sendOne(admin, gateway, `,"iterations":2`).Expect(422, "/api/generate")
	sendOne(p.As("operator"), gateway, "").Expect(403)
}

func TestASingleSendObeysTheLimits(t *testing.T) {
	t.Parallel()
	p := pt.StartWithLogin(t, pt.Policy(t, "roles: {operator: {rate_limit: 2}, admin: {max_concurrent_tasks: 1}}"))
	for _, status := range []int{200, 200, 429} {
		sendOne(p.As("operator"), "This player", "").Expect(status)
	}
	admin := p.As("admin")
	gateway := startGateway(t, func(http.ResponseWriter, *http.Request) {
		second, _ := admin.Try("POST", "/api/send", `{"event_gateway":"This player","event_source":"/s","event_type":"t"}`)
		equal(t, "a second send at once", second.Status, 429)
	})
	sendOne(admin, gateway, "").Expect(200)
	sendOne(admin, "This player", "").Expect(200)
}

func TestTheCardOfASingleSend(t *testing.T) {
	t.Parallel()
	gateway := startGateway(t, replyByPath)
	p := pt.StartWithLogin(t, "API_DEFAULT_GENERATOR_GATEWAYS="+gateway, pt.Policy(t, "roles: {operator: {masked: [data.card]}}"))
	admin := p.As("admin")
	cardOf := func(client pt.Client, id string) string {
		awaitTask(t, p, id)
		return client.Get("/generate?task=" + id).Find(".task-card").Text()
	}
	has := func(card string, texts map[string]bool) {
		t.Helper()
		for text, isShown := range texts {
			equal(t, "the card has "+text, strings.Contains(card, text), isShown)
		}
	}
	id := generate(admin, gateway, `"keep_replies":true`, `"event_data":{"asked":"what-went-out"}`)
	has(cardOf(admin, id), map[string]bool{"what-went-out": true, "4111": true, "event 1": true, "Missing": false, "p50": false})
	masked := p.As("operator")
	has(cardOf(masked, generate(masked, gateway, `"keep_replies":true`)), map[string]bool{"event 2": true, "4111": false})
	has(cardOf(admin, generate(admin, gateway+"?token=a-secret")), map[string]bool{"Went out": true, "4111": false})
	has(cardOf(admin, generate(admin, gateway+"/refusal", `"iterations":2`, `"delay":0`, `"on_error":"continue"`)),
		map[string]bool{"Completed": false, "0 of 2": true})

	refused := generate(admin, gateway+"/refusal", `"iterations":2`, `"delay":0`, `"on_error":"continue"`)
	equal(t, "the rate of failed sends", awaitTask(t, p, refused).Rate, 0.0)

	admin.Post("/api/events/delete", "application/json", `{"all":true}`).Expect(200)
	has(cardOf(admin, id), map[string]bool{"what-went-out": false, "4111": false})

	hanging := generate(admin, startGateway(t, hang))
	pt.Eventually(t, "the card says that a request waits", func() bool {
		return strings.Contains(admin.Get("/generate?task="+hanging).Body, "A request is waiting")
	})
}

func TestACardShowsOnlyWhatItsSendsSupport(t *testing.T) {
	t.Parallel()
	var requests atomic.Int64
	gateway := startGateway(t, func(w http.ResponseWriter, r *http.Request) {
		if r.URL.Path == "/refusal" || r.URL.Path == "/flaky" && requests.Add(1) > 1 {
			w.WriteHeader(http.StatusBadRequest)
		}
	})
	p := pt.StartWithLogin(t)
	admin := p.As("admin")
	for _, c := range []struct {
		path       string
		sends      int
		status     string
		quietLines int
		bars       string
	}{
		{"/", 1, "completed", 1, ""},
		{"/", 2, "completed", 1, "p50|max"},
		{"/flaky", 5, "warned", 1, "p50|p75|max"},
		{"/refusal", 5, "failed", 0, ""},
	} {
		id := generate(admin, gateway+c.path, fmt.Sprint(`"iterations":`, c.sends), `"delay":0`, `"on_error":"continue"`)
		latency := awaitTask(t, p, id).Latency
		card, name := admin.Get("/generate?task="+id).Find(".task-card"), fmt.Sprint(c.sends, " to ", c.path)
		if latency.P50 < latency.Max {
			equal(t, "the bars of "+name, textsOf(card.Find(".latency dt")), c.bars)
		}
		equal(t, "the status of "+name, card.Find("header .badge").AttrOr("class", ""), "badge "+c.status)
		equal(t, "the round trip of "+name, card.Find(".round-trip").Length(), 0)
		equal(t, "the quiet lines of "+name, card.Find(".nothing-returned").Length(), c.quietLines)
	}
}
