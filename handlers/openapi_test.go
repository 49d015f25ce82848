package handlers_test

import (
	"cmp"
	"fmt"
	"io"
	"maps"
	"net/http"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/getkin/kin-openapi/openapi3"
	"github.com/getkin/kin-openapi/openapi3filter"
	"github.com/getkin/kin-openapi/routers"

	"cloudevent-player/handlers"
	pt "cloudevent-player/internal/testing/playertest"
)

func descriptionOf(t *testing.T, p *pt.Player) *openapi3.T {
	t.Helper()
	description, err := openapi3.NewLoader().LoadFromData([]byte(p.Get("/api/v1/oas.json").Expect(200).Body))
	pt.Must(t, err)
	pt.Must(t, description.Validate(t.Context()))
	return description
}

func TestOpenAPIListsExactlyTheAPIRoutesAndTheirRoles(t *testing.T) {
	t.Parallel()
	p := pt.Start(t)
	description := descriptionOf(t, p)
	equal(t, "the server", description.Servers[0].URL, p.URL)

	var described, routes []string
	for path, item := range description.Paths.Map() {
		for method, operation := range item.Operations() {
			described = append(described, fmt.Sprint(method, " ", regexp.MustCompile(`\{(\w+)\}`).ReplaceAllString(path, ":$1"),
				" ", operation.Extensions["x-role"]))
		}
	}
	isAPI := regexp.MustCompile(`^[^H]\w+ /(api/|stream|health|readyz|metrics|auth/back|events/pub$)|^(POST|OPTIONS) /$`)
	for route, role := range handlers.RouteRoles() {
		if isAPI.MatchString(route) && route != "GET /api/docs" {
			routes = append(routes, route+" "+cmp.Or(role, "none"))
		}
	}
	for _, route := range slices.Concat(described, routes) {
		equal(t, route+": described, and in the table", [2]bool{slices.Contains(described, route), slices.Contains(routes, route)},
			[2]bool{true, true})
	}
	equal(t, "routes on the page", p.Get("/api/docs").Find("details").Length(), len(routes))
}

func TestResponsesMatchOpenAPI(t *testing.T) {
	t.Parallel()
	source := "nats://127.0.0.1:" + pt.ClosedPort(t) + "/orders"
	p := pt.StartWithLogin(t, "API_SOURCES="+source)
	admin := p.As("admin")
	sink := p.URL + "/events/pub"
	p.Publish(pt.Event("1", `"data":null`), pt.Event("1", `"time":7`, `"data_base64":"AA=="`))
	p.Post("/", structured, "x").Expect(400)
	awaitTask(t, p, generate(admin, startGateway(t, respondWith(500, "no"))))
	task := generate(admin, sink, longTask)
	admin.Do("PUT", "/api/templates/saved", `{"iterations":2}`).Expect(200)
	admin.Do("PUT", "/api/searches/saved", `{"last":"5m","shared":true}`).Expect(200)
	admin.Stream("/stream")

	bodies := map[string]string{
		"publish": pt.Event("2"), "publishByPut": pt.Event("3"), "publishAtRoot": pt.Event("4"), "importEvents": pt.Event("5"),
		"generate": `{"event_gateway":"` + sink + `","event_source":"/s","event_type":"t"}`, "saveTemplate": "{}",
		"replay": `{"event_gateway":"` + sink + `","seqs":[1]}`, "saveRetention": "events=99&bytes=1GiB&age=1d",
		"addGateway": "url=" + sink, "endLogins": "id=demo-user", "pauseSource": "name=" + source, "resumeSource": "name=" + source,
		"addSource": `{"name":"saved","url":"` + source + `"}`, "makeGateway": "name=" + source,
		"listTopics":   `{"url":"mqtt://127.0.0.1:` + pt.ClosedPort(t) + `","client_id":"fixed"}`,
		"sendOne":      `{"event_gateway":"` + sink + `","event_source":"/s","event_type":"t"}`,
		"publishGauge": "name=saved", "removeGauge": "name=saved", "saveSearch": `{"filter":"a"}`, "deleteEvents": `{"seqs":[3]}`,
	}
	expectedToFail := []string{"backChannelLogout", "changeRole", "deleteRejection", "disconnect", "removeGateway", "startFailure"}
	description := descriptionOf(t, p)
	examples := strings.NewReplacer("/api/rejected/{id}", "/api/rejected/1", "{seq}", "2", "{id}", task, "{name}", "saved",
		"/api/flow/map", "/api/flow/map?key=source", "/api/flow/keys", "/api/flow/keys?key=source&step=test&step=test&reached=1",
		"/api/flow", "/api/flow?key=source&step=test&step=test&split=id", "/api/aggregate", "/api/aggregate?by=subject",
		"/api/values", "/api/values?field=size", "/api/types/schema", "/api/types/schema?type=test.type")
	for _, method := range []string{"GET", "OPTIONS", "PUT", "POST", "DELETE"} {
		for _, path := range slices.Sorted(maps.Keys(description.Paths.Map())) {
			operation := description.Paths.Value(path).GetOperation(method)
			if operation == nil {
				continue
			}
			for _, client := range []pt.Client{p.Client, admin} {
				client = client.With("Content-Type", "application/x-www-form-urlencoded")
				response := client.Do(method, examples.Replace(path), bodies[operation.OperationID])
				checkResponse(t, &routers.Route{Spec: description, Path: path, Method: method, Operation: operation}, response)
				if response.Status != 401 {
					equal(t, operation.OperationID+" fails", response.Status >= 400, slices.Contains(expectedToFail, operation.OperationID))
				}
			}
		}
	}
}

func checkResponse(t *testing.T, route *routers.Route, response pt.Response) {
	t.Helper()
	// The library can decode only JSON, so for other media types only the type's name is checked.
	mediaType, _, _ := strings.Cut(response.Header.Get("Content-Type"), ";")
	if described := route.Operation.Responses.Status(response.Status); described != nil && mediaType != "" {
		equal(t, route.Path+" is described as "+mediaType, described.Value.Content.Get(mediaType) != nil, true)
	}
	err := openapi3filter.ValidateResponse(t.Context(), &openapi3filter.ResponseValidationInput{
		RequestValidationInput: &openapi3filter.RequestValidationInput{Request: &http.Request{Method: route.Method}, Route: route},
		Status:                 response.Status, Header: response.Header, Body: io.NopCloser(strings.NewReader(response.Body)),
		Options: &openapi3filter.Options{IncludeResponseStatus: true, ExcludeResponseBody: mediaType != "application/json"},
	})
	if err != nil {
		t.Errorf("%s %s: %.600s", route.Method, route.Path, err)
	}
}
