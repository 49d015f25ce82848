package handlers_test

import (
	"strings"
	"testing"

	pt "cloudevent-player/internal/testing/playertest"
)

func TestOnlyMaskedValuesLookMasked(t *testing.T) {
	t.Parallel()
	p := pt.StartWithLogin(t, pt.Policy(t, `roles: {operator: {masked: [subject, ext.authid, "data.cards.*.number"]}}`))
	p.Publish(pt.Event("1", `"subject":"s"`, `"authid":"a"`, `"real":"***"`, `"data":{"number":"***","cards":[{"number":4}]}`))
	p.With("ce-specversion", "1.0").With("ce-id", "2").With("ce-source", "/s").With("ce-type", "t").
		Post("/", "text/plain", "hunter2").Expect(202)
	operator := p.As("operator")

	pane := operator.Get("/ui/events/1").Expect(200, "The request is withheld", "cannot be replayed")
	equal(t, "masked attributes", pane.Find(".facts .masked").Length(), 2)
	equal(t, "masked data", pane.Find(".json .masked").Length(), 1)
	equal(t, "masked card numbers", pane.Find(".json .members .members .masked").Length(), 1)
	equal(t, "named fields", textsOf(pane.Find("#masked-fields code")), "data.cards.*.number|ext.authid|subject")
	equal(t, "masked subjects", operator.Get("/").Find(".subject .masked").Length(), 1)
	equal(t, "masked for an admin", p.As("admin").Get("/ui/events/1").Find(".masked, #masked-fields").Length(), 0)
	equal(t, "masked text", operator.Get("/ui/events/2").Find(".masked").Length(), 1)

	for _, seq := range []string{"1", "2"} {
		command := operator.Get("/ui/events/" + seq).Find("#event-curl").Text()
		json := operator.Get("/api/events/"+seq+"/json").Expect(200, "***").Body
		equal(t, command+" is structured", strings.Contains(command, "cloudevents+json") && strings.Contains(command, json), true)
		p.Publish(json)
		operator.Get("/api/events/"+seq+"/raw").Expect(200, "***")
		operator.Get("/generate?event="+seq).Expect(200, "masked for you")
		task := awaitTask(t, p, startedTaskID(replay(operator, p.URL+"/events/pub", `"seqs":[`+seq+`]`)))
		equal(t, "replayed", task.Sent, 0)
		operator.Get("/replay?task="+task.ID).Expect(200, "you may not see its")
	}
}

func TestProfileAndUsersShowTheLimits(t *testing.T) {
	t.Parallel()
	p := pt.StartWithLogin(t, pt.Policy(t, `
roles: {user: {visible: "type:shop.*", masked: [subject]}}
groups: {/billing: {visible: "source:/invoice"}}
users: {operator: {masked: [ext.authid]}}`))
	claims := p.Provider.AccessClaims("user")
	p.With("Authorization", "Bearer "+p.Sign(claims)).Get("/me").Expect(200, "type:shop.*", "From the role user")
	claims.Groups = []string{"/billing"}
	p.With("Authorization", "Bearer "+p.Sign(claims)).Get("/me").Expect(200, "source:/invoice", "From the group /billing")
	p.As("operator").Get("/me")
	equal(t, "an admin has limits", strings.Contains(p.As("admin").Get("/me").Body, "Masked fields"), false)

	users := p.As("admin").Get("/admin/users")
	for name, want := range map[string]string{"user": "the group /billing", "operator": "ext.authid", "admin": "Everything"} {
		shown := users.Find("[data-user=" + name + "] .visibility").Text()
		equal(t, shown+" has "+want, strings.Contains(shown, want), true)
	}
	equal(t, "cells without a policy", pt.StartWithLogin(t).As("admin").Get("/admin/users").Find(".visibility").Length(), 0)
}

func TestUsersPagePointsOutAnExclusionThatHidesNothing(t *testing.T) {
	t.Parallel()
	p := pt.StartWithLogin(t, pt.Policy(t, `roles: {user: {visible: "-data.tenatn:internal -type:audit source:/none"}}`))
	p.Publish(pt.Event("1", `"type":"audit"`, `"data":{"tenant":"internal"}`))
	equal(t, "the terms", textsOf(p.As("admin").Get("/admin/users").Find(".idle-exclusion code")), "visible|data.tenatn:internal")
}

func TestUsersPageKnowsWhoseGroupsWereLeftOut(t *testing.T) {
	t.Parallel()
	provider := startScriptedProvider(t, providerScript{idClaims: `"hasgroups":true,"roles":["admin"]`})
	p := provider.startPlayer(pt.Policy(t, `groups: {/billing: {masked: [subject]}}`))
	provider.signIn(p).Get("/admin/users").Expect(200, "every entry of the policy")
}

func TestProfileExplainsABadLimitFromTheManager(t *testing.T) {
	t.Parallel()
	p := withManager(t, startGateway(t, respondWith(200, `{"authorized":true,"permissions":{"masked":["type"]}}`)))
	p.As("admin").Get("/api/events").Expect(503)
	p.As("admin").Get("/me").Expect(200, "No events can be read", "cannot be masked")
	p.As("admin").Get("/admin/users").Expect(200, "not valid")
}
