package handlers_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/tidwall/gjson"

	pt "cloudevent-player/internal/testing/playertest"
)

func TestARepeatedRejectionIsCountedAndMovesToTheTop(t *testing.T) {
	t.Parallel()
	p := pt.Start(t)
	const retried = `{"specversion":"1.0","source":"/billing","type":"paid"}`
	list := func() string { return gjson.Get(p.Get("/api/rejected").Body, "rejected.#.[id,times,source,type]").Raw }
	p.Post("/", structured, retried).Expect(400)
	p.With("Ce-Source", "/caf%C3%A9").With("Ce-Type", "brewed%00").Post("/", "text/plain", "x").Expect(400)
	stream := p.Stream("/ui/stream?rejected&after=2")
	for i := range 3 {
		p.With("X-Request-Id", fmt.Sprint(i)).Post("/", structured, retried).Expect(400)
	}
	equal(t, "the list", list(), `[[1,4,"/billing","paid"],[2,1,"/café","brewed\u0000"]]`)
	stream.Until("4 times")
	p.Get("/rejected/1").Expect(200, "the latest of 4 equal requests")
	p.Get("/rejected/5").Expect(404)

	// These differ only beyond the part of the body that is kept.
	for _, end := range []string{"a", "b"} {
		p.Post("/", structured, strings.Repeat("x", 70_000)+end).Expect(400)
	}
	equal(t, "rows", p.Get("/rejected").Find("#rows .row").Length(), 4)
}

func TestTheRejectedListIsSearchedAndKeepsABatchsBadEvent(t *testing.T) {
	t.Parallel()
	p := pt.StartWithLogin(t, pt.Policy(t, teamsPolicy), "API_SINK_STRICT=true")
	admin := p.As("admin")
	good := pt.Event("1", `"data":"`+strings.Repeat("x", 70_000)+`"`)
	for _, bad := range []string{
		`{"specversion":"1.0","source":"/Ünï","type":"no.id","data":"needle"}`, pt.Event("2", `"type":"bad.time"`, `"time":"noon"`),
	} {
		p.Post("/", "application/cloudevents-batch+json", "["+good+","+bad+"]").Expect(400, "event 2 of 2")
	}
	equal(t, "the bad event", strings.Contains(admin.Get("/rejected/1").Find("#bad-event").Text(), "needle"), true)
	for search, want := range map[string]string{
		"": `["bad.time","no.id"]`, "NEEDLE+%C3%BCn": `["no.id"]`, "noon": `["bad.time"]`, "noon+needle": `[]`, "%25": `[]`,
	} {
		equal(t, search, gjson.Get(admin.Get("/api/rejected?search="+search).Expect(200).Body, "rejected.#.type").Raw, want)
	}
	admin.Get("/api/rejected?search="+strings.Repeat("a", 501)).Expect(413, "the search")
	admin.Get("/rejected?q=needle").Expect(400, "use search instead")
	for _, path := range []string{"/api/rejected?search=needle", "/rejected?search=needle", "/ui/stream?rejected=needle"} {
		inGroups(p, "admin", "mask-only").Get(path).Expect(403)
	}

	page := admin.Get("/rejected?search=needle")
	stream := admin.Stream("/ui/stream?" + page.Find("#rows").AttrOr("data-live", "") + "&after=2")
	p.Post("/", structured, `{"type":"other"}`).Expect(400)
	p.Post("/", structured, `{"type":"needle"}`).Expect(400)
	equal(t, "the stream has another request", strings.Contains(stream.Until("needle").Data, "other"), false)
}
