package handlers_test

import (
	"net/http"
	"net/url"
	"slices"
	"strings"
	"testing"

	"github.com/tidwall/gjson"

	"cloudevent-player/handlers"
	pt "cloudevent-player/internal/testing/playertest"
)

// statuses holds the expected status for an anonymous visitor, a user with no role, a user, an operator and an admin.
type statuses [5]int

func everyone(status int) statuses { return statuses{status, status, status, status, status} }

// matrix is written by hand from the table of roles, and must never be derived from the routes' permissions.
// The task in a path belongs to the operator. Requests have no body, so 400 and 422 mean that access was granted.
var matrix = map[string]statuses{
	"POST /events/pub":     everyone(400),
	"PUT /events/pub":      everyone(400),
	"POST /events/pub/":    everyone(400),
	"PUT /events/pub/":     everyone(400),
	"OPTIONS /events/pub/": everyone(200),
	"POST /":               everyone(400),
	"OPTIONS /events/pub":  everyone(200),
	"OPTIONS /":            everyone(200),

	"GET /health":                      everyone(200),
	"HEAD /health":                     everyone(200),
	"GET /readyz":                      everyone(200),
	"HEAD /readyz":                     everyone(200),
	"GET /api/v1/oas.json":             everyone(200),
	"GET /api/docs":                    everyone(200),
	"GET /static/:version/*":           everyone(200),
	"GET /api/v1/scenario.schema.json": everyone(200),
	"GET /auth/login":                  everyone(302),
	"GET /auth/callback":               everyone(400),
	"POST /auth/logout":                everyone(303),
	"POST /auth/backchannel-logout":    everyone(400),
	"GET /auth/signed-out":             everyone(200),
	"GET /api/auth/info":               everyone(200),
	"GET /api/auth/provider":           everyone(200),

	"GET /me":                   {302, 200, 200, 200, 200},
	"GET /":                     {302, 200, 200, 200, 200},
	"GET /events/:seq":          {302, 200, 200, 200, 200},
	"GET /ui/list":              {401, 200, 200, 200, 200},
	"GET /ui/rows":              {401, 200, 200, 200, 200},
	"GET /ui/fields":            {401, 200, 200, 200, 200},
	"GET /ui/fields/values":     {401, 400, 400, 400, 400},
	"GET /ui/events/:seq":       {401, 200, 200, 200, 200},
	"GET /ui/stream":            {401, 200, 200, 200, 200},
	"GET /api/events":           {401, 200, 200, 200, 200},
	"GET /api/events/:seq":      {401, 200, 200, 200, 200},
	"GET /api/events/:seq/raw":  {401, 200, 200, 200, 200},
	"GET /api/events/:seq/json": {401, 200, 200, 200, 200},
	"GET /api/storage":          {401, 200, 200, 200, 200},
	"GET /stream":               {401, 200, 200, 200, 200},
	"GET /stream/events":        {401, 200, 200, 200, 200},

	"GET /ui/events/:seq/related": {401, 200, 200, 200, 200},
	"GET /ui/suggest":             {401, 200, 200, 200, 200},
	"POST /ui/clear":              {401, 204, 204, 204, 204},
	"POST /ui/unclear":            {401, 204, 204, 204, 204},
	"GET /timeline":               {302, 200, 200, 200, 200},
	"GET /ui/timeline":            {401, 200, 200, 200, 200},
	"GET /api/count":              {401, 200, 200, 200, 200},
	"GET /api/fields":             {401, 200, 200, 200, 200},
	"GET /api/values":             {401, 400, 400, 400, 400},
	"GET /flows":                  {302, 200, 200, 200, 200},
	"GET /ui/flows":               {401, 200, 200, 200, 200},
	"GET /api/aggregate":          {401, 200, 200, 200, 200},
	"GET /api/flow":               {401, 400, 400, 400, 400},
	"GET /api/flow/keys":          {401, 400, 400, 400, 400},
	"GET /api/flow/map":           {401, 400, 400, 400, 400},
	"GET /replay/keys":            {302, 403, 403, 400, 400},
	"GET /api/gauges":             {401, 403, 403, 403, 200},
	"POST /api/gauges":            {401, 403, 403, 403, 404},
	"POST /api/gauges/remove":     {401, 403, 403, 403, 404},
	"GET /api/timeline":           {401, 200, 200, 200, 200},

	"GET /types":            {302, 200, 200, 200, 200},
	"GET /api/types":        {401, 200, 200, 200, 200},
	"GET /api/types/schema": {401, 400, 400, 400, 400},
	"GET /api/asyncapi":     {401, 200, 200, 200, 200},

	"GET /trace/scenario":        {302, 400, 400, 400, 400},
	"GET /trace":                 {302, 200, 200, 200, 200},
	"GET /compare":               {302, 400, 400, 400, 400},
	"GET /ui/searches":           {401, 200, 200, 200, 200},
	"POST /ui/searches":          {401, 422, 422, 422, 422},
	"GET /api/searches":          {401, 200, 200, 200, 200},
	"PUT /api/searches/:name":    {401, 422, 422, 422, 422},
	"DELETE /api/searches/:name": {401, 404, 404, 404, 404},

	"GET /rejected":        {302, 200, 200, 200, 200},
	"GET /rejected/:id":    {302, 200, 200, 200, 200},
	"GET /ui/rejected/:id": {401, 200, 200, 200, 200},
	"GET /api/rejected":    {401, 200, 200, 200, 200},
	"GET /api/export":      {401, 200, 200, 200, 200},
	"POST /api/import":     {401, 403, 403, 400, 400},
	"POST /ui/import":      {401, 403, 403, 400, 400},

	"POST /api/events/delete":  {401, 403, 403, 403, 400},
	"DELETE /api/rejected/:id": {401, 403, 403, 403, 200},
	"POST /api/rejected/clear": {401, 403, 403, 403, 200},

	"GET /delete":           {302, 403, 403, 403, 200},
	"POST /delete":          {401, 403, 403, 403, 400},
	"GET /delete/rejected":  {302, 403, 403, 403, 200},
	"POST /delete/rejected": {401, 403, 403, 403, 303},

	"GET /generate":               {302, 403, 403, 200, 200},
	"POST /generate":              {401, 403, 403, 422, 422},
	"POST /api/send":              {401, 403, 403, 422, 422},
	"POST /api/generate":          {401, 403, 403, 422, 422},
	"GET /ui/encodings":           {401, 403, 403, 200, 200},
	"GET /ui/encodings/sample":    {401, 403, 403, 200, 200},
	"POST /api/events/decode":     {401, 403, 403, 403, 200},
	"POST /ui/preview":            {401, 403, 403, 200, 200},
	"GET /api/gateways":           {401, 403, 403, 200, 200},
	"GET /replay":                 {302, 403, 403, 200, 200},
	"POST /replay":                {401, 403, 403, 422, 422},
	"POST /ui/replay/preview":     {401, 403, 403, 200, 200},
	"POST /api/replay":            {401, 403, 403, 422, 422},
	"POST /ui/templates":          {401, 403, 403, 422, 422},
	"GET /api/templates":          {401, 403, 403, 200, 200},
	"GET /api/templates/:name":    {401, 403, 403, 404, 404},
	"PUT /api/templates/:name":    {401, 403, 403, 422, 422},
	"DELETE /api/templates/:name": {401, 403, 403, 404, 404},
	"GET /stream/task/:id":        {401, 403, 403, 200, 200},

	"GET /admin/tasks":           {302, 403, 403, 403, 200},
	"GET /api/tasks":             {401, 403, 403, 403, 200},
	"GET /api/task/:id":          {401, 403, 403, 403, 200},
	"POST /api/task/:id/cancel":  {401, 403, 403, 403, 200},
	"POST /api/tasks/cancel-all": {401, 403, 403, 403, 200},

	"GET /admin/stats":                   {302, 403, 403, 403, 200},
	"GET /api/stats":                     {401, 403, 403, 403, 200},
	"GET /api/sse/stats":                 {401, 403, 403, 403, 200},
	"POST /api/sse/disconnect/:id":       {401, 403, 403, 403, 404},
	"GET /metrics":                       {401, 403, 403, 403, 200},
	"GET /admin/logs":                    {302, 403, 403, 403, 200},
	"GET /api/audit":                     {401, 403, 403, 403, 200},
	"GET /api/storage/export":            {401, 403, 403, 403, 200},
	"GET /admin/sources":                 {302, 403, 403, 403, 200},
	"GET /api/sources":                   {401, 403, 403, 403, 200},
	"POST /api/sources":                  {401, 403, 403, 403, 422},
	"DELETE /api/sources/:name":          {401, 403, 403, 403, 404},
	"POST /api/topics":                   {401, 403, 403, 403, 422},
	"POST /ui/topics":                    {401, 403, 403, 403, 422},
	"POST /ui/sources":                   {401, 403, 403, 403, 422},
	"POST /ui/sources/remove":            {401, 403, 403, 403, 404},
	"POST /api/sources/gateway":          {401, 403, 403, 403, 404},
	"POST /api/sources/pause":            {401, 403, 403, 403, 404},
	"POST /api/sources/resume":           {401, 403, 403, 403, 404},
	"GET /admin/settings":                {302, 403, 403, 403, 200},
	"POST /api/settings/retention":       {401, 403, 403, 403, 422},
	"POST /api/settings/retention/reset": {401, 403, 403, 403, 200},
	"POST /api/settings/gateways":        {401, 403, 403, 403, 422},
	"POST /api/settings/gateways/remove": {401, 403, 403, 403, 404},
	"POST /api/settings/gateways/reset":  {401, 403, 403, 403, 200},
	"POST /api/settings/failure":         {401, 403, 403, 403, 422},
	"POST /api/settings/failure/reset":   {401, 403, 403, 403, 200},
	"GET /admin/users":                   {302, 403, 403, 403, 200},
	"POST /api/users/role":               {401, 403, 403, 403, 422},
	"POST /api/users/end-logins":         {401, 403, 403, 403, 422},
}

func request(client pt.Client, route, taskID string) pt.Response {
	method, path, _ := strings.Cut(route, " ")
	examples := strings.NewReplacer(":seq", "1", "rejected/:id", "rejected/1", ":id", taskID, ":version/*", "any/style.css")
	return client.Do(method, examples.Replace(path), "")
}

func TestEveryRouteHasAnExpectation(t *testing.T) {
	routes := handlers.RouteNames()
	for _, route := range routes {
		if _, expected := matrix[route]; !expected {
			t.Errorf("%s has no row in the matrix", route)
		}
	}
	for route := range matrix {
		if !slices.Contains(routes, route) {
			t.Errorf("%s is in the matrix, but is not a route", route)
		}
	}
}

func TestRoutesFollowTheMatrix(t *testing.T) {
	t.Parallel()
	p := pt.StartWithLogin(t)
	task := generate(p.As("operator"), p.URL+"/events/pub", `"iterations":1`)
	awaitTask(t, p, task)

	for i, account := range []string{"", "roleless", "user", "operator", "admin"} {
		clients := map[string]pt.Client{"nothing": p.Client}
		if account != "" {
			clients = map[string]pt.Client{"a token": p.As(account), "a cookie": p.SignIn(account)}
		}
		for credentials, client := range clients {
			p.Do("POST", "/events/pub", "") // Each admin clears the rejected list.
			rejected := gjson.Get(p.As("user").Get("/api/rejected").Body, "rejected.0.id").String()
			// The logout comes last, since it ends the login.
			routes := slices.DeleteFunc(handlers.RouteNames(), func(route string) bool { return route == "POST /auth/logout" })
			for _, route := range append(routes, "POST /auth/logout") {
				response := request(client, strings.Replace(route, "rejected/:id", "rejected/"+rejected, 1), task)
				equal(t, route+" as "+account+" with "+credentials, response.Status, matrix[route][i])
				if response.Header.Get("X-Request-Id") == "" {
					t.Errorf("%s has no X-Request-ID", route)
				}
			}
		}
	}
}

func TestWithoutAProviderEveryoneIsAUser(t *testing.T) {
	t.Parallel()
	p := pt.Start(t)
	p.Publish(pt.Event("1"))
	p.Do("POST", "/events/pub", "")
	for _, route := range handlers.RouteNames() {
		want := matrix[route][2]
		if route == "GET /auth/login" || route == "GET /auth/callback" || route == "POST /auth/backchannel-logout" {
			want = http.StatusNotFound
		}
		if strings.Contains(route, "/searches") && !strings.HasPrefix(route, "GET") {
			want = http.StatusForbidden // A search on the server needs an owner.
		}
		equal(t, route, request(p.With("X-Forwarded-Access-Token", "admin"), route, "any").Status, want)
	}
	p.Get("/generate").Expect(403, "API_AUTH_ISSUER", "<html")
	p.Get("/api/auth/info").Expect(200, `"authenticated":false,"role":"user","user":null`)
}

func TestOptionalLoginLetsGuestsReadOnly(t *testing.T) {
	t.Parallel()
	p := pt.StartWithLogin(t, "API_AUTH_REQUIRED=false")
	p.Get("/").Expect(200, "Sign in")
	p.Post("/api/generate", "application/json", "{}").Expect(401)
	p.With("Authorization", "Bearer nonsense").Get("/api/events").Expect(401)
}

func TestPagesContainOnlyControlsThatTheRoleMayUse(t *testing.T) {
	t.Parallel()
	p := pt.StartWithLogin(t)
	p.Publish(pt.Event("1"))
	for account, want := range map[string][3]bool{"user": {}, "operator": {true}, "admin": {true, true, true}} {
		home, form := p.As(account).Get("/").Body, p.As(account).Get("/generate").Body
		equal(t, account+"'s import", strings.Contains(home, "import-"), want[0])
		equal(t, account+"'s replay", strings.Contains(strings.ToLower(home+p.As(account).Get("/events/1").Body), "replay"), want[0])
		equal(t, account+"'s admin menu", strings.Contains(home, "/admin/"), want[1])
		got := [3]bool{strings.Contains(home, "/generate"), strings.Contains(home, "task"), strings.Contains(form, "Custom URL")}
		equal(t, account+"'s generator, Task Manager and Custom URL", got, want)
	}
	p.As("user").Get("/generate").Expect(403, "You need the operator role", "/me")
}

func TestPageStreamChecksEachOfItsParts(t *testing.T) {
	t.Parallel()
	p := pt.StartWithLogin(t)
	for _, part := range []string{"tasks", "stats", "audit", "log"} {
		p.As("operator").Get("/ui/stream?" + part).Expect(403)
	}
	p.As("user").Get("/ui/stream?task=any").Expect(403)

	colleaguesTask := generate(p.As("colleague"), p.URL+"/events/pub")
	own := generate(p.As("operator"), p.URL+"/events/pub")
	update := p.As("operator").Stream("/ui/stream?task=" + colleaguesTask + "&task=" + own).Until(own)
	equal(t, "shows a colleague's task", strings.Contains(update.Data, colleaguesTask), false)
}

func TestWritesFromAnotherSiteAreRefused(t *testing.T) {
	t.Parallel()
	p := pt.StartWithLogin(t)
	admin := p.SignIn("admin")
	for _, route := range handlers.RouteNames() {
		if !strings.HasPrefix(route, "POST") || route == "POST /" || strings.HasPrefix(route, "POST /events/pub") {
			continue
		}
		request(admin.With("Sec-Fetch-Site", "cross-site"), route, "any").Expect(403, "another site")
		request(admin.With("Sec-Fetch-Site", "same-site"), route, "any").Expect(403, "another site")
		request(admin.With("Origin", "https://elsewhere.example"), route, "any").Expect(403, "another site")
	}
	admin.With("Origin", p.URL).Do("POST", "/api/tasks/cancel-all", "").Expect(200)
	p.With("Sec-Fetch-Site", "cross-site").Publish(pt.Event("1"))
}

func TestASubPathMayBeKeptOrStripped(t *testing.T) {
	t.Parallel()
	p := pt.Start(t, "API_PUBLIC_URL=https://tools.example/player/")
	p.Post("/player/events/pub", "application/cloudevents+json", pt.Event("1")).Expect(202)
	for _, path := range []string{"/player", "/player/", "/"} {
		for _, node := range p.Get(path).Expect(200).Find("[href], [src]").Nodes {
			for _, attribute := range node.Attr {
				target, _ := url.Parse(attribute.Val)
				if (attribute.Key == "href" || attribute.Key == "src") && target.Path != "" && !strings.HasPrefix(target.Path, "/player/") {
					t.Errorf("%s links to %s", path, target)
				}
			}
		}
	}
}

func TestASubPathMayLookLikeARoute(t *testing.T) {
	t.Parallel()
	p := pt.Start(t, "API_PUBLIC_URL=https://tools.example/events")
	p.Publish(pt.Event("1"))
	for _, path := range []string{"/events/1", "/events/events/1", "/events/", "/"} {
		p.Get(path).Expect(200, "test.source")
	}
}

func TestForwardedHeadersAreUsedOnlyFromTrustedProxies(t *testing.T) {
	t.Parallel()
	p := pt.StartWithLogin(t, "API_AUTH_REQUIRED=false")
	proxy := p.With("X-Forwarded-For", "192.0.2.66, 192.0.2.1, 10.0.0.5").With("X-Forwarded-Prefix", "/player/")
	check := func(rejection, address, base string) {
		t.Helper()
		proxy.Post("/", structured, "x").Expect(400)
		proxy.Get("/rejected/"+rejection).Expect(200, "from "+address, `data-base="`+base+`"`)
		login := proxy.Get("/auth/login").Expect(302).Header
		equal(t, "the callback", strings.Contains(login.Get("Location"), url.QueryEscape(p.URL+base+"/auth/callback")), true)
		equal(t, "the cookie's path", strings.Contains(login.Get("Set-Cookie"), "Path="+base+"/auth/;"), true)
	}
	check("1", "127.0.0.1", "")
	p.Restart("API_TRUSTED_PROXIES=127.0.0.1, 10.0.0.0/8")
	check("2", "192.0.2.1", "/player")
	p.Get("/").Expect(200, `data-base=""`)
	p.With("X-Forwarded-Prefix", "//elsewhere.example").Get("/").Expect(200, `data-base=""`)
}
