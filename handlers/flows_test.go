package handlers_test

import (
	"fmt"
	"net/url"
	"strings"
	"testing"
	"time"

	"cloudevent-player/internal/api"
	pt "cloudevent-player/internal/testing/playertest"
)

func timedOrder(kind string, order int, at time.Time, members ...string) string {
	return pt.Event(fmt.Sprint(kind, order), append(members, fmt.Sprintf(
		`"type":"shop.%s","time":%q,"data":{"order_id":%d,"amount":0.1,"email":"ada%[3]d@example.com"}`,
		kind, at.Format(time.RFC3339Nano), order))...)
}

// publishUnpaidOrders has order 1 paid, 2 and 3 never paid, and 4 just placed.
func publishUnpaidOrders(p *pt.Player) {
	p.Publish(timedOrder("placed", 1, plainStart), timedOrder("paid", 1, plainStart.Add(90*time.Second)),
		timedOrder("placed", 3, plainStart.Add(2*time.Minute), `"source":"/eu"`),
		timedOrder("placed", 2, plainStart.Add(time.Minute), `"source":"/eu"`), timedOrder("placed", 4, time.Now()))
}

const placedThenPaid = "key=data.order_id&step=type:shop.placed&step=type:shop.paid&within=10m"

func TestAFlowTellsMissingKeysFromWaitingOnes(t *testing.T) {
	t.Parallel()
	p := pt.StartWithLogin(t)
	publishUnpaidOrders(p)
	operator := p.As("operator")

	operator.Get("/api/flow?"+placedThenPaid).Expect(200,
		`{"reached":1,"missing":2,"waiting":1,"too_early":0,"too_late":0,"seconds":{"p50":90,"p95":90,"max":90}}`)
	operator.Get("/api/flow/keys?missing=2&format=csv&"+placedThenPaid).
		Expect(200, "key,seq,time\r\n2,4,2026-01-01T00:01:00Z\r\n3,3,2026-01-01T00:02:00Z\r\n")
	page := operator.Get("/flows?missing=2&" + placedThenPaid).Expect(200)
	equal(t, "the split", textsOf(page.Find("#split tbody tr").First().Children()), "/eu|2|2|100%")
	equal(t, "the proposed key", textsOf(operator.Get("/flows").Find("#flow-key [selected]")), "data.order_id")
}

func TestAReplayOfKeysHasThoseThatWereListed(t *testing.T) {
	t.Parallel()
	p := pt.StartWithLogin(t)
	publishUnpaidOrders(p)
	operator := p.As("operator")
	seqsAt := func(path string) string {
		return operator.Get(path).Expect(200).Find("[name=seqs]").AttrOr("value", "")
	}

	link := operator.Get("/flows?missing=2&"+placedThenPaid).Find("#replay-keys").AttrOr("href", "")
	p.Publish(timedOrder("placed", 5, plainStart))
	equal(t, "after another order has gone missing", seqsAt(link), "3,4")
	p.Publish(timedOrder("paid", 2, plainStart.Add(3*time.Minute)), timedOrder("paid", 3, plainStart.Add(3*time.Minute)))
	equal(t, "after the repair", seqsAt(link), "3,4")
	operator.Get(link).Expect(200, "from step 1 (type:shop.placed) of the keys listed as “missing step 2”")

	// At this time, order 2 had run out of time and order 3 had not.
	earlier := "/replay/keys?before=5&at=2026-01-01T00:11:30Z&" + placedThenPaid
	equal(t, "missing then", seqsAt(earlier+"&missing=2"), "4")
	equal(t, "waiting then", seqsAt(earlier+"&waiting=2"), "3")
	equal(t, "in the range then", seqsAt(earlier+"&reached=1&clock=event&last=10m"), "3")
	operator.Get(earlier + "&too_late=2").Expect(404)
}

func TestAKeyThatStartsInTheRangeMayFinishAfterIt(t *testing.T) {
	t.Parallel()
	p := pt.Start(t)
	p.Publish(timedOrder("placed", 1, plainStart))
	arrival := p.List("").Events[0].ReceivedAt
	pt.Eventually(t, "the clock has moved on", func() bool { return time.Since(arrival) > 2*time.Millisecond })
	p.Publish(timedOrder("paid", 1, plainStart.Add(time.Minute)), timedOrder("placed", 2, plainStart.Add(time.Minute)))
	for clock, end := range map[string]time.Time{"arrival": arrival.Add(time.Millisecond), "event": plainStart} {
		p.Get("/api/flow?"+placedThenPaid+"&clock="+clock+"&to="+end.UTC().Format(time.RFC3339Nano)).
			Expect(200, `"steps":[{"reached":1,`, `},{"reached":1,"missing":0,`, `"events":1,`)
	}
}

func TestAKeyWhoseFirstStepArrivesLateIsNotMissing(t *testing.T) {
	t.Parallel()
	p := pt.Start(t)
	p.Publish(timedOrder("paid", 1, plainStart.Add(time.Minute)), timedOrder("placed", 2, plainStart.Add(time.Minute)))
	arrival := p.List("").Events[0].ReceivedAt
	pt.Eventually(t, "the clock has moved on", func() bool { return time.Since(arrival) > 2*time.Millisecond })
	p.Publish(timedOrder("placed", 1, plainStart))
	question := placedThenPaid + "&from=" + arrival.Add(time.Millisecond).UTC().Format(time.RFC3339Nano)
	p.Get("/api/flow?"+question).Expect(200, `"steps":[{"reached":1,`, `},{"reached":1,"missing":0,`, `"events":1,`)
	p.Get("/api/flow/keys?reached=2&"+question).Expect(200, `"key":"1","seq":1,`)
}

func TestAGaugeThatCouldOnlyBeZeroIsRefused(t *testing.T) {
	t.Parallel()
	p := pt.StartWithLogin(t, pt.Policy(t, "roles: {admin: {masked: [data.email]}}"))
	publishUnpaidOrders(p)
	admin := p.As("admin")
	for view, message := range map[string]string{
		"page=flows&key=data.orderid&step=type:shop.placed&step=type:shop.paid":  "no stored event matches the key",
		"page=flows&key=data.order_id&step=type:shop.plaecd&step=type:shop.paid": "no stored event matches the first step",
		"page=flows&key=data.order_id&step=type:shop.placed&step=data.email:a*":  "masked",
		"filter=data.email:*@example.com":                                        "masked",
	} {
		admin.PostForm("/ui/searches", url.Values{"name": {"g"}, "view": {view}, "shared": {"on"}}).Expect(200)
		admin.Submit("/api/gauges", "name=g").Expect(400, message)
	}
}

func TestAMisspeltStepIsPointedOut(t *testing.T) {
	t.Parallel()
	p := pt.Start(t)
	publishUnpaidOrders(p)
	page := p.Get("/flows?key=data.order_id&step=type:shop.placed&step=data.amuont:0.1").Expect(200)
	equal(t, "the terms", textsOf(page.Find("#funnel .unmatched code")), "data.amuont:0.1|data.amount:0.1")
}

func TestQuestionsNameTheirMistakes(t *testing.T) {
	t.Parallel()
	p := pt.Start(t)
	for target, message := range map[string]string{
		"/api/count?clock=own":                          "clock must be arrival or event",
		"/api/aggregate?measure=sum":                    "as in p95:data.amount",
		"/api/aggregate?measure=p101:size":              "as in p95:data.amount",
		"/api/aggregate?by=id&by=type&by=source&by=id":  "3 fields",
		"/api/aggregate?format=xml":                     "json or csv",
		"/api/flow?step=a":                              "key must name",
		"/api/flow?key=id":                              "step must be given",
		"/api/flow?key=id&step=a&step=(":                "step 2",
		"/api/flow?key=id&step=a&within=soon":           "within",
		"/api/flow?key=id&step=a&within=10":             "within must have a unit",
		"/api/flow/keys?key=id&step=a&step=b":           "give the number of a step",
		"/api/flow/keys?key=id&step=a&step=b&missing=3": "the flow has 2",
		"/api/flow/map?key=id&by=subject":               "type or source",
	} {
		p.Get(target).Expect(400, message)
	}
}

func TestMaskedValuesDoNotLeakThroughTotalsOrFlows(t *testing.T) {
	t.Parallel()
	p := pt.StartWithLogin(t, pt.Policy(t, "roles: {user: {masked: [data.email, data.amount]}}"))
	publishUnpaidOrders(p)
	user := p.As("user")

	user.Get("/api/aggregate?by=data.email&measure=max:data.amount&measure=distinct:data.email").
		Expect(200, `"groups":[{"by":["***"],"values":[null,1]}]`)
	for _, key := range []string{"data.email", "data.*", "data.EMAIL", "data"} {
		user.Get("/api/flow/map?key="+key).Expect(403, "masked")
		user.Get("/api/flow/keys?step=shop&reached=1&key="+key).Expect(403, "masked")
	}
	user.Get("/api/flow?key=data.order_id&step=data.email:ada*").Expect(200, `"reached":0`)
	user.Get("/api/flow?split=data.email&"+placedThenPaid).Expect(200, `"split":[{"value":"***"`)
	p.As("operator").Do("PUT", "/api/searches/ada", `{"key":"id","steps":["data.email:ada1*"],"shared":true}`).Expect(200)
	user.Get("/api/searches").Expect(200, `"searches":[]`)
}

func TestSumsAreExactAndFilesAreSafe(t *testing.T) {
	t.Parallel()
	p := pt.Start(t)
	p.Get("/api/aggregate?measure=count&measure=sum:size").Expect(200, `"groups":[{"by":[],"values":[0,null]}],"total_groups":1`)
	for i, data := range []string{
		`"a","n":0.1`, `"a","n":0.2`, `"=1+1","n":9007199254740993`, `"=1+1","n":9007199254740992`, `"c","n":[9e18,9e18,1e-20,1e999]`,
	} {
		p.Publish(pt.Event(fmt.Sprint(i), `"data":{"g":`+data+`}`))
	}
	p.Get("/api/aggregate?by=data.g&measure=sum:data.n&measure=max:data.n&format=csv").Expect(200,
		"c,18000000000000000000.00000000000000000001,9000000000000000000\r\n'=1+1,18014398509481985,9007199254740993\r\na,0.3,0.2\r\n")
	p.Get("/api/aggregate?by=data.g&measure=avg:data.n&limit=1").Expect(200, `"total_groups":3`, `"not_numbers":1`)
	page := p.Get("/timeline?stack=data.g&measure=sum:data.n&filter=data.g:a").Expect(200)
	equal(t, "the totals", textsOf(page.Find("#legend td")), "a|0.3|2")
	p.Get(page.Find("#totals-file").AttrOr("href", "")).Expect(200, "a,0.3,2")
}

func TestFieldsOfOneArrayBelongTogetherInTotals(t *testing.T) {
	t.Parallel()
	p := pt.StartWithLogin(t)
	var stock []string
	for i := range 200 {
		stock = append(stock, fmt.Sprintf(`"%032x":{"site":"s%d","left":%[2]d}`, i*7919, i%2+1))
	}
	for name, data := range map[string]string{
		"order":  `"total":7,"fees":[1,2],"items":[{"sku":"A","qty":1},{"sku":"B","qty":100},{"sku":"A","qty":"n/a"}]`,
		"apart":  `"items":[{"sku":"A"},{"qty":5}]`,
		"twice":  `"items":[{"sku":"C","qty":9}],"items":[{"sku":"A","qty":8,"qty":1},{"sku":"B","qty":2}]`,
		"nested": `"boxes":[{"id":1,"kg":3,"items":[{"sku":"A","qty":1},{"sku":"A","qty":2}]},{"id":2,"kg":40,"items":[{"sku":"B"}]}]`,
		"two":    `"sold":[{"sku":"A","qty":1}],"lent":[{"sku":"B","qty":2}]`,
		"object": `"shops":{"north":{"site":"s1","left":1},"south":{"site":"s2","left":2}}`,
		"map":    `"stock":{` + strings.Join(stock, ",") + `}`,
	} {
		p.Publish(pt.Event(name, `"data":{`+data+`}`))
	}
	for _, stage := range []string{"in commits", "in a block"} {
		admin := p.As("admin")
		for _, c := range []struct{ event, by, measure, want string }{
			{"order", "items.sku", "items.qty", "B,100,1 A,1,1"},
			{"order", "items.sku", "total", "A,7,1 B,7,1"},
			{"order", "items.sku", "fees", "A,3,1 B,3,1"},
			{"order", "items.0.sku", "items.qty", "A,101,1"},
			{"order", "fees", "fees", "2,2,1 1,1,1"},
			{"apart", "items.sku", "items.qty", ",5,1 A,,1"},
			{"twice", "items.sku", "items.qty", "B,2,1 A,1,1"},
			{"nested", "boxes.items.sku", "boxes.kg", "B,40,1 A,3,1"},
			{"nested", "boxes.id", "boxes.items.qty", "1,3,1 2,,1"},
			{"two", "**.sku", "**.qty", "B,2,1 A,1,1"},
			{"object", "shops.*.site", "shops.*.left", "s2,2,1 s1,1,1"},
			{"map", "stock.*.site", "stock.*.left", "s2,200,1 s1,100,1"},
		} {
			file := admin.Get(fmt.Sprintf("/api/aggregate?format=csv&filter=id:%s&by=data.%s&measure=sum:data.%s&measure=count",
				c.event, c.by, c.measure)).Expect(200).Body
			equal(t, fmt.Sprint(stage, c), strings.Join(strings.Fields(file)[1:], " "), c.want)
		}
		admin.Get("/api/aggregate?filter=id:order&by=data.items.sku&measure=sum:data.items.qty").Expect(200, `"not_numbers":1`)
		page := admin.Get("/timeline?filter=id:(order+OR+apart)&stack=data.items.sku&measure=sum:data.items.qty")
		equal(t, stage+": the table", textsOf(page.Find("#legend td")), "B|100|1|A|1|2|other or none|5|0")
		sealAll(p)
	}
}

func TestOwnTimeIsOfferedAndFarDatesDoNotFlattenTheChart(t *testing.T) {
	t.Parallel()
	p := pt.Start(t)
	for i := range 6 {
		p.Publish(timedOrder("placed", i, plainStart.Add(time.Duration(i)*10*time.Second)))
	}
	p.Publish(timedOrder("placed", 10, time.Unix(0, 0)), timedOrder("placed", 11, time.Date(2099, 1, 1, 0, 0, 0, 0, time.UTC)))

	list := p.Get(p.Get("/").Find("#offer-own-time").AttrOr("href", "")).Expect(200, "Event time", `datetime="2099-01-01`)
	equal(t, "a second offer", list.Find("#offer-own-time").Length(), 0)
	chart := pt.JSON[api.Timeline](p.Get("/api/timeline?clock=event").Expect(200))
	equal(t, "the timeline", fmt.Sprint(chart.Total, chart.Earlier, chart.Later, len(chart.Buckets), chart.BucketSeconds),
		"8 1 1 51 1")
	p.Get("/api/count?clock=event&last=1h").Expect(200, `"count":0`)
	p.Get(p.Get("/timeline?clock=event").Find("#earlier").AttrOr("href", "")).Expect(200, "1 of 8 events")
}

func TestEveryBarOpensExactlyTheEventsThatItCounts(t *testing.T) {
	t.Parallel()
	p := pt.Start(t)
	for i := range 13 {
		p.Publish(timedOrder("placed", i, plainStart.Add(time.Duration(i)*10*time.Second)))
	}
	var counts []string
	page := p.Get("/timeline?clock=event&bucket=1m&from=2026-01-01T00:00:25Z&to=2026-01-01T00:02:00Z")
	for _, bar := range page.Find(".bar").EachIter() {
		link, err := url.Parse(bar.AttrOr("href", ""))
		pt.Must(t, err)
		counts = append(counts, fmt.Sprint(bar.AttrOr("data-count", ""), "=",
			pt.JSON[api.Count](p.Get("/api/count?"+link.RawQuery)).Count))
	}
	equal(t, "the bars", strings.Join(counts, " "), "3=3 7=7")
}

func TestEveryTotalOpensExactlyTheEventsThatItCounts(t *testing.T) {
	t.Parallel()
	p := pt.Start(t)
	for i, status := range []string{`"ok"`, `"ok"`, `"not ok"`, `""`, `null`, `["ok","late"]`, `[]`, `7`} {
		for _, source := range []string{"/eu", "/us", "/other"} {
			p.Publish(pt.Event(fmt.Sprint(source, i), `"source":"`+source+`"`, `"data":{"amount":1,"status":`+status+`}`))
		}
	}
	p.Publish(pt.Event("without", `"source":"/eu"`, `"data":{"amount":1}`))
	for _, measure := range []string{"count", "sum:data.amount", "max:data.amount"} {
		page := p.Get("/timeline?stack=data.status&filter=source:/eu+OR+source:/us&measure=" + measure)
		rows := page.Find("#legend tr, .top-ten li")
		equal(t, "there are totals of "+measure, rows.Length() > 5, true)
		for _, row := range rows.EachIter() {
			listed := p.Get(row.Find("a").AttrOr("href", "/no-link")).Expect(200).Find("#rows .row").Length()
			equal(t, measure+" of "+row.Find("a").Text(), fmt.Sprint(listed), row.Children().Last().Text())
		}
	}
}

func TestEventsWithoutAnArrayKeepTheirPartOfTheBar(t *testing.T) {
	t.Parallel()
	p := pt.Start(t)
	p.Publish(pt.Event("1", `"data":{"tags":["a","b","c"]}`), pt.Event("2"), pt.Event("3"))
	equal(t, "the totals", textsOf(p.Get("/timeline?stack=data.tags").Find("#legend td")), "a|1|b|1|c|1|other or none|2")
}

func TestAPublishedGaugeIsACopyUnderTheAdminsLimits(t *testing.T) {
	t.Parallel()
	p := pt.StartWithLogin(t, pt.Policy(t, `groups: {limited: {visible: "-data.order_id:3"}}`))
	publishUnpaidOrders(p)
	operator, admin := p.As("operator"), inGroups(p, "admin", "limited")
	save := func(name, view string) {
		operator.PostForm("/ui/searches", url.Values{"name": {name}, "view": {view}, "shared": {"on"}}).Expect(200)
	}
	save("unpaid", "page=flows&clock=event&"+placedThenPaid)
	save("placed", "page=timeline&stack=source&measure=sum:data.amount&type=shop.placed")
	operator.Get("/ui/searches").Expect(200, "/flows?clock=event&amp;key=data.order_id",
		"measure=sum%3Adata.amount&amp;stack=source")
	operator.Submit("/ui/searches", "publish=&name=unpaid").Expect(403)
	admin.Submit("/api/gauges", "owner=demo-operator&name=unpaid").Expect(200)
	admin.Submit("/ui/searches", "publish=&owner=demo-operator&name=placed").Expect(200, "Published to Prometheus")

	save("placed", "type=other")
	operator.Do("DELETE", "/api/searches/unpaid", "").Expect(200)
	p.Restart()

	admin = p.As("admin")
	pt.Eventually(t, "the gauges are computed", func() bool { return strings.Count(admin.Get("/metrics").Body, "gauge_up{") == 2 })
	admin.Get("/metrics").Expect(200, `flow_missing_keys{name="unpaid",step="2"} 1`, `search_events{name="placed"} 3`)
	admin.Submit("/api/gauges/remove", "name=unpaid").Expect(200)
	equal(t, "a removed gauge is served", strings.Contains(admin.Get("/metrics").Body, "unpaid"), false)
}

func TestReplayAtASpeedKeepsTheEventsOwnGaps(t *testing.T) {
	t.Parallel()
	p := pt.StartWithLogin(t)
	admin := p.As("admin")
	p.Publish(timedOrder("placed", 1, time.Unix(0, 0)), timedOrder("placed", 2, plainStart),
		timedOrder("placed", 3, plainStart.Add(time.Minute)), timedOrder("placed", 4, plainStart.AddDate(73, 0, 0)))

	awaitTask(t, p, startedTaskID(replay(admin, p.URL+"/events/pub", `"speed":200`)))

	equal(t, "the minute took its time", arrivalOf(t, admin, 7).Sub(arrivalOf(t, admin, 4)) >= 300*time.Millisecond, true)
	awaitTask(t, p, startedTaskID(replay(admin, p.URL+"/events/pub", `"speed":0.1,"clock":"arrival","seqs":[2,3]`)))
}

func TestTheLeastAndGreatestAreExactBeyond64Bits(t *testing.T) {
	t.Parallel()
	p := pt.Start(t)
	p.Publish(pt.Event("1", `"data":{"n":18446744073709551615}`), pt.Event("2", `"data":{"n":18446744073709551614}`))
	p.Get("/api/aggregate?measure=min:data.n&measure=max:data.n").Expect(200, "[18446744073709551614,18446744073709551615]")
}
