package e2e

import (
	"testing"

	"github.com/chromedp/chromedp"

	pt "cloudevent-player/internal/testing/playertest"
)

func openLivePage(t *testing.T, p *pt.Player, path string) *browser {
	t.Helper()
	b := openBrowser(t, p.URL)
	b.visit(path)
	b.waitUntilLive()
	return b
}

// waitForRows waits until the list holds exactly the events from newest down to oldest.
func (b *browser) waitForRows(newest, oldest int) {
	b.t.Helper()
	b.waitUntil(`seqs().length === %d && seqs().every((seq, i) => seq === %d - i)`, newest-oldest+1, newest)
}

func TestListDoesNotMoveWhenPausedOrScrolled(t *testing.T) {
	t.Parallel()
	p := pt.Start(t)
	p.Publish(pt.Events(1, 60)...)
	b := openLivePage(t, p, "/")

	b.press("p")
	p.Publish(pt.Events(61, 63)...)
	b.waitForText("#waiting", "3 new events")
	b.waitForRows(60, 1)
	b.click("#pause")
	b.waitForRows(63, 1)

	b.exec(`$("#scroller").scrollTop = 300`)
	p.Publish(pt.Event("64"))
	b.waitForText("#waiting", "1 new event")
	b.waitUntil(`$("#scroller").scrollTop === 300 && seqs()[0] === 63`)
	b.click("#waiting")
	b.waitForRows(64, 1)
}

func TestListLoadsOlderRowsAndStaysBounded(t *testing.T) {
	t.Parallel()
	p := pt.Start(t, "API_BROWSER_QUEUE_SIZE=250")
	p.Publish(pt.Events(1, 450)...)
	b := openLivePage(t, p, "/")
	b.waitForRows(450, 351)

	b.waitUntil(`($("#scroller").scrollTop = 1e6) && seqs().at(-1) === 1`)
	b.waitForRows(250, 1)
	b.click("#waiting")
	b.waitForRows(450, 351)

	p.Publish(pt.Events(451, 650)...)
	b.waitForRows(650, 401)
	p.Publish(pt.Events(651, 5650)...)
	b.waitUntil(`seqs()[0] === 5650 && $$("#rows > li").length <= 250`)
	b.waitUntil(`($("#scroller").scrollTop = 1e6) && seqs().at(-1) < 5300 && seqs().every((seq, i, all) => seq === all[0] - i)`)
}

func TestListReportsEventsSkippedUnderLoad(t *testing.T) {
	t.Parallel()
	p := pt.Start(t, "API_BROWSER_QUEUE_SIZE=2000")
	b := openLivePage(t, p, "/")
	p.Publish(pt.Events(1, 1050)...)
	b.waitForText(".gap", "50 events skipped in the live view")
	b.click(".gap button")
	b.waitForRows(1050, 1)
}

func TestListReconnectsWithNoGapAndNoRepeat(t *testing.T) {
	t.Parallel()
	p := pt.Start(t)
	b := openLivePage(t, p, "/")
	b.tolerate("ERR_CONNECTION_REFUSED", "Failed to fetch")
	p.Publish(pt.Events(1, 5)...)
	b.waitForRows(5, 1)
	b.exec(`window.samePage = true`)

	p.Stop()
	b.waitForText("#live", "Offline")
	p.Restart()
	p.Publish(pt.Events(6, 300)...)
	b.waitForRows(300, 1)

	const setHidden = `Object.defineProperty(document, "hidden", {value: hidden, configurable: true});
		document.dispatchEvent(new Event("visibilitychange"))`
	b.exec(`const hidden = true;` + setHidden)
	pt.Eventually(t, "a hidden tab has no stream", func() bool {
		return pt.JSON[struct {
			Clients int `json:"active_clients"`
		}](p.Get("/health")).Clients == 0
	})
	p.Publish(pt.Event("301"))
	b.exec(`const hidden = false;` + setHidden)
	b.waitForRows(301, 1)
	b.waitUntil(`window.samePage`)
}

func TestMarkupDoesNotRunAndThemeSurvivesAReload(t *testing.T) {
	t.Parallel()
	p := pt.Start(t)
	b := openLivePage(t, p, "/")
	const markup = `<img src=x onerror=alert(1)>`
	p.Publish(pt.Event(markup, `"type":"`+markup+`"`, `"subject":"`+markup+`"`, `"data":"`+markup+`"`))
	b.click(".rows .open")
	b.waitForText("#pane h2", markup)
	b.waitUntil(`!$("main img")`)

	b.click("#menu-button")
	b.click("[name=theme][value=dark]")
	b.do(chromedp.Reload())
	b.waitUntil(`getComputedStyle(document.documentElement).colorScheme === "dark"`)
}
