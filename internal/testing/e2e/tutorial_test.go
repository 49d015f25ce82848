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
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"

	pt "cloudevent-player/internal/testing/playertest"
)

// TestASlowOrderIsExplainedInTheDemo also saves the README's picture, with -screenshots.
func TestASlowOrderIsExplainedInTheDemo(t *testing.T) {
	t.Parallel()
	p := launch(t, t.TempDir(), "demo")
	b := signedIn(t, p.URL, "operator")
	b.preferTheme("light")
	b.waitUntil(`seqs().length > 30`)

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
}

// TestTheTutorial follows docs/tutorial.md. With -screenshots, it also saves its picture.
func TestTheTutorial(t *testing.T) {
	t.Parallel()
	content, err := os.ReadFile("../../../docs/tutorial.md")
	pt.Must(t, err)
	port := pt.ReservePort(t)
	tutorial := strings.ReplaceAll(string(content), "3000", port)
	block := func(language string) string {
		return regexp.MustCompile("(?s)```" + language + "\n(.*?)```").FindStringSubmatch(tutorial)[1]
	}
	commands := regexp.MustCompile(`(?m)^cloudevent-player (.*)`).FindAllStringSubmatch(tutorial, -1)
	if len(commands) != 4 {
		t.Fatalf("the tutorial has %d commands, want 4", len(commands))
	}
	folder := pt.Folder(t, map[string]string{"service.py": block("python")})
	start(t, exec.CommandContext(t.Context(), pt.RequireProgram(t, "python3"), filepath.Join(folder, "service.py")))
	pt.Eventually(t, "the service listens", func() bool {
		_, err := pt.NewClient(t, "http://127.0.0.1:"+port).Try("GET", "/", "")
		return err == nil
	})
	p := launch(t, folder, commands[0][1])
	path, err := binary()
	pt.Must(t, err)
	runCommand := func(index int, scenario string, want ...string) {
		pt.Must(t, os.WriteFile(filepath.Join(folder, "order.yaml"), []byte(scenario), 0o600))
		expectTexts(t, shell(t, folder, path+" "+commands[index][1]+` 2>&1; echo "exit $?"`, "PLAYER_URL="+p.URL), want...)
	}

	b := openBrowser(t, p.URL)
	b.preferTheme("light")
	b.visit("/")
	b.waitUntilLive()
	runCommand(1, "", "exit 0", `"type":"payment.requested"`)
	b.waitForText(".rows", "payment.requested")

	patient := strings.Replace(block("yaml"), "within: 5s", "within: 80s", 1)
	runCommand(2, patient, "exit 0", "PASS")
	runCommand(2, strings.Replace(patient, "amount:49.95", "amount:50\n    within: 1s", 1), "exit 1",
		"order.yaml:11: step 3: expected type:order.paid data.amount:50", "The nearest is event 5:", "but it has 49.95")
	runCommand(3, patient, "exit 0", "temporary player")

	b.visit("/generate")
	b.resize(1200, 900)
	b.exec(`$("#event_gateway").value = "custom"`)
	b.fill("#custom_url", "http://localhost:"+port)
	b.fill("#event_type", "order.placed")
	b.exec(`$("#event_subject").value = ""; $("#event_data").value = '{"order_id":"A-1"}'`)
	b.click("#send")
	b.waitForText(".task-card .replies", "event 6")
	b.waitForText(".task-card", "Completed")
	b.saveDocsPicture("tutorial-reply")
	b.checkScreen("single-send")
	b.click(".task-card .replies a")
	b.waitForText("main", "payment.requested")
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
