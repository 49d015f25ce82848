package handlers_test

import (
	"fmt"
	"net/url"
	"strings"
	"sync"
	"testing"

	"cloudevent-player/internal/api"
	"cloudevent-player/internal/store"
	pt "cloudevent-player/internal/testing/playertest"
)

func taskCount(p *pt.Player) int {
	list := pt.JSON[api.TaskList](p.As("admin").Get("/api/tasks").Expect(200))
	return len(list.Active) + len(list.Finished)
}

// startReplicas returns two players that share a PostgreSQL store. With SQLite it returns one player twice.
func startReplicas(t *testing.T, settings ...string) (a, b *pt.Player) {
	t.Helper()
	a = pt.StartWithLogin(t, settings...)
	if pt.SharedPostgres == nil {
		return a, a
	}
	return a, pt.StartWithProvider(t, a.Provider, append(settings, "API_DATABASE_URL="+a.Database)...)
}

func TestConcurrentRequestsWithOneKeyStartOneTask(t *testing.T) {
	t.Parallel()
	gateway, _ := countingGateway(t)
	a, b := startReplicas(t, "API_DEFAULT_GENERATOR_GATEWAYS="+gateway, pt.Policy(t, "roles: {operator: {max_concurrent_tasks: 1}}"))
	clients := []pt.Client{a.As("operator"), b.As("operator")}
	body := fmt.Sprintf(`{"event_gateway":%q,"event_source":"/s","event_type":"t",%s}`, gateway, longTask)
	var answers sync.Map
	equal(t, "statuses", inParallel(12, func(i int) (pt.Response, error) {
		response, err := clients[i%2].With(api.IdempotencyKey, "k").Try("POST", "/api/generate", body)
		answers.Store(response.Body, true)
		return response, err
	}), "map[200:12]")
	distinct := 0
	for range answers.Range {
		distinct++
	}
	equal(t, "different answers", distinct, 1)
	equal(t, "tasks", taskCount(a), 1)
	equal(t, "in the audit trail", strings.Count(a.As("admin").Get("/api/audit").Body, "as task"), 1)
}

func TestARepeatGetsTheFirstAnswer(t *testing.T) {
	t.Parallel()
	gateway, requests := countingGateway(t)
	p := pt.StartWithLogin(t, "API_DEFAULT_GENERATOR_GATEWAYS="+gateway, pt.Policy(t, "roles: {operator: {task_history: 1}}"))
	p.Publish(pt.Events(1, 2)...)
	generating, replaying := p.As("operator").With(api.IdempotencyKey, "g"), p.As("operator").With(api.IdempotencyKey, "r")
	generated := submit(generating, gateway)
	awaitTask(t, p, startedTaskID(generated))
	replayed := replay(replaying, gateway, `"last":"1h"`)
	awaitTask(t, p, startedTaskID(replayed))

	// By now neither request could start a task, and the first task has left the history.
	deleteEvents(p.As("admin"), `{"all":true}`).Expect(200)
	p.Restart("API_DEFAULT_GENERATOR_GATEWAYS=" + gateway + "/other")
	equal(t, "the generator's answer", submit(generating, gateway).Expect(200).Body, generated.Body)
	equal(t, "the replay's answer", replay(replaying, gateway, `"last":"1h"`).Expect(200).Body, replayed.Body)
	equal(t, "requests", requests.Load(), 3)

	submit(generating, gateway, `"iterations":2`).Expect(422, "Idempotency-Key", "different request", startedTaskID(generated))
	replay(generating, gateway).Expect(422, "different request")
	replay(replaying, gateway, `"last":"2h"`).Expect(422, "different request")
}

func TestAKeyBelongsToOnePersonAndOneTaskForADay(t *testing.T) {
	t.Parallel()
	p := pt.StartWithLogin(t, pt.Policy(t, "roles: {operator: {max_concurrent_tasks: 1}}"))
	sink, key := p.URL+"/events/pub", strings.Repeat("k", 255)
	operator := p.As("operator").With(api.IdempotencyKey, key)

	running := generate(p.As("operator"), sink, longTask)
	submit(operator, sink, `"iterations":0`).Expect(422, "iterations")
	submit(operator, sink, `"iterations":2`).Expect(429, "you have 1 unfinished task, and your max_concurrent_tasks limit is 1")
	p.As("admin").Do("POST", "/api/task/"+running+"/cancel", "").Expect(200)
	first := generate(operator, sink)
	awaitTask(t, p, first)
	equal(t, "a colleague's task is the same", generate(p.As("colleague").With(api.IdempotencyKey, key), sink) == first, false)

	db := pt.OpenDatabase(t, p.Database)
	defer func() { _ = db.Close() }()
	_, err := db.ExecContext(t.Context(), `UPDATE submissions SET submitted_at = submitted_at - $1`,
		store.SubmissionLifetime.Microseconds())
	pt.Must(t, err)
	equal(t, "the next day's task is the same", generate(operator, sink) == first, false)

	for _, bad := range []string{"", key + "k", "clé"} {
		submit(p.As("admin").With(api.IdempotencyKey, bad), sink).Expect(400, "1 to 255 printable ASCII")
	}
	equal(t, "tasks", taskCount(p), 4)
}

func TestAFormStartsOneTaskForEachKey(t *testing.T) {
	t.Parallel()
	gateway, _ := countingGateway(t)
	for _, path := range []string{"/generate", "/replay"} {
		p := pt.StartWithLogin(t, "API_DEFAULT_GENERATOR_GATEWAYS="+gateway)
		p.Publish(pt.Event("1"))
		operator := p.As("operator").With("HX-Request", "true")
		keyOf := func(page pt.Response) string { return page.Find("[name=submission_key]").AttrOr("value", "") }
		taskOf := func(page pt.Response) string { return page.Find(".task-card").AttrOr("data-task", "") }
		send := func(key, retries string) pt.Response {
			return operator.PostForm(path, url.Values{
				"submission_key": {key}, "event_gateway": {gateway}, "event_source": {"/s"}, "event_type": {"t"}, "retries": {retries},
			})
		}
		key := keyOf(operator.Get(path))
		equal(t, "the key after a refusal", keyOf(send(key, "many").Expect(422)), key)
		first := send(key, "").Expect(200)
		equal(t, "a repeat's task", taskOf(send(key, "").Expect(200, "nothing was sent twice")), taskOf(first))
		changed := send(key, "1").Expect(422, "the changed form was not sent")
		equal(t, "the task shown for a changed form", taskOf(changed), taskOf(first))
		equal(t, "tasks", taskCount(p), 1)

		send(keyOf(first), "").Expect(200)
		send(keyOf(changed), "1").Expect(200)
		equal(t, "tasks after two deliberate submissions", taskCount(p), 3)
	}
}
