package sources_test

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"net/url"
	"strings"
	"testing"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go/jetstream"
	"github.com/nats-io/nkeys"
	"github.com/twmb/franz-go/pkg/kerr"
	"github.com/twmb/franz-go/pkg/kmsg"

	"cloudevent-player/internal/api"
	"cloudevent-player/internal/testing/brokertest"
	pt "cloudevent-player/internal/testing/playertest"
)

// answerSASL gives the fake broker OAUTHBEARER, which it lacks, for one message of the client.
func (k fakeKafka) answerSASL(want string) {
	k.cluster.ControlKey(kmsg.SASLHandshake.Int16(), func(request kmsg.Request) (kmsg.Response, error, bool) {
		k.cluster.KeepControl()
		return request.ResponseKind(), nil, true
	})
	k.cluster.ControlKey(kmsg.SASLAuthenticate.Int16(), func(request kmsg.Request) (kmsg.Response, error, bool) {
		k.cluster.KeepControl()
		response := &kmsg.SASLAuthenticateResponse{Version: request.GetVersion()}
		if login, ok := request.(*kmsg.SASLAuthenticateRequest); !ok || string(login.SASLAuthBytes) != want {
			response.ErrorCode = kerr.SaslAuthenticationFailed.Code
		}
		return response, nil, true
	})
}

func TestKafkaGetsTokensByClientCredentials(t *testing.T) {
	t.Parallel()
	provider := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("Content-Type", "application/json")
		switch id, secret, _ := r.BasicAuth(); {
		case r.URL.Path == "/moved":
			http.Redirect(w, r, "/token", http.StatusTemporaryRedirect)
		case id == "player" && secret == password && r.FormValue("scope") == "kafka":
			_, _ = fmt.Fprint(w, `{"access_token":"the-token","expires_in":300}`)
		default:
			http.Error(w, `{"error":"invalid_client","error_description":"`+password+`"}`, http.StatusUnauthorized)
		}
	}))
	defer provider.Close()
	k := startKafka(t)
	k.answerSASL("n,,\x01auth=Bearer the-token\x01logicalCluster=lkc-1\x01\x01")
	p := pt.StartWithLogin(t)
	admin := p.As("admin")
	entry := `{"name":"Orders","url":"` + k.url("orders") + `","oauth":{"token_url":"` + provider.URL +
		`%s","client_id":"player","client_secret":%q,"scope":"kafka","extensions":{"logicalCluster":%q}}}`
	shown := post(admin, "/api/topics", entry, "/token", "wrong", "lkc-1").Expect(422, "the token URL answered 401").Body
	post(admin, "/api/topics", entry, "/moved", password, "lkc-1").Expect(422, "the token URL answered 307")
	post(admin, "/api/topics", entry, "/token", password, "lkc-2").Expect(422, "or the token")
	admin.PostForm("/ui/topics", url.Values{
		"url": {k.url("ord*")}, "mechanism": {"OAUTHBEARER"}, "token_url": {provider.URL}, "oauth_client_id": {"player"},
		"client_secret": {password}, "scope": {"kafka"}, "extensions": {"logicalCluster = lkc-1"},
	}).Expect(200, "Watch orders", `value="ord*"`)
	post(admin, "/api/sources", entry, "/token", password, "lkc-1").Expect(200)
	admin.WaitForState(api.SourceRunning, "")
	admin.Submit("/api/sources/gateway", "name=Orders").Expect(200)
	expectRoundTrip(t, admin, k.url("orders"))
	shown += admin.Get("/admin/sources").Body + p.DumpStore() + p.Logs.String()
	equal(t, "a secret is readable", strings.Contains(shown, password) || strings.Contains(shown, "the-token"), false)
}

func TestNATSWithAnNKeySeed(t *testing.T) {
	t.Parallel()
	user, err := nkeys.CreateUser()
	pt.Must(t, err)
	public, _ := user.PublicKey()
	seed, _ := user.Seed()
	broker := brokertest.StartNATS(t, &server.Options{Nkeys: []*server.NkeyUser{{Nkey: public}}})
	address := broker.ClientURL() + "/orders"
	entry := fmt.Sprintf("[{name: Orders, url: '%s', nkey_seed_file: '%s'}]", address, pt.WriteFile(t, string(seed)+"\r\n"))
	admin := pt.StartWithLogin(t, pt.Policy(t, "sources: "+entry+"\ngateways: "+entry)).As("admin")
	admin.WaitForState(api.SourceRunning, "")
	expectRoundTrip(t, admin, "Orders")
	post(admin, "/api/topics", `{"url":%q,"nkey_seed":%q}`, address, public).Expect(422, "starts with SU")
}

func TestJetStreamInADomain(t *testing.T) {
	t.Parallel()
	broker := brokertest.StartNATS(t, &server.Options{JetStreamDomain: "hub"})
	s := createStream(t, broker, jetstream.LimitsPolicy)
	_, admin := watch(t, s.url+"&domain=hub")
	expectRoundTrip(t, admin, broker.ClientURL()+"/shop.orders.eu?stream=SHOP&domain=hub")
	post(admin, "/api/topics", `{"url":"%s?domain=edge"}`, broker.ClientURL()).Expect(422, "in the domain edge")
}

func TestMQTTClientID(t *testing.T) {
	t.Parallel()
	port := pt.ReservePort(t)
	brokertest.StartMosquitto(t, port, "allow_anonymous true\nclientid_prefixes shop-")
	address := "mqtt://127.0.0.1:" + port
	_, admin := watch(t, address+"/stock?client_id=shop-1")
	post(admin, "/api/topics", `{"url":%q}`, address).Expect(422)
	post(admin, "/api/sources", `{"url":"%s/orders","like":"%[1]s/stock"}`, address).Expect(422, "would disconnect each other")
	admin.Submit("/api/sources/gateway", "name="+address+"/stock").Expect(422, "fixed client id")
	post(admin, "/api/sources", `{"name":"Orders","url":"%s/orders","client_id":"shop-*"}`, address).Expect(200, "running")
	admin.Submit("/api/sources/gateway", "name=Orders").Expect(200)
	expectRoundTrip(t, admin, address+"/orders")
}
