package main

import (
	"fmt"

	"cloudevent-player/internal/testing/brokertest"
)

func (b *bench) replay() {
	const events = 200_000
	broker := must(brokertest.NewKafka())
	defer broker.Close()
	check(broker.CreateTopic("stored", 3))
	check(broker.CreateTopic("replayed", 3))
	produce(broker.Host, "stored", events, func() []byte { return b.pool.appendEvent(nil) })

	// Each replay needs the store that the reading before it has filled.
	var replayRate, editingRate float64
	arguments := append([]string{"demo", "--no-samples", "--sources", "kafka://" + broker.Host + "/stored?from=earliest"},
		noRetention...)
	rates := b.inTurns(
		func() float64 {
			return b.onEmptyStore(func(player *server) float64 {
				player.signIn()
				readRate := backlogRate(player, events)
				request := fmt.Sprintf(`{"event_gateway":"kafka://%s/replayed"`, broker.Host)
				replayRate = player.runTask("/api/replay", request+"}", events)
				editingRate = player.runTask("/api/replay", request+`,"set":{"data.currency":"EUR"}}`, events)
				return readRate
			}, arguments...)
		},
		func() float64 { return replayRate },
		func() float64 { return editingRate })
	b.report("Replaying 200,000 events to Kafka, against reading them", perSecond, rates[1], rates[0], atLeast(0.5, 1))
	b.report("The same with an edit of the data", perSecond, rates[2], rates[0], target{})
}
