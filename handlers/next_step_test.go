package handlers_test

import (
	"net/http"
	"net/url"
	"strings"
	"testing"

	pt "cloudevent-player/internal/testing/playertest"
)

func TestAnOperatorAtTheLimitOfTasksIsToldWhoCanCancel(t *testing.T) {
	t.Parallel()
	for mayCancel, hint := range map[string]string{"false": "ask an admin to cancel one", "true": "or cancel one"} {
		p := pt.StartWithLogin(t, pt.Policy(t, "roles: {operator: {max_concurrent_tasks: 1, cancel_own_tasks: "+mayCancel+"}}"))
		operator := p.As("operator")
		generate(operator, "This player", `"iterations":2`, `"delay":600000`)
		submit(operator, "This player").Expect(429, hint)
		form := url.Values{"event_gateway": {"This player"}, "event_source": {"/s"}, "event_type": {"t"}}
		operator.With("HX-Request", "true").PostForm("/generate", form).Expect(429, hint)
	}
}

func TestAListedGatewayIsFoundWithOrWithoutALastSlash(t *testing.T) {
	t.Parallel()
	gateway := startGateway(t, func(w http.ResponseWriter, r *http.Request) {
		if r.URL.Path != "/" && r.URL.Path != "/hook/" && r.URL.Path != "/bare" {
			w.WriteHeader(http.StatusNotFound)
		}
	})
	gateway = strings.TrimSuffix(gateway, "/")
	p := pt.StartWithLogin(t, "API_DEFAULT_GENERATOR_GATEWAYS="+gateway+"/,"+gateway+"/hook/?a=1,"+gateway+"/bare")
	operator := p.As("operator")
	for _, typed := range []string{gateway, gateway + "/hook?a=1", gateway + "/bare/"} {
		equal(t, "responses with 200 from "+typed, awaitTask(t, p, generate(operator, typed)).StatusCodes[200], 1)
	}
	submit(operator, gateway+"/hook").Expect(403)
}

func TestTheGeneratorKeepsASchemaURLAndExplainsPlaceholdersThatAreOff(t *testing.T) {
	t.Parallel()
	p := pt.StartWithLogin(t)
	operator := p.As("operator")
	p.Publish(pt.Event("1", `"specversion":"0.3"`, `"schemaurl":"https://example.com/old"`))
	equal(t, "the schema", operator.Get("/generate?event=1").Find("#dataschema").AttrOr("value", ""), "https://example.com/old")
	submit(operator, "This player", `"event_data":"{\"id\":{{uuid}}}"`).Expect(422, "the data is not JSON until", "set template")
	submit(operator, "This player", `"event_data":"{\"id\":{{nothing}}}"`).Expect(422, "must be JSON")
}
