package handlers_test

import (
	"fmt"
	"maps"
	"math/rand/v2"
	"net/url"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/tidwall/gjson"

	"cloudevent-player/handlers"
	pt "cloudevent-player/internal/testing/playertest"
)

// readingRoute says how to ask a route, and which part of its answer must be the same from both players.
type readingRoute struct {
	// target may have {filter}, {field}, {word}, {type} and {seq}. {filterOrLast} also matches the newest event.
	target string
	answer func(t *testing.T, client pt.Client, target string) (compared, whole string)
}

// readingRoutes has every GET route that reads events. A new one needs a line here, or in routesWithoutEvents.
var readingRoutes = map[string]readingRoute{
	"/":                       {"/?filter={filter}", pageText("#rows")},
	"/events/:seq":            {"/events/{seq}?filter={filter}", pageText("main")},
	"/ui/list":                {"/ui/list?columns={field}&columns=subject&filter={filter}", pageText("#rows")},
	"/ui/rows":                {"/ui/rows?after=0&filter={filter}", pageText("body")},
	"/ui/fields":              {"/ui/fields?open={field}&filter={filter}", pageText("body")},
	"/ui/fields/values":       {"/ui/fields/values?field={field}&filter={filter}", pageText("body")},
	"/trace":                  {"/trace?field=data.amount&value=4", pageText("#trace-summary")},
	"/trace/scenario":         {"/trace/scenario?field=data.amount&value=4", scenarioText},
	"/compare":                {"/compare?a={seq}&b={seq}", pageText("#diff-attributes, #diff-data, h1")},
	"/delete":                 {"/delete?filter={filterOrLast}", deletionText},
	"/ui/events/:seq":         {"/ui/events/{seq}", pageText("body")},
	"/ui/events/:seq/related": {"/ui/events/{seq}/related?filter={filter}", pageText("body")},
	"/ui/suggest":             {"/ui/suggest?word={word}", wholeBody},
	"/ui/stream":              {"/ui/stream?events&after=0&filter={filterOrLast}", streamedRows},
	"/api/events":             {"/api/events?limit=200&wait=10s&filter={filterOrLast}", wholeBody},
	"/api/events/:seq":        {"/api/events/{seq}", wholeBody},
	"/api/events/:seq/raw":    {"/api/events/{seq}/raw", wholeBody},
	"/api/events/:seq/json":   {"/api/events/{seq}/json", wholeBody},
	"/api/count":              {"/api/count?filter={filter}", wholeBody},
	"/api/values":             {"/api/values?field={field}&filter={filter}", wholeBody},
	"/api/fields":             {"/api/fields?filter={filter}", wholeBody},
	"/api/storage":            {"/api/storage", jsonMembers("events", "hidden")},
	"/stream":                 {"/stream?after=0&type=shop.paid&filter={filterOrLast}", streamedEvents},
	"/stream/events":          {"/stream/events?after=0&type=shop.paid&filter={filterOrLast}", streamedEvents},
	"/timeline":               {"/timeline?filter={filter}", pageText("#legend")},
	"/ui/timeline":            {"/ui/timeline?stack=source&filter={filter}", pageText("#legend")},
	"/api/timeline":           {"/api/timeline?by={field}&filter={filter}", timelineTotals},
	"/api/aggregate":          {"/api/aggregate?by={field}&measure=distinct:{field}&measure=sum:{field}&filter={filter}", wholeBody},
	"/api/flow": {"/api/flow?key=source&step=has:type&step=has:{field}&split={field}&filter={filter}",
		jsonMembers("events", "duplicates")},
	"/api/flow/keys": {"/api/flow/keys?key=type&step=has:type&step=-has:{field}&reached=1&filter={filter}",
		jsonMembers("total")},
	"/api/flow/map": {"/api/flow/map?key=source&filter={filter}", jsonMembers("keys", "events", "duplicates", "nodes")},
	"/flows":        {"/flows?key=source&step=has:type&filter={filter}", pageText("#flow-key, #map-nodes")},
	"/ui/flows":     {"/ui/flows?key=source&filter={filter}", pageText("#flow-key, #map-nodes")},
	"/replay/keys": {"/replay/keys?key=source&step=has:type&reached=1&at=2026-01-01T00:00:00Z",
		pageText("#replay-scope strong")},
	"/types":            {"/types?type={type}", pageText("main")},
	"/api/types":        {"/api/types?filter={filter}", wholeBody},
	"/api/types/schema": {"/api/types/schema?type=shop.paid&filter={filterOrLast}", wholeBody},
	"/api/asyncapi":     {"/api/asyncapi?filter={filter}", wholeBody},
	"/api/export":       {"/api/export?source=/a&format={format}&filter={filter}", wholeBody},
	"/generate":         {"/generate?event={seq}", formValues},
	"/replay":           {"/replay?filter={filter}", pageText("main")},
	"/admin/stats":      {"/admin/stats", onlySecrets},
	"/admin/users":      {"/admin/users", onlySecrets},
	"/api/stats":        {"/api/stats", jsonMembers("events")},
}

// refusedRoutes give what can be neither filtered nor masked.
var refusedRoutes = []string{
	"/rejected", "/rejected/:id", "/ui/rejected/:id", "/api/rejected", "/delete/rejected", "/api/storage/export",
}

var routesWithoutEvents = []string{
	"/health", "/readyz", "/api/v1/oas.json", "/api/docs", "/static/:version/*", "/metrics",
	"/auth/login", "/auth/callback", "/auth/signed-out", "/api/auth/info", "/api/auth/provider", "/me",
	"/api/v1/scenario.schema.json",
	"/api/gateways", "/api/templates", "/api/templates/:name", "/ui/searches", "/api/searches", "/admin/sources", "/api/sources",
	"/stream/task/:id", "/admin/tasks", "/api/tasks", "/api/task/:id",
	"/api/gauges", "/api/sse/stats", "/admin/logs", "/api/audit", "/admin/settings", "/ui/encodings", "/ui/encodings/sample",
}

func TestEveryReadingRouteIsInTheVisibilityTest(t *testing.T) {
	t.Parallel()
	listed := slices.Concat(slices.Collect(maps.Keys(readingRoutes)), refusedRoutes, routesWithoutEvents)
	routes := handlers.RouteNames()
	for _, route := range routes {
		if path, isGet := strings.CutPrefix(route, "GET "); isGet && !slices.Contains(listed, path) {
			t.Errorf("add %s to readingRoutes, or to routesWithoutEvents if it reads none", path)
		}
	}
	for _, path := range listed {
		equal(t, path+" is a route", slices.Contains(routes, "GET "+path), true)
	}
}

func TestARestrictedReaderGetsWhatAStoreOfTheirMaskedEventsWouldGive(t *testing.T) {
	t.Parallel()
	const gateway = "API_DEFAULT_GENERATOR_GATEWAYS=http://127.0.0.1:9/unused"
	full := pt.StartWithLogin(t, gateway, pt.Policy(t, "groups: {restricted: "+sampleLimits+"}"))
	plain := pt.StartWithProvider(t, full.Provider, gateway)
	random := visibilitySampler{rand.New(rand.NewPCG(16, 2026))}
	visible, hidden := random.fill(t, full, plain)
	restricted := inGroups(full, "admin", "restricted")
	viewers := threeViewers{full.As("admin"), restricted, plain.As("admin")}

	for _, path := range refusedRoutes {
		restricted.Get(strings.ReplaceAll(path, ":id", "1")).Expect(403)
	}
	for _, path := range slices.Sorted(maps.Keys(readingRoutes)) {
		route, rounds := readingRoutes[path], 4
		if slices.Contains([]string{"/api/count", "/api/values"}, path) {
			rounds = 100 // These are cheap, and every route shares their search.
		}
		if testing.Short() {
			rounds = 1
		}
		for round := range rounds {
			filter, index := random.filter(), random.IntN(len(visible))
			if round == 0 {
				filter, index = "", len(visible)-2
			}
			target := random.fillIn(route.target, filter, round)
			withSeq := func(seq int) string { return strings.ReplaceAll(target, "{seq}", fmt.Sprint(seq)) }

			if !viewers.agree(t, route, withSeq(visible[index]), withSeq(index+1), round == 0) {
				break
			}
			if strings.Contains(target, "{seq}") {
				restricted.Get(withSeq(hidden[random.IntN(len(hidden))])).Expect(404)
			}
		}
	}
}

// threeViewers are two readers of the full store, and one of the store that has only the masked, visible events.
type threeViewers struct{ unrestricted, restricted, reference pt.Client }

// agree reports whether the restricted reader gets what the reference store gives. An unfiltered answer must not be empty.
func (v threeViewers) agree(t *testing.T, route readingRoute, target, referenceTarget string, isUnfiltered bool) bool {
	t.Helper()
	_, before := route.answer(t, v.unrestricted, target) // This fills the caches that viewers share.
	got, whole := route.answer(t, v.restricted, target)
	want, _ := route.answer(t, v.reference, referenceTarget)
	for retries := 20; strings.HasPrefix(target, "/ui/suggest") && got != want && retries > 0; retries-- { // It stops after a time.
		got, whole = route.answer(t, v.restricted, target)
		want, _ = route.answer(t, v.reference, target)
	}
	if isUnfiltered && want == "" && !strings.HasPrefix(target, "/admin/") {
		t.Errorf("%s: nothing is compared", target)
	}
	if got != want {
		t.Errorf("%s: %s", target, firstDifference(got, want))
		return false
	}
	whole = strings.ReplaceAll(whole, "email:"+secretMarker+"-staff", "") // The Users page shows the policy's filter.
	if at := strings.Index(whole, secretMarker); at >= 0 && !strings.Contains(target, secretMarker) {
		t.Errorf("%s shows a secret: %.300s", target, whole[max(0, at-150):])
	}
	if isUnfiltered && strings.Contains(before, secretMarker) {
		_, after := route.answer(t, v.unrestricted, target)
		equal(t, target+": secrets for an unrestricted reader afterwards", strings.Count(after, secretMarker),
			strings.Count(before, secretMarker))
	}
	return true
}

func (s visibilitySampler) fillIn(target, filter string, round int) string {
	filterOrLast := ""
	if filter != "" {
		filterOrLast = "(" + filter + ") OR id:" + lastEventID
	}
	return strings.NewReplacer(
		"{filter}", url.QueryEscape(filter), "{filterOrLast}", url.QueryEscape(filterOrLast), "{field}", url.QueryEscape(s.field()),
		// Each word has fewer completions than are shown. Which of more are chosen depends on where blocks begin.
		"{word}", []string{"type:shop", "zq", "data.customer.email:", "type:hr"}[round%4],
		"{type}", []string{"", "shop.paid", "shop.sent", "shop.lost"}[round%4],
		"{format}", []string{"json", "ndjson", "csv"}[round%3],
	).Replace(target)
}

func firstDifference(got, want string) string {
	at := 0
	for at < min(len(got), len(want)) && got[at] == want[at] {
		at++
	}
	return fmt.Sprintf("at byte %d\n got %.300s\nwant %.300s", at, got[max(0, at-100):], want[max(0, at-100):])
}

// mayDiffer matches seqs, times of arrival, and the list of masked fields.
var mayDiffer = regexp.MustCompile(`"(seq|next)":\d+|,"masked":\[[^]]*]|(\n\d+,)?\d{4}-\d\d-\d\dT[\d:.]+Z`)

func wholeBody(_ *testing.T, client pt.Client, target string) (compared, whole string) {
	body := client.Get(target).Expect(200).Body
	return mayDiffer.ReplaceAllString(body, ""), body
}

// onlySecrets is for a page about the process, whose figures differ from player to player.
func onlySecrets(_ *testing.T, client pt.Client, target string) (compared, whole string) {
	return "", client.Get(target).Expect(200).Body
}

func jsonMembers(paths ...string) func(*testing.T, pt.Client, string) (string, string) {
	return func(t *testing.T, client pt.Client, target string) (compared, whole string) {
		t.Helper()
		body := client.Get(target).Expect(200).Body
		for _, value := range gjson.GetMany(body, paths...) {
			equal(t, target+" has the member", value.Exists(), true)
			compared += value.Raw + " "
		}
		return compared, body
	}
}

// timelineTotals adds the buckets up, since the times of arrival differ.
func timelineTotals(_ *testing.T, client pt.Client, target string) (compared, whole string) {
	body := client.Get(target).Expect(200).Body
	totals := map[string]int64{}
	for _, bucket := range gjson.Get(body, "buckets").Array() {
		for value, count := range bucket.Get("counts").ForEach {
			totals[value.Str] += count.Int()
		}
	}
	return fmt.Sprint(gjson.Get(body, "total"), totals), body
}

func formValues(_ *testing.T, client pt.Client, target string) (compared, whole string) {
	page := client.Get(target).Expect(200)
	values := valuesOf(page)
	values.Del("event_gateway") // Its key is made from a secret of the player.
	values.Del("submission_key")
	return values.Encode(), page.Body
}

func pageText(selector string) func(*testing.T, pt.Client, string) (string, string) {
	return func(t *testing.T, client pt.Client, target string) (compared, whole string) {
		t.Helper()
		body := client.Get(target).Expect(200).Body
		return comparedText(t, body, selector), body
	}
}

// deletionText also takes a refusal, which must not depend on hidden events either.
func deletionText(t *testing.T, client pt.Client, target string) (compared, whole string) {
	t.Helper()
	page := client.Get(target)
	return fmt.Sprint(page.Status, comparedText(t, page.Body, "main button")), page.Body
}

// mayDifferOnPages selects times, rates, what is withheld, and the notices and actions that depend on a mask.
const mayDifferOnPages = `time, .rate, .withheld, .actions, #masked-fields, .badge:contains("masked"),
	details:contains("Request as received")`

// mayDifferInText matches seqs, intervals between arrivals, and the player's port.
var mayDifferInText = regexp.MustCompile(`(?i)event [\d,]+|127\.0\.0\.1:\d+|([-+−]| in )[\d.,]+ m?s`)

func comparedText(t *testing.T, html, selector string) string {
	t.Helper()
	part := pt.Find(t, html, selector)
	part.Find(mayDifferOnPages).Remove()
	text := mayDiffer.ReplaceAllString(strings.Join(strings.Fields(part.Text()), " "), "")
	text = strings.ReplaceAll(mayDifferInText.ReplaceAllString(text, ""), " ", "")
	return strings.ReplaceAll(text, "***,", "") // A cell has one mark for all masked values of an array.
}

func streamedEvents(_ *testing.T, client pt.Client, target string) (compared, whole string) {
	stream := client.Stream(target)
	defer stream.Close()
	var all strings.Builder
	for data := ""; !strings.Contains(data, `"id":"`+lastEventID+`"`); all.WriteString(data) {
		data = stream.Next().Data
	}
	return mayDiffer.ReplaceAllString(all.String(), ""), all.String()
}

func streamedRows(t *testing.T, client pt.Client, target string) (compared, whole string) {
	t.Helper()
	stream := client.Stream(target)
	defer stream.Close()
	var rows, count string // They come in either order.
	for rows == "" || count == "" {
		if message := stream.Next(); message.ID != "" {
			rows = message.Data
		} else if strings.Contains(message.Data, "count") {
			count = message.Data
		}
	}
	return comparedText(t, count+rows, "body"), count + rows
}

// inGroups returns a client for an account whose token names some groups.
func inGroups(p *pt.Player, account string, groups ...string) pt.Client {
	claims := p.Provider.AccessClaims(account)
	claims.Groups = groups
	return p.With("Authorization", "Bearer "+p.Sign(claims))
}

// scenarioText leaves out the comments, which name the player, and the time allowed, which depends on the arrivals.
func scenarioText(t *testing.T, client pt.Client, target string) (compared, whole string) {
	t.Helper()
	whole = client.Get(target).Expect(200).Body
	return regexp.MustCompile(`(?m)^(#|within:).*\n`).ReplaceAllString(whole, ""), whole
}
