package e2e

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"strings"
	"testing"

	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"

	"cloudevent-player/internal/api"
	pt "cloudevent-player/internal/testing/playertest"
)

// clickAgain makes the last click a double click. Unlike click, it hits whatever is under the pointer by now.
func (b *browser) clickAgain() {
	b.t.Helper()
	point := eval[[2]float64](b, "window.point")
	b.do(chromedp.MouseClickXY(point[0], point[1], chromedp.ClickCount(2)))
}

// countPosts makes window.posts count the POST requests that the page starts from now on.
func (b *browser) countPosts() {
	b.t.Helper()
	b.exec(`window.posts = 0;
		document.addEventListener("htmx:before:request", ({detail}) => window.posts += detail.ctx.request.method === "POST")`)
}

func taskCount(p *pt.Player) int {
	list := pt.JSON[api.TaskList](p.As("admin").Get("/api/tasks").Expect(200))
	return len(list.Active) + len(list.Finished)
}

func startLongTask(p *pt.Player, eventType string) (id string) {
	return pt.JSON[api.TaskStarted](p.As("admin").Post("/api/generate", "application/json", fmt.Sprintf(
		`{"event_gateway":"This player","event_source":"/s","event_type":%q,"iterations":2,"delay":3600000}`, eventType)).
		Expect(200)).TaskID
}

func TestADoubleClickStartsOneTask(t *testing.T) {
	t.Parallel()
	p := pt.StartWithLogin(t)
	p.Publish(pt.Event("1"))
	b := signedIn(t, p.URL, "operator")
	for _, path := range []string{"/generate", "/replay?seqs=1"} {
		b.visit(path)
		b.countPosts()
		b.click("#send")
		b.waitForText(".task-card", "Completed")
		b.clickAgain()
		b.click("#send")
		b.waitUntil(`$$(".task-card").length === 2 && window.posts === 2`)
	}
	if count := taskCount(p); count != 4 {
		t.Errorf("%d tasks were started, want 4", count)
	}
}

func TestADoubleClickChangesTheResultsOnce(t *testing.T) {
	t.Parallel()
	p := pt.Start(t)
	for i := range 20 {
		p.Publish(pt.Event(fmt.Sprint(i), fmt.Sprintf(`"type":"t%d","subject":"a","time":"2026-01-01T%02d:00:00Z"`, i%3, i)))
	}
	b := openLivePage(t, p, "/")
	for path, selector := range map[string]string{
		"/?filter=-id:a+-id:b+-id:c": "#scope .chip",
		"/timeline?clock=event":      ".bar",
		"/flows?key=subject":         ".node",
		"/flows?key=subject&step=type:t0&step=type:t1&step=type:t2": `[aria-label="Remove step 2"]`,
	} {
		b.visit(path)
		b.exec(`window.loads = 0;
			document.addEventListener("htmx:before:request", ({target}) => window.loads += target.id === "results")`)
		b.click(selector)
		b.waitUntil(`window.loads === 1 && !$("[aria-busy]")`)
		b.clickAgain()
		b.waitUntil(`window.loads === 1 && !$("[aria-busy]")`)
	}
}

func TestSendingAgainAfterALostResponseStartsNoSecondTask(t *testing.T) {
	t.Parallel()
	p := pt.StartWithLogin(t)
	proxy := startInterceptingProxy(t, p.URL)
	target, err := url.Parse(p.URL)
	pt.Must(t, err)
	forward := httputil.NewSingleHostReverseProxy(target)
	const isNoteInView = `$("#submission-note").getBoundingClientRect().bottom <= innerHeight + 1`
	lose := make(chan struct{})
	loseResponses := func(w http.ResponseWriter, r *http.Request) {
		if r.Method != http.MethodPost {
			forward.ServeHTTP(w, r)
			return
		}
		forward.ServeHTTP(httptest.NewRecorder(), r)
		select {
		case <-lose:
		case <-t.Context().Done():
		}
		panic(http.ErrAbortHandler)
	}
	b := signedIn(t, p.URL, "operator")
	b.tolerate("ERR_EMPTY_RESPONSE", "Failed to fetch", "status of 422")
	// Cookies ignore the port, so the login holds.
	b.url = proxy.URL
	b.visit("/generate")
	b.countPosts()
	proxy.respondWith(loseResponses)
	b.click("#send")
	b.waitUntil(`$("#send").ariaBusy === "true" && $("#send").textContent === "Starting…"`)
	b.click("#send")
	close(lose)
	b.waitForText("#submission-note", "may have started")
	b.waitUntil(`window.posts === 1 && !$("#send").ariaBusy && $("#send").textContent === "Send"`)
	b.waitUntil(isNoteInView + ` && !$("#toast p")`)
	b.checkScreen("lost-response")

	proxy.forwardAgain()
	b.do(chromedp.Reload())
	b.click("#send")
	b.waitForText("#submission-note", "nothing was sent twice")
	b.waitForText(".task-card", "Went out")
	b.waitUntil(isNoteInView)
	b.checkScreen("repeated-submission")

	proxy.respondWith(loseResponses)
	b.click("#send")
	b.waitForText("#submission-note", "may have started")
	proxy.forwardAgain()
	b.fill("#event_subject", "changed"+kb.Enter)
	b.waitForText("#form-failure", "the changed form was not sent")
	b.waitUntil(`$$(".task-card").length === 2`)
	if count := taskCount(p); count != 2 {
		t.Errorf("%d tasks were started, want 2", count)
	}
}

func TestCancelStopsTheTaskThatWasUnderThePointer(t *testing.T) {
	t.Parallel()
	p := pt.StartWithLogin(t)
	first, second := startLongTask(p, "first"), startLongTask(p, "second")
	b := signedIn(t, p.URL, "admin")
	b.visit("/admin/tasks")
	b.waitUntilLive()
	b.countPosts()
	placeOf := func(id string) string {
		return eval[string](b, fmt.Sprintf(`JSON.stringify($("#running-%s button").getBoundingClientRect())`, id))
	}
	place := placeOf(second)

	startLongTask(p, "third")
	b.waitForText("#active-tasks", "third")
	b.click("#running-" + first + " button")
	b.waitForText("#running-"+first, "Cancelled")
	b.clickAgain()
	b.reopenStream()
	startLongTask(p, "fourth")
	b.waitForText("#active-tasks", "fourth")
	if now := placeOf(second); now != place {
		t.Errorf("the second task's button has moved from %s to %s", place, now)
	}
	b.waitUntil(`$$("#active-tasks li button").length === 3 && window.posts === 1`)
	b.checkScreen("task-rows")

	// Something else on a page can still push a list down, such as a card that grows.
	b.waitUntil(aimAt+"(%q)", "#running-"+second+" button")
	b.exec(fmt.Sprintf(`(async () => {
		const row = $("#running-%s"), [clientX, clientY] = window.point;
		await htmx.swap({sourceElement: document.body, target: row, swap: "beforebegin",
			text: row.outerHTML.replaceAll(%[1]q, "another")});
		document.elementFromPoint(clientX, clientY)
			.dispatchEvent(new MouseEvent("click", {bubbles: true, cancelable: true, detail: 1, clientX, clientY}));
	})()`, second))
	b.waitForText("#toast", "The list moved")
	b.waitUntil(`window.posts === 1`)
}

func TestTheChoiceStaysEmptyWhenAGatewayIsGone(t *testing.T) {
	t.Parallel()
	p := pt.StartWithLogin(t)
	admin := p.As("admin")
	admin.Submit("/api/settings/gateways", "url="+p.URL+"/events/pub/").Expect(200)
	key := pt.JSON[api.GatewayList](admin.Get("/api/gateways")).Gateways[1].Key
	admin.Do("PUT", "/api/templates/custom", `{"event_gateway":"http://127.0.0.1:1/","event_source":"/s","event_type":"t"}`).
		Expect(200)
	b := signedIn(t, p.URL, "admin")
	b.tolerate("status of 422")
	isEmptyBecause := func(reason string) {
		t.Helper()
		b.waitForText("#event_gateway-error", reason)
		b.waitUntil(`$("#event_gateway").selectedOptions[0].textContent.trim() === "Choose a gateway"`)
	}
	b.visit("/generate")
	b.exec(`$("#event_gateway").focus()`)
	b.press(kb.ArrowDown)
	b.waitUntil(`$("#event_gateway").value === %q`, key)
	b.visit("/generate?template=custom")
	isEmptyBecause("custom URL")
	b.checkScreen("template-without-gateway")

	b.visit("/generate")
	b.waitUntil(`$("#event_gateway").value === %q`, key)
	admin.Submit("/api/settings/gateways/remove", "key="+key).Expect(200)
	b.click("#send")
	isEmptyBecause("no longer on your list")
	b.do(chromedp.Reload())
	isEmptyBecause("that you last used")
	b.click("#send")
	isEmptyBecause("Choose a gateway")
	if count := taskCount(p); count != 0 {
		t.Errorf("%d tasks were started", count)
	}

	b.press(kb.Home)
	b.waitUntil(`!$("#event_gateway-error")`)
	b.click("#send")
	b.waitForText(".task-card", "This player")
}

func TestSavingASearchStoresWhatThePageShows(t *testing.T) {
	t.Parallel()
	p := pt.StartWithLogin(t, "API_AUTH_REQUIRED=false")
	operator := p.As("operator")
	operator.Do("PUT", "/api/searches/ours", `{"filter":"type:old","shared":true}`).Expect(200)
	b := openLivePage(t, p, "/?filter=type:a")
	saveUnderAMistake := func() {
		t.Helper()
		b.fill("#q", "(type:b")
		b.waitUntil(`$("#filter-mistake").textContent`)
		b.click("#open-searches")
		b.waitForText("#searches", "type:old")
		b.fill("#search-name", "ours"+kb.Enter)
		b.waitForText("#searches-status", "has a mistake")
	}
	saveUnderAMistake()
	b.waitUntil(`!$("#browser-searches li")`)

	b.visit("/auth/login")
	b.click("button[value=operator]")
	b.waitUntilLive()
	b.visit("/?filter=type:a")
	saveUnderAMistake()
	b.waitUntil(`$("#share-search").checked`)
	b.checkScreen("search-with-mistake")
	operator.Get("/api/searches").Expect(200, `"filter":"type:old"`)

	// The dialog opens before the results of what was typed have been asked for.
	b.press(kb.Escape)
	b.fill("#q", "type:b")
	b.waitUntil(`!$("#filter-mistake").textContent`)
	b.exec(`$("#q").value = "type:c"; $("#open-searches").click()`)
	b.fill("#search-name", "ours"+kb.Enter)
	b.waitForText("#searches", "type:c")
	operator.Get("/api/searches").Expect(200, `"shared":true`)

	b.fill("#search-name", "ours")
	b.click("#share-search")
	b.click("#save-search button")
	pt.Eventually(t, "the search is private", func() bool {
		return strings.Contains(operator.Get("/api/searches").Body, `"shared":false`)
	})
}
