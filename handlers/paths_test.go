package handlers_test

import (
	"fmt"
	"strings"
	"testing"

	"cloudevent-player/internal/eventlog/block"
	pt "cloudevent-player/internal/testing/playertest"
)

const shapedData = `"data":{"tags":["keep"],"items":[{"sku":"A"},{"sku":"B"}],"users":{"u1":{"role":"admin"}},"amount":100.0,
	"zip":"01234","cardNumber":"4111","deep":{"er":[{"email":"a@b"}]},"*":"star","status":"paid"}`

func TestAPathMeansWhatPeopleType(t *testing.T) {
	t.Parallel()
	p := pt.Start(t)
	p.Publish(pt.Event("1", `"TenantID":"acme"`, shapedData), pt.Event("2", `"data":{"other":"star"}`))
	check := func() {
		for filter, count := range map[string]int{
			"data.tags:keep": 1, "data.tags.0:keep": 1, "data.tags.*:keep": 1, "data.tags.1:keep": 0,
			"data.items.sku:A": 1, "data.items.*.sku:B": 1, "data.items.0.sku:B": 0,
			"data.users.*.role:admin": 1, "data.users.role:admin": 0,
			"data.card*:4111": 1, "data.**.email:a@b": 1, "data.**:a@b": 1, "data.*.email:a@b": 0,
			`data."*":star`: 1, "data.*:star": 2, `data."card*":4111`: 0,
			"data.amount:100": 1, "data.amount:1e2": 1, "data.amount:100.00": 1, "data.amount:100.01": 0,
			"data.zip:01234": 1, "data.zip:1234": 0, "data.cardNumber:4111.0": 0,
			"data.Status:paid": 0, "ext.tenantid:acme": 1, "ext.TENANTID:acme": 1, "ext.*:acme": 1, "ext.*:test.type": 0,
		} {
			answer := p.Get("/api/count?before=3&" + filterParam(filter)).Expect(200)
			equal(t, filter, strings.TrimSpace(answer.Body), fmt.Sprintf(`{"count":%d}`, count))
		}
		p.Get("/api/values?field=data.items.sku").Expect(200, `{"value":"A","count":1},{"value":"B","count":1}`)
		p.Get("/api/values?field=data.amount").Expect(200, `{"value":"100","count":1}`)
		p.Get("/api/export?format=csv&before=2&columns=data.tags&columns=data.items.sku").Expect(200, `"[""keep""]","A, B"`)
	}
	check()
	p.Publish(pt.Events(3, block.MaxEvents+2)...)
	pt.Eventually(t, "a block is sealed", func() bool { return hasBlocks(t, p) })
	check()
}

func TestAFilterThatFindsNothingSaysWhy(t *testing.T) {
	t.Parallel()
	p := pt.Start(t)
	p.Publish(pt.Event("1", `"type":"a"`, shapedData))
	for filter, want := range map[string]struct{ api, offer string }{
		"type:a data.stauts:paid": {`"term":"data.stauts:paid","absent_field":"data.stauts","suggestion":"data.status:paid"`,
			"data.status:paid"},
		"data.role:admin":         {`"suggestion":"data.users.u1.role:admin"`, "data.users.u1.role:admin"},
		"type:a,b":                {`"term":"type:a,b","suggestion":"type:(a OR b)"`, "type:(a OR b)"},
		"data.status:payd":        {`"suggestion":"data.status:paid"`, "data.status:paid"},
		"type:a data.status:lost": {`"unmatched":[{"term":"data.status:lost"}]`, ""},
	} {
		p.Get("/api/count?explain=true&"+filterParam(filter)).Expect(200, want.api)
		for _, page := range []string{"/?", "/timeline?"} {
			shown := p.Get(page+filterParam(filter)).Expect(200, "No stored event matches")
			equal(t, page+filter, textsOf(shown.Find(".unmatched a")), want.offer)
		}
	}
	equal(t, "with a match", strings.TrimSpace(p.Get("/api/count?explain=true&filter=type:a").Body), `{"count":1}`)
}

func TestADeletionIsRefusedIfANegatedTermSparesNothing(t *testing.T) {
	t.Parallel()
	p := pt.StartWithLogin(t)
	p.Publish(pt.Event("1", shapedData), pt.Event("2"))
	admin, browser := p.As("admin"), p.SignIn("admin")
	remove := func(filter string) pt.Response {
		return admin.Post("/api/events/delete", "application/json", `{"filter":`+quote(filter)+`}`)
	}
	for _, filter := range []string{"-data.tgas:keep", "NOT data.tags:kept", "data.tags != kept", "-(data.tags:keep OR type:none)"} {
		remove(filter).Expect(422, "would spare nothing")
		browser.Get("/delete?"+filterParam(filter)).Expect(422, "Nothing was deleted", "would spare nothing")
	}
	remove("- data.tags:keep").Expect(422, "write -data.tags:keep")
	remove("-data.tgas:keep").Expect(422, "you may have meant data.tags:keep")
	remove("-data.tags:keep").Expect(200, `"deleted":1`)
	equal(t, "events left", admin.List("").Seqs(), "[1]")
}

func TestTheAPIRefusesAParameterThatItsRouteDoesNotKnow(t *testing.T) {
	t.Parallel()
	p := pt.Start(t)
	p.Post("/events/pub?anything=1", "application/cloudevents+json", pt.Event("1")).Expect(202)
	p.Publish(pt.Events(2, 5)...)
	p.Get("/api/count?filtr=x").Expect(400, "did you mean filter?")
	p.Get("/stream/events?fliter=x").Expect(400, "did you mean filter?")
	p.Get("/api/count?limit=1").Expect(400, "Its parameters are")
	p.Get("/api/events/1?filter=x").Expect(400, "takes no parameters")
	p.Get("/api/timeline?after=1&before=5").Expect(200, `"total":3,`)
	p.Get("/api/values?field=type&field=source").Expect(400, "the parameter field takes one value")
	p.Get("/api/timeline?by=type&by=source").Expect(400, "the parameter by takes one value")
	p.Get("/api/aggregate?by=type&by=source&filter=id:1&filter=-id:2&type=test.type&type=test.type").Expect(200, `"events":1,`)
	p.Get("/health?probe=1").Expect(200)
}

func TestAJSONNumberStaysANumberInCSV(t *testing.T) {
	t.Parallel()
	p := pt.Start(t)
	p.Publish(pt.Event("1", `"data":{"refund":-12.5,"note":"-12.5"}`), pt.Event("2", `"data":-3`))
	p.Get("/api/export?format=csv&columns=data.refund&columns=data.note").Expect(200, ",-12.5,'-12.5\r\n")
	p.Get("/api/export?format=csv&after=1").Expect(200, ",-3,")
}
