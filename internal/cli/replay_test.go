package cli_test

import (
	"testing"

	pt "cloudevent-player/internal/testing/playertest"
)

func TestReplayEditsWithTheTypesAsTyped(t *testing.T) {
	t.Parallel()
	p := pt.StartWithLogin(t)
	p.Publish(pt.Event("1", `"data":{"old":1}`), pt.Event("2"))
	u := signedIn(t, p, "operator")
	replay := func(more ...string) *command {
		return u.start(append([]string{
			"replay", "--to", "This player", "--set", "data.n=9007199254740993", "--set", `data.zip="01"`, "--set", "data.t=a<b=c",
			"--remove", "data.old",
		}, more...)...)
	}
	replay().exits(2, "give a filter")
	replay("--all", "--set", "data.x={").exits(2, "starts like JSON")
	replay("--all", "--set", "id={{uuid}}").exits(2, "starts with a placeholder")
	replay("--all", "--dry-run").exits(1, "1 event would fail", "event 2: the event cannot be edited, because it has no data")
	replay("id:1", "--last", "1h").exits(0, "Sent 1 event")
	p.As("user").Get("/api/events/3").Expect(200, `"data":{"n":9007199254740993,"zip":"01","t":"a<b=c"}`)
	p.Publish(pt.Event("4"), pt.Event("5"), pt.Event("6"), pt.Event("7"), pt.Event("8"))
	replay("--all", "--dry-run").exits(1, "6 events would fail", "Only the first 5 failures are listed.")
}
