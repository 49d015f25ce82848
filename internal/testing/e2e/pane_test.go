package e2e

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"

	pt "cloudevent-player/internal/testing/playertest"
)

func TestPaneCollapsesJSONAndCopiesItExactly(t *testing.T) {
	t.Parallel()
	p := pt.Start(t)
	sent := pt.Event("1", `"data":{"z":{"n":1152921506151679043},"a":1.50}`)
	p.Publish(sent)
	b := openLivePage(t, p, "/")
	b.click(".rows .open")
	b.waitForText(".json .number", "1152921506151679043")
	b.click(".json details details summary")
	b.waitUntil(`$$(".json .number").map(n => n.checkVisibility()).join() === "false,true"`)

	b.exec(`navigator.clipboard.writeText = async text => { window.copied = text }`)
	b.click("[data-copy-url]")
	b.waitUntil(`window.copied === %q`, sent)
	b.click("#event-menu-button")
	b.click("[data-copy=event-curl]")
	b.waitUntil(`window.copied.startsWith("curl ")`)
	b.press(kb.Escape)
	b.waitUntil(`$("#pane").hidden && document.activeElement.matches(".open")`)
}

func TestCopiedCurlSendsTheSameEvent(t *testing.T) {
	t.Parallel()
	p := pt.Start(t)
	folder := t.TempDir()
	binary := p.With("ce-specversion", "1.0").With("ce-id", "it's $(touch run)").With("ce-source", "/s").
		With("ce-type", "caf%C3%A9").With("ce-empty", "").With("ce-latin", "caf\xe9 100%")
	shell(t, folder, p.Get("/").Find("#example-curl").Text())
	p.Publish(pt.Event("1", "\n\"data\":\"'; `touch run` \\\\ é\""))
	p.Publish(pt.Events(2, 3)...)
	binary.Post("/", "text/plain", "@file\r\n").Expect(202)
	binary.Post("/", "application/protobuf", "-\x00\xff'%s\\n7\n").Expect(202)
	binary.Do("POST", "/", "").Expect(202)
	binary.Post("/", "text/plain", strings.Repeat("large ", 10_000)).Expect(202)
	pt.Must(t, os.WriteFile(filepath.Join(folder, "event-8.txt"), []byte(p.Get("/api/events/8/raw").Body), 0o600))

	for _, record := range p.List("after=0").Events {
		line := p.Get(fmt.Sprint("/events/", record.Seq)).Find("#event-curl").Text()
		shell(t, folder, line)
		if again := p.List("limit=1").Events[0]; again.Seq != record.Seq+8 || string(again.Event) != string(record.Event) {
			t.Errorf("%.300s\nsent event %d: %.300s, want %.300s", line, again.Seq, again.Event, record.Event)
		}
	}
	if _, err := os.Stat(filepath.Join(folder, "run")); err == nil {
		t.Error("a sender's text ran as a command")
	}
}

func TestCopiedCurlForALargeEventNamesItsFileAndFailsWithoutIt(t *testing.T) {
	t.Parallel()
	pt.RequireProgram(t, "curl")
	p := pt.Start(t)
	p.With("ce-specversion", "1.0").With("ce-id", "1").With("ce-source", "/s").With("ce-type", "t").
		Post("/", "text/plain", strings.Repeat("large ", 10_000)).Expect(202)
	b := openLivePage(t, p, "/events/1")
	b.exec(`navigator.clipboard.writeText = async text => { window.copied = text }`)
	b.click("#event-menu-button")
	b.click("[data-copy=event-curl]")
	b.waitForText("#toast", "event-1.txt. Download it first")
	b.click("details:has(#event-curl) summary")
	b.waitForText("#curl-file a[download]", "Download event-1.txt")

	command := exec.CommandContext(t.Context(), pt.RequireProgram(t, "sh"), "-c", eval[string](b, "window.copied"))
	command.Dir = t.TempDir()
	command.Env = append(os.Environ(), "no_proxy=*")
	output, err := command.CombinedOutput()
	if err == nil || !strings.Contains(string(output), "event-1.txt") {
		t.Errorf("without its file, the command ended with the error %v and the output %q", err, output)
	}
	if stored := p.List("").Seqs(); stored != "[1]" {
		t.Errorf("the command posted an event: the store holds %s", stored)
	}
}

func TestRejectedRequestsAppearLive(t *testing.T) {
	t.Parallel()
	p := pt.Start(t)
	b := openLivePage(t, p, "/rejected")
	b.waitForText(".empty", "Nothing has been rejected")
	p.Post("/events/pub", "application/json", `{"detail-type":"x"}`).Expect(400)
	b.click(".rows .open")
	b.waitForText("#pane", "EventBridge")
	b.waitForText("#pane", `{"detail-type":"x"}`)
}

func TestImportByUpload(t *testing.T) {
	t.Parallel()
	p := pt.StartWithLogin(t)
	b := signedIn(t, p.URL, "operator")
	b.click("#list-menu-button")
	b.click("[data-opens=import-dialog]")
	good := strings.Join(pt.Events(1, 500), "\r\n")
	for _, c := range []struct{ file, result string }{{good + "\r\n{}", "line 501"}, {good, "Imported 500 events"}} {
		path := filepath.Join(t.TempDir(), "events.ndjson")
		pt.Must(t, os.WriteFile(path, []byte(c.file), 0o600))
		b.do(chromedp.SetUploadFiles(chromedp.CSS("#import-file"), []string{path}))
		b.click("#import-start")
		b.waitForText("#import-status", c.result)
	}
	b.waitForRows(500, 1)
}
