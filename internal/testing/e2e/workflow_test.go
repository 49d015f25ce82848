package e2e

import (
	"testing"

	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"

	pt "cloudevent-player/internal/testing/playertest"
)

func TestMainWorkflow(t *testing.T) {
	t.Parallel()
	testMainWorkflow(t, launch(t, t.TempDir(), "demo", "--no-samples").URL)
}

func testMainWorkflow(t *testing.T, url string, curlEnviron ...string) {
	t.Helper()
	user, operator, admin := signedIn(t, url, "user"), signedIn(t, url, "operator"), signedIn(t, url, "admin")
	user.waitForText(".empty", url+"/events/pub")

	operator.press("g", kb.ModifierCtrl)
	operator.fill("#iterations", "1000")
	operator.fill("#delay", "1")
	operator.click("#send")
	operator.waitForText(".task-card", "Completed")
	operator.waitForText(".task-card", "1,000 of 1,000")
	user.waitForText("#count", "1,000 events")
	user.waitUntil(`seqs().length === 1000 && seqs().every((seq, i) => seq === 1000 - i)`)

	user.click(".rows .row .open")
	user.waitForText("#pane", "playertask")
	user.waitForText("#pane .json", `"currency"`)
	// The open pane holds new rows back.
	user.press(kb.Escape)

	operator.fill("#delay", "3600000")
	operator.click("#send")
	admin.click("#menu-button")
	admin.click("[data-opens=task-dialog]")
	admin.waitForText("#active-tasks li", "1 of 1,000")
	admin.click("#active-tasks li button")
	admin.waitForText("#finished-tasks", "Cancelled by admin")
	operator.waitForText(".task-card", "Cancelled by admin")

	pasteReadmeCurl(t, url, curlEnviron...)
	user.waitForText(".rows .row:first-child", "com.example.hello")

	user.click("#to-timeline")
	user.waitForText("#total", "1,002")
	user.checkCookiePaths()
	user.click("#menu-button")
	user.click("#sign-out")
	user.waitForText("h1", "signed out")
	user.visit("/")
	user.waitForText("h1", "Sign in to the demo")
}

func TestGeneratorFormShowsErrorsAndRestoresValues(t *testing.T) {
	t.Parallel()
	p := pt.StartWithLogin(t)
	b := signedIn(t, p.URL, "admin")
	b.tolerate("status of 422")
	b.visit("/generate")
	b.exec(`$("#event_gateway").focus()`)
	b.press(kb.ArrowDown)
	b.fill("#custom_url", p.URL+"/")
	b.fill("#event_data", "{oops")
	b.click("#send")
	b.waitForText("#event_data-error", "line 1")
	b.waitUntil(`document.activeElement.id === "event_data"`)

	b.fill("#event_data", "[1]")
	b.fill("#iterations", "5")
	b.fill("#delay", "3600000")
	b.click("#send")
	b.waitForText(".task-card", "1 of 5")
	b.do(chromedp.Reload())
	b.waitForText(".task-card", "Running")
	b.waitUntil(`$("#custom_url").checkVisibility() && $("#custom_url").value === %q && $("#event_data").value === "[1]"`, p.URL+"/")

	b.visit("/admin/tasks")
	b.click("#cancel-all")
	b.click("#confirm [value=no]")
	b.click("#cancel-all")
	p.Get("/health").Expect(200, `"active_tasks":1`)
	b.click("#confirm-yes")
	b.waitForText("#active-tasks", "No task is running")
}

func TestGeneratorShortcutIsNotCapturedForReadOnlyUsers(t *testing.T) {
	t.Parallel()
	b := signedIn(t, pt.StartWithLogin(t).URL, "user")
	b.exec(`addEventListener("keydown", e => window.left = e.key === "g" && !e.defaultPrevented)`)
	b.press("g", kb.ModifierCtrl)
	b.waitUntil(`window.left && location.pathname === "/"`)
}

func TestOpenPageRedirectsToTheProviderWhenItsLoginEnds(t *testing.T) {
	t.Parallel()
	p := pt.StartWithLogin(t)
	b := signedIn(t, p.URL, "user")
	b.tolerate("status of 401")
	b.exec(`fetch("/auth/logout", {method: "POST", headers: {"HX-Request": "true"}})`)
	b.waitForText("h1", "Sign in to the demo")
}

// After the logout, a new stream would get a 401 and start a new login before the provider had ended its session.
func TestNoStreamOpensOnceSigningOutHasBegun(t *testing.T) {
	t.Parallel()
	b := signedIn(t, pt.StartWithLogin(t).URL, "user")
	// htmx processes the page again after loading, which may happen while the stream is still connecting.
	b.exec(`document.dispatchEvent(new Event("visibilitychange")); htmx.process(document.body)`)
	b.exec(`const plain = fetch;
		window.fetch = (address, options) => {
			sessionStorage.fetched = (sessionStorage.fetched ?? "") + address;
			return plain(address, options);
		};
		document.addEventListener("htmx:before:request", () => document.dispatchEvent(new Event("visibilitychange")), {once: true});
		$("#sign-out").click()`)
	b.waitUntil(`location.pathname === "/auth/signed-out" && sessionStorage.fetched === "/auth/logout"`)
}
