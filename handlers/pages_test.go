package handlers_test

import (
	"fmt"
	"net/url"
	"strings"
	"testing"

	"github.com/PuerkitoBio/goquery"

	pt "cloudevent-player/internal/testing/playertest"
)

func TestEventSizeIsTheNumberOfBytesReceived(t *testing.T) {
	t.Parallel()
	p := pt.Start(t)
	binary := inBinaryMode(p.Client)
	binary.Post("/", "application/octet-stream", strings.Repeat("\xff", 300<<10)).Expect(202)
	binary.Post("/", "text/plain", strings.Repeat("\"\n", 50<<10)).Expect(202)
	binary.Post("/", "application/json", `{"a":`).Expect(202)
	p.Publish(pt.Event("1"))

	for i, want := range []string{"300 KiB", "100 KiB", "5 B", fmt.Sprint(len(pt.Event("1")), " B")} {
		equal(t, "the size in the list", p.Get("/").Find(fmt.Sprintf("[data-seq='%d'] .size", i+1)).Text(), want)
		heading := p.Get(fmt.Sprint("/events/", i+1)).Find(".detail > header").Text()
		equal(t, heading+" has "+want, strings.Contains(heading, "· "+want), true)
	}
}

// colourOf returns the classes that decide an element's colour.
func colourOf(element *goquery.Selection) string {
	return strings.NewReplacer("type ", "", " striped", "").Replace(element.AttrOr("class", "none"))
}

func TestATypeHasOneColourEverywhere(t *testing.T) {
	t.Parallel()
	p := pt.Start(t)
	// There are 48 colours, so at least two of these types share one.
	for i := range 49 {
		p.Publish(pt.Event(fmt.Sprint(i), fmt.Sprintf(`"type":"type-%d"`, i)))
	}
	typeWithColour := map[string]string{}
	pair := []string{}
	colour := ""
	for _, cell := range p.Get("/").Find(".rows .type").EachIter() {
		name := strings.TrimSpace(cell.Text())
		if other, taken := typeWithColour[colourOf(cell)]; taken {
			pair, colour = []string{name, other}, colourOf(cell)
		}
		typeWithColour[colourOf(cell)] = name
	}

	for _, name := range pair {
		p.Publish(pt.Event("pair-"+name, fmt.Sprintf(`"type":%q`, name), `"subject":"pair"`))
	}
	timeline := p.Get("/timeline?subject=pair")
	for _, selector := range []string{"#legend .type", ".bar [data-series]"} {
		swatches := timeline.Find(selector)
		equal(t, selector+": plain and striped", fmt.Sprint(swatches.Length(), swatches.Filter(".striped").Length()), "2 1")
		for _, swatch := range swatches.EachIter() {
			equal(t, selector, colourOf(swatch), colour)
		}
	}
	bySource := p.Get("/timeline?stack=source")
	equal(t, "a source in the bar", colourOf(bySource.Find(".bar [data-series]")), colourOf(bySource.Find("#legend .type")))

	p.Publish(pt.Events(100, 101, `"type":"`+strings.Repeat("long.", 60)+`\t"`, `"correlationid":"c"`)...)
	inList := colourOf(p.Get("/").Find(".rows .type"))
	equal(t, "a long type in its pane", colourOf(p.Get("/events/53").Find("h2.type")), inList)
	related := p.Get("/ui/events/53/related?filter=ext.correlationid:c")
	equal(t, "a long type among related events", colourOf(related.Find(".type")), inList)
}

func TestAnEmptyListSaysWhyItIsEmpty(t *testing.T) {
	t.Parallel()
	p := pt.Start(t)
	browser := p.WithCookies()
	heading := func() string { return browser.Get("/").Find("#results .empty h2").Text() }
	equal(t, "with a new store", heading(), "No events yet")

	p.Publish(pt.Event("1"))
	browser.Do("POST", "/ui/clear", "").Expect(204)
	equal(t, "after Clear Storage", heading(), "No events since Clear Storage")
	browser.Get("/?filter=test").Expect(200, "No event matches", "hidden in this browser were not searched")

	p.Restart("API_RETENTION_AGE=1s")
	pt.Eventually(t, "retention has deleted the event", func() bool { return heading() == "No recent events" })
}

func TestTheMenuShowsTheFullNameAndGroupsItsItems(t *testing.T) {
	t.Parallel()
	p := pt.StartWithLogin(t)
	groups := func(page pt.Response) string {
		return strings.Join(page.Find("#menu .menu-title").Map(func(_ int, s *goquery.Selection) string { return s.Text() }), ", ")
	}
	admin := p.SignIn("admin").Get("/")
	equal(t, "the name", admin.Find("#menu-button .name").Text(), "Demo admin")
	equal(t, "an admin's groups", groups(admin), "Demo admin, Administration, This browser, Help")
	equal(t, "items outside a group", admin.Find("#menu > :not([role=group])").Length(), 0)
	equal(t, "an operator's groups", groups(p.SignIn("operator").Get("/")), "Demo operator, This browser, Help")

	claims := p.Provider.AccessClaims("user")
	claims.Name = ""
	nameless := p.With("Authorization", "Bearer "+p.Sign(claims)).Get("/")
	equal(t, "without a full name", nameless.Find("#menu-button .name").Text(), "user")
}

func TestRecentTasksShowOnlyRequestedTasksOfTheCaller(t *testing.T) {
	t.Parallel()
	p := pt.StartWithLogin(t)
	operator := p.As("operator")
	sink := p.URL + "/events/pub"
	running := generate(operator, sink, `"iterations":2,"delay":3600000`)
	generate(operator, sink, `"iterations":2,"delay":3600000`) // Another browser started this one.
	asked := []string{"unknown", generate(p.As("colleague"), sink, `"iterations":1`)}
	for range 6 {
		finished := generate(operator, sink, `"iterations":1`)
		awaitTask(t, p, finished)
		asked = append(asked, finished)
	}

	path := "/ui/stream?" + url.Values{"recent": append(asked, running)}.Encode()
	shown := pt.Find(t, operator.Stream(path).Next().Data, "li").
		Map(func(_ int, item *goquery.Selection) string {
			return strings.TrimPrefix(item.AttrOr("id", ""), "recent-")
		})
	equal(t, "the tasks shown", fmt.Sprint(shown), fmt.Sprint(append(asked[2:7], running)))
	p.As("user").Get(path).Expect(403)
}
