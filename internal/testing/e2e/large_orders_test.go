package e2e

import (
	"path/filepath"
	"testing"
	"time"

	"cloudevent-player/internal/api"
	"cloudevent-player/internal/testing/corpus"
	pt "cloudevent-player/internal/testing/playertest"
	"cloudevent-player/internal/testing/questions"
)

func TestTotalsAndFlowsOfALargeStoreUseBoundedMemory(t *testing.T) {
	if !*soak {
		t.Skip("it runs with -soak")
	}
	// The limit is for a million events. The index of duplicates grows with each further one, as docs/storage.md says.
	const indexBytesPerEvent = 12
	memoryLimitMiB := 384 + max(0, *largeStoreEvents-1_000_000)*indexBytesPerEvent>>20
	p := launchWithoutRetention(t, filepath.Join(t.TempDir(), "player.db"))
	p.fill(t, corpus.NewOrders(corpusSeed), *largeStoreEvents)

	answers := map[string]pt.Response{}
	for _, question := range questions.AboutOrders() {
		started := time.Now()
		answers[question.Name] = p.Get(question.Path).Expect(200)
		t.Logf("%-22s %8v, peak memory %d MiB", question.Name, time.Since(started).Round(time.Millisecond), p.peakMemory(t))
	}

	// The map may take several passes over the events and the distinct count takes one, so they check each other.
	drawn, orders := pt.JSON[api.FlowMap](answers["map"]), pt.JSON[api.Aggregate](answers["distinct orders"]).Groups[0].Values[0]
	var edges int64
	for _, edge := range drawn.Edges {
		edges += edge.Count
	}
	if keys, _ := orders.Int64(); keys != int64(drawn.Keys) || keys+edges+drawn.Duplicates != int64(*largeStoreEvents) {
		t.Errorf("%d orders, but the map has %d keys, %d edges and %d duplicates", keys, drawn.Keys, edges, drawn.Duplicates)
	}
	if peak := p.peakMemory(t); peak >= memoryLimitMiB {
		t.Errorf("the peak memory of %d MiB is not under %d MiB", peak, memoryLimitMiB)
	}
}
