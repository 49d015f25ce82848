package handlers_test

import (
	"fmt"
	"net/url"
	"strings"
	"testing"

	"github.com/PuerkitoBio/goquery"
	"github.com/tidwall/gjson"

	"cloudevent-player/internal/api"
	"cloudevent-player/internal/catalog"
	"cloudevent-player/internal/eventlog/block"
	pt "cloudevent-player/internal/testing/playertest"
)

// inferredSchema returns a type's schema as compact JSON, without the members that only describe it.
func inferredSchema(client pt.Client, eventType string) string {
	schema := gjson.Get(client.Get("/api/types/schema?type="+url.QueryEscape(eventType)).Expect(200).Body, "@ugly").Raw
	_, rest, _ := strings.Cut(schema, `"type":`)
	return `{"type":` + rest
}

func publishData(p *pt.Player, eventType string, data ...string) {
	var events []string
	for i, one := range data {
		events = append(events, pt.Event(fmt.Sprint(i), `"type":`+quote(eventType), `"data":`+one))
	}
	p.Publish(events...)
}

func TestTypesAreListedAndMatchedExactly(t *testing.T) {
	t.Parallel()
	p := pt.StartWithLogin(t)
	user := p.SignIn("user")
	user.Get("/api/types").Expect(200, `{"types":[]}`)
	user.Get("/types").Expect(200, "no events yet")
	names := []string{`a "b"/<c>`, "a*", "a?", "a_", "ab"}
	for i, name := range names {
		publishData(p, name, fmt.Sprintf(`{"k%d":1}`, i))
	}
	p.Publish(pt.Event("6", `"type":"ab"`, `"source":"/other"`))

	types, records := pt.JSON[api.TypeList](user.Get("/api/types")).Types, user.Get("/api/events?type=ab").Body
	last := types[len(types)-1]
	equal(t, "the last type", fmt.Sprint(last.Type, " ", last.Count, last.Sources), "ab 2 [/other test.source]")
	equal(t, "its last time", last.LastSeen, gjson.Get(records, "events.0.received_at").Time())
	equal(t, "its first time", last.FirstSeen, gjson.Get(records, "events.1.received_at").Time())
	links := user.Get("/types").Find("#types a.type")
	for i, name := range names {
		equal(t, "the name", types[i].Type, name)
		equal(t, name+"'s fields", gjson.Get(inferredSchema(user, name), "properties.@keys").Raw, fmt.Sprintf(`["k%d"]`, i))
		page := user.Get(links.Eq(i).AttrOr("href", "")).Expect(200)
		equal(t, "the heading", page.Find("h1").Text(), name)
		equal(t, "a user's link to the generator", page.Find("#generate-like").Length(), 0)
		rows := user.Get(page.Find("#show-events").AttrOr("href", "")).Find("#rows .row")
		equal(t, name+"'s events", rows.Length(), int(types[i].Count))
	}
	keys := gjson.Get(user.Get("/api/asyncapi").Body, "components.messages.@keys").Array()
	equal(t, "messages", len(keys), len(names))
	for _, key := range keys {
		equal(t, "odd characters in "+key.Str, strings.Trim(key.Str, "abcdef0123456789_-"), "")
	}
	user.Get("/api/types/schema").Expect(400, "type must name")
	user.Get("/api/types/schema?type=a").Expect(404, "no event has the type")
	user.Get("/types?type=a").Expect(404, "event has the type")

	user.Do("POST", "/ui/clear", "").Expect(204)
	publishData(p, "ab", "true")
	equal(t, "types after Clear Storage", user.Get("/types").Find("#types tbody tr").Length(), 1)
	user.Get(user.Get("/types?type=ab").Find("#schema").AttrOr("href", "")).Expect(200, `"type": "boolean"`)
}

func TestTheInferredSchemaIsAsStrictAsTheEventsAllow(t *testing.T) {
	t.Parallel()
	p := pt.Start(t)
	for want, data := range map[string][]string{
		`{"type":"object","required":["a"],"properties":{"a":{"type":"integer"},"b":{"type":"boolean"}}}`: {
			`{"a":1}`, `{"a":2,"b":true}`,
		},

		`{"type":"object","properties":{"a":{"type":"integer"}}}`: {`{"a":1,"a":2}`, `{}`},
		`{"type":"array","items":{"type":["number","null"]}}`:     {`[]`, `[1,null]`, `[2.0]`},
		`{"type":["string","null"]}`:                              {`"a"`, `null`},

		`{"type":"array","items":{"type":"object","required":["a"],"properties":{"a":{"type":"string"},"b":{"type":"array"}}}}`: {
			`[{"a":"x","b":[]},{"a":"y"}]`,
		},
		`{"type":"object","additionalProperties":{"type":"integer"}}`: {`{"user-1234567":1}`, `{"0123456789abcdef":2}`},
	} {
		name := fmt.Sprintf("%x", data)
		publishData(p, name, data...)
		equal(t, fmt.Sprint(data), inferredSchema(p.Client, name), want)
	}
}

func TestAShapeComesFromEveryEventAndIsNotSharedWithAMask(t *testing.T) {
	t.Parallel()
	p := pt.StartWithLogin(t, pt.Policy(t, "roles: {user: {masked: [data.pin]}}"))
	admin := p.As("admin")
	publishData(p, "test.type", `{"pin":1.5,"old":1}`)
	p.Publish(pt.Events(2, block.MaxEvents+10, `"data":{"pin":1}`)...)
	pt.Eventually(t, "a block is sealed", func() bool { return hasBlocks(t, p) })
	for range 2 {
		equal(t, "the admin's", gjson.Get(inferredSchema(admin, "test.type"), "properties.@values.#.type").Raw, `["integer","number"]`)
		equal(t, "the user's", gjson.Get(inferredSchema(p.As("user"), "test.type"), "properties.pin.type").Str, "string")
	}
	deleteEvents(admin, `{"seqs":[1]}`).Expect(200)
	equal(t, "after a deletion", inferredSchema(admin, "test.type"),
		`{"type":"object","required":["pin"],"properties":{"pin":{"type":"integer"}}}`)
	publishData(p, "test.type", "{}", "{}")
	admin.Get("/types?type=test.type").Expect(200, "vanished after", "event 4,106")
}

func TestChangedFieldsStandOutAndOptionalOnesDoNot(t *testing.T) {
	t.Parallel()
	p := pt.Start(t)
	var data []string
	for i := range 110 {
		members := []string{`"price":` + []string{"1", "1.5"}[i/100], `"note":` + []string{"null", `"a"`, `"b"`}[i%3]}
		for member, isThere := range map[string]bool{
			`"old":{"inner":1}`: i < 100, `"new":{"inner":1}`: i >= 100, `"zip":1`: i < 100, `"zip":"1"`: i >= 100,
			`"rare":1`: i%25 == 15, `"often":1`: i%10 != 9, `"half":1`: i%2 == 0 && i < 60, `"once":1`: i == 0,
			`"odd":"1"`: i == 50, `"odd":1`: i != 50,
		} {
			if isThere {
				members = append(members, member)
			}
		}
		data = append(data, "{"+strings.Join(members, ",")+"}")
	}
	publishData(p, "t", data...)
	page := p.Get("/types?type=t").Expect(200, "changed from integer to string in")
	rows := page.Find("#type-fields tbody tr").Map(func(_ int, row *goquery.Selection) string {
		return strings.Join(strings.Fields(strings.Join(row.Children().Slice(0, 3).Map(func(_ int, cell *goquery.Selection) string {
			return cell.Text()
		}), " ")), " ")
	})
	equal(t, "the fields", strings.Join(rows, "\n"), `data object 100%
data.half vanished integer 27%
data.new appeared object 9%
data.new.inner integer 9%
data.note string, null 100%
data.odd mixed kinds string, integer 100%
data.often integer 90%
data.old vanished object 91%
data.old.inner integer 91%
data.once integer <1%
data.price number 100%
data.rare integer 4%
data.zip changed kind string, integer 100%`)
	equal(t, "the first event with data.new", page.Find("#changes li:contains('data.new') a").AttrOr("href", ""), "/events/101")
}

func TestTheCatalogSaysWhenItReachesALimit(t *testing.T) {
	t.Parallel()
	p := pt.Start(t)
	var events []string
	for i := range catalog.MaxTypes {
		events = append(events, pt.Event("1", fmt.Sprintf(`"type":"t%d"`, i)))
	}
	for i := range catalog.MaxSources + 1 {
		events = append(events, pt.Event("1", fmt.Sprintf(`"source":"/%d"`, i), fmt.Sprintf(`"data":{"by":{"k%d":{"n":1}}}`, i)))
	}
	p.Publish(events...)
	list := pt.JSON[api.TypeList](p.Get("/api/types"))
	equal(t, "the list", fmt.Sprint(list.TooMany, len(list.Types), " ", list.Types[0].Type), "true 5000 t1")
	last := list.Types[len(list.Types)-1]
	equal(t, "the sources", fmt.Sprint(last.TooManySources, len(last.Sources), last.Count), "true 1000 1001")
	p.Get("/types").Expect(200, "too many types")
	p.Get("/api/asyncapi").Expect(200, `"x-too-many-types":true`, `"x-too-many-sources":true`)
	p.Get("/types?type=test.type").Expect(200, "too many sources", "too many different keys", "data.by.&lt;key&gt;.n")
	by := gjson.Get(inferredSchema(p.Client, "test.type"), "properties.by")
	equal(t, "the comment", strings.Contains(by.Get("$comment").Str, "too many different keys"), true)
	equal(t, "the members", by.Get("additionalProperties.required").Raw, `["n"]`)
}

func TestASavedSchemaIsEnforcedAndItsViolationsAreCounted(t *testing.T) {
	t.Parallel()
	p := pt.Start(t)
	good := []string{
		pt.Event("1", `"data":{"n":1}`), pt.Event("2"), pt.Event("3", `"data_base64":"AAE="`),
		pt.Event("4", `"data":{"n":2,"more":[]}`),
	}
	p.Publish(good...)
	p.Restart("API_SCHEMAS=" + pt.Folder(t, map[string]string{"test.type.json": p.Get("/api/types/schema?type=test.type").Body}))
	p.Publish(append(good, pt.Event("5", `"data":{"n":1.5}`))...)
	p.Get("/api/types").Expect(200, `"count":9,"invalid":1`)
	p.Publish(pt.Events(1, 300, `"data":{}`)...) // These are enough to be read from columns.
	p.Get("/api/types").Expect(200, `"count":309,"invalid":301`)
	page := p.Get("/types?type=test.type")
	equal(t, "the example", page.Find("#example a").AttrOr("href", ""), "/events/8")
	for _, link := range []*goquery.Selection{p.Get("/types").Find("#types .badge"), page.Find("#type-figures a")} {
		equal(t, "the link", link.AttrOr("href", "")+" "+link.Text()[:3], "/?filter=is%3Ainvalid&type=test.type 301")
	}
}
