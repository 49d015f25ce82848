package handlers_test

import (
	"fmt"
	"os"
	"strings"
	"testing"

	"cloudevent-player/internal/access"
	pt "cloudevent-player/internal/testing/playertest"
)

const teamsPolicy = `
roles:
  user: {visible: "type:a", masked: [data.x]}
groups:
  both: {visible: "type:b", masked: [data.y]}
  open: {visible: "type:c", masked: []}
  filter-only: {visible: "type:c"}
  mask-only: {masked: [data.z]}
  silent: {max_iterations: 5}
users:
  colleague: {visible: "type:a OR type:c"}
`

func publishTeams(client pt.Client) {
	for _, name := range []string{"a", "b", "c"} {
		client.Publish(pt.Event(name, `"type":`+quote(name), `"data":{"x":1,"y":2,"z":3}`))
	}
}

// sightOf returns the seqs that a client sees, and the fields that are masked in the newest of them.
func sightOf(client pt.Client) string {
	page := client.List("")
	if len(page.Events) == 0 {
		return "[]"
	}
	return fmt.Sprint(page.Seqs(), " ", page.Events[0].Masked)
}

func TestAUsersEntryWinsOverGroupsAndThoseOverTheRole(t *testing.T) {
	t.Parallel()
	p := pt.StartWithLogin(t, pt.Policy(t, teamsPolicy))
	publishTeams(p.Client)
	for who, want := range map[string]string{
		"user":                       "[1] [data.x]",
		"operator":                   "[3 2 1] []",
		"user silent unknown":        "[1] [data.x]",
		"user both":                  "[2] [data.y]",
		"user both silent":           "[2] [data.y]",
		"user open":                  "[3] []",
		"user filter-only":           "[3] [data.x]",
		"user mask-only":             "[1] [data.z]",
		"user both open":             "[3 2] [data.y]",
		"user both mask-only":        "[2 1] [data.y data.z]",
		"user open both filter-only": "[3 2] [data.x data.y]",
		"admin both mask-only":       "[3 2 1] [data.y data.z]",
		"colleague":                  "[3 1] []",
		"colleague both":             "[3 1] [data.y]",
	} {
		names := strings.Fields(who)
		equal(t, who, sightOf(inGroups(p, names[0], names[1:]...)), want)
	}
}

func TestAReaderWhoseGroupsAreNotKnownGetsEveryRestriction(t *testing.T) {
	t.Parallel()
	provider := startScriptedProvider(t, providerScript{})
	p := provider.startPlayer()
	p.Restart("API_AUTH_REQUIRED=false", pt.Policy(t, `
roles: {admin: {visible: "-type:a", masked: [data.x]}}
groups: {g: {visible: "-type:b", masked: [data.y]}}
users: {someone: {masked: [data.z]}}`))
	publishTeams(p.Client)
	const member = `"aud":"player","realm_access":{"roles":["user"]}`
	equal(t, "anonymous", sightOf(p.Client), "[3] [data.x data.y data.z]")
	equal(t, "groups left out", sightOf(provider.bearer(p, member+`,"hasgroups":true`)), "[3] [data.x data.y data.z]")
	equal(t, "no groups", sightOf(provider.bearer(p, member)), "[3 2 1] []")
}

func TestAPolicyWithABadFilterOrPathIsRefused(t *testing.T) {
	t.Parallel()
	for _, entry := range []string{
		`visible: "(type:a"`, `visible: 'subject:~"("'`, `visible: "-tenant:internal"`, `visible: [a]`,
		`masked: [type]`, `masked: [id]`, `masked: [""]`, `masked: [data..a]`, `masked: [data.]`,
		`masked: [customer.email]`, `masked: data.a`,
	} {
		for _, section := range []string{"roles: {user", "groups: {g", "users: {u"} {
			_, err := access.LoadPolicy(pt.WriteFile(t, section+": {"+entry+"}}"), os.Getenv)
			equal(t, section+" "+entry+" is refused", err != nil, true)
		}
	}
}

func TestTheManagerSetsBothLimitsAndABadOneGives503(t *testing.T) {
	t.Parallel()
	start := func(status int, permissions string) *pt.Player {
		manager := startGateway(t, respondWith(status, `{"authorized":true,"permissions":{`+permissions+`}}`))
		p := withManager(t, manager, pt.Policy(t, teamsPolicy))
		publishTeams(p.Client)
		return p
	}
	equal(t, "both", sightOf(start(200, `"visible":"type:b","masked":["data.z"]`).As("user")), "[2] [data.z]")
	equal(t, "one", sightOf(start(200, `"visible":""`).As("user")), "[3 2 1] [data.x]")
	equal(t, "a manager that fails", sightOf(start(500, `"visible":""`).As("user")), "[1] [data.x]")
	for _, bad := range []string{`"visible":"(a"`, `"masked":["type"]`, `"masked":"data.x"`, `"visible":7`} {
		admin := start(200, bad).As("admin")
		for path, route := range readingRoutes {
			if path == "/admin/users" { // The admin needs this page to see what is wrong, so it only leaves out its counts.
				continue
			}
			target := strings.NewReplacer("{seq}", "1", "{field}", "type", "{format}", "json", "{word}", "",
				"{filter}", "", "{filterOrLast}", "").Replace(route.target)
			equal(t, bad+" "+target, admin.Get(target).Status, 503)
		}
		admin.Post("/api/events/delete", "application/json", `{"all":true}`).Expect(503)
	}
}

func TestWhatCannotBeMaskedIsWithheld(t *testing.T) {
	t.Parallel()
	p := pt.StartWithLogin(t, pt.Policy(t, "roles: {operator: {masked: [subject, ext.authid, data.email]}}"))
	const secret = `"` + secretMarker + `"`
	binary := inBinaryMode(p.Client)
	binary.With("X-Note", secretMarker).Post("/", "application/json", `{"a":1}`).Expect(202)
	binary.With("ce-authid", secretMarker+"%zz").With("ce-subject", secretMarker+"%01é").
		Post("/", "application/json", `{}`).Expect(202)
	for _, contentType := range []string{"text/plain", "application/json", "application/octet-stream", ""} {
		binary.Post("/", contentType, `{"email":`+secret+"\xff").Expect(202)
		binary.Post("/", contentType, `{"email":`+secret+"}").Expect(202)
	}
	for _, members := range []string{
		`"data":"{\"email\":\"` + secretMarker + `\"}"`, `"data":{"email":` + secret + `,"email":1}`,
		`"data":{"em\u0061il":` + secret + `}`,
		`"data":{"email":` + secret + `},"data":{}`, `"data":{"email":` + secret + `},"data":null`,
		`"subject":` + secret + `,"subject":null`, `"authid":` + secret + `,"authid":null`, `"authid":null,"authid":` + secret,
		`"authid":{"a":` + secret + `}`, `"AuthID":` + secret, `"subject":[` + secret + `]`, `"subject":"\u0001` + secretMarker + `"`,
		`"datacontenttype":"application/json","data":{"email":` + secret + `},"data":null,"data_base64":"e30="`,
		`"data_base64":` + secret, `"data_base64":"!` + secretMarker + `"`, `"data":{},"data_base64":` + secret,
		`"data":{"email":"` + secretMarker + "\xff\"}", `"datacontenttype":"text/xml","data":"<email>` + secretMarker + `</email>"`,
	} {
		p.Publish(pt.Event("1", members))
	}
	operator, count := p.As("operator"), len(p.As("admin").List("").Events)
	check := func(stage string) {
		for seq := 1; seq <= count; seq++ {
			for _, path := range []string{
				"/events/%d", "/api/events/%d", "/api/events/%d/raw", "/api/events/%d/json", "/generate?event=%d",
			} {
				body := operator.Get(fmt.Sprintf(path, seq)).Expect(200).Body
				if at := strings.Index(body, secretMarker); at >= 0 {
					t.Errorf("%s: "+path+" shows the secret: %.200s", stage, seq, body[max(0, at-100):])
				}
			}
		}
		for _, filter := range []string{secretMarker, "data:*zq*", "data.email:zq*", "ext.authid:*zq*", "subject:*zq*", `data:~"zq"`} {
			equal(t, stage+": "+filter, operator.List(filterParam(filter)).Seqs(), "[]")
		}
		for _, path := range []string{
			"/api/fields", "/api/values?field=data", "/api/values?field=data.email", "/api/export?format=csv",
		} {
			body := operator.Get(path).Expect(200).Body
			equal(t, stage+": the secret in "+path, strings.Contains(body, secretMarker), false)
		}
	}
	check("unsealed")
	p.Publish(pt.Event("deleted"))
	deleteEvents(p.As("admin"), `{"filter":"id:deleted"}`).Expect(200, `"deleted":1`) // A deletion seals the others.
	check("sealed")
	p.As("admin").Get("/events/1").Expect(200, secretMarker)
}

func TestWaitsAndStreamsPassOverHiddenEvents(t *testing.T) {
	t.Parallel()
	p := pt.StartWithLogin(t, pt.Policy(t, teamsPolicy))
	user := p.As("user")
	stream, page := user.Stream("/stream/events"), user.Stream("/ui/stream?events")
	waited := make(chan string, 1)
	go func() {
		response, _ := user.Try("GET", "/api/events?after=0&wait=60s", "")
		waited <- response.Body
	}()
	p.Publish(pt.Event("hidden", `"type":"b"`))
	equal(t, "a wait with only a hidden event", user.List("wait=50ms").Seqs(), "[]")
	p.Publish(pt.Event("shown", `"type":"a"`, `"data":{"x":"`+secretMarker+`"}`))

	for what, text := range map[string]string{"wait": <-waited, "stream": stream.Next().Data, "page": page.Until("***").Data} {
		equal(t, what+" has the masked value", strings.Contains(text, "***") && !strings.Contains(text, secretMarker), true)
	}
	equal(t, "a wait for a masked value", user.List("wait=50ms&"+filterParam(secretMarker)).Seqs(), "[]")
	hidden, absent := user.Get("/api/events/1").Expect(404).Body, user.Get("/api/events/9").Expect(404).Body
	equal(t, "the answer for a hidden event", hidden, strings.ReplaceAll(absent, "event 9", "event 1"))
}

func TestEitherLimitRefusesTheRejectedListAndExportStorage(t *testing.T) {
	t.Parallel()
	p := pt.StartWithLogin(t, pt.Policy(t, teamsPolicy))
	p.Post("/", structured, secretMarker).Expect(400)
	for _, group := range []string{"filter-only", "mask-only"} {
		admin := inGroups(p, "admin", group)
		for _, path := range append([]string{"/ui/stream?rejected"}, refusedRoutes...) {
			admin.Get(strings.ReplaceAll(path, ":id", "1")).Expect(403)
		}
		admin.Do("POST", "/api/rejected/clear", "").Expect(403)
	}
	p.As("admin").Get("/rejected/1").Expect(200, secretMarker)
}

func TestReplayCoversOnlyVisibleEventsAndFailsMaskedOnes(t *testing.T) {
	t.Parallel()
	gateway, requests := recordingGateway(t)
	p := pt.StartWithLogin(t, "API_DEFAULT_GENERATOR_GATEWAYS="+gateway,
		pt.Policy(t, `roles: {operator: {visible: "-id:hidden", masked: [data.x]}}`))
	p.Publish(pt.Event("first"), pt.Event("hidden"), pt.Event("masked", `"data":{"x":1}`), pt.Event("last", `"data":{"y":1}`))
	operator := p.As("operator")
	replay(operator, gateway, `"seqs":[1,2]`).Expect(422, "there is no event 2")
	replay(operator, gateway, `"filter":"id:hidden"`).Expect(422, "no event matches")

	for _, option := range []string{`"new_ids":false`, `"new_ids":true`, `"seqs":[1,3,4]`, `"mode":"batch","batch_size":10`} {
		report := awaitTaskAs(t, operator, startedTaskID(replay(operator, gateway, option, `"on_error":"continue"`)))
		equal(t, option+": total, sent and failed", fmt.Sprint(report.Total, report.Sent, report.Failed), "3 2 1")
		equal(t, option+": the reason", strings.Contains(fmt.Sprint(report.Failures), "you may not see its data.x"), true)
		equal(t, option+": requests", len(requests), 2)
		for len(requests) > 0 {
			request := <-requests
			equal(t, request+" is masked or hidden", strings.Contains(request, `"x"`) || strings.Contains(request, "hidden"), false)
		}
	}
}
