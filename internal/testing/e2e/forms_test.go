package e2e

import (
	"fmt"
	"testing"

	"github.com/chromedp/chromedp/kb"

	pt "cloudevent-player/internal/testing/playertest"
)

func TestAnOperatorFindsARunningTaskAgain(t *testing.T) {
	t.Parallel()
	p := pt.StartWithLogin(t)
	b := signedIn(t, p.URL, "operator")
	b.visit("/generate")
	b.fill("#iterations", "5")
	b.fill("#delay", "3600000")
	b.click("#send")
	b.waitForText(".task-card", "1 of 5")

	for _, path := range []string{"/replay", "/generate"} {
		b.visit(path)
		b.waitForText("#recent-tasks li", "1 of 5 sent")
		b.waitForText("#recent-tasks .badge", "Running")
	}
	b.fill("#iterations", "1")
	b.click("#send")
	b.waitForText(".task-card", "Completed")
	b.checkScreen("recent-tasks")
	p.As("admin").Do("POST", "/api/tasks/cancel-all", "").Expect(200)
	b.waitForText("#recent-tasks .badge", "Cancelled")
	b.click("#recent-tasks a")
	b.waitForText(".task-card", "Cancelled by admin")
	b.waitUntil(`$$("#recent-tasks .badge").map(badge => badge.textContent).join() === "Completed"`)

	b.visit("/generate")
	b.click("#menu-button")
	b.click("#clear-storage")
	b.click("#confirm-yes")
	b.waitUntil(`localStorage.length === 0 && !$("#recent-tasks").dataset.live`)
}

func TestFieldErrorIsClearedWhenTheFieldChanges(t *testing.T) {
	t.Parallel()
	p := pt.StartWithLogin(t)
	p.Publish(pt.Event("1"))
	b := signedIn(t, p.URL, "admin")
	b.tolerate("status of 422", "status of 403")
	hasErrorsAt := func(fields string) {
		t.Helper()
		b.waitUntil(`$$("[aria-invalid]").map(e => e.id).join() === %q && $$(".error-text").length === $$("[aria-invalid]").length`,
			fields)
	}
	b.visit("/generate")
	b.fill("#event_source", "two words")
	b.fill("#event_type", "")
	b.fill("#event_data", "plain text")
	b.click("#send")
	hasErrorsAt("event_source,event_type,event_data")
	b.fill("#event_source", "/s")
	hasErrorsAt("event_type,event_data")
	b.click("#randomize_type")
	hasErrorsAt("event_data")
	b.click("#more summary")
	b.fill("#datacontenttype", "text/plain")
	hasErrorsAt("")

	b.fill("#iterations", "99999999")
	b.click("#send")
	b.waitForText("#generator", "max_iterations")
	b.fill("#iterations", "1")
	b.waitUntil(`!$("#generator").textContent.includes("max_iterations")`)

	b.visit("/replay")
	b.fill("#speed", "fast"+kb.Enter)
	hasErrorsAt("speed")
	b.fill("#speed", "2")
	hasErrorsAt("")
}

func TestFormatChangesOnlyWhiteSpace(t *testing.T) {
	t.Parallel()
	p := pt.StartWithLogin(t)
	p.Publish(pt.Event("1", `"data":{"z":9007199254740993,"1":[1.50,{ },[]],"z":"a, \"b\": {{c}} \u00e9\\","n":{"m":null}}`))
	b := signedIn(t, p.URL, "operator")
	b.visit("/generate?event=1")
	height := eval[int](b, `$("#event_data").offsetHeight`)
	b.click("#format-data")
	b.waitUntil(`$("#event_data").value === %q`, `{
  "z": 9007199254740993,
  "1": [
    1.50,
    {},
    []
  ],
  "z": "a, \"b\": {{c}} \u00e9\\",
  "n": {
    "m": null
  }
}`)
	b.waitUntil(`(box => box.offsetHeight > %d && box.scrollHeight <= box.clientHeight)($("#event_data"))`, height)
	b.checkScreen("formatted")

	const template = `{"n":{{int 1 5}},"s":"{{pick "a, b" c}}","o":{"id":{{uuid}}}}`
	b.exec(fmt.Sprintf(`$("#event_data").value = %q`, template))
	b.click("#format-data")
	b.waitForText("#toast", "not valid JSON")
	b.waitUntil(`$("#event_data").value === %q`, template)
	b.click("#template")
	b.click("#format-data")
	b.waitUntil(`$("#event_data").value === %q`, `{
  "n": {{int 1 5}},
  "s": "{{pick "a, b" c}}",
  "o": {
    "id": {{uuid}}
  }
}`)
}
