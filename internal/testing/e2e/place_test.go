package e2e

import (
	"fmt"
	"testing"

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

	b.click("#menu-button")
	b.click("#sign-in")
	b.click("button[value=user]")
	b.waitUntil(`$("#sign-out")`)
	waitForThePlace()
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
