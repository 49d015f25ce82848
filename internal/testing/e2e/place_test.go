package e2e

import (
	"fmt"
	"testing"

	"github.com/chromedp/chromedp/kb"

	pt "cloudevent-player/internal/testing/playertest"
)

func (b *browser) waitForOpenRowInView(seq int) {
	b.t.Helper()
	b.waitUntil(`(row => row.dataset.seq === "%d" && location.search.endsWith("event=%[1]d") &&
		row.contains(document.elementFromPoint(50, row.getBoundingClientRect().y + 9)))($(".row[aria-current]"))`, seq)
}

func TestAnOpenEventFarDownTheListKeepsItsRow(t *testing.T) {
	t.Parallel()
	p := pt.Start(t, "API_BROWSER_QUEUE_SIZE=400")
	p.Publish(pt.Events(1, 900)...)
	b := openLivePage(t, p, "/?event=700")
	b.waitForOpenRowInView(700)
	b.waitForRows(900, 601)
	b.press("j")
	b.waitForOpenRowInView(699)

	b.fill("#q", "id:1")
	b.waitForRows(1, 1)
	b.exec(`history.back()`)
	b.waitForOpenRowInView(699)

	b.visit("/?event=150")
	b.waitForOpenRowInView(150)
	b.waitForText(".gap", "451 events skipped")
	b.press("k")
	b.waitUntil(`document.activeElement.matches(".gap button")`)
	b.waitForOpenRowInView(150)
	b.press(kb.Enter)
	b.waitUntil(`seqs().includes(600)`)
	b.press(kb.Escape)
	b.fill("#q", "id:901")
	b.waitForFilter("id:901", "")
	p.Publish(pt.Event("901"))
	b.waitForRows(901, 901)
}

func TestTheFilterAndColumnsSurviveOtherPages(t *testing.T) {
	t.Parallel()
	p := pt.StartWithLogin(t, "API_AUTH_REQUIRED=false")
	p.Publish(pt.Events(1, 3)...)
	const search = "?columns=id&filter=id%3A2"
	b := openLivePage(t, p, "/"+search)
	waitForThePlace := func() {
		t.Helper()
		b.waitForFilter("id:2", "2")
		b.waitForColumns("id")
		b.waitUntilLive()
	}
	b.click("#to-types")
	b.waitUntil(`$("#types")`)
	b.click("#to-events")
	waitForThePlace()

	b.visit("/trace?field=id&value=1")
	b.waitUntil(`$(".toolbar > a").search.endsWith("&columns=id")`)
	b.click("#to-events")
	waitForThePlace()

	b.click("#to-types")
	b.waitUntil(`$("#types")`)
	b.click("#menu-button")
	b.click("#sign-in")
	b.click("button[value=user]")
	b.waitUntil(`$("#sign-out")`)
	b.click("#to-events")
	waitForThePlace()

	b.visit("/auth/login?next=/types")
	b.click("button[value=operator]")
	b.waitUntil(`$("#types") && $("#to-generator") && document.readyState === "complete" && !$("#to-events").search`)
}

func TestASelectionSurvivesAChangeOfTheFilter(t *testing.T) {
	t.Parallel()
	p := pt.Start(t)
	p.Publish(pt.Events(1, 3)...)
	b := openLivePage(t, p, "/?filter=id:1")
	b.click("#select")
	b.click(`[data-seq="1"] .open`)
	b.click(".chip")
	b.waitUntil(`seqs().length === 3 && $(".row.selected").dataset.seq === "1"`)
	b.click(`[data-seq="3"] .open`)
	b.waitUntil(`!$("#compare").disabled && $("#select").textContent === "Done (2)"`)
	b.click("#compare")
	b.waitUntil(`$(".differences")`)
	b.exec(`history.back()`)
	b.waitUntil(`$$(".row.selected").length === 2 && !$("#compare").disabled`)

	p.Publish(pt.Event("4"))
	b.waitForText("#waiting", "1 new event")
	b.click("#select")
	b.waitForRows(4, 1)
	b.waitUntil(`$("#pause").textContent === "Pause" && !$(".row.selected")`)
}

func TestClearStorageReachesTheBrowsersOtherWindows(t *testing.T) {
	t.Parallel()
	p := pt.Start(t)
	p.Publish(pt.Events(1, 3, `"type":"shop.paid"`)...)
	b := openLivePage(t, p, "/")
	b.exec(`window.other = open("/types?type=shop.paid", "other", "popup"); undefined`)
	b.waitUntil(`other.document.querySelector("#live").dataset.state === "up"`)
	// The reload that follows Clear Storage loses the reference to the window, so it is found again by its name.
	const otherText = `open("", "other").document.body.innerText`
	b.click("#menu-button")
	b.click("#clear-storage")
	b.click("#confirm-yes")
	b.waitForText("#scope", "hides 3 earlier events")
	b.waitUntil(otherText + `.includes("Clear Storage hides 3 events of this type")`)
	b.click("#undo-clear")
	b.waitForRows(3, 1)
	b.waitUntil(otherText + `.includes("Download the schema")`)
}

func TestTheListStaysReadableBetweenBothPanels(t *testing.T) {
	t.Parallel()
	p := startWithPayments(t)
	b := openLivePage(t, p, "/")
	b.resize(1280, 800)
	b.click("#toggle-fields")
	for i, columns := range []string{"", "&columns=type&columns=source&columns=id&columns=data.amount&columns=data.status"} {
		b.visit("/?event=1" + columns)
		b.waitUntil(`$("#pane").checkVisibility() && $("#fields").checkVisibility()`)
		b.waitUntil(`(lefts => lefts(".heading") === lefts(".rows .row"))(row => [...$(row).children]
			.map(cell => cell.getBoundingClientRect().left).join()) && $(".rows .row").offsetHeight === $(".heading").offsetHeight`)
		b.waitUntilLive()
		b.waitUntil(`$(".interval")`)
		top := eval[float64](b, `$("#scroller").getBoundingClientRect().top`)
		p.Publish(pt.Event(fmt.Sprint("new", i)))
		b.waitForText("#waiting", "1 new event")
		b.waitUntil(`$("#scroller").getBoundingClientRect().top === %v && $("#waiting").getBoundingClientRect().bottom < %[1]v`, top)
	}
}

func TestShortcutsWorkWithCapsLockAndOtherAlphabets(t *testing.T) {
	t.Parallel()
	b := signedIn(t, pt.StartWithLogin(t).URL, "operator")
	b.visit("/generate")
	b.waitUntilLive()
	for event, focused := range map[string]string{
		`key: "G", code: "KeyG"`:                 "event_gateway",
		`key: "п", code: "KeyG"`:                 "event_gateway",
		`key: "g", code: "KeyU"`:                 "event_gateway",
		`key: "i", code: "KeyG"`:                 "",
		`key: "G", code: "KeyG", shiftKey: true`: "",
	} {
		got := eval[string](b, `document.activeElement.blur();
			document.body.dispatchEvent(new KeyboardEvent("keydown", {bubbles: true, ctrlKey: true, `+event+`}));
			document.activeElement.id`)
		if got != focused {
			t.Errorf("Ctrl with %s focuses %q, want %q", event, got, focused)
		}
	}
}

func TestFlowsKeepsItsListOfKeysAndItsLinksKeepTheirMeaning(t *testing.T) {
	t.Parallel()
	p := pt.Start(t)
	var events []string
	for i := range 60 {
		events = append(events, pt.Event(fmt.Sprint(i), fmt.Sprintf(`"type":"t%d","source":"/a","subject":"%d"`, i/59, i%59)))
	}
	p.Publish(events...)
	b := openLivePage(t, p, "/flows?key=subject&step=type:t0&step=type:t1&filter=source:/a+OR+source:/b")
	b.click("#missing-2")
	b.waitForText("#keys", "58 keys")
	b.exec(`window.oldKeys = $("#keys")`)
	b.click("#flow-refresh")
	b.waitUntil(`$("#keys") && !oldKeys.isConnected && !$("[aria-busy]")`)
	for _, goBack := range []string{`history.back()`, `$("#to-flows").click()`} {
		b.click("#keys tr:nth-child(41) a")
		b.waitUntil(`$("#trace-summary") && document.readyState === "complete"`)
		b.exec(goBack)
		b.waitUntil(`(top => top > 0 && top < innerHeight)($("#keys tr:nth-child(41)").getBoundingClientRect().top)`)
	}

	b.click("#map-tables summary")
	b.click(`#map-tables a[href*="filter=type%3At1"]`)
	b.waitForFilter("(source:/a OR source:/b) type:t1 has:subject -is:duplicate", "60")
	b.click(".chip:nth-child(4)")
	b.waitForFilter("(source:/a OR source:/b) type:t1 has:subject", "60")
	b.exec(`history.back()`)
	b.waitForFilter("(source:/a OR source:/b) type:t1 has:subject -is:duplicate", "60")
}
