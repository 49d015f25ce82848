package handlers_test

import (
	"net/url"
	"strings"
	"testing"

	"github.com/PuerkitoBio/goquery"
	"github.com/tidwall/gjson"

	pt "cloudevent-player/internal/testing/playertest"
)

// valuesOf returns what a browser would submit of the generator's form.
func valuesOf(page pt.Response) url.Values {
	values := url.Values{}
	page.Find("#generator [name]").Each(func(_ int, control *goquery.Selection) {
		value := control.AttrOr("value", "")
		switch {
		case control.Is("textarea"):
			value = strings.ReplaceAll(control.Text(), "\n", "\r\n")
		case control.Is("select"):
			value = control.Find("[selected]").AttrOr("value", control.Children().AttrOr("value", ""))
		case control.Is("[checked]"):
			value = "on"
		}
		values.Set(control.AttrOr("name", ""), value)
	})
	return values
}

func TestTemplatesBelongToOneUser(t *testing.T) {
	t.Parallel()
	p := pt.StartWithLogin(t)
	operator, colleague := p.As("operator"), p.As("colleague")
	const name = `Köln <b> 100% "a"`
	form := valuesOf(operator.Get("/generate"))
	form.Set("event_type", "saved.{{seq}}")
	form.Set("template", "on")
	form.Set("name", name)
	equal(t, "the list", textsOf(operator.PostForm("/ui/templates", form).Expect(200).Find("li > a")), name)

	p.Restart()
	form.Del("name")
	loaded := valuesOf(operator.Get("/generate?template=" + url.QueryEscape(name)))
	form.Set("submission_key", loaded.Get("submission_key"))
	equal(t, "the form", loaded.Encode(), form.Encode())
	saved := operator.Get("/api/templates/" + url.PathEscape(name)).Expect(200).Body
	awaitTask(t, p, startedTaskID(operator.Post("/api/generate", "application/json", saved)))
	equal(t, "an event from it", operator.List("type=saved.1").Seqs(), "[1]")

	colleague.Get("/api/templates").Expect(200, `"templates":[]`)
	colleague.Do("DELETE", "/api/templates/"+url.PathEscape(name), "").Expect(404)
	operator.Do("PUT", "/api/templates/other", "{}").Expect(200)
	operator.Do("PUT", "/api/templates/"+strings.Repeat("x", 81), "{}").Expect(422, "80")
	operator.PostForm("/ui/templates", url.Values{"rename": {name}, "name": {"other"}}).Expect(422, "another template")
	operator.PostForm("/ui/templates", url.Values{"rename": {name}, "name": {"new"}}).Expect(200)
	equal(t, "what is left", textsOf(operator.Submit("/ui/templates", "delete=other").Find("li > a")), "new")
}

func TestEditInGeneratorGivesTheSameEventAgain(t *testing.T) {
	t.Parallel()
	p := pt.StartWithLogin(t)
	operator := p.As("operator")
	for _, members := range []string{
		`"subject":"{{a}}","n":7,"text":"7","pad":" x ","ok":true,"datacontenttype":"application/json","data":{"n":9007199254740993}`,
		`"dataschema":"https://a.example/s","datacontenttype":"text/plain","data":"\nline\n"`,
		`"datacontenttype":"image/png","data_base64":"AP8="`,
	} {
		p.Publish(pt.Event("1", members))
		seq := gjson.Get(operator.Get("/api/events?limit=1").Body, "events.0.seq").Raw
		started := operator.PostForm("/generate", valuesOf(operator.Get("/generate?event="+seq))).Expect(303)
		awaitTask(t, p, strings.TrimPrefix(started.Header.Get("Location"), "/generate?task="))
		made := gjson.Get(operator.Get("/api/events?limit=1&filter=is:generated").Body, "events.0.event")
		for name, value := range gjson.Parse("{" + members + "}").ForEach {
			equal(t, name.Str, made.Get(name.Str).Raw, value.Raw)
		}
	}
}

func TestNoOtherGatewayStandsInForOneThatIsGone(t *testing.T) {
	t.Parallel()
	other, strayRequests := countingGateway(t)
	wanted, wantedRequests := countingGateway(t)
	p := pt.StartWithLogin(t, "API_DEFAULT_GENERATOR_GATEWAYS="+other+","+wanted)
	admin := p.As("admin")
	key := gjson.Get(admin.Get("/api/gateways").Body, "gateways.1.key").Str
	form := valuesOf(admin.Get("/generate"))
	for name, gateway := range map[string]string{"removed": key, "custom": "custom", "none": ""} {
		form.Set("name", name)
		form.Set("event_gateway", gateway)
		form.Set("custom_url", wanted+"/?token=hush")
		admin.PostForm("/ui/templates", form).Expect(200)
	}
	equal(t, "a listed gateway", valuesOf(admin.Get("/generate?template=removed")).Get("event_gateway"), key)
	admin.Submit("/api/settings/gateways/remove", "key="+key).Expect(200)

	reasons := map[string]string{"removed": "no longer on your list", "custom": "custom URL", "none": "has no gateway"}
	for name, reason := range reasons {
		page := admin.Get("/generate?template=" + name).Expect(200)
		equal(t, name+": the choice", valuesOf(page).Get("event_gateway"), "")
		equal(t, name+": the reason is shown", strings.Contains(page.Find("#event_gateway-error").Text(), reason), true)
		refused := admin.PostForm("/generate", valuesOf(page)).Expect(422, "Choose a gateway.")
		equal(t, name+": the choice after Send", valuesOf(refused).Get("event_gateway"), "")
		admin.Post("/api/generate", "application/json", admin.Get("/api/templates/"+name).Body).Expect(422, `"field":"event_gateway"`)
	}

	p.Publish(pt.Event("1"))
	form.Set("event_gateway", key)
	for _, path := range []string{"/generate", "/replay"} {
		refused := admin.PostForm(path, form).Expect(422, "no longer on your list")
		equal(t, path+": the choice", refused.Find("#event_gateway [selected]").AttrOr("value", "the first"), "")
	}

	custom := admin.Get("/api/templates/custom").Body
	equal(t, "the template has the URL", strings.Contains(custom, "hush"), false)
	admin.With("X-Gateway-URL", wanted).RunTask("/api/generate", custom)
	equal(t, "requests to the gateway in the header", wantedRequests.Load(), 1)
	equal(t, "requests to the other gateway", strayRequests.Load(), 0)
}
