package handlers_test

import (
	"fmt"
	"net/url"
	"strings"
	"testing"

	pt "cloudevent-player/internal/testing/playertest"
)

func columns(names ...string) string { return url.Values{"columns": names}.Encode() }

func TestColumnsApplyToEveryRowOfOneViewerOnly(t *testing.T) {
	t.Parallel()
	p := pt.Start(t)
	p.Publish(pt.Event("1", `"time":"2026-03-01T09:30:00Z"`, `"data":{"user":{"name":"Ann"},"items":[{"sku":"a"},{"sku":"b"}]}`))
	chosen := columns("time", "data.user", "data.items[*].sku", "ext.absent", "time")
	for _, path := range []string{"/?", "/ui/list?", "/ui/rows?before=2&", "/ui/rows?after=0&"} {
		equal(t, path+" by default", p.Get(path).Find("li.row .excerpt").Length(), 1)
		equal(t, path, textsOf(p.Get(path+chosen).Find("li.row > span")), `2026-03-01T09:30:00Z|{"name":"Ann"}|a, b|`)
	}
	p.Stream("/ui/stream?events&after=0&" + chosen).Until("a, b")
}

func TestColumnsThatAreNotValidAreReported(t *testing.T) {
	t.Parallel()
	p := pt.Start(t)
	var many []string
	for i := range 13 {
		many = append(many, fmt.Sprint("data.", i))
	}
	for parameters, message := range map[string]string{
		columns("id", "bogus"): "is no field", columns(many...): "limit of 12",
		columns("data." + strings.Repeat("a", 296)): "300 bytes",
	} {
		p.Get("/?"+parameters).Expect(200, "Some columns are not shown", message)
		p.Get("/api/export?format=csv&"+parameters).Expect(400, message)
	}
}

func TestCSVFromThePageHasItsColumns(t *testing.T) {
	t.Parallel()
	p := pt.Start(t)
	p.Publish(pt.Event("1", `"data":{"a;=1+1":"=1+1","user":{"n": 1}}`))
	page := p.Get("/?" + columns(`data."a;=1+1"`, "data.user", "subject", "id"))
	lines := strings.Split(p.Get(page.Find("a[href*='format=csv']").AttrOr("href", "")).Expect(200).Body, "\r\n")
	equal(t, "the heading", lines[0], "\ufeff"+`seq,received_at,"data.""a;'=1+1""",data.user,subject,id`)
	equal(t, "the cells", strings.SplitN(lines[1], ",", 3)[2], `'=1+1,"{""n"":1}",,1`)
}

func TestFieldsPanelCountsTheMatchingEvents(t *testing.T) {
	t.Parallel()
	p := pt.Start(t)
	for i, status := range []string{"ok", "ok", "failed", "lost"} {
		p.Publish(pt.Event(fmt.Sprint(i), fmt.Sprintf(`"data":{"status":%q,"sum":{"net":%d}}`, status, 5*i)))
	}
	equal(t, "a closed panel", p.Get("/").Find("#fields[hidden] #field-list:empty").Length(), 1)
	page := p.With("Cookie", "player_fields=open").Get("/")
	equal(t, "an open panel", textsOf(page.Find("#fields summary .name")),
		"type|source|data.status|data.sum.net|id|size|specversion")

	panel := p.Get("/ui/fields?filter=-lost")
	equal(t, "unfolded at first", textsOf(panel.Find("[open] summary .name")), "type|data.status")
	equal(t, "values", textsOf(panel.Find("[data-field='data.status'] span")), "ok|2|failed|1")
	equal(t, "unfolded by choice", textsOf(p.Get("/ui/fields?open=id").Find("[open] summary .name")), "id")
	p.Get("/ui/fields/values?field=data.sum.net").Expect(200, "From 0 to 15")
}

func TestFieldsPanelIsLimited(t *testing.T) {
	t.Parallel()
	p := pt.Start(t)
	var members, open []string
	for i := range 301 {
		members, open = append(members, fmt.Sprintf(`"k%d":1`, i)), append(open, fmt.Sprint("data.k", i))
	}
	p.Publish(pt.Event("wide", `"data":{`+strings.Join(members, ",")+`}`))
	p.Publish(pt.Events(1, 60)...)
	panel := p.Get("/ui/fields?"+url.Values{"open": open[:21]}.Encode()).Expect(200, "Only 300 fields")
	equal(t, "fields, and those unfolded", fmt.Sprint(panel.Find("details").Length(), panel.Find("[open]").Length()), "300 20")
	equal(t, "values", p.Get("/ui/fields/values?field=id&limit=1000").Find("li").Length(), 50)
}

func TestEveryValueInAnEventOffersATermThatFindsIt(t *testing.T) {
	t.Parallel()
	p := pt.Start(t)
	p.Publish(pt.Event("1", `"tenant":"a b"`,
		`"data":{"a.b":"*","":"","x y":[[1.50],{"\u00e9\"":null}],"*":true,"q":">1"}`), pt.Event("2"))
	values := p.Get("/events/1").Find(".json [data-term], [data-field='ext.tenant']")
	equal(t, "values", values.Length(), 7)
	for _, value := range values.EachIter() {
		term := value.AttrOr("data-term", "")
		equal(t, term, p.List("filter="+url.QueryEscape(term)).Seqs(), "[1]")
	}
}

func TestSuggestionsCompleteAnyField(t *testing.T) {
	t.Parallel()
	p := pt.Start(t)
	p.Publish(pt.Event("1", `"tenant":"acme"`, `"data":{"user":{"Mail":"a@b.c"},"a:b":7}`))
	for word, want := range map[string]string{
		"mail": "data.user.Mail:", "-ext.t": "-ext.tenant:", "has:ten": "has:ext.tenant", "ext.tenant:": "ext.tenant:acme",
		"data.user.Mail:B": "data.user.Mail:a@b.c", `data."a:b":`: `data."a:b":7`,
	} {
		equal(t, word, textsOf(p.Get("/ui/suggest?word="+url.QueryEscape(word)).Expect(200).Find("li")), want)
	}
}

func TestTimelineStacksByAnyField(t *testing.T) {
	t.Parallel()
	p := pt.Start(t)
	p.Publish(pt.Event("1", `"data":{"status":"ok","tags":["a","b","c"]}`), pt.Event("2"))
	equal(t, "the legend", textsOf(p.Get("/timeline?stack=data.status").Find("#legend .type")), "ok|other or none")
	byElement := p.Get("/timeline?stack=data.tags.*").Expect(200, "once for each")
	equal(t, "bars above the plot", byElement.Find("rect[y^='-']").Length(), 0)
	p.Get("/timeline?stack=bogus").Expect(200, "is no field")
}
