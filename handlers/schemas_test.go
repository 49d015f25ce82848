package handlers_test

import (
	"fmt"
	"net/url"
	"strings"
	"testing"

	pt "cloudevent-player/internal/testing/playertest"
)

func orderSchema(t *testing.T) string {
	t.Helper()
	return "API_SCHEMAS=" + pt.Folder(t, map[string]string{"test.type.yaml": `
required: [total]
properties:
  total: {type: number}
  contacts: {additionalProperties: {pattern: "^[0-9]+$"}}
`})
}

func TestAnEventThatBreaksItsSchemaIsKeptAndMarked(t *testing.T) {
	t.Parallel()
	p := pt.StartWithLogin(t, orderSchema(t), "API_SINK_STRICT=true")
	admin := p.As("admin")
	p.Publish(pt.Event("1", `"data":{"total":1}`), pt.Event("2", `"data":{"total":"<b>"}`),
		pt.Event("3", `"type":"other"`, `"subject":"is:invalid"`))
	p.With("Ce-Specversion", "1.0").With("Ce-Id", "4").With("Ce-Source", "s").With("Ce-Type", "test.type").
		Post("/", "application/json", `{}`).Expect(202)
	admin.Post("/api/import", "", pt.Event("5", `"data":{}`)).Expect(200)
	admin.Get("/metrics").Expect(200, "cloudevent_player_events_invalid_total 3\n")

	check := func(stage string) {
		equal(t, stage+": is:invalid", admin.List("filter=is:invalid").Seqs(), "[5 4 2]")
		equal(t, stage+": its negation", admin.List("filter=-is:invalid").Seqs(), "[3 1]")
		equal(t, stage+": its text", admin.List(filterParam(`"is:invalid"`)).Seqs(), "[3]")
		equal(t, stage+": a message is not the event's text", admin.List("filter=missing").Seqs(), "[]")
		admin.Get("/api/events/2").Expect(200, `"violations":[{"path":"/total","message":"got string, want number"}]`)
		equal(t, stage+": a valid record", strings.Contains(admin.Get("/api/events/1").Body, "violations"), false)
		equal(t, stage+": a field", strings.Contains(admin.Get("/api/fields").Body, "invalid"), false)
		equal(t, stage+": marked rows", admin.Get("/").Find(".row .badge.invalid").Length(), 3)
		line := admin.Get("/events/2").Find(".json .violation").Parent().Text()
		equal(t, stage+": the marked line", line, `"total": "<b>"got string, want number`)
	}
	check("in commits")
	p.Publish(pt.Event("6"))
	admin.Post("/api/events/delete", "application/json", `{"seqs":[6]}`).Expect(200) // A deletion seals the events.
	p.Restart("API_SCHEMAS=")
	admin = p.As("admin")
	check("in a block, and without the schema")
}

func TestViolationsTellAMaskedReaderOnlyThePlace(t *testing.T) {
	t.Parallel()
	p := pt.StartWithLogin(t, orderSchema(t), pt.Policy(t, `roles: {user: {masked: [data.contacts]}}`))
	p.Publish(pt.Event("1", `"data":{"total":"a","contacts":{"secret-key":"secret-value","secret-too":"x"}}`))
	equal(t, "violations for an admin", len(p.As("admin").List("").Events[0].Violations), 3)
	user := p.As("user")
	user.Get("/api/events?filter=is:invalid").Expect(200, `"violations":[{"path":"/contacts"},{"path":"/total"}]`)
	page := user.Get("/events/1").Expect(200, "The reasons are withheld")
	equal(t, "marked places", page.Find(".json .violation").Length(), 2)
	equal(t, "the page has a secret", strings.Contains(page.Body, "secret-") || strings.Contains(page.Body, "want number"), false)
}

func TestThePreviewWarnsOfAViolation(t *testing.T) {
	t.Parallel()
	operator := pt.StartWithLogin(t, orderSchema(t)).As("operator")
	for data, want := range map[string]bool{`{"total":1}`: false, `{"total":"1"}`: true} {
		form := url.Values{"event_type": {"test.type"}, "event_source": {"/s"}, "event_data": {data}}
		warning := operator.PostForm("/ui/preview", form).Expect(200, "total").Find(".violations").Text()
		equal(t, fmt.Sprint("a warning for ", data), strings.Contains(warning, "/total got string, want number"), want)
	}
}
