package e2e

import (
	"fmt"
	"os"
	"testing"
	"time"

	"github.com/chromedp/chromedp/kb"

	pt "cloudevent-player/internal/testing/playertest"
)

func deleteEvent(p *pt.Player, seq int) {
	p.As("admin").Post("/api/events/delete", "application/json", fmt.Sprintf(`{"seqs":[%d]}`, seq)).Expect(200)
}

// openMarked visits a page and marks it, so that a test can tell whether it has loaded again.
func (b *browser) openMarked(path string) {
	b.t.Helper()
	b.visit(path)
	b.waitUntilLive()
	b.exec(`window.samePage = true`)
}

func (b *browser) waitForReload() {
	b.t.Helper()
	b.waitUntil(`!window.samePage && $("#live").dataset.state === "up"`)
}

func (b *browser) setHidden(isHidden bool) {
	b.t.Helper()
	b.exec(fmt.Sprintf(`Object.defineProperty(document, "hidden", {value: %t, configurable: true});
		document.dispatchEvent(new Event("visibilitychange"))`, isHidden))
}

func TestOpenPagesFollowDeletionsAndLimits(t *testing.T) {
	t.Parallel()
	policy := pt.WriteFile(t, "{}")
	setPolicy := func(text string) { pt.Must(t, os.WriteFile(policy, []byte(text), 0o600)) }
	p := pt.StartWithLogin(t, "API_POLICY_FILE="+policy)
	p.Publish(pt.Events(1, 5, `"subject":"ann"`, `"data":{"email":"ann@example.com"}`)...)
	b := signedIn(t, p.URL, "admin")
	b.tolerate("status of 404")

	b.openMarked("/events/1")
	deleteEvent(p, 1)
	b.waitForText("h1", "Not found")

	b.openMarked("/replay?seqs=2-3")
	b.setHidden(true)
	deleteEvent(p, 2)
	b.setHidden(false)
	b.waitForText("#replay", "There is no event 2")

	b.openMarked("/compare?a=3&b=4")
	b.visit("/me")
	deleteEvent(p, 3)
	b.exec(`history.back()`)
	b.waitForText("h1", "Not found")

	b.openMarked("/generate?event=4")
	setPolicy("# nothing yet")
	b.waitForText("#policy-banner", "the file is empty")
	b.checkScreen("policy-banner")
	setPolicy("{} # as before")
	b.waitUntil(`window.samePage && $("#policy-banner").textContent === ""`)
	setPolicy("roles: {admin: {masked: [data.email]}}")
	b.waitUntil(`$("#event_data").value.includes("***") && !$("#event_data").value.includes("ann@")`)
}

func TestAnOpenPageFollowsTheLossOfARole(t *testing.T) {
	t.Parallel()
	p := pt.StartWithProvider(t, pt.StartProvider(t, 3*time.Second))
	b := signedIn(t, p.URL, "operator")
	b.tolerate("status of 403")
	b.openMarked("/replay")
	p.Provider.SetRoles("operator", "user")
	b.waitForText("h1", "Permission denied")
}

func TestAReloadKeepsWhatIsBeingTyped(t *testing.T) {
	t.Parallel()
	p := pt.StartWithLogin(t)
	p.Publish(pt.Events(1, 5)...)
	b := signedIn(t, p.URL, "admin")

	// A filter with a mistake is not in the URL.
	b.openMarked("/")
	b.fill("#q", `type:"half`)
	b.press(kb.ArrowLeft)
	b.waitForText("#filter-mistake", "half")
	deleteEvent(p, 1)
	b.waitForReload()
	b.press("X")
	b.waitUntil(`$("#q").value === 'type:"halXf' && seqs().join() === "5,4,3,2"`)

	b.openMarked("/generate")
	b.fill("#event_subject", "my draft")
	b.fill("#template-name", "my templ")
	deleteEvent(p, 2)
	b.waitForReload()
	b.press("ate")
	b.waitUntil(`$("#event_subject").value === "my draft" && $("#template-name").value === "my template"`)

	b.openMarked("/")
	b.click("#open-searches")
	b.fill("#search-name", "mine")
	deleteEvent(p, 3)
	b.waitForText("#outdated-notice", "out of date")
	b.waitUntil(`window.samePage && $("#search-name").value === "mine" && !$("#rows").checkVisibility({visibilityProperty: true})`)
	b.checkScreen("outdated")
	b.click("#save-search .primary")
	b.waitForText("#searches", "mine")
	b.press(kb.Escape)
	b.waitForReload()
	b.waitUntil(`seqs().join() === "5,4"`)

	// Loading the result of a form again must not repeat its deletion.
	b.visit("/delete?seqs=4")
	b.click("#delete")
	b.waitForText("#deleted", "Deleted 1 event")
	b.waitUntilLive()
	b.exec(`window.samePage = true`)
	deleteEvent(p, 5)
	b.waitForReload()
	b.waitForText("#deleted", "Deleted 1 event")
}
