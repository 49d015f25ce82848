package handlers_test

import (
	"net/url"
	"testing"

	pt "cloudevent-player/internal/testing/playertest"
)

func streamOfPage(page pt.Response) string {
	return "/ui/stream?" + page.Find("body").AttrOr("data-live", "")
}

func TestEveryPageIsToldToReloadWhenItIsOutdated(t *testing.T) {
	t.Parallel()
	policy := newConfigMap(t, "{}")
	p := pt.StartWithLogin(t, policy.setting())
	p.Publish(pt.Events(1, 3, `"subject":"ann"`)...)
	p.Post("/", "application/json", "{}").Expect(400)
	admin := p.As("admin")
	paths := []string{
		"/", "/timeline", "/events/1", "/events/99", "/trace?field=subject&value=ann", "/compare?a=1&b=2", "/types",
		"/types?type=test.type", "/rejected", "/rejected/1", "/generate?event=1", "/replay?seqs=1", "/delete?seqs=1", "/me",
		"/admin/tasks", "/admin/stats", "/admin/logs", "/admin/settings", "/admin/sources", "/admin/users",
	}
	for _, step := range []struct {
		name   string
		change func()
	}{
		{"a deletion", func() { admin.Post("/api/events/delete", "application/json", `{"seqs":[3]}`).Expect(200) }},
		{"a limit on sending", func() { policy.update(`roles: {admin: {allowed_gateways: []}}`) }},
		{"a mask", func() { policy.update(`roles: {admin: {allowed_gateways: [], masked: [subject]}}`) }},
	} {
		addresses, streams := map[string]string{}, []*pt.Stream{}
		for _, path := range paths {
			addresses[path] = streamOfPage(admin.Get(path))
			streams = append(streams, admin.Stream(addresses[path]))
		}
		step.change()
		for _, stream := range streams {
			stream.Rest()
		}
		for path, address := range addresses {
			equal(t, path+" after "+step.name, admin.Get(address).Expect(204).Header.Get("HX-Refresh"), "true")
		}
	}
}

func TestAPageIsOutdatedForAnotherPersonOrRole(t *testing.T) {
	t.Parallel()
	p := pt.StartWithLogin(t)
	address := streamOfPage(p.As("operator").Get("/types"))
	p.As("operator").Stream(address).Close()
	demoted, other := p.Provider.AccessClaims("user"), p.Provider.AccessClaims("operator")
	demoted.Subject, other.Subject = other.Subject, demoted.Subject
	p.With("Authorization", "Bearer "+p.Sign(demoted)).Get(address).Expect(204)
	p.With("Authorization", "Bearer "+p.Sign(other)).Get(address).Expect(204)
}

func TestTheResultOfADeletionIsNotOutdatedByIt(t *testing.T) {
	t.Parallel()
	p := pt.StartWithLogin(t)
	p.Publish(pt.Event("1"))
	admin, form := p.As("admin"), url.Values{}
	for _, input := range admin.Get("/delete?seqs=1").Find("#deletion input").EachIter() {
		form.Set(input.AttrOr("name", ""), input.AttrOr("value", ""))
	}
	result := admin.Get(admin.PostForm("/delete", form).Expect(303).Header.Get("Location")).Expect(200, "Deleted 1 event")
	admin.Stream(streamOfPage(result)).Close()
}
