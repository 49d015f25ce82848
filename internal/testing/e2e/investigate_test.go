package e2e

import (
	"fmt"
	"net/url"
	"strings"
	"testing"
	"time"

	"github.com/chromedp/cdproto/input"
	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"

	pt "cloudevent-player/internal/testing/playertest"
)

func payment(id int, tenant, status string, amount int) string {
	return pt.Event(fmt.Sprint(id), fmt.Sprintf(`"tenant":%q,"data":{"status":%q,"amount":%d,"customer":{"email":"%d@example.com"}}`,
		tenant, status, amount, id))
}

func startWithPayments(t *testing.T) *pt.Player {
	t.Helper()
	p := pt.Start(t)
	p.Publish(payment(1, "acme", "failed", 250), payment(2, "acme", "failed", 20), payment(3, "acme", "paid", 300),
		payment(4, "globex", "failed", 400))
	return p
}

func (b *browser) chooseForValue(value, action string) {
	b.t.Helper()
	b.waitUntil(`!$("[aria-busy]")`)
	b.click(value)
	b.click("#value-menu [data-action=" + action + "]")
}

func (b *browser) waitForColumns(names string) {
	b.t.Helper()
	b.waitUntil(`new URLSearchParams(location.search).getAll("columns").join() === %q && !$("[aria-busy]") &&
		$$(".column").map(column => column.dataset.column).join() === %[1]q`, names)
}

func TestFindLargeFailedPaymentsOfATenant(t *testing.T) {
	t.Parallel()
	b := openLivePage(t, startWithPayments(t), "/")
	b.click("#toggle-fields")
	b.chooseForValue(`#fields [data-term="ext.tenant:acme"]`, "filter")
	b.waitForRows(3, 1)
	b.chooseForValue(`#fields [data-term="data.status:paid"]`, "exclude")
	b.waitForRows(2, 1)
	b.waitUntil(`!$("[aria-busy]")`)
	b.click(`[data-name="data.amount"] summary`)
	b.waitForText(".range", "From 20 to 250")
	b.fill(`#fields .comparison input`, "100"+kb.Enter)
	b.waitUntil(`seqs().join() === "1" && $("#q").value === "ext.tenant:acme -data.status:paid data.amount:>100"`)
	b.waitForText(".range", "From 250 to 250")
	b.click(`#fields [data-term="data.amount:250"]`)
	b.checkScreen("fields")
	b.press(kb.Escape)
	b.chooseForValue(`#fields [data-term="data.status:failed"]`, "only")
	b.waitUntil(`seqs().join() === "4,2,1" && $("#q").value === "data.status:failed"`)

	b.do(chromedp.Reload())
	b.waitForText("#fields", "globex")
	b.fill("#find-field", "MAIL")
	b.waitUntil(`$$("#fields details:not([hidden])").length === 1`)

	b.fill("#q", "stat")
	b.waitUntil(`location.search === "?filter=stat" && $("#suggestions").textContent === "data.status:"`)
	b.click("#suggestions li")
	b.waitForText("#suggestions", "data.status:paid")
	b.click("#suggestions li:last-child")
	b.waitForRows(3, 3)
}

func TestShowAFieldAsAColumnByKeyboard(t *testing.T) {
	t.Parallel()
	p := startWithPayments(t)
	b := openLivePage(t, p, "/")
	b.press("j" + kb.Enter)
	b.waitUntil(`$(".json .value[tabindex='0']").checkVisibility()`)
	for range 40 {
		if !eval[bool](b, `document.activeElement.matches(".json .value")`) {
			b.press(kb.Tab)
		}
	}
	b.press(kb.ArrowDown + kb.ArrowDown + kb.Enter)
	b.waitForText("#value-menu", "data.customer.email: 4@example.com")
	b.waitUntil(`$("[data-action=follow]").href.endsWith("/trace?field=data.customer.email&value=4%40example.com")`)
	b.press(kb.Escape)
	b.waitUntil(`!$("#value-menu").checkVisibility() && document.activeElement.innerText.includes("4@example.com")`)
	b.press(kb.Enter + strings.Repeat(kb.ArrowDown, 3) + kb.Enter)
	b.waitForColumns("type,source,subject,data.customer.email")
	p.Publish(payment(5, "acme", "paid", 1))
	b.waitUntil(`$$("#rows, #incoming").some(list => list.textContent.includes("5@example.com") && !list.querySelector(".excerpt"))`)

	b.exec(`$("[data-closes-pane]").click(); $(".column:last-child a").focus()`)
	for _, order := range []string{"type,source,data.customer.email,subject", "type,data.customer.email,source,subject"} {
		b.press(kb.Enter)
		b.waitForColumns(order)
	}
	b.checkScreen("columns")
	b.click(`[data-column=source] [data-sets-columns=remove]`)
	b.waitForColumns("type,data.customer.email,subject")

	b.fill("#q", "acme")
	b.click("#to-timeline")
	b.waitForText("#total", "4")
	b.click(".chip")
	b.waitForText("#total", "5")
	b.click("#to-events")
	b.waitForColumns("type,data.customer.email,subject")
	b.click("#list-menu-button")
	b.click("#reset-columns")
	b.waitForColumns("")
}

func TestHistogramSelectsATimeRange(t *testing.T) {
	t.Parallel()
	start := time.Now().UTC().Truncate(time.Minute).Add(-30 * time.Minute)
	minute := func(n int) string { return start.Add(time.Duration(n) * time.Minute).Format(time.RFC3339) }
	b := openLivePage(t, startWithPayments(t), "/?columns=id&from="+minute(0)+"&to="+minute(60))
	waitForRange := func(from, to int) {
		t.Helper()
		b.waitUntil(`decodeURIComponent(location.search) === "?columns=id&from=%s&to=%s" && !$("[aria-busy]")`,
			minute(from), start.Add(time.Duration(to)*time.Minute-time.Microsecond).Format(time.RFC3339Nano))
	}
	b.waitUntil(`$$(".interval").length === 60`)
	b.exec(`$(".interval[tabindex='0']").focus()`)
	b.press(kb.Home + kb.ArrowRight)
	b.press(kb.ArrowRight+kb.ArrowRight, kb.ModifierShift)
	b.waitForText("#histogram-tip", "0 events")
	b.press(kb.Enter)
	waitForRange(1, 4)
	b.waitUntil(`seqs().length === 0`)

	b.exec(`history.back()`)
	b.waitUntil(`$$(".interval").length === 60`)
	points := eval[[][2]float64](b, `[40, 20].map(i => $$(".interval")[i].getBoundingClientRect())
		.map(box => [box.x + 3, box.y + 3])`)
	for i, kind := range []input.DispatchMouseEventType{"mousePressed", "mouseMoved", "mouseReleased"} {
		point := points[min(i, 1)]
		b.do(chromedp.MouseEvent(kind, point[0], point[1], chromedp.ButtonLeft))
	}
	waitForRange(20, 41)
	b.waitForRows(4, 1)
}

func TestStackTheTimelineByAField(t *testing.T) {
	t.Parallel()
	b := openLivePage(t, startWithPayments(t), "/events/1")
	b.chooseForValue(`.json [data-field="data.status"]`, "stack")
	b.waitUntil(`location.pathname === "/timeline"`)
	b.waitUntilLive()
	b.waitUntil(`$("#stack").value === "data.status" && $$("#legend .type").map(li => li.innerText).join() === "failed,paid"`)
	b.exec(`$("#stack").value = "ext.tenant"; $("#stack").dispatchEvent(new Event("change", {bubbles: true}))`)
	b.waitForText("#legend", "globex")
	b.checkScreen("stacked")
}

func TestHostileNamesAndValuesStayText(t *testing.T) {
	t.Parallel()
	const markup = `<img src=x onerror=alert(1)>`
	long := strings.Repeat("w", 10_000)
	p := pt.Start(t)
	p.Publish(pt.Events(1, 2, fmt.Sprintf(`"data":{%q:%[1]q,"=1+1":"=1+1","long":%q,%[2]q:1,%q:"x"}`, markup, long, long[:190]))...)
	columns := url.Values{"columns": {`data."` + markup + `"`, "data.long", "data." + long[:190], "data." + long[:1000]}}
	b := openLivePage(t, p, "/?"+columns.Encode())
	b.waitForText("#scope", "Some columns are not shown")
	b.click("#toggle-fields")
	b.waitUntil(`$("#fields details") && !$("[aria-busy]")`)
	b.click(`[data-name="data.long"] summary`)
	b.chooseForValue(`#fields [data-field="data.long"]`, "has")
	b.waitUntil(`$("#q").value === "has:data.long" && !$("[aria-busy]")`)
	b.click(`[data-name*=onerror] summary`)
	b.click(`#fields [data-field*=onerror]`)
	b.checkScreen("hostile")
	b.click("[data-action=filter]")
	b.waitUntil(`$$(".chip").length === 2 && seqs().length === 2 && !$("main img, #value-menu img")`)
}
