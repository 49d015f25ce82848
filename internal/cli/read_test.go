package cli_test

import (
	"errors"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	pt "cloudevent-player/internal/testing/playertest"
)

func TestSearchAndExpectReadStoredEvents(t *testing.T) {
	t.Parallel()
	p := pt.Start(t)
	u := visitorOf(t, p.URL)
	equal(t, "an empty store", u.start("search", "--limit", "3").exits(0).ids(), "")
	exact := `{"type":"odd","specversion":"1.0","id":"x","source":"/s","data":{"z":12345678901234567890.10,"a":"<é\u00e9>"}}`
	p.Publish(append(pt.Events(1, 1100), exact)...)

	equal(t, "the event", u.start("search", "-type:test.type").exits(0).stdout.String(), exact+"\n")
	for args, want := range map[string]string{
		"search":                                      numbers(1, 1100) + " x",
		"search type:test.type --limit 1050":          numbers(51, 1100),
		"search --limit 2 --last 1h":                  "1100 x",
		"search --limit 5000 --after 1098":            "1099 1100 x",
		"search --limit 50 --after 1099":              "1100 x",
		"search --last 1us":                           "",
		"search id:7 OR id:9":                         "7 9",
		"search -id:7 --last 1h id:(7 OR 9)":          "9",
		"search -- -test":                             "x",
		"expect type:test.type --count 1050":          numbers(1, 1050),
		"expect id:7 --timeout 0":                     "7",
		"expect id:7 --timeout 5m":                    "7",
		"expect --none id:7 --after 7 --timeout 10ms": "",
		"expect --none id:7 --last 1us --timeout 0":   "",
	} {
		equal(t, args, u.start(strings.Fields(args)...).exits(0).ids(), want)
	}
	u.start("search", "tenant:acme").exits(0, "tenant:acme is searched for as plain text. Did you mean ext.tenant:acme")
	u.start("expect", "--none", "is:typo").exits(2, "is:typo is unknown")
	u.start("expect", "type:test.type (id:x OR id:y)", "--after", "100", "--timeout", "10ms").
		exits(1, "expected 1 event within 10ms, but 0 matched", "1000  type:test.type\n", "1  (id:x OR id:y)\n", "0    id:y\n")
	u.start("expect", "type:odd", "--count", "2", "--timeout", "0").exits(1, "but 1 matched")
	equal(t, "the unwanted event", u.start("expect", "--none", "id:7", "--timeout", "1h").exits(1, "event 7 matches").ids(), "7")
}

func TestExpectWaitsAcrossARestartAndNeverPassesWithoutTheServer(t *testing.T) {
	t.Parallel()
	p := pt.Start(t)
	u := visitorOf(t, p.URL)
	p.Publish(pt.Event("1"))
	// The notice about "x:y" shows that the command has connected.
	none := u.start("expect", "--none", "x:y", "--timeout", "1s").says("as plain text")
	noneForLong := u.start("expect", "--none", "id:2 OR x:y", "--timeout", "1h").says("as plain text")
	two := u.start("expect", "", "--count", "2", "--timeout", "1h")
	two.printsID("1")

	p.Stop()
	none.exits(2, "the outcome is unknown", "cannot reach")
	p.Restart()
	p.Publish(pt.Event("2"))
	equal(t, "the matches", two.exits(0).ids(), "1 2")
	noneForLong.exits(1, "event 2 matches")
}

func TestTailResumesAndReportsGaps(t *testing.T) {
	t.Parallel()
	p := pt.Start(t, "API_RETENTION_EVENTS=10")
	u := visitorOf(t, p.URL)
	address := "API_LISTEN=" + strings.TrimPrefix(p.URL, "http://")
	// whileAway publishes on another port, where the commands cannot read.
	whileAway := func(events []string, settings ...string) {
		p.Restart(append(settings, "API_LISTEN=127.0.0.1:0")...)
		p.Publish(events...)
		pt.Eventually(t, "retention has run", func() bool { return len(p.List("").Events) <= 10 })
		p.Restart(address)
	}
	p.Publish(pt.Event("old"))
	tail := u.start("tail", "-id:3").says("Waiting")
	none := u.start("expect", "--none", "x:y", "--timeout", "1h").says("as plain text")

	whileAway(pt.Events(1, 4)) // No event has come yet, so there is no id to resume from.
	tail.printsID("4")
	equal(t, "a gap is reported", strings.Contains(tail.stderr.String(), "gap"), false)
	whileAway(pt.Events(5, 24))
	tail.says("retention deleted the events from seq 6 to 15").printsID("24")
	whileAway(pt.Events(31, 32), "API_DATABASE_URL="+pt.NewStore(t))
	tail.says("another database").printsID("32")

	tail.interrupt()
	equal(t, "the events", tail.exits(0).ids(), "1 2 4 "+numbers(15, 24)+" 31 32")
	none.interrupt()
	none.exits(2, "interrupted")
}

func TestLostEventsMakeAnExpectationUnknown(t *testing.T) {
	t.Parallel()
	p := pt.Start(t, "API_RETENTION_EVENTS=10")
	u := visitorOf(t, p.URL)
	p.Publish(pt.Events(1, 20)...)
	pt.Eventually(t, "retention has run", func() bool { return len(p.List("").Events) <= 10 })
	u.start("expect", "--none", "id:5", "--timeout", "0").exits(0)
	u.start("expect", "--none", "id:5", "--timeout", "0", "--after", "2").exits(2, "from seq 3 to 10", "unknown")
	equal(t, "messages of a search", u.start("search").exits(0).stderr.String(), "")
}

func TestExpectNoneNamesTheViolation(t *testing.T) {
	t.Parallel()
	schemas := t.TempDir()
	pt.Must(t, os.WriteFile(filepath.Join(schemas, "test.type.json"), []byte(`{"properties":{"n":{"type":"integer"}}}`), 0o600))
	p := pt.Start(t, "API_SCHEMAS="+schemas)
	u := visitorOf(t, p.URL)
	p.Publish(pt.Event("1", `"data":{"n":1}`))
	u.start("expect", "--none", "is:invalid", "--timeout", "0").exits(0)
	p.Publish(pt.Event("2", `"data":{"n":"one"}`))
	u.start("expect", "--none", "is:invalid").exits(1, "event 2 matches", "data/n: ")
}

func TestExpectNoneIsNoPassOnAMaskedField(t *testing.T) {
	t.Parallel()
	p := pt.StartWithLogin(t, pt.Policy(t, "roles: {user: {masked: [data.email]}}"))
	p.Publish(pt.Event("1", `"data":{"email":"a@example.com"}`))
	u := signedIn(t, p, "user")
	u.start("expect", "--none", "data.email:a@example.com", "--timeout", "0").exits(2, "masked for you")
	u.start("expect", "--none", "header.error:*", "--timeout", "0").exits(2, "masked for you")
	u.start("expect", "--none", "data.status:failed OR is:warned", "--timeout", "0").exits(0)
}

func TestTailEndsWhenAGivenTokenExpires(t *testing.T) {
	t.Parallel()
	p := pt.StartWithProvider(t, pt.StartProvider(t, 2*time.Second))
	visitorOf(t, p.URL).start("search").exits(2, "401", "login")
	signedIn(t, p, "user").start("tail").exits(2, "401")
}

func TestExportAndImport(t *testing.T) {
	t.Parallel()
	p := pt.StartWithLogin(t)
	u := signedIn(t, p, "operator")
	u.stdin = strings.Join(pt.Events(1, 3, `"data":1.0`), "\n") + "\n"
	u.start("import", "-").exits(0, "Imported 3 events")
	equal(t, "the export", u.start("export").exits(0).stdout.String(), u.stdin)

	folder := t.TempDir()
	path := filepath.Join(folder, "events.json")
	u.start("export", "-id:2", "-o", path).exits(0)
	u.start("export", "(", "-o", path).exits(2, "400")
	content, err := os.ReadFile(path)
	pt.Must(t, err)
	equal(t, "the file", string(content), p.As("user").Get("/api/export?filter=-id:2").Body)
	files, _ := os.ReadDir(folder)
	equal(t, "files", len(files), 1)

	u.start("import", path).exits(0, "Imported 2 events")
	u.start("import", pt.WriteFile(t, pt.Event("4")+"\nbroken")).exits(2, "line 2")
	signedIn(t, p, "user").start("import", path).exits(2, "403")
	equal(t, "the store", u.start("search").exits(0).ids(), "1 2 3 1 3")
}

func TestIsInvalidWarnsIfNothingIsChecked(t *testing.T) {
	t.Parallel()
	p := pt.Start(t)
	visitorOf(t, p.URL).start("expect", "--none", "is:invalid", "--timeout", "0").exits(2, "has no schemas", "unknown")
	visitorOf(t, p.URL).start("search", "is:invalid").exits(0, "has no schemas")
	p.Get("/?filter=is:invalid").Expect(200, "has no schemas")
	p.Restart("API_SCHEMAS=" + pt.Folder(t, map[string]string{"a.json": "{}"}))
	p.Get("/api/storage").Expect(200, `"has_schemas":true`)
	equal(t, "notices", p.Get("/?filter=is:invalid").Find(".filter-notice").Length(), 0)
}

func TestUnreadableEventsKeepACommandFromSucceeding(t *testing.T) {
	t.Parallel()
	p := pt.Start(t)
	p.Publish(pt.Event("1"))
	p.Publish(pt.Event("2"))
	p.Stop()
	db := pt.OpenDatabase(t, p.Database)
	_, err := db.ExecContext(t.Context(), `UPDATE commits SET content = x'00' WHERE last_seq = 1`)
	pt.Must(t, errors.Join(err, db.Close()))
	p.Restart()
	visitor := visitorOf(t, p.URL)
	visitor.start("expect", "--none", "--timeout=1ms", "id:1").exits(2, "unreadable")
	visitor.start("export").exits(2, "unreadable")
	visitor.start("search", "id:2").exits(2, "unreadable")
}
