package main

import (
	"context"
	"fmt"
	"net/http"
	"net/url"

	"github.com/tidwall/gjson"
	"github.com/twmb/franz-go/pkg/kgo"
	"github.com/twmb/franz-go/pkg/sr"
	"github.com/twmb/franz-go/pkg/sr/srfake"

	"cloudevent-player/internal/endpoint"
	"cloudevent-player/internal/event"
	"cloudevent-player/internal/payload"
	"cloudevent-player/internal/testing/brokertest"
	"cloudevent-player/internal/testing/corpus"
)

const (
	shopInAvro = `{"type":"record","name":"Order","fields":[{"name":"order_id","type":"string"},
		{"name":"customer","type":{"type":"record","name":"Customer","fields":[{"name":"id","type":"string"},
			{"name":"name","type":"string"},{"name":"email","type":"string"},{"name":"tier","type":"string"}]}},
		{"name":"amount","type":{"type":"bytes","logicalType":"decimal","precision":12,"scale":2}},
		{"name":"currency","type":"string"},{"name":"status","type":"string"},
		{"name":"items","default":[],"type":{"type":"array","items":{"type":"record","name":"Item","fields":[
			{"name":"sku","type":"string"},{"name":"title","type":"string"},{"name":"quantity","type":"int"},
			{"name":"price","type":{"type":"bytes","logicalType":"decimal","precision":12,"scale":2}}]}}},
		{"name":"note","type":["null","string"]}]}`
	shopInProtobuf = `syntax = "proto3";
		message Order { string order_id = 1; Customer customer = 2; double amount = 3; string currency = 4; string status = 5;
			repeated Item items = 6; optional string note = 7; }
		message Customer { string id = 1; string name = 2; string email = 3; string tier = 4; }
		message Item { string sku = 1; string title = 2; int32 quantity = 3; double price = 4; }`
)

// formatFigures are those of one player that has read the shop's events in one format.
type formatFigures struct{ rates, searches, disks []float64 }

// formats compares the same events, in binary mode on Kafka, with their data in JSON, Avro and Protobuf.
func (b *bench) formats() {
	broker, registry := must(brokertest.NewKafka()), srfake.New()
	defer broker.Close()
	defer registry.Close()
	registry.SeedSchema("Avro", 1, 1, sr.Schema{Schema: shopInAvro})
	registry.SeedSchema("Protobuf", 1, 2, sr.Schema{Schema: shopInProtobuf, Type: sr.TypeProtobuf})
	schemas := &payload.Schemas{Default: endpoint.Registry{URL: registry.URL()}}
	schemas.SetFiles(&payload.Files{})
	events, names := int(50_000*b.turn.Seconds()), []string{"JSON", "Avro", "Protobuf"}
	for _, name := range names {
		check(broker.CreateTopic(name, 3))
		produceInFormat(broker.Host, name, events, schemas)
	}

	figures := make([]formatFigures, len(names))
	for range b.rounds {
		for i, name := range names {
			b.onEmptyStore(func(player *server) float64 {
				figures[i].measure(player, events)
				return 0
			}, append([]string{
				"--sources", "kafka://" + broker.Host + "/" + name + "?from=earliest", "--schema-registry", registry.URL(),
				"--metrics-listen", "127.0.0.1:0",
			}, noRetention...)...)
		}
	}
	median := func(values []float64) float64 { return percentile(values, 0.5) }
	for i, own := range figures[1:] {
		name, json := names[i+1], figures[0]
		b.report("Reading a backlog in "+name+", against JSON", perSecond, median(own.rates), median(json.rates), atLeast(0.4, 0.8))
		b.report("Four searches in "+name+", against JSON", milliseconds, median(own.searches), median(json.searches), atMost(2, 1))
		b.report("Disk for "+name+", against JSON", megabytes, median(own.disks), median(json.disks), atMost(2, 1.2))
	}
}

func (f *formatFigures) measure(player *server, events int) {
	f.rates = append(f.rates, backlogRate(player, events))
	waitForIndex(player)
	first := corpus.New(storeSeed).Next()
	f.searches = append(f.searches, timed(func() {
		for _, filter := range []string{"data.order_id:" + first.Order.ID, "data.amount:>100", "data.items.quantity:2",
			first.Order.Customer.Email} {
			answer := player.call(http.MethodGet, "/api/count?filter="+url.QueryEscape(filter), "", "")
			if gjson.Get(answer, "count").Int() == 0 || gjson.Get(answer, "undecoded").Exists() {
				panic(fmt.Sprintf("%s gives %s", filter, answer))
			}
		}
	}))
	f.disks = append(f.disks, player.get("/api/storage").Get("disk_bytes").Float()/1e6)
}

// produceInFormat fills the topic that has a format's name.
func produceInFormat(host, format string, events int, schemas *payload.Schemas) {
	ctx, client := context.Background(), must(kgo.NewClient(kgo.SeedBrokers(host), kgo.DefaultProduceTopic(format)))
	defer client.Close()
	var encoder *payload.Encoder
	if format != "JSON" {
		encoder = must(schemas.Encoder(ctx, format, endpoint.Registry{}))
	}
	shop, outcome := corpus.New(storeSeed), kgo.AbortingFirstErrPromise(client)
	for range events {
		message := must(event.Kafka.Encode(&event.Received{Event: event.Parse(shop.Next().JSON())}, true))
		record := &kgo.Record{Value: []byte(message.Body)}
		for _, header := range message.Headers {
			if encoder != nil && header.Name == "content-type" {
				header.Value, record.Value = encoder.ContentType(), []byte(must(encoder.Encode(message.Body)))
			}
			record.Headers = append(record.Headers, kgo.RecordHeader{Key: header.Name, Value: []byte(header.Value)})
		}
		client.Produce(ctx, record, outcome.Promise())
	}
	check(client.Flush(ctx))
	check(outcome.Err())
}
