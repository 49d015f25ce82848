package main

import (
	"context"
	"fmt"

	"github.com/tidwall/gjson"
	"github.com/twmb/franz-go/pkg/kgo"

	"cloudevent-player/internal/testing/brokertest"
	"cloudevent-player/tasks"
)

func (b *bench) kafka() {
	broker := must(brokertest.NewKafka())
	defer broker.Close()
	check(broker.CreateTopic("backlog", 3))
	check(broker.CreateTopic("sent", 3))
	events := int(100_000 * b.turn.Seconds())
	produce(broker.Host, "backlog", events, func() []byte { return b.pool.appendEvent(nil) })

	var readingMemory, postingMemory float64
	rates := b.inTurns(
		func() float64 {
			return b.onEmptyStore(func(player *server) float64 {
				defer func() { postingMemory = max(postingMemory, player.peakMemory()) }()
				return b.intakeRate(batchSize, player)
			}, noRetention...)
		},
		func() float64 {
			return b.onEmptyStore(func(player *server) float64 {
				defer func() { readingMemory = max(readingMemory, player.peakMemory()) }()
				return backlogRate(player, events)
			}, append([]string{"--sources", "kafka://" + broker.Host + "/backlog?from=earliest"}, noRetention...)...)
		})
	b.report("Reading a Kafka backlog, against HTTP batches of 100", perSecond, rates[1], rates[0], atLeast(0.8, 0))
	b.report("Peak memory while doing so", mebibytes, readingMemory, postingMemory, atMost(2, 0))

	// Sending is much faster than reading, so a turn needs more events.
	sample, sent := b.pool.events[0], 5*events
	generator := func(concurrency int) func() float64 {
		return func() float64 {
			return b.onEmptyStore(func(player *server) float64 {
				return generate(player, "kafka://"+broker.Host+"/sent", sample, sent, concurrency)
			}, "demo", "--no-samples")
		}
	}
	producer := func(records [][]byte) func() float64 {
		return func() float64 {
			next := 0
			asThePlayer := kgo.ProducerBatchCompression(kgo.NoCompression())
			return produce(broker.Host, "sent", sent, func() []byte { next++; return records[next%len(records)] }, asThePlayer)
		}
	}
	rates = b.inTurns(producer(likeGenerated(sample)), generator(generatorConcurrency), generator(1))
	b.report("Generator to Kafka, against a plain franz-go producer of such events", perSecond, rates[1], rates[0], atLeast(0.5, 0))
	b.report("The same with a concurrency of 1", perSecond, rates[2], rates[0], target{})
}

// likeGenerated returns ready-made events like those that the generator makes of a sample. They differ only in id and time.
func likeGenerated(sample []byte) (events [][]byte) {
	const moreThanABatch = 4096
	e := gjson.ParseBytes(sample)
	request := tasks.Request{
		Source: e.Get("source").Str, Type: e.Get("type").Str, Subject: e.Get("subject").Str, Data: e.Get("data").Raw,
	}
	for _, built := range must(request.Preview(moreThanABatch)) {
		events = append(events, []byte(built.JSON))
	}
	return events
}

// backlogRate includes the time that the player takes to connect.
func backlogRate(player *server, events int) float64 {
	count := func() int { return int(player.get("/api/count").Get("count").Int()) }
	elapsed := timed(func() { waitUntil("the backlog is stored", func() bool { return count() >= events }) })
	if stored := count(); stored != events {
		panic(fmt.Sprintf("%d records gave %d events", events, stored))
	}
	return float64(events) * 1000 / elapsed
}

// produce sends structured events, and returns how many it sent per second.
func produce(host, topic string, events int, next func() []byte, options ...kgo.Opt) float64 {
	client := must(kgo.NewClient(append(options, kgo.SeedBrokers(host), kgo.DefaultProduceTopic(topic))...))
	defer client.Close()
	ctx, headers := context.Background(), []kgo.RecordHeader{{Key: "content-type", Value: []byte(structuredType)}}
	return float64(events) * 1000 / timed(func() {
		outcome := kgo.AbortingFirstErrPromise(client)
		for range events {
			client.Produce(ctx, &kgo.Record{Value: next(), Headers: headers}, outcome.Promise())
		}
		check(client.Flush(ctx))
		check(outcome.Err())
	})
}
