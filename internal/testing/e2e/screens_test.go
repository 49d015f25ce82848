package e2e

import (
	"flag"
	"fmt"
	"os"
	"path/filepath"
	"testing"

	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"

	pt "cloudevent-player/internal/testing/playertest"
)

var screenshots = flag.String("screenshots", "", "folder in which to save a picture of every screen")

// checkScreen checks the screen in both themes, and on a phone.
func (b *browser) checkScreen(name string) {
	b.t.Helper()
	for _, variant := range []struct {
		name, theme   string
		width, height int64
	}{{"phone", "light", 375, 740}, {"dark", "dark", 1360, 800}, {"light", "light", 1360, 800}} {
		b.resize(variant.width, variant.height)
		b.preferTheme(variant.theme)
		if eval[bool](b, `document.documentElement.scrollWidth > innerWidth`) {
			b.t.Errorf("%s (%s) scrolls sideways", name, variant.name)
		}
		if variant.name == "phone" {
			for _, element := range b.offScreenElements() {
				b.t.Errorf("%s (phone): this is partly off screen: %s", name, element)
			}
		} else {
			for _, finding := range b.accessibilityFindings(variant.theme) {
				b.t.Errorf("%s (%s): %s", name, variant.name, finding)
			}
		}
		if *screenshots != "" {
			picture, err := run(b, chromedp.CaptureScreenshot())
			pt.Must(b.t, err)
			pt.Must(b.t, os.WriteFile(filepath.Join(*screenshots, fmt.Sprintf("%s-%s.png", name, variant.name)), picture, 0o600))
		}
	}
}

// offScreenElements lists the boxes that scroll sideways, and the controls beyond an edge. A hex dump and a map may.
func (b *browser) offScreenElements() []string {
	b.t.Helper()
	return eval[[]string](b, `
		const scrollsSideways = e => /auto|scroll/.test(getComputedStyle(e).overflowX) && e.scrollWidth > e.clientWidth + 1;
		const isOutside = ({left, right}) => left < 0 || right > innerWidth;
		$$("body *:not(.hex, .map-frame, input, textarea)").filter(scrollsSideways)
			.concat($$("button, .button, input, select, textarea, td").filter(e => isOutside(e.getBoundingClientRect())))
			.filter(e => e.checkVisibility()).slice(0, 3).map(e => e.outerHTML.slice(0, 200))`)
}

// accessibilityFindings leaves out what would only repeat itself: the rows of a list after its first screen, and in the dark
// theme the rules that do not depend on colours.
func (b *browser) accessibilityFindings(theme string) []string {
	b.t.Helper()
	if eval[bool](b, `!window.axe`) {
		source, err := os.ReadFile(peerPath(b.t, "node_modules/axe-core/axe.min.js"))
		pt.Must(b.t, err)
		_, err = run(b, chromedp.Evaluate[chromedp.Void](string(source)))
		pt.Must(b.t, err)
	}
	options := `preload: false, resultTypes: ["violations"]`
	if theme == "dark" {
		options += `, runOnly: ["color-contrast", "link-in-text-block"]`
	}
	return eval[[]string](b, `axe.run({exclude: "#rows > :nth-child(n + 26)"}, {`+options+`})
		.then(({violations}) => violations.filter(v => v.impact === "serious" || v.impact === "critical")
		.map(v => v.id + " at " + v.nodes[0].html + ": " + v.nodes[0].failureSummary))`)
}

func TestEveryScreen(t *testing.T) {
	t.Parallel()
	schemas := pt.Folder(t, map[string]string{"invoice.yaml": "{required: [due], properties: {lines: {items: {type: object}}}}"})
	p := launch(t, t.TempDir(), "demo", "--schemas", schemas)
	b := openBrowser(t, p.URL)
	b.tolerate("status of 403", "status of 422")
	b.visit("/")
	b.checkScreen("sign-in")
	b.click("button[value=admin]")
	b.waitUntilLive()
	b.waitUntil(`seqs().length > 30`)
	b.checkScreen("events")
	b.press("p")
	b.exec(`$$(".rows .row").find(row => row.textContent.includes("order.placed")).querySelector(".open").click()`)
	b.waitForText("#pane", "Attributes")
	b.press("p")
	b.checkScreen("pane")
	b.waitForText(".related-events", "order.placed")
	b.exec(`$(".related-events").scrollIntoView()`)
	b.checkScreen("related")
	b.press(kb.Escape)
	b.fill("#q", "eur type:com")
	b.waitForText("#suggestions", "order.placed")
	b.checkScreen("suggestions")
	b.press(`.* "unclosed`)
	b.waitForText("#filter-mistake", "unclosed")
	b.checkScreen("filter-error")
	b.visit("/?filter=eur+-is:warned&last=5m")
	b.checkScreen("filtered")
	b.press("?")
	b.checkScreen("help")
	b.visit("/timeline")
	b.waitUntilLive()
	b.exec(`$(".timeline .collapsible").open = true; $(".bar").focus()`)
	b.checkScreen("timeline")
	p.Publish(pt.Events(1, 20, `"type":"com.shop.refund.made"`, `"data":{"id":7,"amount":12.5,"reason":"late"}`)...)
	p.Publish(pt.Events(21, 25, `"type":"com.shop.refund.made"`, `"data":{"id":7,"amount":"12.50","lines":[{"sku":"A-1"}]}`)...)
	b.click("#to-types")
	b.waitForText("#types", "refund.made")
	b.checkScreen("types")
	b.click("#types a.type[href$='refund.made']")
	b.waitForText("#changes", "data.reason vanished")
	b.checkScreen("type")
	b.visit("/")

	p.Publish(pt.Event("odd", `"time":"yesterday"`), pt.Event("odd", `"time":"now"`, `"Tenant":1.5`, `"data_base64":"CgP//gAQlgE="`))
	b.waitForText(".rows .duplicate", "duplicate")
	b.visit(eval[string](b, `$(".rows .row:has(.duplicate) .open").pathname`))
	b.checkScreen("permalink")

	p.Publish(pt.Event("broken", `"type":"invoice"`, `"data":{"number":7,"lines":[{"sku":"A-1"},"B-2"]}`))
	b.visit("/?filter=is:invalid")
	b.click(".rows .row .open")
	b.waitForText("#pane .json", "got string, want object")
	b.checkScreen("violations")

	p.Post("/events/pub?key=1", "application/json", `{"specVersion":"1.0","id":"1","source":"/s","type":"t"}`).Expect(400)
	p.Post("/", "application/cloudevents+avro", "\x02\x00").Expect(415)
	b.visit("/rejected")
	b.click(".rows .row:last-child .open")
	b.waitForText("#pane", "Hint")
	b.checkScreen("rejected")
	b.visit("/")
	for _, dialog := range []string{"export", "import"} {
		opener := "[data-opens=" + dialog + "-dialog]"
		if eval[bool](b, `!!$("#list-menu `+opener+`")`) {
			b.click("#list-menu-button")
		}
		b.click(opener)
		b.checkScreen(dialog)
		b.press(kb.Escape)
	}

	b.visit("/generate")
	b.checkScreen("generator")
	b.fill("#iterations", "20")
	b.fill("#delay", "0")
	b.click("#send")
	b.waitForText(".task-card", "Completed")
	b.fill("#delay", "600000")
	b.click("#send")
	b.waitForText(".task-card", "1 of 20")
	b.fill("#event_source", "two words")
	b.click("#send")
	b.waitForText(".error-text", "URI")
	b.checkScreen("task-cards")
	b.exec(`for (const section of $$("details.collapsible")) section.open = true`)
	b.exec(`$("#task-cards").replaceChildren($("#task-cards").lastElementChild)`)
	b.fill("#event_source", "/{{word}}")
	b.click("#template")
	b.waitForText("#preview", "playertask")
	b.fill("#template-name", "A first template"+kb.Enter)
	b.waitForText("#templates", "A first template")
	b.checkScreen("generator-open")
	b.click("[popovertarget=placeholders]")
	b.checkScreen("placeholders")
	b.press(kb.Escape)

	b.click("#menu-button")
	b.checkScreen("menu")
	b.click("[data-opens=task-dialog]")
	b.waitForText("#active-tasks", "1 of 20")
	b.checkScreen("task-dialog")
	b.visit("/admin/tasks")
	b.checkScreen("tasks")
	for _, page := range []string{"stats", "logs", "sources", "users", "settings"} {
		b.visit("/admin/" + page)
		b.waitUntilLive()
		b.checkScreen(page)
	}
	b.fill("#retention-age", "7d")
	b.click("#save-retention")
	b.waitForText("#retention", "overrides")
	b.click("#start-failure")
	b.waitForText("#banner", "returns status 503")
	b.checkScreen("failure")
	b.click("#end-failure")
	b.waitUntil(`!$("#banner").textContent && !$("#end-failure")`)
	b.visit("/api/docs")
	b.exec(`$$(".operations details")[5].open = true`)
	b.checkScreen("api")
	b.visit("/me")
	b.checkScreen("profile")

	user := signedIn(t, p.URL, "user")
	user.tolerate("status of 403")
	user.visit("/generate")
	user.checkScreen("forbidden")

	misspelt := pt.StartWithLogin(t, pt.Policy(t, "roles: {user: {masked: [data.customer.email, data.customer.emial]}}"))
	misspelt.Publish(payment(1, "acme", "failed", 250), payment(2, "acme", "paid", 20))
	admin := signedIn(t, misspelt.URL, "admin")
	admin.fill("#q", "data.stauts:paid"+kb.Enter)
	admin.waitForText(".unmatched", "none has that field")
	admin.checkScreen("unmatched")
	admin.click(".unmatched a")
	admin.waitUntil(`seqs().join() === "2" && $("#q").value === "data.status:paid" && !$(".unmatched")`)
	admin.visit("/admin/users")
	admin.waitForText("#masks", "Check its spelling")
	admin.checkScreen("masked-fields")

	empty := openLivePage(t, pt.Start(t), "/")
	empty.checkScreen("empty")
	empty.exec(`$("main").append(document.createElement("button"))`)
	if len(empty.accessibilityFindings("light")) == 0 {
		t.Error("the accessibility check passes a button without a name")
	}
	empty.preferTheme("dark")
	empty.exec(`$(".empty p").style.color = "#333"`)
	if len(empty.accessibilityFindings("dark")) == 0 {
		t.Error("the accessibility check passes dark text in the dark theme")
	}
}

func TestTheMainControlsLeaveRoomForTheWork(t *testing.T) {
	t.Parallel()
	p := pt.StartWithLogin(t)
	p.Publish(pt.Events(1, 3)...)
	b := signedIn(t, p.URL, "admin")
	b.resize(390, 844)
	b.waitForRows(3, 1)
	if top := eval[float64](b, `$(".rows .row").getBoundingClientRect().top`); top > 270 {
		t.Errorf("on a phone the first event is %.0f px down", top)
	}

	b.visit("/generate")
	const templateTop = `$("#save-template").getBoundingClientRect().top + scrollY`
	before := eval[float64](b, templateTop)
	b.click("#send")
	b.waitForText(".task-card", "Went out")
	b.waitUntil(`Math.abs(`+templateTop+` - %v) < 1`, before)

	b.resize(1280, 600)
	for _, page := range []string{"/generate", "/replay"} {
		b.visit(page)
		if bottom := eval[float64](b, `$("#send").getBoundingClientRect().bottom`); bottom > 600 {
			t.Errorf("the button of %s ends %.0f px down", page, bottom)
		}
	}
}

func TestALongTypeShowsItsEnd(t *testing.T) {
	t.Parallel()
	p := pt.Start(t)
	p.Publish(pt.Event("1", `"type":"1.com.example.corporation.platform.billing.payments.v2.authorization.rejected."`))
	b := openLivePage(t, p, "/")
	b.click("#toggle-fields")
	for selector, path := range map[string]string{
		".rows .term": "/", `[data-name="type"] .value .name`: "/", ".rows .keeps-end": "/trace?field=id&value=1&event=1",
	} {
		b.visit(path)
		b.waitUntil(`(cell => {
			const text = cell.firstChild, end = new Range(), box = cell.getBoundingClientRect();
			end.setStart(text, text.length - "rejected.".length);
			end.setEnd(text, text.length);
			const {left, right} = end.getBoundingClientRect();
			return cell.scrollWidth > box.width && left > box.left && right <= box.right + 1;
		})($(%q))`, selector)
	}
}

func TestBetweenBothPanelsTheSourceEndsInView(t *testing.T) {
	t.Parallel()
	p := pt.Start(t)
	p.Publish(pt.Event("1", `"source":"/a/source/that/is/too/long/for/its/column"`))
	b := openLivePage(t, p, "/")
	b.resize(1280, 800)
	b.click("#toggle-fields")
	b.click("#rows .open")
	b.waitForText("#pane", "specversion")
	b.waitUntil(`$("#rows .source").getBoundingClientRect().right <= $("#results").getBoundingClientRect().right`)
}

func TestOnAPhoneAReplayWarnsAboveItsButton(t *testing.T) {
	t.Parallel()
	p := pt.StartWithLogin(t)
	p.Publish(pt.Event("1", `"data":"text"`))
	b := signedIn(t, p.URL, "operator")
	b.resize(390, 740)
	b.visit("/replay?seqs=1")
	b.fill("#set", "data.a=1")
	b.waitForText("#replay .callout", "cannot be sent")
}
