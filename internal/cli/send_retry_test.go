package cli_test

import (
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"sync/atomic"
	"testing"

	pt "cloudevent-player/internal/testing/playertest"
)

func TestSendStartsOneTaskWhenAnswersAreLost(t *testing.T) {
	t.Parallel()
	p := pt.StartWithLogin(t)
	target, err := url.Parse(p.URL)
	pt.Must(t, err)
	forward := httputil.NewSingleHostReverseProxy(target)
	var attempts atomic.Int64
	proxy := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.URL.Path != "/api/generate" || attempts.Add(1) > 2 {
			forward.ServeHTTP(w, r)
			return
		}
		forward.ServeHTTP(httptest.NewRecorder(), r)
		if attempts.Load() == 1 {
			panic(http.ErrAbortHandler)
		}
		w.WriteHeader(http.StatusGatewayTimeout)
	}))
	t.Cleanup(proxy.Close)

	signedIn(t, p, "operator").start("send", "--server", proxy.URL, "--type", "t").exits(0, "Sent")
	equal(t, "attempts", attempts.Load(), 3)
	equal(t, "events", p.As("operator").List("").Seqs(), "[1]")
}

func TestSendDoesNotReplaceATemplatesCustomURL(t *testing.T) {
	t.Parallel()
	p := pt.StartWithLogin(t)
	p.As("admin").Do("PUT", "/api/templates/custom", `{"event_gateway":"http://127.0.0.1:1/","event_type":"t"}`).Expect(200)
	u := signedIn(t, p, "admin")
	u.start("send", "--template", "custom").exits(2, `needs --to with one of "This player"`, "custom URL")
	// Version 0.2.0 saved a template for a custom URL without a gateway.
	p.As("admin").Do("PUT", "/api/templates/old", `{"event_type":"t"}`).Expect(200)
	u.start("send", "--template", "old").exits(2, "needs --to")
	u.start("send", "--template", "custom", "--to", "This player").exits(0, "Sent")
}
