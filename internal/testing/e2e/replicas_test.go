package e2e

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/tidwall/gjson"

	"cloudevent-player/internal/demo"
	pt "cloudevent-player/internal/testing/playertest"
)

// cluster is a set of player processes that share one PostgreSQL database.
type cluster struct {
	postgres *pt.Postgres
	provider *demo.Provider
	replicas []process
}

// startCluster starts two replicas at the same time.
// Guests may read, and the public URL is the first replica's unless the settings override it.
func startCluster(t *testing.T, tokenLifetime time.Duration, settings ...string) cluster {
	t.Helper()
	c := cluster{postgres: pt.StartPostgres(t), provider: pt.StartProvider(t, tokenLifetime)}
	addresses := []string{"127.0.0.1:" + pt.ReservePort(t), "127.0.0.1:" + pt.ReservePort(t)}
	settings = append([]string{
		"API_DATABASE_URL=" + c.postgres.NewDatabase(t), pt.SessionSecret, "API_PUBLIC_URL=http://" + addresses[0],
		"API_AUTH_ISSUER=" + c.provider.Issuer, "API_OAUTH_CLIENT_ID=" + demo.ClientID, "API_AUTH_REQUIRED=false",
	}, settings...)
	for _, address := range addresses {
		cmd := command(t, t.TempDir(), "--listen", address)
		cmd.Env = append(cmd.Env, settings...)
		replica := start(t, cmd)
		replica.Client = pt.NewClient(t, "http://"+address)
		c.replicas = append(c.replicas, replica)
	}
	for _, replica := range c.replicas {
		replica.awaitReady(t)
	}
	return c
}

func (p process) awaitReady(t *testing.T) {
	t.Helper()
	pt.Eventually(t, "the player is ready", func() bool {
		response, _ := p.Try("GET", "/readyz", "")
		return response.Status == 200
	})
}

// as returns a client for each replica.
func (c cluster) as(t *testing.T, account string) (a, b pt.Client) {
	t.Helper()
	token, err := c.provider.Sign(c.provider.AccessClaims(account))
	pt.Must(t, err)
	return c.replicas[0].With("Authorization", "Bearer "+token), c.replicas[1].With("Authorization", "Bearer "+token)
}

func (c cluster) generate(client pt.Client, members string) pt.Response {
	return client.Post("/api/generate", "application/json",
		fmt.Sprintf(`{"event_gateway":"%s/events/pub","event_source":"/s","event_type":"t",%s}`, c.replicas[0].URL, members))
}

func startedTaskID(response pt.Response) string {
	return gjson.Get(response.Expect(200).Body, "task_id").Str
}

const longTask = `"iterations":2,"delay":3600000`

func TestAStreamOnEitherReplicaSeesEveryEventOnceInOrder(t *testing.T) {
	t.Parallel()
	c := startCluster(t, time.Hour)
	a := c.replicas[0].Client
	b := c.replicas[1].Client
	steady, moving := b.Stream("/stream/events"), a.Stream("/stream/events")
	var l load
	l.start(t, a, b)
	var moved []string
	for i := range 2000 {
		message := moving.Next()
		moved = append(moved, gjson.Get(message.Data, "cloudevent.id").Str)
		if i%200 == 0 {
			moving.Close()
			moving = c.replicas[(i/200+1)%2].With("Last-Event-ID", message.ID).Stream("/stream/events")
		}
	}
	l.stop()

	for i, id := range l.check(t, a) {
		if message := steady.Next(); message.ID != fmt.Sprint(i+1) || gjson.Get(message.Data, "cloudevent.id").Str != id {
			t.Fatalf("position %d of the stream has %v, and the log %s", i+1, message, id)
		}
		if i < len(moved) && moved[i] != id {
			t.Fatalf("position %d of the stream that moved has %s, and the log %s", i+1, moved[i], id)
		}
	}
	for i := range 50 {
		a.Publish(pt.Event(fmt.Sprint("fresh-", i)))
		b.Get("/api/events?limit=1").Expect(200, fmt.Sprintf(`"fresh-%d"`, i))
	}
}

func TestNoAcceptedEventIsLostWhenTheDatabaseOrAReplicaCrashes(t *testing.T) {
	t.Parallel()
	c := startCluster(t, time.Hour)
	a, b := c.as(t, "admin")
	var l load
	l.start(t, a, b)
	l.await(t, 500)
	c.postgres.Crash()
	pt.Eventually(t, "the sink answers 503", func() bool { return l.unavailableCount.Load() > 10 })
	b.Get("/readyz").Expect(503)
	b.Get("/health").Expect(200)
	pt.Must(t, c.postgres.Start())
	for _, replica := range c.replicas {
		replica.awaitReady(t)
	}
	l.await(t, 500)

	gateway := httptest.NewServer(http.HandlerFunc(func(http.ResponseWriter, *http.Request) {}))
	defer gateway.Close()
	members := `"event_gateway":"` + gateway.URL + `",` + longTask
	onKilledReplica, onLiveReplica := startedTaskID(c.generate(a, members)), startedTaskID(c.generate(b, members))
	c.replicas[0].kill(t)
	l.await(t, 500)
	l.stop()
	l.check(t, b)

	pt.EventuallyWithin(t, promised(30*time.Second), "the dead replica's task shows as failed", func() bool {
		return strings.Contains(b.Get("/api/task/"+onKilledReplica).Body, `"status":"Failed"`)
	})
	b.Get("/api/task/"+onLiveReplica).Expect(200, `"status":"Running"`)
}

func TestReplicasShareTasksLimitsAndSettings(t *testing.T) {
	t.Parallel()
	c := startCluster(t, time.Hour, pt.Policy(t, "roles: {operator: {max_concurrent_tasks: 2, rate_limit: 10}}"))
	operatorA, operatorB := c.as(t, "operator")
	adminA, adminB := c.as(t, "admin")
	first, second := startedTaskID(c.generate(operatorA, `"iterations":7,"delay":0`)),
		startedTaskID(c.generate(operatorB, `"iterations":7,"delay":0`))
	pt.Eventually(t, "ten are sent", func() bool { return len(adminB.List("").Events) == 10 })
	adminB.Do("POST", "/api/tasks/cancel-all", "").Expect(200)
	adminA.Get("/api/tasks").Expect(200, `"active_tasks":{}`, first, second)
	adminA.Get("/api/storage").Expect(200, `"events":10,`)

	first, second = startedTaskID(c.generate(operatorA, longTask)), startedTaskID(c.generate(operatorB, longTask))
	c.generate(operatorA, longTask).Expect(429, "max_concurrent_tasks")
	following := operatorB.Stream("/stream/task/" + first)
	adminB.Do("POST", "/api/task/"+first+"/cancel", "").Expect(200, "The task is cancelled")
	following.Until(`"cancelled_by":"admin"`)
	adminA.Get("/api/task/"+second).Expect(200, `"owner":"operator"`)

	sinkA := strings.Replace(adminA.URL, "127.0.0.1", "localhost", 1) + "/"
	crossReplicaTask := startedTaskID(c.generate(adminB, `"iterations":20,"delay":0,"event_gateway":"`+sinkA+`"`))
	pt.Eventually(t, "events sent by one replica and received by the other are counted", func() bool {
		return strings.Contains(adminA.Get("/api/task/"+crossReplicaTask).Body, `"returned":20,"missing":0,"duplicates":0`)
	})

	adminA.Submit("/api/settings/retention", "events=5&bytes=1GiB").Expect(200)
	adminB.Get("/api/storage").Expect(200, `"max_events":5`)
	adminA.Submit("/api/settings/failure", "status=418").Expect(200)
	pt.Eventually(t, "the other sink fails", func() bool {
		return adminB.Post("/", "application/cloudevents+json",
			pt.Event("1")).Status == 418
	})

	stream := c.replicas[1].Stream("/stream/events")
	id := gjson.Get(adminB.Get("/api/sse/stats").Body, `clients.#(user=="").client_id`).Str
	adminA.Do("POST", "/api/sse/disconnect/"+id, "").Expect(200)
	stream.Rest()
	stream = operatorB.Stream("/stream/events")
	adminA.Submit("/api/users/end-logins", "id=demo-operator").Expect(200)
	operatorB.Get("/api/events").Expect(401)
	stream.Rest()
}

// The provider's refresh tokens work once, so a second refresh would end the login.
func TestReplicasShareOneLoginAndOneRefresh(t *testing.T) {
	t.Parallel()
	c := startCluster(t, 2*time.Second)
	browser := c.replicas[0].SignIn("user")
	c.provider.SetRoles("user", "operator")
	var readers sync.WaitGroup
	for i := range 8 {
		readers.Go(func() {
			for role := "user"; role == "user"; {
				response, err := browser.Try("GET", c.replicas[i%2].URL+"/api/auth/info", "")
				role = gjson.Get(response.Body, "role").Str
				if !gjson.Get(response.Body, "authenticated").Bool() {
					t.Errorf("the login has ended: %s, %v", response.Body, err)
					return
				}
			}
		})
	}
	readers.Wait()
	stream := browser.Stream(c.replicas[1].URL + "/stream/events")
	browser.Do("POST", "/auth/logout", "").Expect(303)
	browser.Get(c.replicas[1].URL+"/api/auth/info").Expect(200, `"authenticated":false`)
	stream.Rest()
}
