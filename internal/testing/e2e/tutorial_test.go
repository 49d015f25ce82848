package e2e

import (
	"bytes"
	"cmp"
	"image"
	"image/color"
	"image/draw"
	"image/png"
	"maps"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"

	pt "cloudevent-player/internal/testing/playertest"
)

// TestTheTutorial follows docs/tutorial.md in the demo. With -screenshots, it also saves the pictures for the docs.
func TestTheTutorial(t *testing.T) {
	t.Parallel()
	tutorial, err := os.ReadFile("../../../docs/tutorial.md")
	pt.Must(t, err)
	p := launch(t, t.TempDir(), "demo")
	b := signedIn(t, p.URL, "operator")
	b.preferTheme("light")
	b.resize(1200, 560)
	b.waitUntil(`seqs().length > 30`)
	b.saveDocsPicture("tutorial-list")

	b.resize(1360, 800)
	b.click("#pause")
	b.exec(`$$(".rows .row").slice(4).find(row => row.textContent.includes("order.placed")).querySelector(".open").click()`)
	b.waitForText("#pane", "Attributes")
	b.click("#pause")
	b.saveDocsPicture("events")

	b.visit("/")
	b.resize(1200, 760)
	b.fill("#q", "subject:order-10003"+kb.Enter)
	b.waitUntil(`seqs().length === 6`)
	b.fill("#q", "type:com.shop.order.* data.order.id:10003"+kb.Enter)
	b.waitUntil(`seqs().length === 1`)
	b.click(".rows .row .open")
	b.waitForText("#pane .related-events", "order.placed")
	b.saveDocsPicture("tutorial-find")
	b.click("#pane .to-trace")
	b.waitForText("#trace-summary", "7 events from 6 sources")
	b.waitForText(".row:has(.longest)", "payment.failed")
	b.click(".rows .row:nth-child(5) .open")
	b.waitForText("#pane h2", "payment.captured")
	b.click("#event-menu-button")
	b.click("#compare-previous")
	b.waitForText("#diff-data .removed", "timeout at the bank")
	b.click("#to-events")
	b.waitUntil(`$("#q")`)

	commands := regexp.MustCompile("(?s)\n(curl .*?)\n```").FindAllStringSubmatch(string(tutorial), -1)
	if len(commands) != 2 {
		t.Fatalf("the tutorial has %d curl commands, want 2", len(commands))
	}
	for i, status := range []string{"202 Accepted", "400 Bad Request"} {
		answer := shell(t, "", strings.ReplaceAll(commands[i][1], "http://127.0.0.1:8080", p.URL))
		if !strings.Contains(answer, status) {
			t.Fatalf("want %s, got: %s", status, answer)
		}
	}
	b.resize(1200, 560)
	b.fill("#q", "type:com.example.hello"+kb.Enter)
	b.waitUntil(`seqs().length === 1`)
	b.click(".rows .row .open")
	b.waitForText("#pane", "Hello from curl")
	b.saveDocsPicture("tutorial-send")
	b.visit("/rejected")
	b.click(".rows .row .open")
	b.waitForText("#pane", "source")

	b.visit("/generate")
	b.resize(1200, 830)
	b.fill("#event_type", "com.example.ping")
	b.fill("#iterations", "20")
	b.click("#send")
	b.waitForText("[data-task]", "Completed")
	b.waitUntil(`/Returned\s*20\s*Missing\s*0/i.test($(".round-trip").innerText)`)
	b.saveDocsPicture("tutorial-round-trip")
	b.click(".round-trip header a")
	b.waitUntil(`/^20 of \d+ events/.test($("#count")?.textContent.trim())`)

	followTheTerminalPart(t, string(tutorial), p, b)
}

func followTheTerminalPart(t *testing.T, tutorial string, p process, b *browser) {
	t.Helper()
	credentials := regexp.MustCompile(`(?m)^export (.*)`).FindStringSubmatch(tutorial)[1]
	commands := regexp.MustCompile(`(?m)^\./(cloudevent-player .*)`).FindAllStringSubmatch(tutorial, -1)
	if len(commands) != 4 {
		t.Fatalf("the tutorial has %d client commands, want 4", len(commands))
	}
	path, err := binary()
	pt.Must(t, err)
	runCommand := func(index int, want ...string) {
		line := strings.Replace(commands[index][1], "cloudevent-player", path, 1)
		output := shell(t, "", credentials+" PLAYER_URL="+p.URL+" "+line+` 2>&1; echo "exit $?"`)
		if slices.ContainsFunc(want, func(text string) bool { return !strings.Contains(output, text) }) {
			t.Fatalf("%s: want %q, got: %s", line, want, output)
		}
	}
	runCommand(0, "exit 0")
	runCommand(1, "exit 0", `"total":42`)

	b.visit("/types")
	b.click(`a[href$="type=com.example.invoice"]`)
	b.waitForText("#schema", "Download the schema")
	schema := map[string]string{
		eval[string](b, `$("#schema").download`): eval[string](b, `fetch($("#schema").href).then(response => response.text())`),
	}
	p = launch(t, t.TempDir(), "demo", "--schemas", pt.Folder(t, schema))
	runCommand(2, "exit 0")
	runCommand(3, "exit 1", "/total", "got string, want integer")
}

// saveDocsPicture saves the screen with at most 256 colours, which makes the file much smaller.
func (b *browser) saveDocsPicture(name string) {
	b.t.Helper()
	if *screenshots == "" {
		return
	}
	captured, err := run(b, chromedp.CaptureScreenshot())
	pt.Must(b.t, err)
	screen, err := png.Decode(bytes.NewReader(captured))
	pt.Must(b.t, err)
	picture := image.NewPaletted(screen.Bounds(), paletteOf(screen))
	draw.Draw(picture, picture.Bounds(), screen, image.Point{}, draw.Src)

	var file bytes.Buffer
	pt.Must(b.t, (&png.Encoder{CompressionLevel: png.BestCompression}).Encode(&file, picture))
	folder := filepath.Join(*screenshots, "docs")
	pt.Must(b.t, os.MkdirAll(folder, 0o750))
	pt.Must(b.t, os.WriteFile(filepath.Join(folder, name+".png"), file.Bytes(), 0o600))
}

// paletteOf picks the most frequent colours. After the first 32 it skips similar ones, so that rare colours fit too.
func paletteOf(picture image.Image) (palette color.Palette) {
	counts := map[color.Color]int{}
	for y := range picture.Bounds().Dy() {
		for x := range picture.Bounds().Dx() {
			counts[picture.At(x, y)]++
		}
	}
	colours := slices.SortedFunc(maps.Keys(counts), func(a, b color.Color) int { return cmp.Compare(counts[b], counts[a]) })
	seen := map[[3]uint32]bool{}
	for _, colour := range colours {
		red, green, blue, _ := colour.RGBA()
		rounded := [3]uint32{red >> 12, green >> 12, blue >> 12}
		if len(palette) < 32 || !seen[rounded] {
			palette = append(palette, colour)
			seen[rounded] = true
		}
	}
	return palette[:min(len(palette), 256)]
}
