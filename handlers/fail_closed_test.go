package handlers_test

import (
	"fmt"
	"net/http"
	"strings"
	"sync/atomic"
	"testing"

	"cloudevent-player/internal/eventlog/block"
	pt "cloudevent-player/internal/testing/playertest"
)

func TestAMaskHidesWhatItPlainlyMeans(t *testing.T) {
	t.Parallel()
	inner := pt.Event("inner", `"authid":"hunter2"`, `"data":{"customer":{"email":"hunter2"},"note":"kept"}`)
	cases := []struct{ masked, members string }{
		{"data.cards.number", `"data":{"cards":[{"number":"hunter2","brand":"kept"}]}`},
		{"data.cards.*.number", `"data":{"cards":{"number":"hunter2","brand":"kept"}}`},
		{"data.cards.0.number", `"data":{"cards":{"number":"hunter2","brand":"kept"}}`},
		{"data.emails.*", `"data":{"emails":"hunter2","note":"kept"}`},
		{"data.users.*.email", `"data":{"users":{"u1":{"email":"hunter2","role":"kept"}}}`},
		{"data.customer.*", `"data":{"customer":{"name":"hunter2"},"note":"kept"}`},
		{"data.card*", `"data":{"cardNumber":"hunter2","note":"kept"}`},
		{"data.**.email", `"data":{"a":[{"b":{"email":"hunter2"}}],"email":"hunter2","note":"kept"}`},
		{"ext.*", `"authid":"hunter2","subject":"kept"`},
		{"data.customer.email", `"data":{"Customer":{"Email":"hunter2","name":"kept"}}`},
		{"data.customer.email", `"data":{"customer.email":"hunter2","note":"kept"}`},
		{"data.customer.email, ext.authid", `"data":` + inner},
		{"data.customer.email, ext.authid", `"data":{"failed":[` + inner + `]}`},
		{"data.customer.email", `"data":{"note":"kept","payload":` + quote(inner) + `}`},
		{"data.after.email", `"data":{"after":"{\"email\":\"hunter2\"}","op":"kept"}`},
	}
	policy, events := "groups:\n", []string{}
	for i, c := range cases {
		policy += fmt.Sprintf("  g%d: {masked: [%s]}\n", i, c.masked)
		events = append(events, pt.Event(fmt.Sprint(i), `"type":"t","source":"/s"`, c.members))
	}
	p := pt.StartWithLogin(t, pt.Policy(t, policy))
	p.Publish(events...)
	check := func() {
		for i, c := range cases {
			reader := inGroups(p, "user", fmt.Sprint("g", i))
			record := reader.Get(fmt.Sprint("/api/events/", i+1)).Expect(200, "kept", "***")
			equal(t, c.masked+" shows the value in "+c.members, strings.Contains(record.Body, "hunter2"), false)
			reader.Get("/api/count?"+filterParam(fmt.Sprintf("id:%d hunter2", i))).Expect(200, `"count":0`)
			reader.Get("/api/count?"+filterParam(fmt.Sprintf("id:%d (data.**:*hunter2* OR ext.*:hunter2)", i))).Expect(200, `"count":0`)
		}
	}
	check()
	p.Publish(pt.Events(100, 100+block.MaxEvents)...)
	pt.Eventually(t, "a block is sealed", func() bool { return hasBlocks(t, p) })
	check()
}

func TestVisibleHidesAnEventWhoseDataItCannotRead(t *testing.T) {
	t.Parallel()
	p := pt.StartWithLogin(t, pt.Policy(t, `
groups:
  tags: {visible: "-data.tags:internal"}
  types: {visible: "-type:internal"}`))
	binary := p.With("ce-specversion", "1.0").With("ce-id", "b").With("ce-source", "/s").With("ce-type", "t")
	p.Publish(pt.Event("1", `"data":{"tags":["public"]}`), pt.Event("2"), pt.Event("3", `"data":{"tags":["internal"]}`))
	binary.Post("/events/pub", "application/json", `{"tags":"internal","ratio":NaN}`).Expect(202)
	binary.Post("/events/pub", "application/avro", "\x00\xffinternal").Expect(202)
	p.Publish(pt.Event("6", `"data":"{\"tags\":\"internal\"}"`))
	check := func() {
		equal(t, "a filter on the data", inGroups(p, "user", "tags").List("before=7").Seqs(), "[2 1]")
		equal(t, "a filter on the type", inGroups(p, "user", "types").List("before=7").Seqs(), "[6 5 4 3 2 1]")
	}
	check()
	p.Publish(pt.Events(100, 100+block.MaxEvents)...)
	pt.Eventually(t, "a block is sealed", func() bool { return hasBlocks(t, p) })
	check()
}

func TestABrokenEventInAWrapperIsHiddenFromRestrictedReaders(t *testing.T) {
	t.Parallel()
	p := pt.StartWithLogin(t, pt.Policy(t, `groups: {masked: {masked: [subject]}, filtered: {visible: "-ext.tenant:internal"}}`))
	const wrapper = `"type":"player.message"`
	p.Publish(pt.Event("1", wrapper, `"data":{"plain":1}`),
		pt.Event("2", wrapper, `"data":{"specversion":"1.0","tenant":"internal"}`),
		pt.Event("3", wrapper, `"source":"/topic"`, `"data":{"id":"1","type":"t","source":"/s","tenant":"internal"}`))
	equal(t, "without limits", p.As("user").List("").Seqs(), "[3 2 1]")
	for _, group := range []string{"masked", "filtered"} {
		equal(t, group, inGroups(p, "user", group).List("").Seqs(), "[1]")
	}
}

func TestTheAuditTrailAndTheLogHaveOnlyTheFieldsOfAFilter(t *testing.T) {
	t.Parallel()
	p := pt.StartWithLogin(t)
	admin := p.As("admin")
	p.Publish(pt.Event("1", `"subject":"hunter2"`, `"data":{"email":"hunter2"}`))
	admin.Get("/api/export?subject=hunter2&" + filterParam("data.email:hunter2 hunter2")).Expect(200)
	admin.Get("/api/export?" + filterParam(`data.users."hunter2@example.com".items.0:a`)).Expect(200)
	admin.Get("/api/count?" + filterParam("is:hunter2")).Expect(400)
	admin.Post("/api/events/delete", "application/json", `{"filter":"data.email:hunter2"}`).Expect(200)
	audit := admin.Get("/api/audit").Expect(200, "with a filter on subject, data.email, text", "chosen by a filter on data.email",
		"a filter on data.users.*.items.0")
	equal(t, "a value is recorded", strings.Contains(audit.Body+p.Logs.String(), "hunter2"), false)
}

func TestAdminsSeeHowManyEventsEachMaskChanges(t *testing.T) {
	t.Parallel()
	p := pt.StartWithLogin(t, pt.Policy(t, `roles: {user: {masked: [data.customer, data.customer.email, data.emial]}}`))
	p.Publish(pt.Events(1, 3, `"data":{"customer":{"email":"a"},"email":"b"}`)...)
	p.Publish(pt.Event("4", `"datacontenttype":"text/plain"`, `"data":"text"`))
	rows := p.SignIn("admin").Get("/admin/users").Expect(200, "of the newest 4 events").Find("#masks tbody td")
	equal(t, "the masks", textsOf(rows),
		"data.customer|3|data.customer.email|3|data.emial|0 None of them has this field. Check its spelling.")
}

func TestTheDeletePageSaysWhenMatchesAreHidden(t *testing.T) {
	t.Parallel()
	p := pt.StartWithLogin(t, pt.Policy(t, `groups: {narrow: {visible: "type:other"}, masked: {masked: [subject]}}`))
	p.Publish(pt.Events(1, 2, `"subject":"a"`)...)
	cleared := p.SignIn("admin")
	cleared.Do("POST", "/ui/clear", "")
	for want, admin := range map[string]pt.Client{
		"Clear Storage hides 2 matching events": cleared,
		"Your limits may hide some":             inGroups(p, "admin", "narrow"),
		"None of the events that you may see":   inGroups(p, "admin", "masked"),
	} {
		page := admin.Get("/delete?filter=subject:a").Expect(200, want)
		equal(t, want+": it also says that there is none", strings.Contains(page.Body, "no such event"), false)
	}
}

func TestTheManagersMasksDoNotLiftWhileItIsDownAfterARestart(t *testing.T) {
	t.Parallel()
	var isDown atomic.Bool
	p := withManager(t, startGateway(t, func(w http.ResponseWriter, r *http.Request) {
		if isDown.Load() {
			respondWith(500, "")(w, r)
		} else {
			respondWith(200, `{"authorized":true,"permissions":{"masked":["data.z"]}}`)(w, r)
		}
	}))
	publishTeams(p.Client)
	equal(t, "before", sightOf(p.As("user")), "[3 2 1] [data.z]")
	isDown.Store(true)
	p.Restart()
	user := p.As("user")
	user.Get("/api/events").Expect(503, "has not said which events you may see")
	isDown.Store(false)
	pt.Eventually(t, "the manager is asked again", func() bool { return user.Get("/api/events").Status == 200 })
	equal(t, "afterwards", sightOf(user), "[3 2 1] [data.z]")
}
