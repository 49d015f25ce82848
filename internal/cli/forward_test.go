package cli_test

import (
	"fmt"
	"io"
	"net/http"
	"strings"
	"sync/atomic"
	"testing"

	pt "cloudevent-player/internal/testing/playertest"
)

func TestForwardPostsInOrderAndDropsNothingSilently(t *testing.T) {
	t.Parallel()
	p := pt.StartWithLogin(t, pt.Policy(t, "roles: {user: {masked: [data.email]}}"))
	u := signedIn(t, p, "user")
	var received pt.Buffer
	var requests atomic.Int64
	service := serve(t, func(w http.ResponseWriter, r *http.Request) {
		body, _ := io.ReadAll(r.Body)
		switch {
		case requests.Add(1) <= 2:
			w.WriteHeader(http.StatusServiceUnavailable)
		case strings.Contains(string(body), "moved") && r.URL.Path == "/":
			http.Redirect(w, r, "/elsewhere", http.StatusTemporaryRedirect)
		default:
			_, _ = fmt.Fprintf(&received, "%s%s %s\n", r.Header.Get("Authorization"), r.Header.Get("Content-Type"), body)
		}
	})
	p.Publish(pt.Event("old"))
	forward := u.start("forward", "-id:other", "--to", service).says("Forwarding")
	first, second := pt.Event("1", `"data":{"z":1.10,"a":12345678901234567890}`), pt.Event("2", `"data":"***"`)
	private := pt.Event("private", `"data":{"email":"a@example.com"}`)
	p.Publish(first, pt.Event("other"), private, second, pt.Event("moved"), pt.Event("3"))

	forward.exits(1, "Retrying event 2", "Skipped event 4 (id private)", "data.email", "307", "add --after 5")
	const prefix = "application/cloudevents+json "
	equal(t, "what the service got", received.String(), prefix+first+"\n"+prefix+second+"\n")
	equal(t, "what was printed", forward.ids(), "1 2")

	resumed := u.start("forward", "", "--to", service, "--after", "5", "--keep-going")
	resumed.printsID("3")
	resumed.interrupt()
	equal(t, "what was printed", resumed.exits(1, "Skipped event 6 (id moved)").ids(), "3")

	u.start("forward", "", "--to", "http://127.0.0.1:"+pt.ClosedPort(t), "--last", "1h", "--retry-for", "0").exits(1, "refused")
	u.start("forward", "", "--to", p.URL+"/events/pub").exits(2, "own sink")

	// A body that is not JSON is stored as a string, which must not reach the service as valid JSON.
	p.With("Ce-Specversion", "1.0").With("Ce-Id", "raw").With("Ce-Source", "/s").With("Ce-Type", "t").
		Post("/events/pub", "application/json", "{broken").Expect(202)
	raw := signedIn(t, p, "admin").start("forward", "id:raw", "--to", service, "--after", "0")
	raw.printsID("raw")
	raw.interrupt()
	raw.exits(0, "Forwarded 1 event,")
	equal(t, "the body is sent in Base64", strings.Contains(received.String(), `"data_base64":"e2Jyb2tlbg=="`), true)
}
