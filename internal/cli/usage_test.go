package cli_test

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"

	"cloudevent-player/internal/app"
	"cloudevent-player/internal/config"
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
	for name := range strings.FieldsSeq("search tail expect send test mock forward import export login logout") {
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
		"search -limit 2":                     "write -limit with two dashes, as --limit",
		"export -output a.json":               "with two dashes",
		"-server http://127.0.0.1:1 search":   "with two dashes",
		"search --listen :0":                  "unknown flag --listen",
		"search \xff":                         "not valid UTF-8",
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
}

func TestTheServersCommandsExitWith1AtAMistake(t *testing.T) {
	t.Parallel()
	u := user{t: t, environ: []string{"API_LISTEN=127.0.0.1:0", "API_DATABASE_URL=" + filepath.Join(t.TempDir(), "player.db")}}
	for args, cause := range map[string]string{
		"serv":                               `unknown command "serv"`,
		"serve --lisen":                      `did you mean "--listen"`,
		"--sink-tokn a-secret":               "unknown flag --sink-tokn",
		"--listen":                           "--listen needs a value",
		"-listen 127.0.0.1:0":                "write -listen with two dashes",
		"demo -no-samples":                   "with two dashes, as --no-samples; see demo --help",
		"serve --no-samples":                 "unknown flag --no-samples",
		"health --server http://127.0.0.1:1": "unknown flag --server",
		"--auth-required false":              "a switch is written --name=false",
		"serve --auth-required false":        "a switch is written --name=false",
		// These show that a value arrives as it was typed.
		"--sink-strict --retention-events -1":  `API_RETENTION_EVENTS: must be a whole number from 1 to 1000000000, not "-1"`,
		"--sink-strict=maybe":                  `API_SINK_STRICT: must be true or false, not "maybe"`,
		"health --sink-token-file=a,b=missing": "a,b=missing",
		"health --auth-required":               "API_AUTH_REQUIRED",
	} {
		u.start(strings.Fields(args)...).exits(1, cause)
	}
}

func TestEachHelpIsAboutItsCommand(t *testing.T) {
	t.Parallel()
	u := user{t: t}
	helpOf := func(args ...string) string { return u.start(args...).exits(0).stdout.String() }
	serve, demo := helpOf("serve", "--help"), helpOf("help", "demo")
	for _, flag := range config.Flags() {
		equal(t, "serve has "+flag.Name, strings.Contains(serve, "--"+flag.Name) && strings.Contains(serve, flag.Variable), true)
	}
	for text, isInDemo := range map[string]bool{
		"--no-samples": true, "--sources": true, "cloudevent-player demo": true,
		"--auth-issuer": false, "--oauth-client-secret-file": false, "data/player.db": false, "--token": false, "forward": false,
	} {
		equal(t, "the demo's help has "+text, strings.Contains(demo, text), isInDemo)
	}
	equal(t, "help", helpOf("help"), helpOf("--help"))
	equal(t, "the version", helpOf("--version")+helpOf("version"), strings.Repeat(app.Version()+"\n", 2))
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
	u.start("export", "--server", server+"/page").exits(2, "a web page")
	u.start("search", "--server="+server).exits(2, `a\u001b[2J\u009b\u202e\u000aBearer *** (403`)
}
