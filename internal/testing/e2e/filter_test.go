package e2e

import (
	"testing"

	"github.com/chromedp/cdproto/emulation"
	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"

	pt "cloudevent-player/internal/testing/playertest"
)

func TestFilterCarriesOverBetweenListAndTimeline(t *testing.T) {
	t.Parallel()
	p := pt.Start(t)
	p.Publish(pt.Event("1"), pt.Event("2", `"type":"shop.paid"`))
	b := openLivePage(t, p, "/")
	_, err := chromedp.Call(b.ctx, emulation.SetTimezoneOverride, emulation.SetTimezoneOverrideParams{TimezoneID: "Asia/Tokyo"})
	pt.Must(t, err)
	b.visit("/")
	b.click(".rows .row .type a")
	b.waitUntil(`$("#q").value === "type:shop.paid" && seqs().join() === "2"`)
	p.Publish(pt.Event("3"), pt.Event("4", `"type":"shop.paid"`))
	b.waitUntil(`seqs().join() === "4,2"`)
	b.waitForText("#count", "2 of 4 events")

	b.click("#to-timeline")
	b.waitForText("#total", "2")
	b.waitForText("#bars", "Asia/Tokyo")
	p.Publish(pt.Event("5", `"type":"shop.paid"`))
	b.waitForText("#total", "3")
	b.exec(`$(".bar").focus()`)
	b.waitForText("#tooltip", "shop.paid")
	b.click(".bar")
	b.waitUntil(`location.search.includes("from=") && $("#range").value === "custom" && $("#q").value === "type:shop.paid"`)

	b.exec(`history.back()`)
	b.waitUntil(`!location.search.includes("from=") && $("#range").value === "" && $("#total").textContent === "3"`)
	b.do(chromedp.Reload())
	b.waitForText(".chip", "type:shop.paid")
	b.exec(`history.back()`)
	b.waitUntil(`location.pathname === "/" && seqs().join() === "5,4,2"`)
	b.exec(`history.back()`)
	b.waitForRows(5, 1)
	b.exec(`history.forward()`)
	b.waitUntil(`seqs().length === 3`)
	b.click(".chip")
	b.waitForRows(5, 1)
}

func TestSearchAsYouType(t *testing.T) {
	t.Parallel()
	p := pt.Start(t)
	p.Publish(pt.Event("1", `"data":"card DECLINED"`), pt.Event("2", `"type":"shop.paid"`))
	b := openLivePage(t, p, "/")
	b.press("/")
	b.waitUntil(`document.activeElement.id === "q"`)
	b.fill("#q", `"card decl`)
	b.waitForText("#filter-mistake", "unclosed")
	b.press(`"`)
	b.waitForText("#rows mark", "card DECL")
	b.waitUntil(`seqs().join() === "1" && !$("#filter-mistake").textContent`)

	b.fill("#q", "type:sh")
	b.waitForText("#suggestions li", "type:shop.paid")
	b.waitUntil(`$$("#suggestions li").length === 1`)
	b.press(kb.ArrowDown + kb.Enter)
	b.waitUntil(`seqs().join() === "2" && location.search === "?filter=type%3Ashop.paid"`)
	b.exec(`$("#range").focus()`)
	b.press(kb.ArrowDown)
	b.waitUntil(`location.search.endsWith("&last=5m") && seqs().join() === "2"`)
}

func TestAPageOpenedWithQSaysSoAndCanSearchOn(t *testing.T) {
	p := pt.Start(t)
	p.Publish(pt.Events(1, 3)...)
	b := openLivePage(t, p, "/")
	b.tolerate("status of 400")
	b.visit("/?q=id:2")
	b.waitForText("#filter-mistake", "use filter instead")
	b.waitUntil(`seqs().length === 0`)
	b.fill("#q", "id:2")
	b.waitUntil(`seqs().join() === "2" && location.search === "?filter=id%3A2" && !$("#filter-mistake").textContent`)
}

func TestClearStorageChangesOneBrowserOnly(t *testing.T) {
	t.Parallel()
	p := pt.StartWithLogin(t)
	p.Publish(pt.Events(1, 3)...)
	cleared, other := signedIn(t, p.URL, "user"), signedIn(t, p.URL, "user")
	cleared.click("#menu-button")
	cleared.click("[name=theme][value=dark]")
	cleared.click("#clear-storage")
	cleared.click("#confirm-yes")
	cleared.waitForText("#scope", "hides 3 earlier events")
	cleared.waitUntil(`seqs().length === 0 && localStorage.length === 0`)

	p.Publish(pt.Event("4"))
	cleared.waitForRows(4, 4)
	other.do(chromedp.Reload())
	other.waitForRows(4, 1)
	p.As("user").Get("/api/storage").Expect(200, `"events":4`)
	cleared.click("#undo-clear")
	cleared.waitForRows(4, 1)
}

func TestShortcuts(t *testing.T) {
	t.Parallel()
	p := pt.StartWithLogin(t)
	p.Publish(pt.Events(1, 3)...)
	b := signedIn(t, p.URL, "user")
	b.press("jjjk" + kb.Enter)
	b.waitUntil(`$("#pane").checkVisibility() && $(".row[aria-current]").dataset.seq === "2"`)
	b.press(kb.Escape + "p")
	b.waitUntil(`$("#pane").hidden && $("#pause").textContent === "Resume"`)

	b.press("?")
	b.waitForText("#help", "Pause or resume")
	b.waitUntil(`!$("#help").textContent.includes("Generator")`)
	b.press(kb.Escape)
	b.waitUntil(`!$("#help").open`)

	b.press("k", kb.ModifierCtrl)
	b.press("test?")
	b.waitUntil(`location.search === "?filter=test%3F" && location.pathname === "/" && !$("#help").open`)
	b.press(kb.Escape + kb.Escape + "t")
	b.waitUntil(`location.pathname === "/timeline" && $("#q").value === "test?"`)
	b.waitUntilLive()
	b.press("e")
	b.waitUntil(`location.pathname === "/"`)
}

func TestEachSearchIsAStepInTheHistory(t *testing.T) {
	t.Parallel()
	b := openLivePage(t, pt.Start(t), "/")
	for _, word := range []string{"alpha", "beta"} {
		b.fill("#q", word)
		b.waitUntil(`location.search === "?filter=%s"`, word)
		b.click("#pause")
	}
	b.exec(`history.back()`)
	b.waitForText(".chip", "alpha")
}

func TestRowsLeaveASlidingRangeAfterAPause(t *testing.T) {
	t.Parallel()
	p := pt.Start(t)
	b := openLivePage(t, p, "/?last=2s")
	b.press("p")
	p.Publish(pt.Event("1"))
	b.waitForText("#count", "0 of 1 event")
	b.press("p")
	b.waitUntil(`seqs().length === 0 && $("#waiting").hidden`)
}
