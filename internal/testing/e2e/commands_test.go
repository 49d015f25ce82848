//go:build unix

package e2e

import (
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"

	"github.com/tidwall/gjson"

	pt "cloudevent-player/internal/testing/playertest"
)

func (p process) terminate(t *testing.T) {
	t.Helper()
	pt.Must(t, p.cmd.Process.Signal(syscall.SIGTERM))
	pt.Must(t, p.cmd.Wait())
}

func TestReadmeEventSurvivesARestartOfServe(t *testing.T) {
	t.Parallel()
	folder := t.TempDir()
	p := launch(t, folder, "serve")
	stream := p.Stream("/stream/events")
	pasteReadmeCurl(t, p.URL)
	stream.Until("com.example.hello")
	pt.Must(t, command(t, folder, "health", "--listen", p.address()).Run())

	p.terminate(t)
	stream.Rest()
	if command(t, folder, "health", "--listen", p.address()).Run() == nil {
		t.Error("health passes with no server")
	}
	launch(t, folder).Get("/").Expect(200, "com.example.hello")
}

func TestNoAcceptedEventIsLostToASignal(t *testing.T) {
	t.Parallel()
	for _, signal := range []syscall.Signal{syscall.SIGTERM, syscall.SIGKILL} {
		folder := t.TempDir()
		p := launch(t, folder)
		var accepted sync.Map
		var count atomic.Int64
		var senders sync.WaitGroup
		for sender := range 8 {
			senders.Go(func() {
				for i := range 100_000 {
					id := fmt.Sprintf("%d-%d", sender, i)
					if response, _ := p.Try("POST", "/events/pub", pt.Event(id)); response.Status != 202 {
						return
					}
					accepted.Store(id, true)
					count.Add(1)
				}
			})
		}
		pt.Eventually(t, "events are flowing", func() bool { return count.Load() > 500 })
		pt.Must(t, p.cmd.Process.Signal(signal))
		if err := p.cmd.Wait(); (err == nil) != (signal == syscall.SIGTERM) {
			t.Errorf("exit after %s: %v", signal, err)
		}
		senders.Wait()

		again := launch(t, folder)
		for after := new(int64(0)); after != nil; {
			page := again.List(fmt.Sprintf("limit=1000&after=%d", *after))
			for _, record := range page.Events {
				accepted.Delete(gjson.GetBytes(record.Event, "id").Str)
			}
			after = page.Next
		}
		for id := range accepted.Range {
			t.Fatalf("event %v was accepted with 202 but lost after %s", id, signal)
		}
	}
}

func TestTaskInterruptedByACrashShowsAsFailed(t *testing.T) {
	t.Parallel()
	folder := t.TempDir()
	admin := func(p process) pt.Client { return p.SignIn("admin") }
	p := launch(t, folder, "demo", "--no-samples", "--database-url", "kept.db")
	started := admin(p).Post("/api/generate", "application/json",
		`{"event_gateway":"`+p.URL+`/events/pub","event_source":"/s","event_type":"t","iterations":9,"delay":3600000}`).Expect(200)
	pt.Must(t, p.cmd.Process.Kill())
	_ = p.cmd.Wait()
	restarted := admin(launch(t, folder, "demo", "--no-samples", "--database-url", "kept.db"))
	restarted.Get("/api/tasks").Expect(200, `"active_tasks":{}`, `"status":"Failed"`, "restart")
	restarted.Get("/generate?task="+startedTaskID(started)).Expect(200, "at least")
}

func TestStartupErrorIsReportedInOneLine(t *testing.T) {
	t.Parallel()
	folder := t.TempDir()
	running := launch(t, folder, "--database-url", "busy.db")
	pt.Must(t, os.WriteFile(filepath.Join(folder, "text"), []byte(strings.Repeat("not a database ", 100)), 0o600))
	issuers := `issuers: [{issuer: "http://127.0.0.1:1", audience: a, subjects: [b], role: user}]`
	pt.Must(t, os.WriteFile(filepath.Join(folder, "issuers.yaml"), []byte(issuers), 0o600))

	for cause, args := range map[string]string{
		"API_LISTEN: cannot listen on .*: address already in use": "--listen " + running.address(),
		"API_DATABASE_URL: .*text/player.db.*not a directory":     "--listen 127.0.0.1:0 --database-url text/player.db",
		"API_DATABASE_URL: .*not a database":                      "--listen 127.0.0.1:0 --database-url text",
		"API_DATABASE_URL: .*another player":                      "--listen 127.0.0.1:0 --database-url busy.db",
		"API_POLICY_FILE: .*issuers: needs a provider":            "--listen 127.0.0.1:0 --policy-file issuers.yaml",
		"API_RETENTION_EVENTS: must be a whole number":            "--retention-events lots",
		"API_LISTEN: .*loopback only":                             "demo --listen :0",
		"unknown command":                                         "serv",
		"unknown flag --lisen":                                    "--lisen :0",
	} {
		output, err := command(t, folder, strings.Fields(args)...).CombinedOutput()
		if err == nil || !regexp.MustCompile("^[^\n]*"+cause+"[^\n]*\n$").Match(output) {
			t.Errorf("%s: error %v and output %q, want one line with %q", args, err, output, cause)
		}
	}
}

func TestOnlyTheDemosTemporaryStoreDoesNotWaitForTheDisk(t *testing.T) {
	t.Parallel()
	for args, want := range map[string]string{"": "false", "--database-url kept.db": "true"} {
		p := launch(t, t.TempDir(), strings.Fields("demo --no-samples "+args)...)
		if got := p.SignIn("admin").Get("/admin/settings").Find(`td:contains("API_DATABASE_SYNC") + td`).Text(); got != want {
			t.Errorf("demo %s: API_DATABASE_SYNC is %q, want %s", args, got, want)
		}
	}
}

func TestDemoIsSelfContained(t *testing.T) {
	t.Parallel()
	folder := t.TempDir()
	pt.Must(t, os.WriteFile(filepath.Join(folder, ".env"), []byte("API_DATABASE_URL=real.db\nbroken"), 0o600))
	p := launch(t, folder, "demo")

	tokenLine := regexp.MustCompile(`curl .*\n`)
	pt.Eventually(t, "it says how to get a token", func() bool { return tokenLine.MatchString(p.output.String()) })
	token := gjson.Get(shell(t, "", tokenLine.FindString(p.output.String())), "access_token").Str
	operator := p.With("Authorization", "Bearer "+token)
	operator.Get("/api/auth/info").Expect(200, `"role":"operator"`)
	operator.Stream("/stream/events").Until("com.shop.")
	for _, record := range operator.List("").Events {
		if len(record.Warnings) > 0 {
			t.Errorf("a sample has warnings: %v", record.Warnings)
		}
	}
	p.With("Host", "rebound.example").Get("/health").Expect(403)

	p.terminate(t)
	if left, _ := os.ReadDir(folder); len(left) != 1 {
		t.Errorf("the demo left %v behind", left)
	}
}
