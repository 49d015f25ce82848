package cli_test

import (
	"io"
	"net/http"
	"strings"
	"testing"

	"github.com/tidwall/gjson"

	pt "cloudevent-player/internal/testing/playertest"
)

func TestSendBuildsEventsFromFlagsAndTemplates(t *testing.T) {
	t.Parallel()
	p := pt.StartWithLogin(t)
	u, operator := signedIn(t, p, "operator"), p.As("operator")
	u.stdin = "\xff\x00"
	file := func(content string) string { return "@" + pt.WriteFile(t, content) }
	operator.Do("PUT", "/api/templates/Big%20order%3F", `{"event_source":"/saved","randomize_type":true,"template":true,
		"event_gateway":"This player",
		"event_subject":"kept","extensions":{"tenant":"old","zone":7},"event_data":"{\"n\":{{seq}}}","delay":0}`).Expect(200)

	for _, c := range []struct {
		args []string
		want string
	}{
		{
			[]string{"--data", `{"b":12345678901234567890,"a":1}`},
			`["/cloudevent-player/cli","application/json",{"b":12345678901234567890,"a":1}]`,
		},
		{
			[]string{"--source", "/s", "--subject", "-x", "--data", "[a], {{seq}}", "--ext", "tenant=a,b", "--ext", "zone=7"},
			`["/s","-x","a,b",7,"text/plain","[a], {{seq}}"]`,
		},
		{[]string{"--source", "/s", "--data", "-"}, `["/s","application/octet-stream","/wA="]`},
		{[]string{"--source", "/s", "--data", file("\ufeff[1]\n")}, `["/s","application/json",[1]]`},
		{[]string{"--source", "/s", "--data", file("\xff\xfe[\x001\x00]\x00")}, `["/s","application/json",[1]]`},
		{[]string{"--source", "/s", "--data", file("\xff\xfe1\x00")}, `["/s","application/octet-stream","//4xAA=="]`},
		{
			[]string{"--template", "Big order?", "--ext", "tenant=new", "--count", "2"},
			`["/saved","kept","new",7,"application/json",{"n":2}]`,
		},
	} {
		equal(t, "standard output", u.start(append([]string{"send", "--type", "t"}, c.args...)...).exits(0, "Sent").stdout.String(), "")
		sent := operator.List("type=t&limit=1").Events[0].Event
		members := gjson.GetBytes(sent, "[source,subject,tenant,zone,datacontenttype,data,data_base64]")
		equal(t, strings.Join(c.args, " "), members.Raw, c.want)
	}
	u.start("send", "--type", "t", "--count", "20", "--rate", "500", "--round-trip").exits(0, "20 of 20 returned")
	u.start("send", "--type", "t", "--data", `{a:1}`).exits(2, "--data: must be JSON")
	u.start("send", "--type", "t", "--data", "caf\xe9").exits(2, "not valid UTF-8")
	u.start("send", "--type", "t", "--to", "").exits(2, "--to:")
	u.start("send", "--type", "t", "--subject", "{{uuid}}").exits(0, "Add --placeholders")
	u.start("send", "--type", "t", "--to", "stagin").exits(2, `no gateway is named "stagin"`, `"This player"`)
	u.start("send", "--template", "unknown").exits(2, "404")
	u.start("send", "--type", "t", "--to", "http://127.0.0.1:1/unlisted").exits(2, "403")
	signedIn(t, p, "user").start("send", "--type", "t").exits(2, "403")
}

func TestSendReportsTheTasksOutcome(t *testing.T) {
	t.Parallel()
	p := pt.StartWithLogin(t)
	u := signedIn(t, p, "admin")
	held := make(chan string, 2)
	gateway := serve(t, func(w http.ResponseWriter, r *http.Request) {
		switch r.URL.Path {
		case "/refuses":
			http.Error(w, "no\x1b[2J", http.StatusBadRequest)
		case "/holds":
			body, _ := io.ReadAll(r.Body)
			held <- string(body)
		}
	})
	u.start("send", "--type", "t", "--to", gateway+"/refuses").exits(1, "0 of 1 event sent", "400", `no\u001b[2J`)
	u.start("send", "--type", "t", "--to", gateway, "--round-trip", "--timeout", "10ms").exits(1, "0 of 1 event returned")

	late := u.start("send", "--type", "t", "--to", gateway+"/holds", "--round-trip", "--count", "2", "--timeout", "5m")
	first, second := <-held, <-held
	admin, id := p.As("admin"), gjson.Get(first, "playertask").Str
	stream := admin.Stream("/stream/task/" + id + "?round_trip=true")
	stream.Until(`"Completed"`)
	p.Publish(first)
	stream.Until(`"returned":1`)
	p.Publish(second)
	late.exits(0, "2 of 2 returned")
	rest := stream.Rest()
	equal(t, "returned in the last message", gjson.Get(rest[len(rest)-1].Data, "round_trip.returned").Int(), 2)
	admin.Get("/stream/task/"+id+"?round_trip=maybe").Expect(400, "round_trip")

	slow := u.start("send", "--type", "t", "--count", "9", "--rate", "0.01").says("as task")
	slow.interrupt()
	slow.exits(1, "cancelled")
	admin.Get("/api/tasks").Expect(200, `"active_tasks":{}`, `"Cancelled"`)
	notAllowed := signedIn(t, p, "operator").start("send", "--type", "t", "--count", "9", "--rate", "0.01").says("as task")
	notAllowed.interrupt()
	notAllowed.exits(1, "still running", "cancel_own_tasks")
}
