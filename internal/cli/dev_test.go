package cli_test

import (
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	pt "cloudevent-player/internal/testing/playertest"
)

// startBuiltIn runs dev or demo, and returns its address.
func startBuiltIn(u user, args ...string) (*command, string) {
	u.t.Helper()
	server, announced := u.start(args...), regexp.MustCompile(`running at (\S+)\n`)
	pt.Eventually(u.t, "the player starts", func() bool { return announced.MatchString(server.stdout.String()) })
	return server, announced.FindStringSubmatch(server.stdout.String())[1]
}

func TestDevSignsInByItselfAndKeepsReplies(t *testing.T) {
	t.Parallel()
	args := []string{"dev", "--listen", "127.0.0.1:" + pt.ReservePort(t), "--database-url", filepath.Join(t.TempDir(), "dev.db")}
	dev, url := startBuiltIn(user{t: t}, args...)
	service := serve(t, func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("Content-Type", "application/cloudevents+json")
		_, _ = fmt.Fprint(w, pt.Event("reply"))
	})
	u := visitorOf(t, url)
	equal(t, "the printed reply", u.start("send", "--type", "t", "--to", service).exits(0, "Sent").ids(), "reply")
	equal(t, "without keeping", u.start("send", "--type", "t", "--to", service, "--keep-replies=false").exits(0).ids(), "")

	browser := pt.NewClient(t, url).WithCookies()
	signIn := func() {
		page := browser.Get("/me")
		for page.Status/100 == 3 {
			page = browser.Get(page.Header.Get("Location"))
		}
		page.Expect(200, "admin")
	}
	signIn()
	browser.With("Sec-Fetch-Site", "cross-site").Post("/api/events/delete", "text/plain", `{"all":true}`).Expect(403)
	browser.With("Sec-Fetch-Site", "same-site").Post("/api/send", "text/plain", `{}`).Expect(403)
	pt.NewClient(t, url).Get("/api/events").Expect(401)

	// The provider gives a code without a question only for this player's callback.
	atProvider := browser.Get("/auth/login").Header.Get("Location")
	browser.Get(strings.Replace(atProvider, "%2Fauth%2Fcallback", "%2Felsewhere", 1)).Expect(200, "operator")
	for _, address := range []string{url + "/auth/login", atProvider} {
		request, err := http.NewRequestWithContext(t.Context(), http.MethodGet, address, nil)
		pt.Must(t, err)
		request.Host = "rebound.example"
		response, err := browser.HTTP.Do(request)
		pt.Must(t, err)
		pt.Must(t, response.Body.Close())
		equal(t, "the status for another Host", response.StatusCode, 403)
	}

	tail := u.start("tail").says("Waiting")
	dev.interrupt()
	dev.exits(0)
	startBuiltIn(user{t: t}, args...)
	equal(t, "the events after a restart", u.start("search").exits(0).ids(), "reply")
	signIn()
	browser.Publish(pt.Event("later"))
	tail.printsID("later")
}

func TestDevLeavesTheStoreOfServeAlone(t *testing.T) {
	t.Chdir(t.TempDir())
	pt.Must(t, os.WriteFile(".env", []byte("API_RETENTION_EVENTS=broken"), 0o600))
	u := user{t: t, environ: []string{"API_DATABASE_URL=data/player.db"}}
	u.start("dev", "--listen", "0.0.0.0:0").exits(1, "loopback only")
	dev, _ := startBuiltIn(u, "dev", "--listen", "127.0.0.1:0")
	dev.interrupt()
	dev.exits(0)
	stores, err := filepath.Glob("data/*.db")
	pt.Must(t, err)
	equal(t, "the stores", filepath.ToSlash(strings.Join(stores, " ")), "data/dev.db")
}

func TestTheClientSignsInByItselfOnlyAtABuiltInProvider(t *testing.T) {
	t.Parallel()
	_, url := startBuiltIn(user{t: t}, "demo", "--no-samples", "--listen", "127.0.0.1:0")
	visitorOf(t, url).start("send", "--type", "t", "--round-trip").exits(0)
	visitorOf(t, pt.StartWithLogin(t).URL).start("send", "--type", "t").exits(2, "401")
	visitorOf(t, pt.Start(t).URL).start("send", "--type", "t").exits(2, "read-only")
}
