package e2e

import (
	"testing"

	"github.com/chromedp/cdproto/input"
	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"
)

func (b *browser) choose(selector, value string) {
	b.t.Helper()
	b.waitUntil(`!$("[aria-busy]") && $(%q)`, selector)
	b.exec(`{ const select = $("` + selector + `"); select.value = "` + value + `";
		select.dispatchEvent(new Event("change", {bubbles: true})) }`)
	b.waitUntil(`!$("[aria-busy]") && decodeURIComponent(location.search).includes(%q)`, "="+value)
}

// TestFindTheDemosOutageByClicks also saves the picture of the map, with -screenshots.
func TestFindTheDemosOutageByClicks(t *testing.T) {
	t.Parallel()
	b := signedIn(t, launch(t, t.TempDir(), "demo").URL, "operator")
	b.waitUntil(`seqs()[0] > 2100`)

	b.click("#to-flows")
	b.waitUntil(`$("#flow-key").value === "data.order_id"`)
	for i, name := range []string{"order.placed", "payment.captured"} {
		b.click(`.node[data-name$="` + name + `"]`)
		b.waitUntil(`$$(".funnel li").length === %d && !$("[aria-busy]")`, i+1)
	}
	b.exec(`$('.node[data-name$="payment.captured"]').focus()`)
	b.press(kb.ArrowRight + kb.Enter)
	b.waitUntil(`$$(".funnel li").length === 3 && document.activeElement.matches(".node.chosen")`)
	b.choose("#flow-within", "1m")
	b.choose("#flow-split", "ext.region")
	b.waitUntil(`$("#split td").textContent === "eu-west"`)
	b.exec(`document.activeElement.blur()`)
	b.checkScreen("flows")
	b.resize(1360, 700)
	b.do(chromedp.MouseEvent("mouseMoved", 700, 690))
	b.saveDocsPicture("flows")

	b.click("#open-searches")
	b.fill("#search-name", "Unpaid"+kb.Enter)
	b.click("#searches a")
	b.waitUntil(`!$("dialog[open]") && $$(".funnel li").length === 3 && $("#flow-split").value === "ext.region"`)
	b.click("#split .keys-missing")
	b.waitForText("#keys:focus", "missing step 2, where ext.region is eu-west")
	b.click("#replay-keys")
	b.waitForText("#replay-scope", "missing step 2, where ext.region is eu-west")
	b.exec(`history.back()`)
	b.click("#keys td a")
	b.waitForText("#trace-summary", "events from")

	b.visit("/timeline")
	b.click("#offer-own-time")
	b.waitUntil(`$("#clock").value === "event" && $$(".bar").length > 50`)
	b.choose("#measure", "sum:data.amount")
	b.checkScreen("totals")
	b.click("#to-events")
	b.waitForText(".row.heading", "Event time")
	b.click("#to-timeline")
	b.waitUntil(`$("#measure").value === "sum:data.amount" && document.readyState === "complete"`)
	points := eval[[][2]float64](b, `[10, 14].map(i => $$(".interval")[i].getBoundingClientRect())
		.map(box => [box.x + 3, box.y + 9])`)
	count := eval[int](b, `$$(".interval").slice(10, 15).reduce((sum, bar) => sum + Number(bar.dataset.count), 0)`)
	for i, kind := range []input.DispatchMouseEventType{"mousePressed", "mouseMoved", "mouseReleased"} {
		b.do(chromedp.MouseEvent(kind, points[min(i, 1)][0], points[min(i, 1)][1], chromedp.ButtonLeft))
	}
	b.waitUntil(`$("#total").textContent === "%d" && $("#measure").value === "sum:data.amount"`, count)
	b.exec(`$(".bar").focus()`)
	b.press(kb.ArrowRight, kb.ModifierShift)
	count = eval[int](b, `$$(".bar").slice(0, 2).reduce((sum, bar) => sum + Number(bar.dataset.count), 0)`)
	b.press(kb.Enter)
	b.waitUntil(`$("#total").textContent === "%d"`, count)
}
