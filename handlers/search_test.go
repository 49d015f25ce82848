package handlers_test

import (
	"encoding/json"
	"fmt"
	"net/url"
	"strings"
	"testing"
	"time"

	"github.com/PuerkitoBio/goquery"

	pt "cloudevent-player/internal/testing/playertest"
)

func textsOf(elements *goquery.Selection) string {
	return strings.Join(elements.Map(func(_ int, e *goquery.Selection) string { return strings.TrimSpace(e.Text()) }), "|")
}

func TestSearchFindsOddTextBehindNewerEventsAndAfterARestart(t *testing.T) {
	t.Parallel()
	p := pt.Start(t)
	p.Publish(
		pt.Event("a", `"subject":"Café ÉCLAIR"`, `"data":{"Straße":"ПРИВЕТ ΟΔΟΣ"}`),
		pt.Event("b", `"data":{"note":"caf\u00e9 \"quoted\" 100%","url":"https:\/\/shop.example\/a?b=c"}`),
		pt.Event("c", `"tenant":"acme"`, `"data":{"n":9007199254740993,"items":[{"sku":"A-1"}],"a_b":"x*y"}`),
		pt.Event("d", `"data":{"n":9007199254740992,"axb":"1000","city":"東京"}`, `"type":"com.shop.order"`),
		pt.Event("d", `"time":"soon"`, `"datacontenttype":"text/plain"`, `"data":"cafe\u0301 İstanbul"`),
		pt.Event("e", `"data":{ "v1.Gr\u00f6ße" : 7, "ok" :	false, "7" : "\u0037", "none":"", "list":[7] }`),
	)
	expectations := map[string]string{
		`CAFÉ`: "[5 2 1]", `éclair`: "[1]", `STRASSE`: "[1]", `привет`: "[1]", `οδος`: "[1]", `東京`: "[4]", `istanbul`: "[5]",
		`%`: "[2]", `100%`: "[2]", `"sku":"a-1"`: "[3]", `a_b`: "[3]", `x*y`: "[3]", `"\"quoted\" 100"`: "[2]", `'`: "[]",
		`https://shop.example/a?b=c`: "[2]", `9007199254740993`: "[3]", `data.n:9007199254740992`: "[4]",
		`data.items.0.sku:A-1`: "[3]", `data.items.0.sku:a-1`: "[]", `ext.tenant:ac*`: "[3]", `type:com.shop.*`: "[4]",
		`subject:"Café ÉCLAIR"`: "[1]", `id:d`: "[5 4]", `id:d -is:duplicate`: "[4]", `is:warned`: "[5]", `café -quoted`: "[5 1]",
		`data.v1.Größe:7`: "[6]", `data.ok:false`: "[6]", `data.7:7`: "[6]", `data.none:""`: "[6]", `data.list.0:7`: "[6]",
		`data.n:900`: "[]", `data.axb:1000`: "[4]", `data.sku:A-1`: "[]",
	}
	check := func(when string) {
		t.Helper()
		for query, want := range expectations {
			equal(t, query+", "+when, p.List(filterParam(query)).Seqs(), want)
		}
	}
	check("among the newest")
	for first := 1; first < pt.Size(30_000, 10_000); first += 10_000 {
		p.Publish(pt.Events(first, first+9_999)...)
	}
	check("behind many events")
	p.Restart()
	check("after a restart")
}

func TestABadFilterPointsAtItsMistake(t *testing.T) {
	t.Parallel()
	p := pt.Start(t)
	for parameters, cause := range map[string]string{
		filterParam(`paid "card decl`): "at character 6: this quote is unclosed", filterParam(`type:a"b`): "unclosed",
		filterParam("type:"):                   "needs a value",
		filterParam(strings.Repeat("a ", 201)): "limit of 200 terms",
		filterParam(strings.Repeat("é", 4001)): "limit of 4000 characters",
		"filter=%ff":                           "UTF-8", "from=yesterday": "RFC 3339", "last=soon": "duration",
		"from=2026-02-01T00:00:00Z&to=2026-01-01T00:00:00Z": "after",
	} {
		for _, path := range []string{"/api/events", "/api/export", "/api/timeline", "/stream/events"} {
			p.Get(path+"?"+parameters).Expect(400, cause)
		}
	}
	page := p.Get("/?" + filterParam(`paid "<b>card`)).Expect(400)
	equal(t, "the marked text", page.Find("#filter-mistake mark").Text(), `"<b>card`)
	equal(t, "the box", page.Find("#q").AttrOr("value", ""), `paid "<b>card`)
}

func TestOneFilterDrivesEveryView(t *testing.T) {
	t.Parallel()
	p := pt.Start(t)
	filter := "type=a&" + filterParam("needle")
	stream, page := p.Stream("/stream/events?"+filter), p.Stream("/ui/stream?events&"+filter)
	match := pt.Event("2", `"type":"a"`, `"data":"a NEEDLE"`)
	p.Publish(pt.Event("1", `"type":"b"`, `"data":"needle"`), match, pt.Event("3", `"type":"a"`))

	equal(t, "the stream", stream.Next().ID, "2")
	equal(t, "the live rows", seqsIn(pt.Find(t, page.Until("data-seq").Data, ".row")), "1 from 2 to 2")
	list := p.Get("/?"+filter).Expect(200, "1 of 3 events")
	equal(t, "the highlight", textsOf(list.Find("#rows mark")), "NEEDLE")
	equal(t, "the chips", textsOf(list.Find(".chip")), "needle|type = a")
	equal(t, "without the first chip", list.Find(".chip").AttrOr("href", ""), "/?type=a")
	equal(t, "the export", p.Get("/api/export?format=ndjson&"+filter).Body, match+"\n")
	p.Get("/api/timeline?"+filter).Expect(200, `"total":1,`)
}

func arrivalOf(t *testing.T, client pt.Client, seq int) time.Time {
	t.Helper()
	var record struct {
		At time.Time `json:"received_at"`
	}
	pt.Must(t, json.Unmarshal([]byte(client.Get(fmt.Sprint("/api/events/", seq)).Expect(200).Body), &record))
	return record.At
}

func TestRangesTestTheTimeOfArrival(t *testing.T) {
	t.Parallel()
	p := pt.Start(t)
	for _, event := range pt.Events(1, 3, `"time":"2001-01-01T00:00:00Z"`) {
		p.Publish(event)
	}
	second := url.QueryEscape(arrivalOf(t, p.Client, 2).In(time.FixedZone("", 2*3600)).Format(time.RFC3339Nano))
	equal(t, "from", p.List("from="+second).Seqs(), "[3 2]")
	equal(t, "to", p.List("to="+second).Seqs(), "[2 1]")
	equal(t, "last", p.List("last=1h").Seqs(), "[3 2 1]")
	p.Stream("/ui/stream?events&last=1s").Until("0 of 3 events")
}

func TestMineMeansFromTheCallersTasks(t *testing.T) {
	t.Parallel()
	p := pt.StartWithLogin(t)
	for _, account := range []string{"operator", "colleague"} {
		awaitTask(t, p, generate(p.As(account), p.URL+"/events/pub"))
	}
	p.Publish(pt.Event("1"))
	equal(t, "generated", p.As("operator").List(filterParam("is:generated")).Seqs(), "[2 1]")
	equal(t, "mine", p.As("operator").List(filterParam("is:mine")).Seqs(), "[1]")
	equal(t, "not mine", p.As("colleague").List(filterParam("-is:mine")).Seqs(), "[3 1]")
}

func TestWaitHoldsARequestUntilAMatch(t *testing.T) {
	t.Parallel()
	p := pt.Start(t)
	p.Get("/api/events?wait=61s").Expect(400, "60s")
	equal(t, "after a wait in vain", p.List("wait=50ms").Seqs(), "[]")

	answer := make(chan pt.Response)
	go func() {
		response, _ := p.Try("GET", "/api/events?wait=60s&type=wanted", "")
		answer <- response
	}()
	pt.Eventually(t, "the request waits", func() bool { return strings.Contains(p.Get("/health").Body, `"active_clients":1`) })
	p.Publish(pt.Event("1"))
	p.Publish(pt.Event("2", `"type":"wanted"`))
	equal(t, "the match", pt.JSON[pt.Page]((<-answer).Expect(200)).Seqs(), "[2]")
	equal(t, "an earlier match", p.List("wait=60s&type=wanted").Seqs(), "[2]")
}

func TestSuggestionsCompleteKnownValues(t *testing.T) {
	t.Parallel()
	p := pt.Start(t)
	p.Publish(pt.Event("1", `"type":"com.shop.Paid"`, `"subject":"paid <b> *"`), pt.Event("2", `"source":"/cart"`))
	for word, want := range map[string]string{
		"paid": `type:com.shop.Paid|subject:"paid <b> \*"`, "-source:ca": "-source:/cart", "is:d": "is:duplicate", "zzz": "",
	} {
		equal(t, word, textsOf(p.Get("/ui/suggest?word="+url.QueryEscape(word)).Expect(200).Find("li")), want)
	}
	equal(t, "a suggestion as a query", p.List(filterParam(`subject:"paid <b> \*"`)).Seqs(), "[1]")
}

func TestRelatedEventsShareATraceOrACorrelationID(t *testing.T) {
	t.Parallel()
	const trace = "00-4bf92f3577b34da6a3ce929d0e0e4736-"
	p := pt.Start(t)
	p.Publish(pt.Event("1", `"type":"first"`, `"traceparent":"`+trace+`00f067aa0ba902b7-01"`, `"correlationid":"c 1"`))
	p.With("Traceparent", trace+"1111111111111111-01").Publish(pt.Event("2", `"type":"second"`))
	p.Publish(pt.Event("3", `"type":"third"`, `"correlationid":"c 1"`), pt.Event("4", `"correlationid":"c 10"`))

	links := p.Get("/events/1").Find(".related [hx-get]")
	for i, want := range []string{"first|second", "first|third"} {
		chain := p.Get(links.Eq(i).AttrOr("hx-get", "")).Expect(200, " ms")
		equal(t, "the chain", textsOf(chain.Find(".related-events a")), want)
	}
}

func TestClearStorageHidesEventsInOneBrowser(t *testing.T) {
	t.Parallel()
	p := pt.StartWithLogin(t)
	cleared, other := p.SignIn("user"), p.SignIn("user")
	p.Publish(pt.Events(1, 3, `"type":"early"`)...)
	cleared.Do("POST", "/ui/clear", "").Expect(204)
	p.Publish(pt.Event("4"))

	page := cleared.Get("/").Expect(200, "1 event", "hides 3 earlier events")
	equal(t, "the rows", seqsIn(page.Find(".rows .row")), "1 from 4 to 4")
	equal(t, "the timeline", cleared.Get("/timeline").Find("#total").Text(), "1")
	equal(t, "the page's export", cleared.Get(page.Find("a[href*=ndjson]").AttrOr("href", "")).Body, pt.Event("4")+"\n")
	equal(t, "suggestions", cleared.Get("/ui/suggest?word=early").Body, "")
	cleared.Get("/api/storage").Expect(200, `"events":4`, `"hidden":3`)
	equal(t, "the other browser's rows", seqsIn(other.Get("/").Find(".rows .row")), "4 from 4 to 1")

	cleared.Do("POST", "/ui/unclear", "").Expect(204)
	cleared.Get("/").Expect(200, "4 events")

	cleared.Do("POST", "/ui/clear", "").Expect(204)
	p.Restart("API_DATABASE_URL="+pt.NewStore(t), "API_AUTH_REQUIRED=false")
	p.Publish(pt.Events(1, 5)...)
	cleared.Get("/").Expect(200, "5 events")
}
