package cli_test

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync/atomic"
	"testing"

	pt "cloudevent-player/internal/testing/playertest"
)

func serve(t *testing.T, handle http.HandlerFunc) string {
	t.Helper()
	server := httptest.NewServer(handle)
	t.Cleanup(server.Close)
	return server.URL
}

func TestEveryHelpHasExamplesAndNoToken(t *testing.T) {
	t.Parallel()
	u := user{t: t, environ: []string{"PLAYER_TOKEN=the-secret"}}
	overview := u.start("--help").exits(0).stdout.String()
	for name := range strings.FieldsSeq("search tail expect send forward import export login logout") {
		equal(t, name+" is in the overview", strings.Contains(overview, "\n  "+name+" "), true)
		for _, args := range [][]string{{name, "--help"}, {name, "-h"}, {"help", name}} {
			help := u.start(args...).exits(0).stdout.String()
			_, examples, _ := strings.Cut(help, "Examples:")
			if !strings.Contains(examples, "cloudevent-player "+name) || !strings.Contains(help, "PLAYER_URL") ||
				strings.Contains(help, "the-secret") {
				t.Errorf("%q prints: %s", args, help)
			}
		}
	}
}

func TestAQuestionThatCannotBeAskedExitsWith2(t *testing.T) {
	t.Parallel()
	u := visitorOf(t, "http://127.0.0.1:"+pt.ClosedPort(t))
	for args, cause := range map[string]string{
		"search":                              "cannot reach http://127.0.0.1:",
		"tail":                                "cannot reach",
		"expect --none a":                     "cannot reach",
		"send --type a":                       "cannot reach",
		"export":                              "cannot reach",
		"import -":                            "cannot reach",
		"forward a --to http://127.0.0.1:1/x": "cannot reach",
		"search --limt 3":                     `did you mean one of "--limit"`,
		"search --limit":                      "--limit needs a value",
		"search --limit 0":                    "--limit must be 1 or more",
		"search --last soon":                  "must be a positive duration",
		"search --last 0s":                    "--last must be more than 0",
		"search --after -1":                   "--after must be 0 or more",
		"search -ping":                        "put -- before it",
		"search --server 127.0.0.1:8080":      "must be an http or https URL",
		"search --server http://a:b@127.0.0.1:1/": "must not have a user name",
		"expect":                             "<filter>",
		"expect a --count 0":                 "--count must be 1 or more",
		"expect a --none --count 2":          "can't be used together",
		"send":                               "give --type or --template",
		"send --type a --data @missing.json": "missing.json",
		"send --type a --ext tenant":         "--ext must be name=value",
		"forward a":                          "--to",
		"forward a --to localhost:3000":      "--to must be an http or https URL",
		"import missing.json":                "missing.json",
		"export --format xml":                "--format must be",
	} {
		equal(t, args+": standard output", u.start(strings.Fields(args)...).exits(2, cause).stdout.String(), "")
	}
	u.start("serve", "--lisen").exits(1, "not defined: -lisen")
}

func TestAnotherServerGetsNoTokenAndCannotControlTheTerminal(t *testing.T) {
	t.Parallel()
	var wasReached atomic.Bool
	elsewhere := serve(t, func(http.ResponseWriter, *http.Request) { wasReached.Store(true) })
	server := serve(t, func(w http.ResponseWriter, r *http.Request) {
		switch strings.Split(r.URL.Path, "/")[1] {
		case "moved":
			http.Redirect(w, r, elsewhere, http.StatusTemporaryRedirect)
		case "page":
			_, _ = fmt.Fprint(w, "<html>Sign in</html>")
		default:
			w.WriteHeader(http.StatusForbidden)
			_, _ = fmt.Fprintf(w, `{"detail":"a\u001b[2J\u009b\u202e\n%s"}`, r.Header.Get("Authorization"))
		}
	})
	u := user{t: t, environ: []string{"PLAYER_TOKEN=the-secret"}}
	u.start("--server", server+"/moved", "search").exits(2, "redirects to "+elsewhere)
	equal(t, "the redirect was followed", wasReached.Load(), false)
	u.start("export", "-server", server+"/page").exits(2, "a web page")
	u.start("search", "--server="+server).exits(2, `a\u001b[2J\u009b\u202e\u000aBearer *** (403`)
}
