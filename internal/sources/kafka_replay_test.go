package sources_test

import (
	"encoding/json"
	"fmt"
	"hash/crc32"
	"strings"
	"testing"

	"github.com/twmb/franz-go/pkg/kfake"
	"github.com/twmb/franz-go/pkg/kgo"

	"cloudevent-player/internal/api"
	pt "cloudevent-player/internal/testing/playertest"
)

// headersOf takes name=value for each header, or only the name for a null.
func headersOf(texts ...string) (headers []kgo.RecordHeader) {
	for _, text := range texts {
		name, value, hasValue := strings.Cut(text, "=")
		headers = append(headers, kgo.RecordHeader{Key: name})
		if hasValue {
			headers[len(headers)-1].Value = []byte(value)
		}
	}
	return headers
}

// consume returns a topic's first records.
func (k fakeKafka) consume(topic string, count int) (records []*kgo.Record) {
	client := k.client(kgo.ConsumeTopics(topic))
	for len(records) < count {
		fetches := client.PollFetches(k.t.Context())
		pt.Must(k.t, fetches.Err())
		records = append(records, fetches.Records()...)
	}
	return records
}

func describeRecords(records ...*kgo.Record) string {
	var lines []string
	show := func(bytes []byte) string {
		if bytes == nil {
			return "null"
		}
		return "<" + string(bytes) + ">"
	}
	for _, r := range records {
		line := show(r.Key) + " " + show(r.Value)
		for _, header := range r.Headers {
			line += " " + header.Key + show(header.Value)
		}
		lines = append(lines, line)
	}
	return strings.Join(lines, "\n")
}

func replayRequest(gateway string, members ...string) string {
	return "{" + strings.Join(append(members, fmt.Sprintf(`"event_gateway":%q`, gateway)), ",") + "}"
}

// watchDead stores some records of the topic dead, which have one partition and so keep their order.
func watchDead(t *testing.T, records []*kgo.Record, settings ...string) (fakeKafka, *pt.Player, pt.Client) {
	t.Helper()
	k := startKafka(t, kfake.SeedTopics(1, "dead", "shop.a", "shop.b"))
	for _, r := range records {
		r.Topic = "dead"
	}
	k.produce(records...)
	settings = append(settings, "API_DEFAULT_GENERATOR_GATEWAYS="+k.url("shop.*"))
	p, admin := watch(t, k.url("dead?from=earliest&wrap=true"), settings...)
	admin.WaitForEvents(len(records))
	return k, p, admin
}

func binaryHeaders(more ...string) []kgo.RecordHeader {
	return headersOf(append([]string{"ce_specversion=1.0", "ce_id=1", "ce_source=/s", "ce_type=t"}, more...)...)
}

func TestKafkaReplaySendsWhatCame(t *testing.T) {
	t.Parallel()
	records := []*kgo.Record{
		{Key: []byte{0xff}, Value: []byte("\x00\x00\x00\x00\x01avro"), Headers: headersOf("A=1", "n", "A=\xfe", "e=")},
		{Key: []byte{}, Value: []byte{}, Headers: binaryHeaders("Idempotency-Key=k", "kafka_dlt-key-exception-message=why? a=b")},
		{Key: []byte("tombstone")},
		{Value: []byte(" " + pt.Event("2", `"partitionkey":"p"`, `"subject":null`) + "\n")},
		{Value: []byte("text"), Headers: headersOf("kept=1", "x-api-key=secret")},
	}
	k, _, admin := watchDead(t, records)
	admin.Get("/api/events/1").Expect(200,
		`"headers":[{"name":"A","value":"1"},{"name":"n","value":null},{"name":"A","value":"/g==","is_base64":true},`)
	equal(t, "the generator's key", admin.Get("/generate?event=1").Find("#key").AttrOr("value", ""), "/w==")
	admin.RunTask("/api/generate", replayRequest(k.url("shop.b"),
		`"event_source":"/s","event_type":"t","key":"/w==","key_is_base64":true`))
	equal(t, "the generated key", string(k.consume("shop.b", 1)[0].Key), "\xff")
	equal(t, "a header in the pane", strings.Count(admin.Get("/events/5").Find("body").Text(), "x-api-key"), 1)
	task := admin.RunTask("/api/replay", replayRequest(k.url("shop.a")))
	records[4].Headers = records[4].Headers[:1]
	got := k.consume("shop.a", len(records))
	equal(t, "the records", describeRecords(got...), describeRecords(records...))
	equal(t, "the compression", got[0].Attrs.CompressionType(), 0)
	equal(t, "left out", fmt.Sprint(task.NotCarried), `[The header "x-api-key", which may hold a credential and was not stored]`)
}

func TestKafkaReplayEditsAndRoutes(t *testing.T) {
	t.Parallel()
	k, _, admin := watchDead(t, []*kgo.Record{
		{Key: []byte("k"), Value: []byte(` { "n": 1.0, "c":"x" }`), Headers: binaryHeaders("to=shop.a", "Error=1", "error=2")},
		{Value: []byte(pt.Event("2", `"data":{"c": "x"}`, `"subject":null`)), Headers: headersOf("to=shop.a")},
		{Value: []byte(`{"n":2}`), Headers: headersOf("to=shop.b")},
		{Value: []byte("text"), Headers: headersOf("to=shop.b")},
		{Value: []byte(`{}`), Headers: headersOf("to=orders")},
	})
	edits := `"topic_from":"header.to","remove":["header.error","header.to"],"on_error":"continue",` +
		`"set":{"data.c":9007199254740993,"header.X-Fixed":1}`
	response := admin.Post("/api/replay", "application/json", replayRequest(k.url("shop.*"), edits, `"dry_run":true`))
	dryRun := pt.JSON[api.DryRun](response.Expect(200))
	equal(t, "the dry run", fmt.Sprint(dryRun.Count, dryRun.Failed, dryRun.Topics), "5 2 map[shop.a:2 shop.b:1]")
	change, err := json.Marshal(dryRun.Samples[0].Changes[3])
	pt.Must(t, err)
	equal(t, "a change", string(change), `{"field":"data.c","before":"x","after":9007199254740993}`)

	task := admin.RunTask("/api/replay", replayRequest(k.url("shop.*"), edits))
	equal(t, "the failures", fmt.Sprint(task.Failures), `[{4 4 0 the event cannot be edited, because its data is not JSON } `+
		`{5 5 0 the topic "orders" in header.to is outside the gateway }]`)
	equal(t, "the plain message", describeRecords(k.consume("shop.b", 1)...), `null <{"n":2,"c":9007199254740993}> X-Fixed<1>`)

	task = admin.RunTask("/api/replay", replayRequest(k.url("shop.a"), `"seqs":"1-3","remove":["header.to","header.error"]`,
		`"set":{"type":"u","ext.try":2,"origin.key":7}`))
	equal(t, "the error", *task.Error, "event 3: the event cannot be edited, because it is a plain message, "+
		"which has no attributes; to edit its body or its headers, set data.type or header.<name>")
	const attributes = " ce_specversion<1.0> ce_id<1> ce_source</s> ce_type"
	retyped := strings.Replace(pt.Event("2", `"data":{"c": "x"}`, `"subject":null`, `"try":2`), `"type":"test.type"`, `"type":"u"`,
		1)
	equal(t, "the events", describeRecords(k.consume("shop.a", 4)...), strings.Join([]string{
		`<k> < { "n": 1.0, "c":9007199254740993 }>` + attributes + "<t> X-Fixed<1>",
		"null <" + pt.Event("2", `"data":{"c": 9007199254740993}`, `"subject":null`) + "> X-Fixed<1>",
		`<7> < { "n": 1.0, "c":"x" }>` + attributes + "<u> ce_try<2>",
		"<7> <" + retyped + ">",
	}, "\n"))

	for members, cause := range map[string]string{
		`"set":{"id":""}`: "must not be empty", `"set":{"time":"soon"}`: "invalid", `"remove":["type"]`: "not removed",
		`"set":{"currency":1}`: "no field", `"set":{"size":1}`: "cannot be edited", `"rate":1,"speed":1`: "combined",
		`"seqs":[1]`: "topic_from",
	} {
		admin.Post("/api/replay", "application/json", replayRequest(k.url("shop.*"), members)).Expect(422, cause)
	}
}

func TestAnEditReachesTheHeadersThatRepeatAStructuredEvent(t *testing.T) {
	t.Parallel()
	const format = "content-type=application/cloudevents+json"
	k, _, admin := watchDead(t, []*kgo.Record{
		{Value: []byte(pt.Event("1", `"subject":"s"`)), Headers: binaryHeaders(format, "ce_subject=s")},
	})
	admin.RunTask("/api/replay", replayRequest(k.url("shop.a"),
		`"remove":["subject"],"set":{"id":"9","ext.try":2,"datacontenttype":"a/b"}`))
	equal(t, "the record", describeRecords(k.consume("shop.a", 1)...), describeRecords(&kgo.Record{
		Value:   []byte(pt.Event("9", `"try":2`, `"datacontenttype":"a/b"`)),
		Headers: headersOf("ce_specversion=1.0", "ce_id=9", "ce_source=/s", "ce_type=t", format),
	}))
}

func TestAMaskKeepsKeysAndHeadersOutOfAReplay(t *testing.T) {
	t.Parallel()
	records := []*kgo.Record{{Key: []byte("private"), Value: []byte("{}"), Headers: binaryHeaders("private=shop.a")}}
	k, p, _ := watchDead(t, records, pt.Policy(t, `roles: {operator: {masked: [ext.authid]}}`))
	post := func(members string) pt.Response {
		return p.As("operator").Post("/api/replay", "application/json", replayRequest(k.url("shop.*"), members, `"dry_run":true`))
	}
	for _, members := range []string{
		`"topic_from":"header.private"`, `"topic_from":"origin.key"`,
		`"topic_from":"type","remove":["header.*"]`, `"topic_from":"type","set":{"origin.key":"a"}`,
	} {
		post(members).Expect(403, "withholds")
	}
	equal(t, "a dry run has them", strings.Contains(post(`"topic_from":"type"`).Expect(200, "withholds").Body, "private"), false)
}

func TestKafkaReplayKeepsAKeysPartition(t *testing.T) {
	t.Parallel()
	k := startKafka(t, kfake.SeedTopics(3, "rd", "empty"))
	const count = 30
	java := kgo.StickyKeyPartitioner(nil).ForTopic("")
	ofJava := func(r *kgo.Record) int32 { return int32(java.Partition(r, 3)) }
	ofLibrdkafka := func(r *kgo.Record) int32 { return int32(crc32.ChecksumIEEE(r.Key) % 3) }
	var records []*kgo.Record
	for i := range count {
		own, other := recordIn("orders", 2, fmt.Sprint(i)), recordIn("rd", 0, "other")
		own.Key, other.Key = fmt.Append(nil, "key", i), fmt.Append(nil, "other", i)
		other.Partition = ofLibrdkafka(other)
		records = append(records, own, other)
	}
	k.produce(records...)
	_, admin := watch(t, k.url("orders?from=earliest"))
	admin.WaitForEvents(count)
	for _, c := range []struct {
		topic, query string
		total        int
		want         func(*kgo.Record) int32
	}{
		{"rd", "", 2 * count, ofLibrdkafka},
		{"empty", "", count, ofJava},
		{"orders", "", 2 * count, func(*kgo.Record) int32 { return 2 }},
		{"rd", "?partitioner=java", 3 * count, ofJava},
	} {
		admin.RunTask("/api/replay", replayRequest(k.url(c.topic+c.query), `"seqs":"1-30"`,
			fmt.Sprintf(`"set":{"header.round":%q}`, c.topic+c.query)))
		replayed := 0
		for _, r := range k.consume(c.topic, c.total) {
			if string(r.Headers[len(r.Headers)-1].Value) == c.topic+c.query {
				equal(t, c.topic+c.query+": the partition of "+string(r.Key), r.Partition, c.want(r))
				replayed++
			}
		}
		equal(t, "replayed", replayed, count)
	}
}

func TestKafkaReplayCompressesARecordThatFitsOnlyThen(t *testing.T) {
	t.Parallel()
	k := startKafka(t, kfake.SeedTopics(1, "dead", "shop"))
	large := recordIn("dead", 0, "2")
	large.Value = []byte(pt.Event("2", `"data":"`+strings.Repeat("a", 1_700_000)+`"`))
	producer := k.client(kgo.ProducerBatchMaxBytes(4 << 20))
	pt.Must(t, producer.ProduceSync(t.Context(), recordIn("dead", 0, "1"), large, recordIn("dead", 0, "3")).FirstErr())
	_, admin := watch(t, k.url("dead?from=earliest"))
	admin.WaitForEvents(3)
	equal(t, "sent", admin.RunTask("/api/replay", replayRequest(k.url("shop"))).Sent, 3)
	equal(t, "sent with zstd", admin.RunTask("/api/replay", replayRequest(k.url("shop?compression=zstd"), `"seqs":[2]`)).Sent, 1)
	var codecs []int
	for _, r := range k.consume("shop", 4) {
		codecs = append(codecs, int(r.Attrs.CompressionType()))
	}
	equal(t, "the codecs", fmt.Sprint(codecs), "[0 1 0 4]")
}

func TestSpringsNumbersCanBeReadAndAreSentAsTheyCame(t *testing.T) {
	t.Parallel()
	original := &kgo.Record{Value: []byte("{}"), Headers: headersOf("kafka_dlt-original-partition=\x00\x00\x00\x03",
		"kafka_dlt-original-offset=\x00\x00\x00\x00\x00\x00\x01\xca", "__debezium.newkey=7")}
	k, p, admin := watchDead(t, []*kgo.Record{original})
	p.Publish(pt.Event("sealing"))
	admin.Post("/api/events/delete", "application/json", `{"filter":"id:sealing"}`).Expect(200)
	equal(t, "the search", admin.List("filter=header.kafka_dlt-original-partition:3+header.kafka_dlt-original-offset:458").Seqs(),
		"[1]")
	admin.Post("/api/replay", "application/json", replayRequest(k.url("shop.a"), `"dry_run":true,"remove":["header.kafka_dlt-*"]`)).
		Expect(200, `{"field":"header.kafka_dlt-original-partition","before":"3"}`)
	admin.RunTask("/api/replay", replayRequest(k.url("shop.a")))
	equal(t, "the record", describeRecords(k.consume("shop.a", 1)...), describeRecords(original))
}
