package handlers_test

import (
	"fmt"
	"net/url"
	"strings"
	"testing"

	"github.com/tidwall/gjson"

	pt "cloudevent-player/internal/testing/playertest"
)

func filterParam(text string) string { return "filter=" + url.QueryEscape(text) }

// publishOrders publishes four events that differ in every way that a filter can tell.
func publishOrders(client pt.Client) {
	client.Publish(
		pt.Event("1", `"type":"a"`, `"subject":"order/1"`, `"tenant":"acme"`, `"time":"2026-03-01T10:30:00+01:00"`,
			`"data":{"amount":100,"status":"ok","items":[{"sku":"A-1"},{"sku":"B-2"},{"sku":"A-1"}],"coupon":null}`),
		pt.Event("2", `"type":"b.x"`, `"subject":"order/2b"`, `"time":"2026-03-01T09:30:01Z"`,
			`"data":{"amount":100.000000000000000001,"status":"failed","items":[{"sku":"B-2"}],"coupon":"X"}`),
		pt.Event("3", `"type":"c"`, `"dataschema":"https://a.example/s"`, `"data":{"amount":"250","status":"ok","a.b":{"c d":1}}`),
		pt.Event("4", `"type":"c"`, `"traceparent":"00-4bf92f3577b34da6a3ce929d0e0e4736-00f067aa0ba902b7-01"`,
			`"datacontenttype":"text/json"`, `"data":{"amount":"many","note":"a OR b"}`),
	)
}

func TestFilterAndAggregatesAnswerAlikeInTheTailAndInBlocks(t *testing.T) {
	t.Parallel()
	p := pt.Start(t)
	publishOrders(p.Client)
	const orders = "&before=5"
	check := func(when string) {
		t.Helper()
		for text, want := range map[string]string{
			`type:a OR type:c data.status:ok`: "[3 1]", `NOT (type:a OR type:c)`: "[2]", `type:(a OR b.*)`: "[2 1]",
			`data.amount:>100`: "[3 2]", `data.amount <= 100`: "[1]", `-data.amount:>100`: "[4 1]", `type != c`: "[2 1]",
			`data.items.*.sku:B-2`: "[2 1]", `data.items[0].sku:B-2`: "[2]", `has:data.coupon`: "[2]", `has:data.items`: "[2 1]",
			`subject:~"^order/[0-9]+$"`: "[1]", `time:>2026-03-01T09:30:00Z`: "[2]", `data."a.b"."c d":1`: "[3]", `size:>200`: "[4 2 1]",
			`datacontenttype:text/*`: "[4]",
			`trace:4BF92F35*`:        "[4]", `dataschema:https://*`: "[3]", `specversion:1.0 "a OR b"`: "[4]", `tenant:acme`: "[]",
		} {
			equal(t, text+", "+when, p.List(filterParam(text)+orders).Seqs(), want)
			p.Get("/api/count?"+filterParam(text)+orders).Expect(200, fmt.Sprintf(`{"count":%d}`, len(want)/2-strings.Count(want, "[]")))
		}
		equal(t, "an operator in quotes", p.List(filterParam(`a "OR" b`)+orders).Seqs(), "[4 2 1]")
		equal(t, "a comparison in quotes", p.List(filterParam(`data.amount:">100"`)+orders).Seqs(), "[]")
		for parameters, want := range map[string]string{
			"field=data.status":         `{"values":[{"value":"ok","count":2},{"value":"failed","count":1}],"missing":1,"distinct":2}`,
			"field=data.items.*.sku":    `{"values":[{"value":"B-2","count":2},{"value":"A-1","count":1}],"missing":2,"distinct":2}`,
			"field=data.amount&limit=1": `{"values":[{"value":"100","count":1}],"missing":0,"distinct":4,"min":100,"max":250}`,
			"field=data.coupon&type=a":  `{"values":[],"missing":1}`,
			"field=id&filter=id:absent": `{"values":[],"missing":0}`,
		} {
			equal(t, parameters+", "+when, strings.TrimSpace(p.Get("/api/values?"+parameters+orders).Expect(200).Body), want)
		}
		p.Get("/api/fields?before=5").Expect(200, `{"name":"data.amount","count":4,"kinds":["string","number"]}`,
			`{"name":"data.items.*.sku","count":2,"kinds":["string"]}`, `"data.\"a.b\".\"c d\""`, `{"name":"ext.tenant","count":1,`)
		p.Get("/api/timeline?by=data.status&bucket=1d&"+filterParam("has:data.amount")).
			Expect(200, `"count":4,"counts":{"failed":1,"ok":2}`)
	}
	check("in the tail")
	p.Publish(pt.Events(5, 5000)...)
	check("in a block")
	p.Restart()
	check("after a restart")
	p.Get("/api/values?field=nope").Expect(400, "no field")
	p.Get("/api/timeline?by=id").Expect(400, "too many values")
	p.Get("/api/count?"+filterParam("data.amount:>many")).Expect(400, "filter, at character 14")
	equal(t, "disk_bytes is given", gjson.Get(p.Get("/api/storage").Body, "disk_bytes").Int() > 0, true)
}

func TestAFieldWithTooManyValuesSaysSo(t *testing.T) {
	t.Parallel()
	p := pt.Start(t)
	var events []string
	for id := range 11 {
		numbers := make([]string, 10_000)
		for i := range numbers {
			numbers[i] = fmt.Sprint(id*len(numbers) + i)
		}
		events = append(events, pt.Event("1", `"data":[`+strings.Join(numbers, ",")+"]"))
	}
	p.Publish(events...)
	p.Get("/api/values?field=data.*&before=11").Expect(200, `"distinct":100000`)
	p.Get("/api/values?field=data.*").Expect(200, `{"values":[],"missing":0,"too_many":true,"min":0,"max":109999}`)
}

func TestQIsRefusedInFavourOfFilter(t *testing.T) {
	t.Parallel()
	p := pt.StartWithLogin(t)
	publishOrders(p.Client)
	admin, gateway := p.As("admin"), p.URL+"/events/pub"
	const advice = "use filter instead"
	for _, path := range []string{
		"/api/events", "/api/count", "/api/export", "/api/timeline", "/stream", "/stream/events", "/ui/rows", "/replay", "/delete",
	} {
		admin.Get(path+"?q=absent").Expect(400, advice)
	}
	for _, path := range []string{"/", "/timeline"} {
		page := admin.Get(path+"?q=absent").Expect(400, advice)
		equal(t, "the results of "+path, page.Find("#results").Children().Length(), 0)
	}
	replay(admin, gateway, `"q":"absent"`).Expect(400, advice)
	admin.Post("/api/replay?q=absent", "application/json", `{"event_gateway":"`+gateway+`"}`).Expect(400, advice)
}

func TestThePagePointsOutTextThatLooksLikeAField(t *testing.T) {
	t.Parallel()
	p := pt.Start(t)
	publishOrders(p.Client)
	offers := p.Get("/?"+filterParam("type:a tenant:acme")).Expect(200,
		"searched for as plain text").Find(".filter-notice[role=status] a")
	equal(t, "the offers", textsOf(offers), "ext.tenant:acme|data.tenant:acme")
	equal(t, "their sentence", strings.Contains(offers.Parent().Text(), "ext.tenant:acme or "), true)
	p.Get(offers.AttrOr("href", "")).Expect(200, "1 of 4 events")
	for text, want := range map[string]string{
		"amount > 100": "ext.amount > 100|data.amount > 100", "a or b": "OR", "Type:a": "type:a", "https://a.example 12:30": "",
	} {
		equal(t, text, textsOf(p.Get("/?"+filterParam(text)).Find(".filter-notice[role=status] a")), want)
	}
}

func TestALiveCountFollowsRetention(t *testing.T) {
	t.Parallel()
	p := pt.Start(t, "API_RETENTION_EVENTS=5000")
	p.Publish(pt.Events(1, 5000, `"type":"a"`)...)
	p.Publish(pt.Event("10", `"type":"a"`))
	ofType, duplicates := p.Stream("/ui/stream?events&filter=type:a"), p.Stream("/ui/stream?events&filter=is:duplicate")
	ofType.Until("5,000 of 5,000")
	duplicates.Until("1 of 5,000")
	p.Publish(pt.Events(6001, 6007)...)
	ofType.Until("4,993 of 5,000")
	p.Publish(append(pt.Events(7001, 11_500), pt.Event("last", `"type":"a"`))...)
	ofType.Until("493 of 5,000")
	duplicates.Until("0 of 5,000")
}

func TestAMalformedParameterIsRefusedAndNotLeftOut(t *testing.T) {
	t.Parallel()
	p := pt.StartWithLogin(t)
	publishOrders(p.Client)
	admin := p.As("admin")
	for _, parameters := range []string{"?filter=absent;x", "?filter=100%", "?limit=1&amp;type=absent"} {
		for _, path := range []string{"/", "/api/count", "/api/events", "/api/export", "/api/timeline", "/stream/events"} {
			admin.Get(path+parameters).Expect(400, "parameters are malformed")
		}
		admin.Post("/api/replay"+parameters, "application/json", `{"gateway":"`+p.URL+`/events/pub"}`).
			Expect(400, "parameters are malformed")
		p.Post("/events/pub"+parameters, "application/cloudevents+json", pt.Event("1")).Expect(202)
	}
}

func TestReplayTakesAFilter(t *testing.T) {
	t.Parallel()
	p := pt.StartWithLogin(t)
	publishOrders(p.Client)
	started := replay(p.As("operator"), p.URL+"/events/pub", `"filter":"type:a OR data.amount:>200"`).Expect(200)
	id := gjson.Get(started.Body, "task_id").Str
	equal(t, "sent", awaitTask(t, p, id).Sent, 2)
}
