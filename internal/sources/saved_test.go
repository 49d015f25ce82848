package sources_test

import (
	"encoding/json"
	"fmt"
	"net/url"
	"os"
	"strings"
	"sync"
	"testing"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go/jetstream"
	"github.com/twmb/franz-go/pkg/kfake"
	"go.yaml.in/yaml/v3"

	"cloudevent-player/internal/api"
	"cloudevent-player/internal/testing/brokertest"
	pt "cloudevent-player/internal/testing/playertest"
)

func post(client pt.Client, path, format string, args ...any) pt.Response {
	return client.Post(path, "application/json", fmt.Sprintf(format, args...))
}

func remove(admin pt.Client, name string) pt.Response {
	return admin.Do("DELETE", "/api/sources/"+url.PathEscape(name), "")
}

// pasted turns the keys of mutualTLS into JSON members with the content of their files.
func pasted(t *testing.T, policyKeys string) string {
	t.Helper()
	var paths map[string]string
	pt.Must(t, yaml.Unmarshal([]byte("{"+policyKeys+"}"), &paths))
	contents := map[string]string{}
	for key, path := range paths {
		content, err := os.ReadFile(path)
		pt.Must(t, err)
		contents[strings.TrimSuffix(key, "_file")] = string(content)
	}
	object, err := json.Marshal(contents)
	pt.Must(t, err)
	return strings.Trim(string(object), "{}")
}

func TestAnAddedSourceOutlastsARestartAndStartsAnewAfterItsRemoval(t *testing.T) {
	t.Parallel()
	k := startKafka(t)
	k.produce(record("old"))
	p := pt.StartWithLogin(t)
	admin, name := p.As("admin"), k.url("orders")
	post(admin, "/api/topics", `{"url":"kafka://%s"}`, k.host).Expect(200,
		`{"topics":[{"name":"orders","partitions":3,"messages":1}]}`)
	var clicks sync.WaitGroup
	for range 2 {
		clicks.Go(func() {
			response, err := admin.Try("POST", "/api/sources", `{"url":"`+name+`","until":"2h"}`)
			equal(t, "the answer to a click", fmt.Sprint(response.Status, err), "200 <nil>")
		})
	}
	clicks.Wait()
	equal(t, "sources", len(admin.Sources()), 1)
	equal(t, "audit entries", strings.Count(admin.Get("/api/audit").Body, "added the source"), 1)
	post(admin, "/api/sources", `{"url":%q,"wrap":true}`, name).Expect(422, "already")
	admin.WaitForState(api.SourceRunning, "")
	p.Stop()
	k.produce(record("while stopped"))
	p.Restart()
	expectIDs(t, admin, "while stopped")

	admin.ChangeSource("pause")
	remove(admin, name).Expect(200)
	remove(admin, name).Expect(404)
	equal(t, "it has metrics", strings.Contains(admin.Get("/metrics").Body, "source_lag"), false)
	post(admin, "/api/sources", `{"url":%q,"from":"earliest"}`, name).Expect(200)
	expectIDs(t, admin, "while stopped", "old", "while stopped")

	p.Restart("API_SESSION_SECRET=another secret than before")
	admin.WaitForState(api.SourceFailing, "API_SESSION_SECRET")
	remove(admin, name).Expect(200)
	post(admin, "/api/sources", `{"url":%q,"name":"pause"}`, name).Expect(200)
	remove(admin, "pause").Expect(200)
	post(admin, "/api/sources", `{"url":%q,"until":"1s"}`, name).Expect(200)
	pt.Eventually(t, "the source has ended", func() bool { return strings.Contains(admin.Get("/api/audit").Body, "at its end") })
	equal(t, "sources at the end", len(admin.Sources()), 0)
}

func TestAddedCredentialsAreEncryptedAndGoOnlyToTheirBroker(t *testing.T) {
	t.Parallel()
	settings, keys := mutualTLS(t)
	k := startKafka(t, kfake.TLS(settings), kfake.EnableSASL(), kfake.Superuser("PLAIN", "player", password),
		kfake.SeedTopics(1, "dead"))
	p := pt.StartWithLogin(t)
	admin := p.As("admin")
	entry := `{"name":"Dead","url":%q,"username":"player","password":%q,` + strings.ReplaceAll(pasted(t, keys), "%", "%%") + "}"
	shown := post(admin, "/api/topics", entry, k.url(""), password+"-not").Expect(422, "the broker").Body
	shown += post(admin, "/api/sources", entry, k.url("dead"), password).Expect(200).Body
	post(admin, "/api/topics", `{"url":%q,"like":"Dead"}`, k.url("")).Expect(200, "orders")
	elsewhere := "127.0.0.1:" + pt.ClosedPort(t)
	post(admin, "/api/sources", `{"url":"kafka://%s/a","like":"Dead"}`, elsewhere).Expect(422, "only to its own broker")
	post(admin, "/api/sources", `{"url":%q,"like":"Dead"}`, k.url("a?seed="+elsewhere)).Expect(422, "with like")
	post(admin, "/api/sources", `{"url":%q,"like":"Dead","ca":"other"}`, k.url("a")).Expect(422, "with like")

	admin.PostForm("/ui/sources", url.Values{"broker": {"kafka://" + k.host + " Dead"}, "topic": {"orders"}}).Expect(204)
	for range 2 {
		admin.Submit("/api/sources/gateway", "name=Dead&topic=orders").Expect(200)
	}
	admin.Submit("/api/sources/gateway", "name=Dead&topic=shop.*").Expect(200, k.url("shop.*"))
	remove(admin, "Dead").Expect(200)
	p.Restart()
	admin.WaitForState(api.SourceRunning, "")
	equal(t, "listings of the gateway", strings.Count(p.As("operator").Get("/api/gateways").Body, k.url("orders")), 1)
	expectRoundTrip(t, admin, k.url("orders"))
	for _, path := range []string{"/api/sources", "/admin/sources", "/admin/settings", "/api/audit", "/api/gateways", "/generate"} {
		shown += admin.Get(path).Expect(200).Body
	}
	admin.PostForm("/api/settings/gateways/remove", url.Values{"key": {k.url("orders")}}).Expect(200)
	equal(t, "the gateway is listed", strings.Contains(admin.Get("/api/gateways").Body, k.url("orders")), false)
	shown += p.DumpStore() + p.Logs.String()
	equal(t, "a secret is readable", strings.Contains(shown, password) || strings.Contains(shown, "BEGIN PRIVATE KEY"), false)
}

func TestBadRequestsForASourceNameTheCause(t *testing.T) {
	t.Parallel()
	address := "kafka://127.0.0.1:" + pt.ClosedPort(t) + "/orders"
	admin := pt.StartWithLogin(t, "SECRET="+password, "API_SOURCES="+address+"2").As("admin")
	for members, reason := range map[string]string{
		`"username":"a","password":"${SECRET}"`:                  "only in the policy file",
		`"username":"a","password":"${OTHER:-b}"`:                "only in the policy file",
		`"ca_file":"` + pt.WriteFile(t, "") + `"`:                "ca_file works only in the policy file",
		`"oauth":{"token_url":"http://127.0.0.1:1","secret":""}`: "unknown key secret",
		`"wrap":"` + password + `"`:                              "wrong kind",
		`"ca":"` + password + `"`:                                "no certificate",
		`"mechanism":"OAUTHBEARER"`:                              "token_url",
		`"until":"2020-01-01T00:00:00Z"`:                         "in the future",
		`"until":"soon"`:                                         "a duration such as",
		`"from":"7d"`:                                            "from must be latest",
		`"like":"nothing"`:                                       "no source or gateway has the name",
		`"name":"` + address + `2"`:                              "already",
	} {
		body := post(admin, "/api/sources", `{"url":%q,%s}`, address, members).Expect(422, reason).Body
		equal(t, "the answer has the secret", strings.Contains(body, password), false)
	}
	post(admin, "/api/topics", `{"url":%q}`, address).Expect(422, "connection refused")
	post(admin, "/api/topics", `{"url":"%s?tsl=true"}`, address).Expect(422, "only these parameters")
	remove(admin, address+"2").Expect(400, "API_SOURCES")
	equal(t, "sources", len(admin.Sources()), 1)
}

func TestAReloadOfThePolicyAppliesItsSources(t *testing.T) {
	t.Parallel()
	broker := brokertest.StartNATS(t, &server.Options{Username: "player", Password: password})
	address := "nats://" + broker.Addr().String()
	file := pt.WriteFile(t, "{}")
	admin := pt.StartWithLogin(t, "API_POLICY_FILE="+file).As("admin")
	reload := func(policy, want string) {
		t.Helper()
		pt.Must(t, os.WriteFile(file, []byte(policy), 0o600))
		pt.Eventually(t, "the sources are "+want, func() bool {
			var states []string
			for _, source := range admin.Sources() {
				states = append(states, source.Name+" "+string(source.State))
			}
			return strings.Join(states, ", ") == want
		})
	}
	policy := "sources: [{name: Orders, url: '" + address + "/orders', username: player, password: %s}]"
	reload(fmt.Sprintf(policy, "outdated"), "Orders failing")
	post(admin, "/api/sources", `{"name":"Stock","url":"%s/stock","like":"Orders"}`, address).Expect(200)
	reload(fmt.Sprintf(policy, password), "Orders running, Stock running")
	reload("{}", "Stock failing")
	reload(fmt.Sprintf(policy, password), "Orders running, Stock running")
	equal(t, "gaps of the source that was made again", len(admin.Sources()[0].Gaps), 0)
}

func TestThePageWatchesEachStreamUnderItsOwnName(t *testing.T) {
	t.Parallel()
	broker := brokertest.StartNATS(t, &server.Options{})
	s := createStream(t, broker, jetstream.LimitsPolicy)
	s.publish("shop.orders.eu", "a")
	admin := pt.StartWithLogin(t).As("admin")
	form := url.Values{"url": {broker.ClientURL()}, "stream": {"SHOP"}, "from": {"1h"}}
	admin.PostForm("/ui/topics", form).Expect(200, "Watch SHOP", "1 message · shop.&gt;")
	admin.PostForm("/ui/sources", form).Expect(204)
	expectIDs(t, admin, "a")
	remove(admin, broker.ClientURL()+"/>?stream=SHOP").Expect(200)
}
