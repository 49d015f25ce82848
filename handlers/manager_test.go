package handlers_test

import (
	"fmt"
	"io"
	"net/http"
	"net/url"
	"strings"
	"sync/atomic"
	"testing"

	pt "cloudevent-player/internal/testing/playertest"
)

func respondWith(status int, body string) http.HandlerFunc {
	return func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("Location", "/granted")
		w.WriteHeader(status)
		_, _ = io.WriteString(w, body)
	}
}

func withManager(t *testing.T, managerURL string, settings ...string) *pt.Player {
	t.Helper()
	return pt.StartWithLogin(t, append(settings, "API_AUTH_MANAGER_ENABLED=true", "API_AUTH_MANAGER_URL="+managerURL)...)
}

func TestNothingIsSentUnlessTheManagerAuthorizesIt(t *testing.T) {
	t.Parallel()
	const authorized = `{"authorized":true}`
	for name, c := range map[string]struct {
		manager string
		status  int
	}{
		"no":          {startGateway(t, respondWith(200, `{"authorized":false}`)), 403},
		"401":         {startGateway(t, respondWith(401, authorized)), 403},
		"403":         {startGateway(t, respondWith(403, authorized)), 403},
		"500":         {startGateway(t, respondWith(500, authorized)), 503},
		"a redirect":  {startGateway(t, respondWith(307, authorized)), 503},
		"a page":      {startGateway(t, respondWith(200, "<html>")), 503},
		"no decision": {startGateway(t, respondWith(200, `{}`)), 503},
		"a string":    {startGateway(t, respondWith(200, `{"authorized":"true"}`)), 503},
		"a bad limit": {startGateway(t, respondWith(200, `{"authorized":true,"permissions":{"max_iterations":"many"}}`)), 503},
		"down":        {"http://127.0.0.1:" + pt.ClosedPort(t), 503},
	} {
		t.Run(name, func(t *testing.T) {
			gateway, received := countingGateway(t)
			p := withManager(t, c.manager, "API_DEFAULT_GENERATOR_GATEWAYS="+gateway)
			p.Publish(pt.Event("1"))
			admin := p.SignIn("admin").With("HX-Request", "true")
			submit(p.As("admin"), gateway).Expect(c.status, "Authorization Manager")
			replay(p.As("admin"), gateway).Expect(c.status, "Authorization Manager")
			p.As("admin").Post("/api/import", "", pt.Event("2")).Expect(c.status, "Authorization Manager")
			form := url.Values{"event_gateway": {gateway}, "event_source": {"/s"}, "event_type": {"t"}}
			admin.PostForm("/generate", form).Expect(c.status, "Authorization Manager")
			admin.PostForm("/replay", form).Expect(c.status, "Authorization Manager")

			equal(t, "the events, which can still be read", p.As("admin").List("").Seqs(), "[1]")
			p.As("admin").Get("/api/tasks").Expect(200, `{"active_tasks":{},"finished_tasks":[]}`)
			equal(t, "events sent", received.Load(), 0)
		})
	}
}

func TestAManagerThatHangsGives503(t *testing.T) {
	t.Parallel()
	p := withManager(t, startGateway(t, hang))
	submit(p.As("operator"), p.URL+"/events/pub").Expect(503, "Authorization Manager")
	p.Get("/health").Expect(200, `"active_tasks":0`)
}

func TestTheManagersFieldsOverrideThePolicy(t *testing.T) {
	t.Parallel()
	var leaked atomic.Bool
	gateway := startGateway(t, func(_ http.ResponseWriter, r *http.Request) { leaked.Store(r.Header.Get("Authorization") != "") })
	requests := make(chan string, 100)
	manager := startGateway(t, func(w http.ResponseWriter, r *http.Request) {
		requests <- fmt.Sprint(r.Method, " ", r.URL.Path, " ", r.Header["X-Gateway-Url"], " ", r.Header.Get("Authorization"))
		_, _ = fmt.Fprintf(w, `{"authorized":true,"permissions":{"max_iterations":3,"allowed_gateways":[%q],"new":1}}`, gateway)
	})
	p := withManager(t, manager, pt.Policy(t, "roles: {operator: {max_iterations: 1, max_concurrent_tasks: 7}}"))
	token := p.Token("operator")
	operator := p.With("Authorization", "Bearer "+token)

	equal(t, "sent", awaitTaskAs(t, operator, generate(operator, gateway, `"iterations":3`)).Sent, 3)
	equal(t, "the request to the manager", <-requests, "POST /api/generate ["+gateway+"] Bearer "+token)
	equal(t, "the token reached the gateway", leaked.Load(), false)
	for range 3 {
		page := operator.Get("/generate").Expect(200, "3 events per task", "7 tasks at once")
		equal(t, "the list", textsOf(page.Find("#event_gateway option:not([hidden])")), gateway)
	}
	equal(t, "the request for read access", <-requests, "POST /api/generate [] Bearer "+token)
	equal(t, "further requests within the minute", len(requests), 0)

	submit(operator, gateway, `"iterations":4`).Expect(403, "max_iterations")
	submit(operator, p.URL+"/events/pub").Expect(403, "allowed_gateways")
	submit(p.As("user"), gateway).Expect(403, "operator role")

	p.Restart("API_AUTH_MANAGER_URL=" + manager + "/decide")
	for len(requests) > 0 {
		<-requests
	}
	p.SignIn("colleague").Get("/").Expect(200)
	equal(t, "a login's token at a URL with a path", strings.HasPrefix(<-requests, "POST /decide [] Bearer eyJ"), true)
}

func TestManagerCanLimitTheAgeOfReadAndReplayedEvents(t *testing.T) {
	t.Parallel()
	p := withManager(t, startGateway(t, func(w http.ResponseWriter, r *http.Request) {
		permissions := `"retention_seconds":1`
		if r.Header.Get("X-Gateway-URL") != "" {
			permissions = `"cancel_own_tasks":true,"task_history":0`
		}
		_, _ = io.WriteString(w, `{"authorized":true,"permissions":{`+permissions+`}}`)
	}))
	p.Publish(pt.Event("1"))
	pt.Eventually(t, "the event is too old", func() bool { return p.As("user").Get("/api/events/1").Status == 404 })
	operator := p.As("operator")
	sink := p.URL + "/events/pub"
	replay(operator, sink).Expect(422, "no event matches")

	first, second := generate(operator, sink, longTask), generate(operator, sink, longTask)
	stream := operator.Stream("/stream/task/" + first)
	for _, id := range []string{first, second} {
		operator.Do("POST", "/api/task/"+id+"/cancel", "").Expect(200)
	}
	stream.Until(`"status":"Cancelled"`)
}
