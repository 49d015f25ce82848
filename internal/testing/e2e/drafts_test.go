package e2e

import (
	"testing"

	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"

	pt "cloudevent-player/internal/testing/playertest"
)

func TestTheGeneratorKeepsEachTabsDraftAndWhatIsTypedWhileItWaits(t *testing.T) {
	t.Parallel()
	p := pt.StartWithLogin(t)
	b := signedIn(t, p.URL, "operator")
	b.visit("/generate")
	b.fill("#event_subject", "mine-{{uuid}}")
	b.waitUntil(`!$("#placeholders-off").hidden`)
	b.checkScreen("placeholders-off")

	// This is what another tab stores as its user types. A tab without a draft of its own starts from that.
	b.exec(`{ const key = Object.keys(localStorage).find(key => key.startsWith("player:generator:"));
		localStorage.setItem(key, localStorage.getItem(key).replace("mine", "other")) }`)
	b.do(chromedp.Reload())
	b.waitUntil(`$("#event_subject").value === "mine-{{uuid}}" && !$("#placeholders-off").hidden`)
	b.exec(`sessionStorage.clear()`)
	b.do(chromedp.Reload())
	b.waitUntil(`$("#event_subject").value === "other-{{uuid}}"`)
	b.click("#template")
	b.waitUntil(`$("#placeholders-off").hidden`)

	b.exec(`document.addEventListener("htmx:before:request", ({target, detail: {ctx}}) => {
		if (target.id === "generator") ctx.fetch = (...args) => new Promise(go => window.release = go).then(() => fetch(...args))
	})`)
	b.click("#send")
	b.fill("#event_type", "typed.mean")
	b.exec(`window.release()`)
	b.waitUntil(`$(".task-card") && !$("#send").ariaBusy && document.activeElement.value === "typed.mean"`)
	b.press("while")
	b.do(chromedp.Reload())
	b.waitUntil(`$("#event_type").value === "typed.meanwhile"`)
}

func TestReplayOffersTheGeneratorsCustomURLAndForgetsNewIDs(t *testing.T) {
	t.Parallel()
	p := pt.StartWithLogin(t)
	p.Publish(pt.Event("1"))
	b := signedIn(t, p.URL, "admin")
	b.visit("/replay")
	b.click("#new_ids")
	b.fill("#speed", "10")
	b.fill("#set", "subject=a-{{uuid}}")
	b.waitForText("#placeholders-off", "does not fill in")
	b.visit("/generate")
	b.exec(`$("#event_gateway").value = "custom"`)
	b.fill("#custom_url", p.URL+"/typed")
	b.visit("/replay")
	b.waitUntil(`$("#speed").value === "10" && !$("#new_ids").checked && $("#custom_url").value.endsWith("/typed")`)

	// A tab that has opened Replay without a custom URL still gets the one that another tab stores later.
	key := eval[string](b, `Object.keys(localStorage).find(key => key.startsWith("player:custom-url:"))`)
	b.exec(`localStorage.clear(); sessionStorage.clear()`)
	b.visit("/replay")
	b.exec(`localStorage.setItem("` + key + `", "http://127.0.0.1/other")`)
	b.visit("/replay")
	b.waitUntil(`$("#custom_url").value.endsWith("/other")`)
}

func TestAfterBackTheReplayPreviewShowsWhatWouldBeSent(t *testing.T) {
	t.Parallel()
	p := pt.StartWithLogin(t)
	p.Publish(pt.Events(1, 2)...)
	b := signedIn(t, p.URL, "operator")
	b.visit("/replay?seqs=1")
	b.fill("#set", "subject=first")
	b.click("#new_ids")
	b.waitForText("#replay-preview", "new id")
	b.exec(`addEventListener("unload", () => {})`) // This keeps the page out of the back/forward cache.
	b.visit("/replay?seqs=2")
	b.waitUntil(`$("#set").value === ""`)
	b.fill("#set", "subject=second")
	b.exec(`history.back()`)
	b.waitForText("#replay-preview", `"first"`)
	b.waitUntil(`$("#set").value === "subject=first" &&
		$("#new_ids").checked === $("#replay-preview").textContent.includes("new id")`)
}

func TestAReplayFromFlowsKeepsItsEventsEditsAndCard(t *testing.T) {
	t.Parallel()
	p := pt.StartWithLogin(t)
	p.Publish(pt.Event("1", `"type":"placed"`, `"subject":"a"`), pt.Event("2", `"type":"placed"`, `"subject":"b"`))
	b := signedIn(t, p.URL, "operator")
	b.visit("/flows?key=subject&step=type:placed&step=type:paid&missing=2")
	b.click("#replay-keys")
	b.fill("#set", "type=paid")
	b.click("#new_ids")
	b.click("#send")
	b.waitForText(".task-card", "Completed")
	const isKept = `$("[name=seqs]").value === "1,2" && $("#set").value === "type=paid" && $(".task-card") &&
		$("#replay-scope").textContent.includes("missing step 2")`
	b.waitUntil(isKept + ` && location.search.includes("task=")`)
	b.do(chromedp.Reload())
	b.waitUntil(isKept)
}

func TestAnAdminsActionsAreConfirmedAndNotRepeatedByAReload(t *testing.T) {
	t.Parallel()
	p := pt.StartWithLogin(t)
	p.Publish(pt.Events(1, 2)...)
	p.SignIn("user").Stream("/stream/events")
	b := signedIn(t, p.URL, "admin")
	b.visit("/admin/stats")
	b.exec(`$$("tr").find(row => row.querySelector("[hx-post*=disconnect]") && !row.textContent.includes("admin"))
		.querySelector("button").click()`)
	b.waitForText("#toast", "Disconnected the stream")
	b.visit("/admin/users")
	b.exec(`$("[hx-confirm^='End every login of user'] button").click()`)
	b.click("#confirm-yes")
	b.waitForText("#toast", "Ended the logins and tokens of user")

	b.visit("/admin/settings")
	b.fill("#gateway-url", "http://user:typed-secret@127.0.0.1/")
	b.fill("#retention input", "12345")
	b.click("#start-failure")
	b.waitUntil(`$("#end-failure") && /until [\d-]+ [\d:]+\.$/.test($("#toast").textContent)`)
	b.waitUntil(`$("#retention input").value === "12345" && !$("#gateway-url").value`)

	b.visit("/delete?seqs=1")
	b.click("#delete")
	b.waitForText("#deleted", "Deleted 1 event")
	b.do(chromedp.Reload())
	b.waitForText("#deleted", "Deleted 1 event")

	b.tolerate("status of 409")
	b.visit("/delete?seqs=2")
	b.exec(`$("[name=count]").value = 0`)
	b.click("#delete")
	b.waitUntil(`$("#deletion")?.textContent.includes("Nothing was deleted") && location.pathname === "/"`)
	b.do(chromedp.Reload())
	b.waitUntil(`$$("#rows .row").length === 1`)
}

func TestARepeatMovesItsRowInTheLiveRejectedList(t *testing.T) {
	t.Parallel()
	p := pt.Start(t)
	reject := func(eventType string) {
		p.Post("/", "application/cloudevents+json", `{"source":"/shop","type":"`+eventType+`"}`).Expect(400)
	}
	reject("retried")
	reject("single")
	b := openLivePage(t, p, "/rejected")
	reject("retried")
	b.waitUntil(`$$("#rows .claimed-type").map(cell => cell.textContent).join() === "retried,single"`)
	b.waitForText("#rows .times", "2 times")
	b.click("#rows li:last-child .open")
	b.waitForText("#pane", "single")
	b.do(chromedp.Reload())
	b.waitForText("#pane", "single")
	reject("single")
	reject("single")
	b.waitUntil(`$("#incoming .times").textContent === "3 times" && $("#waiting").textContent === "↑ 1 repeated request"`)
	b.fill("#rejected-search", "single"+kb.Enter)
	b.waitUntil(`location.search === "?search=single" && $$("#rows .row").length === 1`)
}
