package handlers_test

import (
	"io"
	"net/http"
	"strings"
	"testing"

	pt "cloudevent-player/internal/testing/playertest"
)

const quotedValue = "card-4111"

// quotingGateway refuses each event with a response that repeats it.
func quotingGateway(t *testing.T) string {
	t.Helper()
	return startGateway(t, func(w http.ResponseWriter, r *http.Request) {
		body, _ := io.ReadAll(r.Body)
		http.Error(w, "refused "+string(body), http.StatusBadRequest)
	})
}

func storedReportsThatQuote(t *testing.T, p *pt.Player) int {
	t.Helper()
	return pt.QueryNumber(t, p.Database, `SELECT count(*) FROM tasks WHERE report LIKE '%`+quotedValue+`%'`)
}

func TestANewLimitWithholdsTheResponsesOfOnesEarlierTasks(t *testing.T) {
	t.Parallel()
	gateway := quotingGateway(t)
	p := pt.StartWithLogin(t, "API_DEFAULT_GENERATOR_GATEWAYS="+gateway,
		pt.Policy(t, `groups: {restricted: {visible: "-subject:`+quotedValue+`"}}`))
	p.Publish(pt.Event("1", `"subject":"`+quotedValue+`"`), pt.Event("2"))
	earlier := awaitTask(t, p, startedTaskID(replay(p.As("admin"), gateway, `"seqs":[1]`))).ID
	p.As("admin").Get("/api/task/"+earlier).Expect(200, quotedValue)

	restricted := inGroups(p, "admin", "restricted")
	equal(t, "the value is shown", strings.Contains(restricted.Get("/api/task/"+earlier).Expect(200).Body, quotedValue), false)
	later := awaitTask(t, p, startedTaskID(replay(restricted, gateway, `"seqs":[2]`))).ID
	restricted.Get("/api/task/"+later).Expect(200, `"answer":"refused`)
}

func TestDeletingAnEventRemovesTheResponsesThatQuoteIt(t *testing.T) {
	t.Parallel()
	gateway := quotingGateway(t)
	a, b := startReplicas(t, "API_DEFAULT_GENERATOR_GATEWAYS="+gateway)
	admin := a.As("admin")
	a.Publish(pt.Event("1", `"odd":["`+quotedValue+`"]`), pt.Event("2"))
	running := generate(admin, gateway, `"event_subject":"`+quotedValue+`"`, `"on_error":"continue"`, longTask)
	replayed := awaitTask(t, a, startedTaskID(replay(admin, gateway, `"seqs":[1]`))).ID
	// Binary mode cannot carry the array, and the cause names it.
	unsendable := awaitTask(t, a, startedTaskID(replay(admin, gateway, `"seqs":[1]`, `"mode":"binary"`))).ID
	pt.Eventually(t, "all three reports quote the event", func() bool { return storedReportsThatQuote(t, a) == 3 })
	waitForWipe := expectWipe(t, a, quotedValue)

	deleteEvents(b.As("admin"), `{"seqs":[1]}`).Expect(200, `"deleted":1`)
	for _, p := range []*pt.Player{a, b} {
		shown := archiveFiles(t, p.As("admin"))["tasks.ndjson"]
		for _, path := range []string{"/api/tasks", "/admin/tasks"} {
			shown += p.As("admin").Get(path).Expect(200).Body
		}
		for _, id := range []string{running, replayed, unsendable} {
			shown += p.As("admin").Get("/api/task/"+id).Expect(200, `"responses_removed":true`).Body
			shown += p.As("admin").Get("/generate?task="+id).Expect(200, "The details were removed").Body
		}
		equal(t, "the value is shown", strings.Contains(shown, quotedValue), false)
	}
	equal(t, "the error", *getTask(a, replayed).Error, "event 1: the gateway answered 400 Bad Request")
	equal(t, "the error without a status", *getTask(a, unsendable).Error,
		"event 1: the delivery was not confirmed, so the gateway may or may not have the event")
	pt.Eventually(t, "no stored report quotes the event", func() bool { return storedReportsThatQuote(t, a) == 0 })
	waitForWipe()

	admin.Do("POST", "/api/task/"+running+"/cancel", "").Expect(200)
	equal(t, "reports that quote it, once all have finished", storedReportsThatQuote(t, a), 0)
	later := awaitTask(t, a, startedTaskID(replay(admin, gateway, `"seqs":[2]`))).ID
	admin.Get("/api/task/"+later).Expect(200, `"answer":"refused`)
}

func TestExpiryRemovesOnlyTheResponsesThatMayQuoteAnExpiredEvent(t *testing.T) {
	t.Parallel()
	gateway := quotingGateway(t)
	p := pt.StartWithLogin(t, "API_DEFAULT_GENERATOR_GATEWAYS="+gateway, "API_RETENTION_EVENTS=3")
	admin := p.As("admin")
	p.Publish(pt.Event("1"), pt.Event("2", `"subject":"`+quotedValue+`"`))
	replayed := awaitTask(t, p, startedTaskID(replay(admin, gateway, `"filter":"id:2"`))).ID
	// This task's event could be the third, had it come back.
	generated := awaitTask(t, p, generate(admin, gateway, `"event_subject":"`+quotedValue+`"`)).ID
	quotes := func(id string) bool {
		return strings.Contains(admin.Get("/api/task/"+id).Expect(200).Body, quotedValue)
	}

	p.Publish(pt.Events(3, 4)...)
	equal(t, "both quote, after the first event has expired", quotes(replayed) && quotes(generated), true)
	p.Publish(pt.Event("5"))
	equal(t, "the replay quotes its expired event", quotes(replayed), false)
	equal(t, "the generator quotes", quotes(generated), true)
	p.Publish(pt.Event("6"))
	equal(t, "the generator quotes, after the third event has expired", quotes(generated), false)
	pt.Eventually(t, "no stored report quotes the event", func() bool { return storedReportsThatQuote(t, p) == 0 })
}

func TestAFailedSingleSendShowsItsCauseAndResponseOnce(t *testing.T) {
	t.Parallel()
	p := pt.StartWithLogin(t)
	admin, gateway := p.As("admin"), quotingGateway(t)
	for _, onError := range []string{"stop", "continue"} {
		task := awaitTask(t, p, generate(admin, gateway, `"on_error":"`+onError+`"`))
		card := admin.Get("/generate?task=" + task.ID).Find(".task-card").Text()
		equal(t, onError+": causes", strings.Count(card, "answered 400"), 1)
		equal(t, onError+": responses", strings.Count(card, "refused"), 1)
	}
}
