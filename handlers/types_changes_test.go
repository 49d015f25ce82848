package handlers_test

import (
	"fmt"
	"strings"
	"testing"

	pt "cloudevent-player/internal/testing/playertest"
)

func TestAFieldThatOneSourceDropsIsMarkedWithThatSource(t *testing.T) {
	t.Parallel()
	p := pt.StartWithLogin(t, pt.Policy(t, `roles: {user: {visible: "source:/web"}}`))
	var events []string
	for i := range 40 {
		source, data := []string{"/web", "/app"}[i%2], `"data":{"n":1,"currency":"EUR"}`
		if source == "/app" && i > 20 {
			data = `"data":{"n":1}`
		}
		optional := []string{`"data":{}`, `"data":{"note":1}`}[i/2%2]
		events = append(events, pt.Event(fmt.Sprint(i), `"type":"paid"`, `"source":`+quote(source), data),
			pt.Event(fmt.Sprint("o", i), `"type":"calm"`, `"source":`+quote(source), optional))
	}
	p.Publish(events...)
	changes := func(client pt.Client) pt.Response {
		return client.With("HX-Request", "true").Get(client.Get("/types").Find("#changed-types").AttrOr("hx-get", ""))
	}

	operator := p.As("operator")
	page := operator.Get("/types?type=paid").Expect(200, "vanished from the events of /app after", "event 39")
	equal(t, "changes", page.Find("#changes li code").Text(), "data.currency")
	equal(t, "changes of an optional field", operator.Get("/types?type=calm").Find("#changes").Length(), 0)
	changes(operator).Expect(200, "The shape of 1 type has changed", "1 field changed", "type=paid")

	changes(p.As("user")).Expect(200, "No type has changed")
	equal(t, "a hidden source is named", strings.Contains(p.As("user").Get("/types?type=paid").Body, "/app"), false)
}

func TestADataKeyNamedRefIsNoReferenceInAsyncAPI(t *testing.T) {
	t.Parallel()
	p := pt.Start(t)
	publishData(p, "linked", `{"$ref":"a","n":1}`)
	p.Get("/api/asyncapi").Expect(200,
		`"required":["$ref","n"],"properties":{"n":{"type":"integer"}},"patternProperties":{"^\\$ref$":{"type":"string"}}`)
}
