package sources_test

import (
	"fmt"
	"net/url"
	"strings"
	"testing"
	"time"

	"github.com/tidwall/gjson"
	"github.com/twmb/franz-go/pkg/kadm"
	"github.com/twmb/franz-go/pkg/kfake"
	"github.com/twmb/franz-go/pkg/kgo"
	"github.com/twmb/franz-go/pkg/kmsg"
	"github.com/twmb/franz-go/pkg/sasl/plain"

	"cloudevent-player/internal/api"
	pt "cloudevent-player/internal/testing/playertest"
)

// fakeKafka has the topic orders, with three partitions.
type fakeKafka struct {
	*kadm.Client
	t       *testing.T
	host    string
	cluster *kfake.Cluster
}

func startKafka(t *testing.T, options ...kfake.Opt) fakeKafka {
	t.Helper()
	cluster, err := kfake.NewCluster(append(options, kfake.SeedTopics(3, "orders"))...)
	pt.Must(t, err)
	t.Cleanup(cluster.Close)
	k := fakeKafka{t: t, host: cluster.ListenAddrs()[0], cluster: cluster}
	k.Client = kadm.NewClient(k.client())
	return k
}

func (k fakeKafka) url(rest string) string { return "kafka://" + k.host + "/" + rest }

func (k fakeKafka) client(options ...kgo.Opt) *kgo.Client {
	client, err := kgo.NewClient(append(options,
		kgo.SeedBrokers(k.host), kgo.RecordPartitioner(kgo.ManualPartitioner()), kgo.DefaultProduceTopic("orders"))...)
	pt.Must(k.t, err)
	k.t.Cleanup(client.Close)
	return client
}

// produce uses a new client, which knows the current topics.
func (k fakeKafka) produce(records ...*kgo.Record) {
	pt.Must(k.t, k.client().ProduceSync(k.t.Context(), records...).FirstErr())
}

func (k fakeKafka) must(_ any, err error) { pt.Must(k.t, err) }

func record(id string) *kgo.Record {
	return &kgo.Record{
		Value: []byte(pt.Event(id)), Headers: []kgo.RecordHeader{{Key: "content-type", Value: []byte("application/cloudevents+json")}},
	}
}

func recordIn(topic string, partition int32, id string) *kgo.Record {
	r := record(id)
	r.Topic, r.Partition = topic, partition
	return r
}

func TestKafkaStartsAtFromAndThenKeepsItsPosition(t *testing.T) {
	t.Parallel()
	k := startKafka(t)
	old := record("old")
	old.Timestamp = time.Now().Add(-time.Hour)
	k.produce(old)
	k.produce(record("recent"))
	_, earliest := watch(t, k.url("orders?from=earliest"))
	_, byTime := watch(t, k.url("orders?from="+time.Now().Add(-time.Minute).UTC().Format(time.RFC3339)))
	p, latest := watch(t, k.url("orders"))
	p.Stop()
	k.produce(recordIn("orders", 2, "while stopped"))
	p.Restart("API_SOURCES=" + k.url("orders?from=earliest"))
	expectIDs(t, earliest, "old", "recent", "while stopped")
	expectIDs(t, byTime, "recent", "while stopped")
	expectIDs(t, latest, "while stopped")

	groups, err := k.ListGroups(t.Context())
	pt.Must(t, err)
	equal(t, "groups", len(groups), 0)
}

func TestKafkaReadsNewTopicsAndPartitionsFromTheirStart(t *testing.T) {
	t.Parallel()
	k := startKafka(t, kfake.AllowAutoTopicCreation())
	_, wildcard := watch(t, k.url("ord*"))
	missing := pt.StartWithLogin(t, "API_SOURCES="+k.url("orders.eu")).As("admin")
	missing.WaitForState(api.SourceFailing, "the topic orders.eu does not exist")
	k.must(k.CreateTopic(t.Context(), 1, 1, nil, "orders.eu"))
	k.must(k.CreateTopic(t.Context(), 1, 1, nil, "other"))
	k.must(k.CreatePartitions(t.Context(), 1, "orders"))
	k.produce(recordIn("orders.eu", 0, "topic"), recordIn("other", 0, "other"), recordIn("orders", 3, "partition"))
	expectIDs(t, wildcard, "topic", "partition")
	expectIDs(t, missing, "topic")
}

func TestKafkaReadsOnlyCommittedRecords(t *testing.T) {
	t.Parallel()
	k := startKafka(t)
	_, admin := watch(t, k.url("orders"))
	producer := k.client(kgo.TransactionalID("shop"))
	for i, commits := range []kgo.TransactionEndTry{kgo.TryAbort, kgo.TryCommit, kgo.TryAbort} {
		pt.Must(t, producer.BeginTransaction())
		pt.Must(t, producer.ProduceSync(t.Context(), record(fmt.Sprint(i))).FirstErr())
		pt.Must(t, producer.EndTransaction(t.Context(), commits))
	}
	admin.WaitForSource("there is no lag", func(s api.Source) bool { return s.Received == 1 && s.Lag != nil && *s.Lag == 0 })
	expectIDs(t, admin, "1")

	pt.Must(t, producer.BeginTransaction())
	pt.Must(t, producer.ProduceSync(t.Context(), record("open")).FirstErr())
	k.produce(record("behind"))
	admin.WaitForSource("both are lag", func(s api.Source) bool { return s.Received == 1 && s.Lag != nil && *s.Lag == 2 })
}

func TestKafkaReportsGaps(t *testing.T) {
	t.Parallel()
	k := startKafka(t)
	p, admin := watch(t, k.url("orders"))
	admin.ChangeSource("pause")
	p.Restart()
	equal(t, "the state after a restart", admin.Sources()[0].State, api.SourcePaused)
	k.produce(record("a"), record("b"), record("c"))
	var before kadm.Offsets
	before.AddOffset("orders", 0, 2, -1)
	k.must(k.DeleteRecords(t.Context(), before))
	admin.ChangeSource("resume")
	expectIDs(t, admin, "c")
	expectGap(t, p, "deleted offsets 0 to 1")

	k.must(k.DeleteTopic(t.Context(), "orders"))
	k.must(k.CreateTopic(t.Context(), 1, 1, nil, "orders"))
	k.produce(record("d"), record("e"), record("f"), record("g"))
	expectIDs(t, admin, "c", "d", "e", "f", "g")
	expectGap(t, p, "created again")
}

func TestKafkaRejectsOrWrapsOtherMessagesAndShowsTheOrigin(t *testing.T) {
	t.Parallel()
	k := startKafka(t)
	_, admin := watch(t, k.url("orders"), "API_MAX_REQUEST_BYTES=1KiB")
	_, wrapping := watch(t, k.url("orders?wrap=true"))
	keyed := record("a")
	keyed.Key, keyed.Headers = []byte("k1"), append(keyed.Headers, headersOf("x-api-key="+password, "attempt=2")...)
	k.produce(&kgo.Record{Value: []byte("\xffplain")}, &kgo.Record{}, &kgo.Record{Value: make([]byte, 2000)}, keyed)

	expectIDs(t, admin, "a")
	admin.Get("/api/rejected").Expect(200, "orders, partition 0, offset 0: the message has no ce_specversion", "offset 1: ",
		"API_MAX_REQUEST_BYTES allows 1024")
	admin.Get("/api/events?filter="+url.QueryEscape("origin.key:k1 origin.offset>2")).Expect(200,
		`"origin":{"name":"`+k.url("orders")+`","topic":"orders","partition":0,"offset":3,"key":"k1"}`)
	admin.Get("/events/1").Expect(200, "x-api-key", "a possible credential was not stored", "Copy as kcat")
	command := admin.Get("/events/1").Find("#event-broker-command").Text()
	equal(t, command, strings.Contains(command, "-H attempt=2") && !strings.Contains(command, "x-api-key"), true)
	admin.WaitForSource("it is counted", func(s api.Source) bool { return s.Received == 1 && s.Rejected == 3 })
	admin.Get("/metrics").Expect(200, `source_events_received_total{source="`+k.url("orders")+`"} 1`)

	equal(t, "wrapped events", len(wrapping.WaitForEvents(4)), 4)
	wrapping.Get("/api/count?type=player.message").Expect(200, `"count":3`)
	equal(t, "the bytes", wrapping.Get("/api/events/1/raw").Body, "\xffplain")
	equal(t, "the command adds headers", strings.Contains(wrapping.Get("/events/1").Find("#event-broker-command").Text(), "-H"),
		false)
}

func TestKafkaGateway(t *testing.T) {
	t.Parallel()
	k := startKafka(t)
	p, admin := watch(t, k.url("orders"), "API_DEFAULT_GENERATOR_GATEWAYS="+k.url("orders"))
	expectRoundTrip(t, admin, "kafka://127.0.0.1:"+pt.ClosedPort(t)+"/orders?seed="+k.host)
	expectFailure(t, generate(admin, k.url("missing"), ""), "does not exist")
	expectFailure(t, generate(admin, "kafka://127.0.0.1:"+pt.ClosedPort(t)+"/orders", ""), "connection refused")
	k.must(k.CreateTopic(t.Context(), 1, 1, map[string]*string{"max.message.bytes": new("1000")}, "small"))
	expectFailure(t, generate(admin, k.url("small"), `,"event_data":"\"`+strings.Repeat("x", 2000)+`\""`), "max.message.bytes")

	post := func(client pt.Client, gateway, mode string) pt.Response {
		return client.Post("/api/generate", "application/json",
			fmt.Sprintf(`{"event_gateway":%q,"event_source":"/s","event_type":"t","mode":%q}`, gateway, mode))
	}
	post(admin, k.url("orders"), "batch").Expect(422, "no batch mode")
	post(admin, k.url("ord*"), "binary").Expect(422, "without wildcards")
	post(p.As("operator"), k.url("other"), "binary").Expect(403)
}

func TestAnAllowedBrokerAllowsItsConfiguredTopics(t *testing.T) {
	t.Parallel()
	p := pt.StartWithLogin(t, "API_DEFAULT_GENERATOR_GATEWAYS=kafka://127.0.0.1:1/a,kafka://127.0.0.1:2/b",
		pt.Policy(t, "roles: {operator: {allowed_gateways: ['kafka://127.0.0.1:1', 'nats://127.0.0.1:1/c?stream=S']}}"))
	var urls []string
	for _, gateway := range pt.JSON[api.GatewayList](p.As("operator").Get("/api/gateways")).Gateways {
		urls = append(urls, gateway.URL)
	}
	equal(t, "the gateways", fmt.Sprint(urls), "[kafka://127.0.0.1:1/a nats://127.0.0.1:1/c?stream=S]")
}

func TestKafkaReplayKeepsKeysAndTheirOrder(t *testing.T) {
	t.Parallel()
	k := startKafka(t, kfake.SeedTopics(1, "dead"))
	_, admin := watch(t, k.url("dead"))
	_, receiver := watch(t, k.url("orders"))
	var records []*kgo.Record
	for i := range 30 {
		records = append(records, recordIn("dead", 0, fmt.Sprint(i)))
		records[i].Key = []byte{0xff, byte(i % 5)}
	}
	k.produce(records...)
	byKey := func(reader pt.Client) string {
		events := map[string]string{}
		for _, r := range reader.WaitForEvents(len(records)) {
			events[*r.Origin.Key] += string(r.Event)
		}
		return fmt.Sprint(events)
	}
	want := byKey(admin)
	admin.RunTask("/api/replay", fmt.Sprintf(`{"event_gateway":%q,"mode":"original"}`, k.url("orders")))
	equal(t, "the events by key", byKey(receiver), want)
}

func TestLimitsWithholdAKafkaKeyAndTheNameOfASource(t *testing.T) {
	t.Parallel()
	k := startKafka(t, kfake.SeedTopics(1, "dead"))
	p, admin := watch(t, k.url("dead"), pt.Policy(t, `roles: {operator: {masked: [ext.authid]}, user: {visible: "id:1"}}`),
		"API_DEFAULT_GENERATOR_GATEWAYS="+k.url("orders"))
	keyed := recordIn("dead", 0, "1")
	keyed.Key = []byte("private-key")
	k.produce(keyed)
	admin.WaitForEvents(1)

	operator := p.As("operator")
	for _, path := range []string{"/events/1", "/api/events/1"} {
		admin.Get(path).Expect(200, "private-key")
		equal(t, path+" has the key", strings.Contains(operator.Get(path).Expect(200).Body, "private-key"), false)
	}
	request := fmt.Sprintf(`{"event_gateway":%q,"mode":"original"}`, k.url("orders"))
	started := operator.Post("/api/replay", "application/json", request)
	operator.Stream("/stream/task/" + gjson.Get(started.Expect(200).Body, "task_id").Str).Until("withholds its key")

	admin.Submit("/api/sources/pause", "name="+url.QueryEscape(k.url("dead"))).Expect(200)
	admin.WaitForState(api.SourcePaused, "")
	operator.Get("/").Expect(200, "/dead is paused")
	p.As("user").Get("/").Expect(200, "a source is paused")
}

func TestKafkaCredentials(t *testing.T) {
	t.Parallel()
	for _, mechanism := range []string{"PLAIN", "SCRAM-SHA-256", "SCRAM-SHA-512"} {
		t.Run(mechanism, func(t *testing.T) {
			t.Parallel()
			server, keys := mutualTLS(t)
			k := startKafka(t, kfake.TLS(server), kfake.EnableSASL(), kfake.Superuser(mechanism, "player", password))
			checkCredentials(t, fmt.Sprintf("url: '%s', mechanism: %s, %s", k.url("orders"), mechanism, keys), "the broker")
		})
	}
}

func TestAKafkaTopicThatMayNotBeReadDoesNotStopTheOthers(t *testing.T) {
	t.Parallel()
	allow := func(topic string, operation kmsg.ACLOperation) kfake.ACL {
		return kfake.ACL{
			Resource: kmsg.ACLResourceTypeTopic, Name: topic, Pattern: kmsg.ACLResourcePatternTypeLiteral,
			Operation: operation, Allow: true,
		}
	}
	k := startKafka(t, kfake.EnableSASL(), kfake.EnableACLs(), kfake.SeedTopics(1, "others"), kfake.User("PLAIN", "player", password,
		allow("orders", kmsg.ACLOperationAll), allow("others", kmsg.ACLOperationDescribe)))
	p := pt.StartWithLogin(t, pt.Policy(t, "sources: [{url: '"+k.url("o*")+"', username: player, password: '"+password+"'}]"))
	admin := p.As("admin")
	admin.WaitForState(api.SourceFailing, "others")
	producer := k.client(kgo.SASL(plain.Auth{User: "player", Pass: password}.AsMechanism()))
	for count := range int64(10) {
		pt.Must(t, producer.ProduceSync(t.Context(), record(fmt.Sprint(count))).FirstErr())
		admin.WaitForSource("the record is stored", func(source api.Source) bool { return source.Received == count+1 })
	}
	if starts := strings.Count(p.Logs.String(), `msg="reading a source"`); starts != 1 {
		t.Errorf("the source started %d times", starts)
	}
}
