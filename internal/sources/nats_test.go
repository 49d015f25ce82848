package sources_test

import (
	"errors"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/nats-io/jwt/v2"
	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
	"github.com/nats-io/nkeys"

	"cloudevent-player/internal/api"
	"cloudevent-player/internal/testing/brokertest"
	pt "cloudevent-player/internal/testing/playertest"
)

type testStream struct {
	jetstream.Stream
	jetStream jetstream.JetStream
	t         *testing.T
	url       string
}

// createStream creates the stream SHOP, which stores shop.>. Its url names the subjects under shop.orders.
func createStream(t *testing.T, broker *server.Server, retention jetstream.RetentionPolicy) testStream {
	t.Helper()
	conn, err := nats.Connect(broker.ClientURL())
	pt.Must(t, err)
	t.Cleanup(conn.Close)
	s := testStream{t: t, url: broker.ClientURL() + "/shop.orders.*?stream=SHOP"}
	s.jetStream, _ = jetstream.New(conn)
	s.Stream, err = s.jetStream.CreateStream(t.Context(),
		jetstream.StreamConfig{Name: "SHOP", Subjects: []string{"shop.>"}, Retention: retention})
	pt.Must(t, err)
	return s
}

func (s testStream) publish(subject string, ids ...string) {
	for _, id := range ids {
		_, err := s.jetStream.Publish(s.t.Context(), subject, []byte(pt.Event(id)))
		pt.Must(s.t, err)
	}
}

func TestNATSLeavesEveryMessageToAQueueGroupAndReportsAnOutage(t *testing.T) {
	t.Parallel()
	options := &server.Options{}
	broker := brokertest.StartNATS(t, options)
	address := broker.ClientURL()
	p, admin := watch(t, address+"/orders.>")
	conn, err := nats.Connect(address)
	pt.Must(t, err)
	defer conn.Close()
	worker, err := conn.QueueSubscribeSync("orders.eu", "workers")
	pt.Must(t, err)
	pt.Must(t, conn.Flush())
	expectRoundTrip(t, admin, address+"/orders.eu")
	for range 40 {
		_, err := worker.NextMsg(pt.Timeout)
		pt.Must(t, err)
	}
	admin.Get("/api/events/1").Expect(200, `"topic":"orders.eu"}`)

	broker.Shutdown()
	admin.WaitForState(api.SourceFailing, "connection refused")
	brokertest.StartNATS(t, &server.Options{Port: options.Port})
	expectGap(t, p, "was not connected")
}

func TestJetStreamKeepsItsPositionAndReportsGaps(t *testing.T) {
	t.Parallel()
	options := &server.Options{}
	broker := brokertest.StartNATS(t, options)
	s := createStream(t, broker, jetstream.LimitsPolicy)
	s.publish("shop.orders.eu", "old")
	_, byTime := watch(t, s.url+"&from="+time.Now().UTC().Format(time.RFC3339Nano))
	_, earliest := watch(t, s.url+"&from=earliest")
	p, admin := watch(t, s.url)
	p.Stop()
	s.publish("shop.stock", "other")
	s.publish("shop.orders.eu", "a")
	p.Restart()
	expectIDs(t, admin, "a")
	expectIDs(t, byTime, "a")
	expectIDs(t, earliest, "old", "a")
	admin.Get("/api/events/1").Expect(200, `"topic":"shop.orders.eu","offset":3}`)

	broker.Shutdown()
	broker.WaitForShutdown()
	admin.WaitForState(api.SourceFailing, "")
	broker = brokertest.StartNATS(t, &server.Options{Port: options.Port, StoreDir: options.StoreDir})
	equal(t, "gaps after the broker's restart", len(admin.WaitForState(api.SourceRunning, "").Gaps), 0)

	s = createStream(t, broker, jetstream.LimitsPolicy)
	admin.ChangeSource("pause")
	s.publish("shop.orders.eu", "lost", "b")
	pt.Must(t, s.Purge(t.Context(), jetstream.WithPurgeKeep(1)))
	admin.ChangeSource("resume")
	expectIDs(t, admin, "a", "b")
	expectGap(t, p, "deleted messages 4 to 4")

	pt.Must(t, s.jetStream.DeleteStream(t.Context(), "SHOP"))
	createStream(t, broker, jetstream.LimitsPolicy).publish("shop.orders.eu", "c")
	expectIDs(t, admin, "a", "b", "c")
	expectGap(t, p, "created again")
}

func TestJetStreamRefusals(t *testing.T) {
	t.Parallel()
	broker := brokertest.StartNATS(t, &server.Options{})
	queue := createStream(t, broker, jetstream.WorkQueuePolicy)
	queue.publish("shop.orders.eu", "job")
	admin := pt.StartWithLogin(t, "API_SOURCES="+queue.url+"&from=earliest").As("admin")
	admin.WaitForState(api.SourceFailing, "is a work queue")
	info, err := queue.Info(t.Context())
	pt.Must(t, err)
	equal(t, "messages and consumers", fmt.Sprint(info.State.Msgs, info.State.Consumers), "1 0")
	expectFailure(t, generate(admin, broker.ClientURL()+"/elsewhere?stream=SHOP", ""), "no stream stores")
	expectFailure(t, generate(admin, broker.ClientURL()+"/shop.a?stream=OTHER", ""), "another stream")

	pt.Must(t, queue.jetStream.DeleteStream(t.Context(), "SHOP"))
	admin.WaitForState(api.SourceFailing, "does not exist")
	_, err = queue.jetStream.CreateStream(t.Context(), jetstream.StreamConfig{Name: "SHOP", Subjects: []string{"shop.*"}})
	pt.Must(t, err)
	admin.WaitForState(api.SourceFailing, "does not store shop.orders.*")
}

func TestJetStreamStoresAReplayAgain(t *testing.T) {
	t.Parallel()
	s := createStream(t, brokertest.StartNATS(t, &server.Options{}), jetstream.InterestPolicy)
	_, admin := watch(t, s.url)
	gateway := strings.Replace(s.url, "*", "eu", 1)
	expectRoundTrip(t, admin, gateway)
	admin.RunTask("/api/replay", fmt.Sprintf(`{"event_gateway":%q,"mode":"original"}`, gateway))
	equal(t, "events", len(admin.WaitForEvents(80)), 80)
}

func TestNATSCredsFile(t *testing.T) {
	t.Parallel()
	newKey := func(create func() (nkeys.KeyPair, error)) (nkeys.KeyPair, string) {
		pair, err := create()
		pt.Must(t, err)
		public, err := pair.PublicKey()
		pt.Must(t, err)
		return pair, public
	}
	operator, operatorID := newKey(nkeys.CreateOperator)
	account, accountID := newKey(nkeys.CreateAccount)
	user, userID := newKey(nkeys.CreateUser)
	accountJWT, accountErr := jwt.NewAccountClaims(accountID).Encode(operator)
	userJWT, userErr := jwt.NewUserClaims(userID).Encode(account)
	seed, seedErr := user.Seed()
	creds, err := jwt.FormatUserConfig(userJWT, seed)
	accounts := &server.MemAccResolver{}
	pt.Must(t, errors.Join(accountErr, userErr, seedErr, err, accounts.Store(accountID, accountJWT)))
	broker := brokertest.StartNATS(t, &server.Options{TrustedKeys: []string{operatorID}, AccountResolver: accounts})

	entry := fmt.Sprintf("[{name: Orders, url: '%s/orders', creds_file: '%s'}]", broker.ClientURL(), pt.WriteFile(t, string(creds)))
	admin := pt.StartWithLogin(t, pt.Policy(t, "sources: "+entry+"\ngateways: "+entry)).As("admin")
	admin.WaitForState(api.SourceRunning, "")
	expectRoundTrip(t, admin, "Orders")
	expectFailure(t, generate(admin, broker.ClientURL()+"/other", ""), "refused the credentials")
}

func TestNATSCredentials(t *testing.T) {
	t.Parallel()
	settings, keys := mutualTLS(t)
	onlyOrders := &server.SubjectPermission{Allow: []string{"orders"}}
	broker := brokertest.StartNATS(t, &server.Options{TLSConfig: settings, TLSVerify: true, TLSTimeout: 30, Users: []*server.User{
		{Username: "player", Password: password, Permissions: &server.Permissions{Publish: onlyOrders, Subscribe: onlyOrders}},
	}})
	address := "nats://" + broker.Addr().String()
	checkCredentials(t, "url: '"+address+"/orders', "+keys, "refused the credentials")

	entry := fmt.Sprintf("[{name: Stock, url: '%s/stock', username: player, password: %s, %s}]", address, password, keys)
	admin := pt.StartWithLogin(t, pt.Policy(t, "sources: "+entry+"\ngateways: "+entry)).As("admin")
	admin.WaitForState(api.SourceFailing, "permissions do not allow")
	post(admin, "/api/topics", `{"url":%q,"like":"Stock"}`, address).Expect(200, `{"topics":[]}`)
	expectFailure(t, generate(admin, "Stock", ""), "permissions do not allow")
	expectFailure(t, generate(admin, address+"/orders?tls=true", ""), "ca_file")
}

func TestJetStreamReplayLeavesOutTheMessageID(t *testing.T) {
	t.Parallel()
	s := createStream(t, brokertest.StartNATS(t, &server.Options{}), jetstream.LimitsPolicy)
	_, admin := watch(t, s.url+"&wrap=true")
	header := nats.Header{"Nats-Msg-Id": {"1"}, "Was-On": {"shop.fixed"}}
	_, err := s.jetStream.PublishMsg(t.Context(), &nats.Msg{Subject: "shop.orders.dead", Header: header, Data: []byte("plain")})
	pt.Must(t, err)
	admin.WaitForEvents(1)
	task := admin.RunTask("/api/replay", replayRequest(strings.Replace(s.url, "orders.*", "*", 1), `"topic_from":"header.was-on"`))
	equal(t, "left out", fmt.Sprint(task.NotCarried),
		`[The header "Nats-Msg-Id", which would make JetStream drop the replay as a duplicate]`)
	stored, err := s.GetMsg(t.Context(), 2)
	pt.Must(t, err)
	equal(t, "the message", fmt.Sprintf("%s %v %s", stored.Subject, stored.Header, stored.Data),
		"shop.fixed map[Was-On:[shop.fixed]] plain")
}
