package handlers_test

import (
	"strings"
	"testing"

	pt "cloudevent-player/internal/testing/playertest"
)

const retentionPath = "/api/settings/retention"

func TestRetentionRefusesWhatCouldBeASlip(t *testing.T) {
	t.Parallel()
	p := pt.StartWithLogin(t)
	admin := p.As("admin")
	admin.Submit(retentionPath, "events=9&bytes=5&age=30").Expect(422, "bytes: must have a unit", "age: must have a unit")
	admin.Submit(retentionPath, "events=9&bytes=1GiB&dry_run=perhaps").Expect(422, `"field":"dry_run"`)
	admin.Submit(retentionPath, "events=9&bytes=1GiB&dryrun=true").Expect(400)
	admin.Get("/api/storage").Expect(200, `"max_events":1000000`)

	// The form shows a small size with its unit, so that it can be saved unchanged.
	admin.Submit(retentionPath, "events=9&bytes=12345B&age=30s").Expect(200)
	shown := admin.Get("/admin/settings").Find("#retention-bytes").AttrOr("value", "")
	admin.Submit(retentionPath, "events=9&bytes="+strings.ReplaceAll(shown, " ", "+")).Expect(200, "12345 bytes")
	admin.Submit(retentionPath, "events=8").Expect(200, "8 events, 12345 bytes and an age of 30")
	admin.Submit(retentionPath, "age=").Expect(200, "8 events, 12345 bytes and an age of any")
}

func TestAChangeOfRetentionCountsTheEventsThatGo(t *testing.T) {
	t.Parallel()
	p := pt.StartWithLogin(t, "API_RETENTION_EVENTS=2")
	admin := p.As("admin")
	page := admin.With("HX-Request", "true")
	page.Submit(retentionPath, "events=100&bytes=1GiB&age=1d").Expect(204)
	p.Publish(pt.Events(1, 9)...)
	deleteEvents(admin, `{"seqs":[2,8]}`).Expect(200)

	for form, removed := range map[string]string{
		"events=7&bytes=1GiB": "0", "events=4&bytes=1GiB": "3", "events=99&bytes=1B": "6", "events=99&bytes=1GiB&age=1us": "7",
	} {
		admin.Submit(retentionPath, form+"&dry_run=true").Expect(200, `"removed":`+removed+"}")
	}
	page.Submit(retentionPath, "events=4&bytes=1GiB").Expect(200, "These limits delete 3 events")
	page.Submit(retentionPath+"/reset", "").Expect(200, "These limits delete 5 events")
	admin.Get("/api/storage").Expect(200, `"events":7,`, `"max_events":100,`)

	page.Submit(retentionPath, "events=4&bytes=1GiB&confirmed=true").Expect(204)
	admin.Submit(retentionPath+"/reset", "").Expect(200, `"removed":2}`)
	pt.Eventually(t, "the events are removed", func() bool { return admin.List("").Seqs() == "[9 7]" })
	admin.Get("/api/audit").Expect(200,
		"1d, which removed 0 events", "1d, which removed 3 events", "reset retention, which removed 2 events")
}

func TestARestrictedAdminConfirmsWithoutLearningTheNumberOfHiddenEvents(t *testing.T) {
	t.Parallel()
	p := pt.StartWithLogin(t, pt.Policy(t, teamsPolicy))
	publishTeams(p.Client)
	restricted := inGroups(p, "admin", "both")
	restricted.Submit(retentionPath, "events=1&bytes=1GiB&dry_run=true").Expect(200, `"removed":1}`)
	restricted.With("HX-Request", "true").Submit(retentionPath, "events=2&bytes=1GiB").Expect(200, "0 events that you can see")
}
