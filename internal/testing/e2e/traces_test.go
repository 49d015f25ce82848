package e2e

import (
	"fmt"
	"strings"
	"testing"

	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"

	pt "cloudevent-player/internal/testing/playertest"
)

const hostileMarkup = `<img src=x onerror=alert(1)>`

// publishOrder publishes one trace as a batch. Its last event has hostile and very long names and values.
func publishOrder(p *pt.Player) {
	step := func(milliseconds int, source, eventType, data string) string {
		return pt.Event(fmt.Sprint(milliseconds), `"source":"`+source+`"`, `"type":"`+eventType+`"`, `"subject":"order-1"`,
			`"data":`+data, fmt.Sprintf(`"time":"2026-01-01T00:00:00.%03dZ"`, milliseconds),
			`"traceparent":"00-4bf92f3577b34da6a3ce929d0e0e4736-00f067aa0ba902b7-01"`)
	}
	long := hostileMarkup + strings.Repeat("W", 10_000)
	p.Publish(
		step(0, "/orders", "order.placed", `{"amount":120}`),
		step(250, "/payments", "payment.failed", `{"amount":120,"status":"failed"}`),
		step(700, "/payments", "payment.captured", `{"amount":120.0,"status":"ok"}`),
		step(900, long, long, `{"`+long+`":"=1+1","status":"`+long+`"}`),
	)
}

func TestFollowAnOrderThroughTheServices(t *testing.T) {
	t.Parallel()
	p := pt.Start(t)
	publishOrder(p)
	b := openLivePage(t, p, "/?event=1")
	b.waitForText(".related-events", "+450 ms")
	b.click("#event-menu-button")
	b.checkScreen("event-menu")
	b.click("#follow-trace")
	b.waitForText("#trace-summary", "4 events from 3 sources in 900 ms")
	b.checkScreen("trace")
	b.click(`.lanes [data-event="2"] circle`)
	b.waitForText("#pane h2", "payment.failed")
	b.waitUntil(`location.search.endsWith("&event=2") && $(".row[aria-current]").dataset.seq === "2" && !$("main img")`)
}

func TestCompareTwoSelectedEvents(t *testing.T) {
	t.Parallel()
	p := pt.Start(t)
	publishOrder(p)
	b := openLivePage(t, p, "/")
	b.click("#select")
	b.click(`[data-seq="2"] .open`)
	b.click(`[data-seq="4"] .open`)
	b.click("#compare")
	b.waitForText("#diff-data .added", hostileMarkup)
	b.click("#diff-attributes summary")
	b.waitUntil(`location.search === "?a=2&b=4" && !$("main img")`)
	b.waitUntil(`$("#diff-data").offsetWidth > 0.9 * $(".differences").offsetWidth`)
	b.checkScreen("compare")
}

func TestCompareWithThePreviousEventByKeyboard(t *testing.T) {
	t.Parallel()
	p := pt.Start(t)
	publishOrder(p)
	b := openLivePage(t, p, "/")
	b.press("jj" + kb.Enter)
	b.waitUntil(`document.activeElement.id === "pane" && location.search === "?event=3"`)
	b.press(kb.Escape)
	b.waitUntil(`document.activeElement.matches('[data-seq="3"] .open') && !location.search`)
	b.press(kb.Enter)
	b.waitUntil(`document.activeElement.id === "pane"`)
	b.press("\t\t\t\t" + kb.Enter + "\t\t\t")
	b.waitUntil(`document.activeElement.id === "compare-previous"`)
	b.press(kb.Enter)
	b.waitUntil(`$$("#diff-data .changes dt").map(e => e.textContent).join() === "data.status"`)
}

func TestThePaneKeepsTheUsersPlace(t *testing.T) {
	t.Parallel()
	p := pt.Start(t)
	p.Publish(pt.Events(1, 3)...)
	b := openLivePage(t, p, "/")
	waitForOpen := func(seq string) {
		t.Helper()
		b.waitUntil(`new URLSearchParams(location.search).get("event") === %q && $(".row[aria-current]").dataset.seq === %[1]q &&
			$("#pane").checkVisibility() && $("#pane [data-copy-url]").dataset.copyUrl === "/api/events/%[1]s/json"`, seq)
	}
	b.click(`[data-seq="2"] .open`)
	waitForOpen("2")
	p.Publish(pt.Event("4"))
	b.waitForText("#waiting", "1 new event")
	b.waitForRows(3, 1)
	b.click("#waiting")
	b.click(`[data-seq="4"] .open`)
	waitForOpen("4")
	b.exec(`window.rowsBefore = $("#rows"); history.back()`)
	waitForOpen("2")
	b.waitUntil(`window.rowsBefore.isConnected && !$("#filter").ariaBusy`)
	b.fill("#q", "test"+kb.Enter)
	b.click("#scope > a:not(.chip)")
	b.waitUntil(`location.search === "?event=2"`)

	b.exec(`$("#pane-handle").focus()`)
	b.press(kb.ArrowLeft + kb.ArrowLeft)
	b.do(chromedp.Reload())
	waitForOpen("2")
	b.waitUntil(`Math.abs($("#pane").offsetWidth - innerWidth / 2) < 3`)
	b.do(chromedp.MouseEvent("mousePressed", 681, 400, chromedp.ButtonLeft),
		chromedp.MouseEvent("mouseMoved", 560, 400, chromedp.ButtonLeft),
		chromedp.MouseEvent("mouseReleased", 560, 400, chromedp.ButtonLeft))
	b.waitUntil(`$("#pane").offsetWidth === innerWidth - 560`)
	p.Publish(pt.Event("5"))
	b.press(kb.Escape)
	b.waitForRows(5, 1)

	b.tolerate("status of 404")
	b.visit("/?event=99")
	b.waitUntil(`$("#toast .failure") && $("#pane").hidden && !location.search`)
}

func TestSendTheTeamAView(t *testing.T) {
	t.Parallel()
	p := pt.StartWithLogin(t, "API_AUTH_REQUIRED=false")
	publishOrder(p)
	p.As("admin").Do("PUT", "/api/searches/"+strings.Repeat("W", 80), `{"filter":"`+strings.Repeat("W", 4000)+`","shared":true}`).
		Expect(200)
	const view = "/?columns=time&columns=type&filter=data.status%3Afailed&last=1h"
	b := openLivePage(t, p, view)
	b.tolerate("status of 422")
	b.press("s")
	b.fill("#search-name", hostileMarkup+kb.Enter)
	b.visit("/")
	b.click("#open-searches")
	b.waitForText("#searches", "by admin")
	b.waitUntil(`$("#browser-searches a").textContent === %q && $("#browser-searches a").search.includes("columns=type")`,
		hostileMarkup)
	b.click("#browser-searches button")
	b.waitUntil(`!$("#browser-searches li")`)

	b.visit("/auth/login")
	b.click("button[value=operator]")
	b.waitUntilLive()
	b.visit(view)
	b.click("#open-searches")
	b.click("#share-search")
	b.fill("#search-name", "a/b"+kb.Enter)
	b.waitForText("#searches-status", "no slash")
	b.fill("#search-name", hostileMarkup+kb.Enter)
	b.waitForText("#searches .badge", "shared")
	b.waitUntil(`!$("#searches-status").textContent && !$("#share-search").checked`)
	b.checkScreen("saved-searches")
	p.As("user").Get("/api/searches").Expect(200, `"columns":["time","type"],"shared":true`)
	b.visit("/")
	b.click("#open-searches")
	b.click("#searches a")
	b.waitUntil(`location.pathname + location.search === %q && seqs().join() === "2"`, view)
	b.click("#open-searches")
	b.click("#searches button")
	b.click("#confirm-yes")
	b.waitUntil(`$$("#searches li").length === 1`)
}
