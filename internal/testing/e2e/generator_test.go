package e2e

import (
	"fmt"
	"os/exec"
	"testing"
	"time"

	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"

	pt "cloudevent-player/internal/testing/playertest"
)

func TestEditAnEventSaveItSendItAndWatchItComeBack(t *testing.T) {
	t.Parallel()
	p := pt.StartWithLogin(t)
	p.Publish(pt.Event("1", `"type":"shop.paid"`, `"tenant":"acme"`, `"data":{"n":9007199254740993}`))
	b := signedIn(t, p.URL, "operator")
	b.click(".rows .row .open")
	b.click("#event-menu-button")
	b.click("#pane a[href*=generate]")
	b.waitUntil(`$("#event_data").value === '{"n":9007199254740993}' && $("#extensions").value === "tenant=acme\n"`)
	b.fill("#event_subject", "copy-{{seq}}")
	b.click("#template")
	b.waitForText("#preview", "copy-2")
	b.fill("#template-name", "Paid")
	b.click("#save-template")
	b.click("#templates summary")
	b.fill("#templates [name=name]", "Paid again"+kb.Enter)
	b.waitForText("#templates a", "Paid again")

	b.fill("#event_type", "not.saved")
	b.click("#templates a")
	b.waitUntil(`$("#event_type").value === "shop.paid" && $("#template").checked`)
	b.fill("#iterations", "3")
	b.click("#send")
	b.waitForText(".task-card .round-trip", "Returned3")
	b.click("#templates .danger")
	b.click("#confirm-yes")
	b.waitUntil(`!$("#templates li")`)
	b.click(".round-trip a")
	b.waitForRows(4, 2)
	b.waitForText(".rows .row", "copy-3")
}

func TestFillInAnAvroSampleAndSendIt(t *testing.T) {
	t.Parallel()
	p := pt.StartWithLogin(t, "API_SCHEMAS="+pt.Folder(t, map[string]string{
		"com.example.order.placed.avsc": `{"type":"record","name":"Order","fields":[{"name":"quantity","type":"int"}]}`,
	}))
	b := signedIn(t, p.URL, "operator")
	b.visit("/generate")
	b.click("#more summary")
	b.click("#encode")
	b.waitUntil(`!!$("#encodings [value='com.example.order.placed']")`)
	b.fill("#encode", "com.example.order.placed")
	b.click("#fill-sample")
	b.waitUntil(`$("#event_data").value.includes("quantity")`)
	b.click("#send")
	b.waitForText(".task-card", "Completed")
	p.As("user").Get("/api/events/1").Expect(200, `"format":"avro"`, `"quantity":`)
}

func TestReplayASelection(t *testing.T) {
	t.Parallel()
	p := pt.StartWithLogin(t)
	p.Publish(pt.Events(1, 6)...)
	b := signedIn(t, p.URL, "operator")
	b.click("#select")
	b.click("[data-seq='6'] .size")
	b.click("[data-seq='3'] .type")
	b.exec(`$("[data-seq='1']").dispatchEvent(new MouseEvent("click", {bubbles: true, shiftKey: true}))`)
	b.waitUntil(`$("#pane").hidden && !location.search && $("#to-replay").search === "?seqs=1-3,6"`)
	b.checkScreen("selection")
	b.click("#to-replay")
	b.waitForText("#replay-scope", "4 events")
	b.click("#send")
	b.waitForText(".task-card", "4 of 4")
	b.do(chromedp.Reload())
	b.waitForText("#replay-scope", "4 events")
	b.checkScreen("replay")
	p.As("user").Get("/api/events?filter=is:duplicate&after=0").Expect(200, `{"seq":10,`, `"id":"6"`)
}

func TestExampleManagerAuthorizesTasks(t *testing.T) {
	t.Parallel()
	provider := pt.StartProvider(t, time.Hour)
	path, err := build("cloudevent-player/deploy/manager")
	pt.Must(t, err)
	manager := startServer(t, exec.CommandContext(t.Context(), path, "-listen", "127.0.0.1:0", "-issuer", provider.Issuer))
	p := pt.StartWithProvider(t, provider, "API_AUTH_MANAGER_ENABLED=true", "API_AUTH_MANAGER_URL="+manager.URL)
	submit := func(account, gateway string, iterations int) pt.Response {
		return p.As(account).Post("/api/generate", "application/json",
			fmt.Sprintf(`{"event_gateway":%q,"event_source":"/s","event_type":"t","iterations":%d}`, gateway, iterations))
	}
	submit("operator", p.URL+"/events/pub", 1000).Expect(200)
	submit("operator", p.URL+"/events/pub", 1001).Expect(403, "max_iterations")
	submit("admin", p.URL+"/events/pub", 1001).Expect(200)
	submit("operator", "http://prod.localhost/", 1).Expect(403, "Authorization Manager does not allow")
	manager.With("Authorization", "Bearer nonsense").Do("POST", "/api/generate", "").Expect(401)
}
