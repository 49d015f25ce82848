package sources_test

import (
	"encoding/base64"
	"fmt"
	"net/http"
	"net/url"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go/jetstream"
	"github.com/twmb/franz-go/pkg/kfake"
	"github.com/twmb/franz-go/pkg/kgo"
	"github.com/twmb/franz-go/pkg/sr"
	"github.com/twmb/franz-go/pkg/sr/srfake"

	"cloudevent-player/internal/api"
	"cloudevent-player/internal/testing/brokertest"
	pt "cloudevent-player/internal/testing/playertest"
)

// startRegistry starts a registry that responds with 503 until isUp is set.
func startRegistry(t *testing.T) (registry *srfake.Registry, isUp *atomic.Bool) {
	t.Helper()
	registry, isUp = srfake.New(srfake.WithAuth("Bearer registry-token")), &atomic.Bool{}
	t.Cleanup(registry.Close)
	registry.SeedSchema("orders-key", 1, 1, sr.Schema{Schema: `"string"`})
	registry.SeedSchema("orders-value", 1, 2, sr.Schema{Schema: `{"type":"record","name":"O","fields":[{"name":"n","type":"int"}]}`})
	registry.Intercept(func(w http.ResponseWriter, _ *http.Request) bool {
		if isUp.Load() {
			return false
		}
		w.WriteHeader(http.StatusServiceUnavailable)
		return true
	})
	return registry, isUp
}

func TestJetStreamWaitsForTheRegistry(t *testing.T) {
	t.Parallel()
	registry, isUp := startRegistry(t)
	stream := createStream(t, brokertest.StartNATS(t, &server.Options{JetStream: true}), jetstream.LimitsPolicy)
	_, admin := watch(t, stream.url+"&wrap=true", "API_SCHEMA_REGISTRY="+registry.URL(), "API_SCHEMA_REGISTRY_TOKEN=registry-token")
	_, err := stream.jetStream.Publish(t.Context(), "shop.orders.eu", []byte("\x00\x00\x00\x00\x02\x0e"))
	pt.Must(t, err)
	admin.WaitForState(api.SourceFailing, "waiting, because the schema registry at 127.0.0.1")
	admin.Get("/api/count").Expect(200, `"count":0`)
	isUp.Store(true)
	admin.WaitForEvents(1)
	equal(t, "the decoded event", admin.List("filter=data.n:7").Seqs(), "[1]")
}

func TestAGatewayEncodesWithItsOwnRegistry(t *testing.T) {
	t.Parallel()
	k := startKafka(t)
	registry, isUp := startRegistry(t)
	isUp.Store(true)
	admin := pt.StartWithLogin(t, pt.Policy(t, fmt.Sprintf(
		`gateways: [{name: Orders, url: %q, registry: {url: %q, token: registry-token}}]`, k.url("orders"),
		registry.URL()))).As("admin")
	generate(admin, "Orders", `,"encode":"orders-value","event_data":{"n":7}`)
	equal(t, "the record", string(k.consume("orders", 1)[0].Value), "\x00\x00\x00\x00\x02\x0e")
}

func TestKafkaWaitsForItsOwnRegistry(t *testing.T) {
	t.Parallel()
	k := startKafka(t)
	registry, isUp := startRegistry(t)
	k.produce(&kgo.Record{Value: []byte("\x00\x00\x00\x00\x09?")},
		&kgo.Record{Key: []byte("\x00\x00\x00\x00\x01\x06A-1"), Value: []byte("\x00\x00\x00\x00\x02\x0e")})
	admin := pt.StartWithLogin(t).As("admin")
	add := func(keys string) pt.Response {
		return admin.Post("/api/sources", "application/json", fmt.Sprintf(`{"url":%q,"registry":{"url":%q,%s}}`,
			k.url("orders?wrap=true&from=earliest"), registry.URL(), keys))
	}
	for _, keys := range []string{`"token":"${HOME}"`, `"ca_file":"ca.pem"`} {
		equal(t, keys+" is refused", strings.Contains(add(keys).Body, "only in the policy file"), true)
	}
	add(`"token":"registry-token"`)
	waiting := admin.WaitForState(api.SourceFailing, "waiting, because the schema registry at 127.0.0.1")
	equal(t, "the lag", *waiting.Lag, 2)
	admin.Get("/api/count").Expect(200, `"count":0`)
	isUp.Store(true)
	admin.WaitForEvents(2)
	equal(t, "the decoded event", admin.List("filter=data.n:7+origin.key:A-1").Seqs(), "[2]")
	equal(t, "the unknown id", admin.List("filter=is:undecoded").Seqs(), "[1]")
	admin.WaitForState(api.SourceRunning, "")
	shown := admin.Get("/api/sources").Body + admin.Get("/admin/sources").Body + admin.Get("/api/audit").Body
	equal(t, "the token is shown", strings.Contains(shown, "registry-token"), false)

	registry.SeedSchema("late", 1, 9, sr.Schema{Schema: `"int"`})
	admin.Post("/api/events/decode", "", "").Expect(200, `{"changed":1,"undecoded":0}`)
}

func TestTheSourcesPageTakesARegistry(t *testing.T) {
	t.Parallel()
	k, registry := startKafka(t), srfake.New(srfake.WithAuth("Basic "+base64.StdEncoding.EncodeToString([]byte("ann:s3cret-word"))))
	t.Cleanup(registry.Close)
	registry.SeedSchema("orders-value", 1, 1, sr.Schema{Schema: `{"type":"record","name":"O","fields":[{"name":"n","type":"int"}]}`})
	k.produce(&kgo.Record{Value: []byte("\x00\x00\x00\x00\x01\x0e")})
	admin := pt.StartWithLogin(t).As("admin")
	admin.PostForm("/ui/sources", url.Values{
		"url": {"kafka://" + k.host}, "topic": {"orders"}, "from": {"earliest"}, "wrap": {"on"},
		"registry_url": {registry.URL()}, "registry_username": {"ann"}, "registry_password": {"s3cret-word"},
	}).Expect(204)
	admin.WaitForEvents(1)
	equal(t, "the decoded event", admin.List("filter=data.n:7").Seqs(), "[1]")
}

func TestAnEditKeepsTheFormatOfAWholeEvent(t *testing.T) {
	t.Parallel()
	registry, isUp := startRegistry(t)
	isUp.Store(true)
	registry.SeedSchema("json", 1, 3, sr.Schema{Schema: `{}`, Type: sr.TypeJSON})
	registry.SeedSchema("avro", 1, 4, sr.Schema{Schema: `{"type":"record","name":"Whole","fields":[
		{"name":"specversion","type":"string"},{"name":"id","type":"string"},{"name":"source","type":"string"},
		{"name":"type","type":"string"},{"name":"data","type":["string","bytes"]}]}`})
	// Each has the type t and the data {"v":1}. The last has the attribute datacontenttype, and the unknown field 9.
	messages := []string{
		"\x00\x00\x00\x00\x03" + `{"specversion":"1.0", "id":"1","source":"/s","type":"t","data":{"v":1}}`,
		"\x00\x00\x00\x00\x04\x061.0\x022\x04/s\x02t\x02\x0e" + `{"v":1}`,
		"\x0a\x013\x12\x02/s\x1a\x031.0\x22\x01t\x2a\x25\x0a\x0fdatacontenttype\x12\x12\x1a\x10application/json" +
			"\x3a\x07" + `{"v":1}` + "\x4a\x01?",
	}
	k, _, admin := watchDead(t, []*kgo.Record{
		{Value: []byte(messages[0])}, {Value: []byte(messages[1])},
		{Value: []byte(messages[2]), Headers: headersOf("content-type=application/cloudevents+protobuf")},
	}, "API_SCHEMA_REGISTRY="+registry.URL(), "API_SCHEMA_REGISTRY_TOKEN=registry-token")
	task := admin.RunTask("/api/replay", replayRequest(k.url("shop.a"), `"set":{"data.v":2,"source":"/z"}`))
	equal(t, "the failures", fmt.Sprint(task.Failures), "[]")
	for i, record := range k.consume("shop.a", task.Sent) {
		equal(t, "the message", string(record.Value), strings.NewReplacer(`"v":1`, `"v":2`, "/s", "/z").Replace(messages[i]))
	}
	task = admin.RunTask("/api/replay", replayRequest(k.url("shop.b"), `"new_ids":true`))
	equal(t, "the failures with new ids", fmt.Sprint(task.Failures), "[]")
	for i, record := range k.consume("shop.b", task.Sent) {
		const lengthOfUUID = 36
		equal(t, "the id is new", len(record.Value) >= len(messages[i])+lengthOfUUID-1, true)
	}
}

func TestAnEncodedKeyIsNotReplacedByTextAndAnUnknownPayloadIsWithheld(t *testing.T) {
	t.Parallel()
	registry, isUp := startRegistry(t)
	isUp.Store(true)
	k, p, admin := watchDead(t, []*kgo.Record{
		{Key: []byte("\x00\x00\x00\x00\x01\x06A-1"), Value: []byte("\x00\x00\x00\x00\x02\x0e")},
		{Value: []byte("\x00\x00\x00\x00\x09hunter2")},
	}, "API_SCHEMA_REGISTRY="+registry.URL(), "API_SCHEMA_REGISTRY_TOKEN=registry-token",
		pt.Policy(t, `roles: {user: {masked: [ext.authid]}}`))
	expectFailure(t, admin.RunTask("/api/replay", replayRequest(k.url("shop.a"), `"seqs":[1],"set":{"origin.key":"B"}`)),
		"its key is encoded with a schema")
	admin.Get("/api/export?format=csv").Expect(200, `"{""n"":7}",AAAAAAIO`)

	user := p.As("user")
	user.Get("/api/count?filter=data.n:>100").Expect(200, `{"count":0,"undecoded":1}`)
	user.Get("/api/count?filter=hunter2").Expect(200, `"count":0`)
	user.Get("/api/events/2").Expect(200, `"data":"***"`)
	equal(t, "the bytes are shown", strings.Contains(user.Get("/api/events/2/raw").Body, "hunter2"), false)
}

func TestEventsKeepTheMeaningOfTheirSourcesRegistry(t *testing.T) {
	t.Parallel()
	registryWith := func(first, second string) string {
		registry := srfake.New()
		t.Cleanup(registry.Close)
		record := func(name, typeOfFields string, fields ...string) sr.Schema {
			for i, field := range fields {
				fields[i] = fmt.Sprintf(`{"name":%q,"type":%q}`, field, typeOfFields)
			}
			return sr.Schema{Schema: fmt.Sprintf(`{"type":"record","name":%q,"fields":[%s]}`, name, strings.Join(fields, ","))}
		}
		registry.SeedSchema("pay", 1, 1, record("Pay", "int", first, second))
		registry.SeedSchema("whole", 1, 2, record("Whole", "string", "specversion", "id", "source", "type", first, second))
		return registry.URL()
	}
	k := startKafka(t, kfake.SeedTopics(1, "dead"))
	k.produce(&kgo.Record{Topic: "dead", Value: []byte("\x00\x00\x00\x00\x01\x02\x0e")},
		&kgo.Record{Topic: "dead", Value: []byte("\x00\x00\x00\x00\x02\x061.0\x021\x04/s\x02t\x021\x027")})
	admin := pt.StartWithLogin(t, "API_SCHEMA_REGISTRY="+registryWith("amount", "fee"),
		"API_DEFAULT_GENERATOR_GATEWAYS="+k.url("orders")).As("admin")
	post(admin, "/api/sources", `{"name":"Pay","url":%q,"registry":{"url":%q}}`, k.url("dead?wrap=true&from=earliest"),
		registryWith("fee", "amount")).Expect(200)
	admin.WaitForEvents(2)
	file := admin.Get("/api/export?format=records").Body
	admin.Post("/api/import", "", file).Expect(200)
	equal(t, "after the import", admin.List("after=0&filter=data.amount:7").Seqs(), "[1 3]")
	equal(t, "the bytes of a whole event", admin.Get("/api/events/4/raw").Body, admin.Get("/api/events/2/raw").Body)

	remove(admin, "Pay").Expect(200)
	admin.Post("/api/events/decode", "", "").Expect(200, `"changed":0`)
	for _, edit := range []string{`"seqs":[1],"set":{"data.fee":2}`, `"seqs":[2],"set":{"ext.fee":"2"}`} {
		expectFailure(t, admin.RunTask("/api/replay", replayRequest(k.url("orders"), edit)),
			"is another schema; if the source Pay had its own registry")
	}
	admin.Post("/api/import", "", file).Expect(200)
	admin.Get("/api/events/5").Expect(200, "the default registry gives other data than the file has")
	equal(t, "events with swapped values", admin.List("filter=data.fee:7").Seqs(), "[]")
}

func TestAWrappedPayloadIsDecodedOrUndecodedWhateverItsContentType(t *testing.T) {
	t.Parallel()
	registry, isUp := startRegistry(t)
	isUp.Store(true)
	var records []*kgo.Record
	for _, each := range [][2]string{
		{"content-type=text/plain", "\x00\x00\x00\x00\x02\x0e"},
		{"content-type=application/vnd.shop.order.v1", "\x00\x00\x00\x00\x02\x0e"},
		{"content-type=application/vnd.shop.order.v1", "\x00\x00\x00\x00\x09\x0e"},
		{"content-type=application/cloudevents+avro", "\x06A-1"},
		{`contentType="application/vnd.order.v1+avro"`, "text"},
		{"content-type=application/cloudevents+protobuf", "\x0a\x09x"},
		{"content-type=video/mp4", "\x00\x00\x00\x18ftyp"},
		{"content-type=application/x-font-ttf", "\x00\x01\x00\x00\x00\x0c"},
		{"content-type=text/plain; charset=utf-16be", "\x00a\x00b\x00c"},
	} {
		records = append(records, &kgo.Record{Headers: headersOf(each[0]), Value: []byte(each[1])})
	}
	_, _, admin := watchDead(t, records, "API_SCHEMA_REGISTRY="+registry.URL(), "API_SCHEMA_REGISTRY_TOKEN=registry-token")
	equal(t, "the decoded events", admin.List("after=0&filter=data.n:7").Seqs(), "[1 2]")
	equal(t, "the undecoded events", admin.List("after=0&filter=is:undecoded").Seqs(), "[3 4 5 6]")
}

func TestAKeyIsDecodedOnceItsSchemaCanBeFetched(t *testing.T) {
	t.Parallel()
	registry, isUp := startRegistry(t)
	isUp.Store(true)
	var hasFailed atomic.Bool
	registry.Intercept(func(w http.ResponseWriter, r *http.Request) bool {
		if r.URL.Path != "/schemas/ids/1" || hasFailed.Swap(true) {
			return false
		}
		w.WriteHeader(http.StatusInternalServerError)
		return true
	})
	_, p, admin := watchDead(t, []*kgo.Record{{Key: []byte("\x00\x00\x00\x00\x01\x06A-1"), Value: []byte("{}")}},
		"API_SCHEMA_REGISTRY="+registry.URL(), "API_SCHEMA_REGISTRY_TOKEN=registry-token")
	pt.Eventually(t, "the key is decoded", func() bool { return admin.List("filter=origin.key:A-1").Seqs() == "[1]" })
	equal(t, "the log tells of it", strings.Contains(p.Logs.String(), "cannot get the schema of a key"), true)
}

func TestAKeyGoesOutWithTheHeaderThatNamesItsSchema(t *testing.T) {
	t.Parallel()
	const schemaID = "\x00\x00\x00\x00\x01"
	k, _, admin := watchDead(t, []*kgo.Record{{Key: []byte("\x06A-1"), Headers: binaryHeaders("__key_schema_id=" + schemaID)}})
	form := admin.Get("/generate?event=1")
	generate(admin, k.url("shop.a"), fmt.Sprintf(`,"key":%q,"key_is_base64":true,"key_schema_id":%q`,
		form.Find("#key").AttrOr("value", ""), form.Find("#key_schema_id").AttrOr("value", "")))
	task := admin.RunTask("/api/replay", replayRequest(k.url("shop.a"), `"mode":"structured"`))
	equal(t, "left out", fmt.Sprint(task.NotCarried), "[]")
	for _, record := range k.consume("shop.a", 2) {
		shown := describeRecords(record)
		equal(t, shown, strings.HasPrefix(shown, "<\x06A-1>") && strings.HasSuffix(shown, "__key_schema_id<"+schemaID+">"), true)
	}
}

func TestASourceLikeAnotherCanHaveItsOwnRegistry(t *testing.T) {
	t.Parallel()
	k := startKafka(t, kfake.SeedTopics(1, "dead"))
	registry, isUp := startRegistry(t)
	isUp.Store(true)
	k.produce(&kgo.Record{Topic: "dead", Value: []byte("\x00\x00\x00\x00\x02\x0e")})
	admin := pt.StartWithLogin(t, "TOKEN=registry-token",
		pt.Policy(t, fmt.Sprintf(`sources: [{name: Orders, url: %q}]`, k.url("orders")))).As("admin")
	add := func(keys string) pt.Response {
		return post(admin, "/api/sources", `{"name":"Dead","like":"Orders","url":%q,"registry":{"url":%q,%s}}`,
			k.url("dead?wrap=true&from=earliest"), registry.URL(), keys)
	}
	add(`"token":"${TOKEN}"`).Expect(422, "only in the policy file")
	add(`"ca_file":"ca.pem"`).Expect(422, "only in the policy file")
	add(`"token":"registry-token"`).Expect(200)
	admin.WaitForEvents(1)
	equal(t, "the decoded event", admin.List("filter=data.n:7").Seqs(), "[1]")
	admin.Submit("/api/sources/gateway", "name=Dead&topic=dead").Expect(200)
	generate(admin, k.url("dead"), `,"encode":"orders-value","event_data":{"n":7}`)
	admin.PostForm("/ui/sources", url.Values{
		"broker": {"kafka://" + k.host + " Orders"}, "topic": {"other"}, "registry_url": {"registry.example.com"},
	}).Expect(422, "registry: must be one URL")
}

func TestRecordsOfTheDefaultRegistryAreDecodedOnImport(t *testing.T) {
	t.Parallel()
	k, registry := startKafka(t), srfake.New()
	t.Cleanup(registry.Close)
	registry.SeedSchema("text", 1, 1, sr.Schema{Schema: `"string"`})
	k.produce(&kgo.Record{Value: []byte("\x00\x00\x00\x00\x01\x10<a &\u2028>")},
		&kgo.Record{Value: []byte("\x00\x00\x00\x00\x02\x0e")})
	first := pt.StartWithLogin(t, "API_SCHEMA_REGISTRY="+registry.URL(), "API_SOURCES="+k.url("orders?wrap=true&from=earliest"))
	first.As("admin").WaitForEvents(2)
	equal(t, "undecoded at first", first.As("admin").List("filter=is:undecoded").Seqs(), "[2]")
	file := first.As("admin").Get("/api/export?format=records").Body

	registry.SeedSchema("number", 1, 2, sr.Schema{Schema: `"int"`})
	second := pt.StartWithLogin(t, "API_SCHEMA_REGISTRY="+registry.URL()).As("admin")
	second.Post("/api/import", "", file).Expect(200, `"imported":2`)
	equal(t, "undecoded after the import", second.List("filter=is:undecoded").Seqs(), "[]")
}
