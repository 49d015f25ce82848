package e2e

import (
	"testing"

	pt "cloudevent-player/internal/testing/playertest"
)

func TestDeletingASelectionReachesAnotherPage(t *testing.T) {
	t.Parallel()
	p := pt.StartWithLogin(t, pt.Policy(t, `roles: {user: {visible: "-type:internal.*", masked: [subject, data.email]}}`))
	p.Publish(pt.Events(1, 3, `"subject":"ann"`, `"data":{"email":"ann@example.com","note":"***"}`)...)
	user, admin := signedIn(t, p.URL, "user"), signedIn(t, p.URL, "admin")
	user.waitForText("#count", "3 events")

	admin.click("#select")
	admin.click(`[data-seq="2"] .open`)
	admin.click("#list-menu-button")
	admin.waitForText("#to-delete", "Delete 1 selected")
	admin.click("#to-delete")
	admin.waitForText("#delete-scope", "1 event")
	admin.click("#delete")
	admin.waitForText("#deleted", "Deleted 1 event")
	user.waitUntil(`$$("#rows [data-seq]").map(row => row.dataset.seq).join() === "3,1"`)
}
