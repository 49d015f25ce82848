package e2e

import (
	"testing"

	pt "cloudevent-player/internal/testing/playertest"
)

func TestTheScreensOfMasksAndDeletion(t *testing.T) {
	t.Parallel()
	schemas := pt.Folder(t, map[string]string{"test.type.yaml": "properties: {total: {type: number}}"})
	p := pt.StartWithLogin(t, "API_SCHEMAS="+schemas,
		pt.Policy(t, `roles: {user: {visible: "-type:hidden", masked: [subject, data.email]}}`))
	p.Publish(pt.Event("1", `"subject":"ann"`, `"data":{"email":"ann@example.com","total":"5"}`), pt.Event("2", `"type":"hidden"`))

	user := signedIn(t, p.URL, "user")
	user.click(".rows .row .open")
	user.waitForText("#pane .json .masked", "***")
	user.checkScreen("masked")

	admin := signedIn(t, p.URL, "admin")
	admin.visit("/delete?filter=type:hidden")
	admin.waitForText("main", "1 event")
	admin.checkScreen("delete")
}
