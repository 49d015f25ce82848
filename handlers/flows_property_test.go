package handlers_test

import (
	"cmp"
	"encoding/json"
	"fmt"
	"maps"
	"math"
	"math/big"
	"math/rand/v2"
	"net/url"
	"slices"
	"strings"
	"testing"
	"time"

	"cloudevent-player/internal/api"
	pt "cloudevent-player/internal/testing/playertest"
)

// plainEvent is what the plain implementations know of an event.
type plainEvent struct {
	seq                    int64
	id, kind, tenant, json string
	keys, tags             []string
	// cents is nil if the amount is no number, or absent.
	cents       *int64
	hasTime     bool
	at          time.Time
	isDuplicate bool
	items       []plainItem
}

// plainItem is an element of data.items. It lacks a field whose value is zero.
type plainItem struct {
	SKU    string   `json:"sku,omitempty"`
	Colors []string `json:"colors,omitempty"`
	Qty    int      `json:"qty,omitempty"`
}

var plainStart = time.Date(2026, 1, 1, 0, 0, 0, 0, time.UTC)

// randomFlowEvent draws its time from few seconds, so that there are many ties, and in no order, so that many come late.
func randomFlowEvent(random *rand.Rand) (e plainEvent) {
	pick := func(choices ...string) string { return choices[random.IntN(len(choices))] }
	e.id, e.kind, e.tenant = fmt.Sprint(random.IntN(60_000)), pick("a", "a", "b", "b", "c", "d"), pick("eu", "eu", "us", "asia")
	members, data := []string{`"type":"` + e.kind + `"`, `"tenant":"` + e.tenant + `"`},
		[]string{`"secret":"s` + pick("1", "2") + `"`}
	if e.hasTime = random.IntN(12) > 0; e.hasTime {
		e.at = plainStart.Add(time.Duration(random.IntN(30)) * time.Second)
		members = append(members, `"time":"`+e.at.In(time.FixedZone("", 1800*(random.IntN(20)-10))).Format(time.RFC3339)+`"`)
	} else if random.IntN(2) == 0 {
		members = append(members, `"time":"yesterday"`)
	}
	switch key := random.IntN(900); random.IntN(12) {
	case 0:
	case 1:
		e.keys, data = []string{fmt.Sprint(key), fmt.Sprint(key + 1)}, append(data, fmt.Sprintf(`"key":[%d,%d,"%[1]d"]`, key, key+1))
	default:
		e.keys, data = []string{fmt.Sprint(key)}, append(data, `"key":`+fmt.Sprintf(pick("%d", `"%d"`, "%d.0"), key))
	}
	if cents := random.Int64N(100_000) - 5000; random.IntN(8) > 0 {
		e.cents, data = &cents, append(data, `"amount":`+fmt.Sprintf(pick("%s", `"%s"`), big.NewRat(cents, 100).FloatString(2)))
	} else {
		data = append(data, `"amount":`+pick(`"n/a"`, "{}", "true"))
	}
	e.tags = []string{"x", "y", "z"}[random.IntN(3):][:random.IntN(2)]
	if random.IntN(4) == 0 {
		e.tags = []string{"x", "z"}
	}
	for range random.IntN(4) {
		colors := []string{"red", "blue", "red"}[random.IntN(4):]
		e.items = append(e.items, plainItem{pick("A", "A", "B", ""), colors, random.IntN(4)})
	}
	items, _ := json.Marshal(e.items) //nolint:errchkjson // It has only strings and numbers.
	data = append(data, `"items":`+string(items))
	tags := strings.ReplaceAll(fmt.Sprintf("%q", slices.Repeat(e.tags, 2)), " ", ",")
	e.json = pt.Event(e.id, append(members, `"data":{`+strings.Join(append(data, `"tags":`+tags), ",")+"}")...)
	return e
}

// fillForFlows leaves some events in a sealed block and some in commits.
func fillForFlows(t *testing.T, p *pt.Player, random *rand.Rand) (events []plainEvent) {
	t.Helper()
	for _, count := range []int{1500, 1500, 1500, 40} {
		var batch []string
		for range count {
			e := randomFlowEvent(random)
			e.seq = int64(len(events) + 1)
			events, batch = append(events, e), append(batch, e.json)
		}
		p.Publish(batch...)
		arrival := arrivalOf(t, p.As("admin"), len(events))
		for i := len(events) - count; i < len(events); i++ {
			if !events[i].hasTime {
				events[i].at = arrival
			}
		}
	}
	return events
}

func seenBy(all []plainEvent, isVisible func(plainEvent) bool) (seen []plainEvent) {
	ids := map[string]bool{}
	for _, e := range all {
		if isVisible(e) {
			e.isDuplicate, ids[e.id] = ids[e.id], true
			seen = append(seen, e)
		}
	}
	return seen
}

func TestTotalsAndFlowsAgreeWithPlainImplementations(t *testing.T) {
	t.Parallel()
	p := pt.StartWithLogin(t, pt.Policy(t, `roles: {user: {visible: "-ext.tenant:asia", masked: [data.secret]}}`))
	random := rand.New(rand.NewPCG(27, 2026))
	all := fillForFlows(t, p, random)
	for account, seen := range map[string][]plainEvent{
		"admin": seenBy(all, func(plainEvent) bool { return true }),
		"user":  seenBy(all, func(e plainEvent) bool { return e.tenant != "asia" }),
	} {
		for round := range 8 {
			untilNow, selection, to := slices.Clone(seen), url.Values{}, time.Now().AddDate(100, 0, 0)
			if round%3 == 2 {
				selection.Set("filter", "-type:d")
				untilNow = slices.DeleteFunc(untilNow, func(e plainEvent) bool { return e.kind == "d" })
			}
			events := untilNow
			if from := plainStart.Add(time.Duration(random.IntN(10)) * time.Second); round%2 == 1 {
				to = from.Add(15 * time.Second)
				maps.Copy(selection, url.Values{"clock": {"event"}, "from": {from.Format(time.RFC3339)}, "to": {to.Format(time.RFC3339)}})
				untilNow = slices.DeleteFunc(untilNow, func(e plainEvent) bool { return e.at.Before(from) })
				events = slices.DeleteFunc(slices.Clone(untilNow), func(e plainEvent) bool { return e.at.After(to) })
				checkOwnTimeline(t, p.As(account), selection.Encode(), events)
			}
			steps := make([]string, 2+random.IntN(3))
			for i := range steps {
				steps[i] = []string{"a", "b", "c"}[random.IntN(3)]
			}
			checkTotals(t, p.As(account), selection.Encode(), events)
			checkTotalsOfItems(t, p.As(account), selection.Encode(), events)
			checkMap(t, p.As(account), selection.Encode(), events)
			checkFlow(t, p.As(account), selection.Encode(), untilNow, steps, time.Duration(round%4)*5*time.Second, to)
		}
	}
}

func checkOwnTimeline(t *testing.T, client pt.Client, selection string, events []plainEvent) {
	t.Helper()
	buckets := pt.JSON[api.Timeline](client.Get("/api/timeline?bucket=4s&by=type&" + selection).Expect(200)).Buckets
	for i, bucket := range buckets {
		want := map[string]int64{}
		for _, e := range events {
			if !e.at.Before(bucket.Start) && (i == len(buckets)-1 || e.at.Before(buckets[i+1].Start)) {
				want[e.kind]++
			}
		}
		equal(t, selection+" in "+bucket.Start.String(), fmt.Sprint(bucket.Counts), fmt.Sprint(want))
	}
	client.Get("/api/count?"+selection).Expect(200, fmt.Sprintf(`"count":%d`, len(events)))
}

func checkNear(t *testing.T, what string, got float64, values []float64, percent int) {
	t.Helper()
	slices.Sort(values)
	want := values[(percent*len(values)+99)/100-1]
	if math.Abs(got-want) > 0.01*math.Abs(want) || percent == 100 && got != want {
		t.Errorf("%s: p%d is %v, want %v", what, percent, got, want)
	}
}

func checkSeconds(t *testing.T, what string, got *api.Seconds, gaps []float64) {
	t.Helper()
	if equal(t, what+" has seconds", got != nil, len(gaps) > 0); got != nil && len(gaps) > 0 {
		checkNear(t, what, got.P50, gaps, 50)
		checkNear(t, what, got.P95, gaps, 95)
		checkNear(t, what, got.Max, gaps, 100)
	}
}

func checkTotals(t *testing.T, client pt.Client, selection string, events []plainEvent) {
	t.Helper()
	groups := map[string][]plainEvent{}
	var duplicates, notNumbers int64
	for _, e := range events {
		for _, tag := range append(slices.Clone(e.tags), "none")[:max(1, len(e.tags))] {
			groups[e.tenant+" "+tag] = append(groups[e.tenant+" "+tag], e)
		}
		if e.isDuplicate {
			duplicates++
		}
		if e.cents == nil {
			notNumbers++
		}
	}
	got := pt.JSON[api.Aggregate](client.Get("/api/aggregate?by=ext.tenant&by=data.tags&measure=count&measure=distinct:data.key&" +
		"measure=sum:data.amount&measure=min:data.amount&measure=max:data.amount&measure=p95:data.amount&" + selection).Expect(200))
	equal(t, "totals of "+selection, fmt.Sprint(got.TotalGroups, len(got.Groups), got.Events, got.Duplicates, got.NotNumbers),
		fmt.Sprint(len(groups), len(groups), len(events), duplicates, notNumbers))
	previous := math.MaxInt
	for _, group := range got.Groups {
		name, keys, sum := *group.By[0]+" "+*cmp.Or(group.By[1], new("none")), map[string]bool{}, int64(0)
		var amounts []float64
		for _, e := range groups[name] {
			for _, key := range e.keys {
				keys[key] = true
			}
			if e.cents != nil {
				sum, amounts = sum+*e.cents, append(amounts, float64(*e.cents)/100)
			}
		}
		equal(t, name+" of "+selection, fmt.Sprint(*group.Values[0], " ", *group.Values[1], " ", *group.Values[2], " ",
			*group.Values[3], " ",
			*group.Values[4]), fmt.Sprint(len(groups[name]), len(keys), float64(sum)/100, slices.Min(amounts), slices.Max(amounts)))
		p95, _ := group.Values[5].Float64()
		checkNear(t, name, p95, amounts, 95)
		equal(t, "the largest is first", len(groups[name]) <= previous, true)
		previous = len(groups[name])
	}
}

func checkTotalsOfItems(t *testing.T, client pt.Client, selection string, events []plainEvent) {
	t.Helper()
	type totals struct{ events, qty, cents int64 }
	orNone := func(values []string) []string { return append(slices.Clone(values), "")[:max(1, len(values))] }
	want, got := map[string]totals{}, map[string]totals{}
	for _, e := range events {
		items := slices.DeleteFunc(slices.Clone(e.items), func(i plainItem) bool { return i.SKU == "" && len(i.Colors)+i.Qty == 0 })
		quantities := map[string]int64{}
		for _, item := range append(items, plainItem{})[:max(1, len(items))] {
			for _, color := range slices.Compact(slices.Sorted(slices.Values(orNone(item.Colors)))) {
				for _, tag := range orNone(e.tags) {
					quantities[item.SKU+","+tag+","+color] += int64(item.Qty)
				}
			}
		}
		for name, qty := range quantities {
			want[name] = totals{want[name].events + 1, want[name].qty + qty, want[name].cents + *cmp.Or(e.cents, new(int64))}
		}
	}
	for _, group := range pt.JSON[api.Aggregate](client.Get("/api/aggregate?by=data.items.sku&by=data.tags&by=data.items.*.colors&" +
		"measure=count&measure=sum:data.items.qty&measure=sum:data.amount&" + selection).Expect(200)).Groups {
		by := func(i int) string { return *cmp.Or(group.By[i], new("")) }
		value := func(i int, factor float64) int64 {
			number, _ := cmp.Or(group.Values[i], new(json.Number("0"))).Float64()
			return int64(math.Round(number * factor))
		}
		got[by(0)+","+by(1)+","+by(2)] = totals{value(0, 1), value(1, 1), value(2, 100)}
	}
	equal(t, "totals of the items of "+selection, fmt.Sprint(got), fmt.Sprint(want))
}

func plainHistories(events []plainEvent) map[string][]plainEvent {
	histories := map[string][]plainEvent{}
	for _, e := range slices.SortedStableFunc(slices.Values(events), func(a, b plainEvent) int { return a.at.Compare(b.at) }) {
		for _, key := range e.keys {
			if !e.isDuplicate {
				histories[key] = append(histories[key], e)
			}
		}
	}
	return histories
}

func gapBetween(a, b plainEvent) float64 { return float64(b.at.Sub(a.at).Microseconds()) / 1e6 }

func checkMap(t *testing.T, client pt.Client, selection string, events []plainEvent) {
	t.Helper()
	gaps, counts := map[string][]float64{}, map[string]int64{}
	for _, history := range plainHistories(events) {
		counts["starts "+history[0].kind]++
		counts["ends "+history[len(history)-1].kind]++
		for i, e := range history {
			if counts[e.kind]++; i > 0 {
				gaps[history[i-1].kind+e.kind] = append(gaps[history[i-1].kind+e.kind], gapBetween(history[i-1], e))
			}
		}
	}
	got := pt.JSON[api.FlowMap](client.Get("/api/flow/map?key=data.key&" + selection).Expect(200))
	equal(t, "edges", len(got.Edges), len(gaps))
	for _, node := range got.Nodes {
		equal(t, "a node", node, api.FlowNode{
			Name: node.Name, Count: counts[node.Name], Starts: counts["starts "+node.Name], Ends: counts["ends "+node.Name],
		})
	}
	for _, edge := range got.Edges {
		equal(t, edge.From+edge.To, int(edge.Count), len(gaps[edge.From+edge.To]))
		checkSeconds(t, edge.From+edge.To, &edge.Seconds, gaps[edge.From+edge.To])
	}
	withoutKey := slices.DeleteFunc(slices.Clone(events), func(e plainEvent) bool { return e.isDuplicate || e.keys != nil })
	equal(t, "events without the key", int(got.WithoutKey), len(withoutKey))
}

// plainPath returns the events with which a key takes the steps, and the others of the type of the step that it misses.
func plainPath(history []plainEvent, steps []string, within time.Duration) (path, unused []plainEvent) {
	for _, kind := range steps {
		unused = slices.DeleteFunc(slices.Clone(history), func(e plainEvent) bool {
			return e.kind != kind || slices.ContainsFunc(path, func(taken plainEvent) bool { return taken.seq == e.seq })
		})
		next := slices.IndexFunc(unused, func(e plainEvent) bool {
			return path == nil || !e.at.Before(path[len(path)-1].at) && (within == 0 || e.at.Sub(path[0].at) <= within)
		})
		if next < 0 {
			break
		}
		path = append(path, unused[next])
	}
	return path, unused
}

// checkFlow takes the events from the start of the range on. Only those up to its end start a key.
func checkFlow(
	t *testing.T, client pt.Client, selection string, events []plainEvent, steps []string, within time.Duration, end time.Time,
) {
	t.Helper()
	question := "key=data.key&step=type:" + strings.Join(steps, "&step=type:") + "&" + selection
	if within > 0 {
		question += "&within=" + within.String()
	}
	want, gaps, histories := make([]api.FlowStep, len(steps)), make([][]float64, len(steps)), plainHistories(events)
	var missSecond []api.FlowKey
	for _, key := range slices.Sorted(maps.Keys(histories)) {
		path, unused := plainPath(histories[key], steps, within)
		if len(path) == 0 || path[0].at.After(end) {
			continue
		}
		for i := range path {
			if want[i].Reached++; i > 0 {
				gaps[i] = append(gaps[i], gapBetween(path[i-1], path[i]))
			}
		}
		if len(path) == len(steps) {
			continue
		}
		step, last := &want[len(path)], path[len(path)-1]
		if step.Missing++; len(path) == 1 {
			missSecond = append(missSecond, api.FlowKey{Key: key, Seq: last.seq, Time: last.at.UTC()})
		}
		if slices.ContainsFunc(unused, func(e plainEvent) bool { return e.at.Before(last.at) }) {
			step.TooEarly++
		}
		if slices.ContainsFunc(unused, func(e plainEvent) bool { return !e.at.Before(last.at) }) {
			step.TooLate++
		}
	}
	// A key that starts by its arrival is waiting until its time runs out, which depends on the test's speed.
	isRecent := func(key api.FlowKey) bool { return within > 0 && key.Time.After(plainStart.Add(time.Hour)) }
	for i, got := range pt.JSON[api.Flow](client.Get("/api/flow?" + question).Expect(200)).Steps {
		equal(t, question, fmt.Sprint(got.Reached, got.Missing+got.Waiting), fmt.Sprint(want[i].Reached, want[i].Missing))
		if within == 0 || strings.Contains(selection, "from") {
			equal(t, question, fmt.Sprint(got.Waiting, got.TooEarly, got.TooLate), fmt.Sprint(0, want[i].TooEarly, want[i].TooLate))
		}
		checkSeconds(t, question, got.Seconds, gaps[i])
	}
	slices.SortStableFunc(missSecond, func(a, b api.FlowKey) int {
		return cmp.Or(a.Time.Compare(b.Time), cmp.Compare(a.Seq, b.Seq))
	})
	keys := pt.JSON[api.FlowKeys](client.Get("/api/flow/keys?missing=2&limit=1000&" + question).Expect(200)).Keys
	equal(t, "keys of "+question, fmt.Sprint(slices.DeleteFunc(keys, isRecent)), fmt.Sprint(slices.DeleteFunc(missSecond, isRecent)))
}
