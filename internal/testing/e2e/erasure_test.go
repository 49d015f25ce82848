package e2e

import (
	"testing"

	pt "cloudevent-player/internal/testing/playertest"
)

func TestLoweringRetentionAsksWithTheNumberOfEvents(t *testing.T) {
	t.Parallel()
	p := pt.StartWithLogin(t)
	p.Publish(pt.Events(1, 5)...)
	b := signedIn(t, p.URL, "admin")
	b.visit("/admin/settings")
	b.fill("#retention-events", "2")
	b.click("#save-retention")
	b.waitForText("#confirm-question", "delete 3 events")
	b.checkScreen("retention-question")
	b.click("#confirm [value=no]")
	p.As("admin").Get("/api/storage").Expect(200, `"max_events":1000000`)

	b.fill("#retention-events", "4")
	b.click("#save-retention")
	b.waitForText("#confirm-question", "delete 1 event,")
	b.click("#confirm-yes")
	b.waitForText("#retention", "overrides")
	p.As("admin").Get("/api/storage").Expect(200, `"max_events":4,`)
}

func TestDeletingARejectedRequestReachesAnotherPage(t *testing.T) {
	t.Parallel()
	p := pt.StartWithLogin(t)
	p.Post("/", "application/cloudevents+json", "first").Expect(400)
	p.Post("/", "application/cloudevents+json", "second").Expect(400)
	user, admin := signedIn(t, p.URL, "user"), signedIn(t, p.URL, "admin")
	for _, b := range []*browser{user, admin} {
		b.visit("/rejected")
		b.waitUntilLive()
	}
	admin.click(`#rows [href$="/rejected/2"]`)
	admin.waitForText("#pane", "second")
	admin.checkScreen("rejected-delete")
	admin.click("#delete-rejection")
	admin.click("#confirm-yes")
	for _, b := range []*browser{user, admin} {
		b.waitUntil(`$$("#rows .open").map(link => link.pathname).join() === "/rejected/1" && !$("#delete-rejection")`)
	}
}
