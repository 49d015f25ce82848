package e2e

import (
	"context"
	"fmt"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/tidwall/gjson"

	pt "cloudevent-player/internal/testing/playertest"
)

// load runs eight writers that post events until they are stopped. It records the events that were accepted with 202.
type load struct {
	stop                                  func()
	next, acceptedCount, unavailableCount atomic.Int64
	accepted                              sync.Map
}

func (l *load) start(t *testing.T, sinks ...pt.Client) {
	t.Helper()
	ctx, cancel := context.WithCancel(t.Context())
	var writers sync.WaitGroup
	for i := range 8 {
		sink := sinks[i%len(sinks)].With("Content-Type", "application/cloudevents+json")
		writers.Go(func() {
			for ctx.Err() == nil {
				id := fmt.Sprint("load-", l.next.Add(1))
				response, _ := sink.Try("POST", "/events/pub", pt.Event(id, `"data":"`+strings.Repeat("x", 300)+`"`))
				switch {
				case response.Status == 202:
					l.accepted.Store(id, true)
					l.acceptedCount.Add(1)
				case response.Status == 503 && response.Header.Get("Retry-After") != "":
					l.unavailableCount.Add(1)
				}
			}
		})
	}
	l.stop = func() {
		cancel()
		writers.Wait()
	}
	t.Cleanup(l.stop)
}

func (l *load) await(t *testing.T, more int64) {
	t.Helper()
	target := l.acceptedCount.Load() + more
	pt.Eventually(t, "more events are accepted", func() bool { return l.acceptedCount.Load() >= target })
}

// check verifies that every accepted event is stored once, and that search and the timeline count the same events.
// It returns the ids in the log's order.
func (l *load) check(t *testing.T, reader pt.Client) (ids []string) {
	t.Helper()
	occurrences := map[string]int{}
	for line := range strings.Lines(reader.Get("/api/export?format=ndjson").Expect(200).Body) {
		ids = append(ids, gjson.Get(line, "id").Str)
		occurrences[ids[len(ids)-1]]++
	}
	for id := range l.accepted.Range {
		if occurrences[fmt.Sprint(id)] != 1 {
			t.Fatalf("%s was accepted, but is stored %d times", id, occurrences[fmt.Sprint(id)])
		}
	}
	for _, filter := range []string{"", "filter=LOAD-", "type=test.type", "filter=-is:duplicate"} {
		reader.Get("/api/timeline?"+filter).Expect(200, fmt.Sprintf(`"total":%d,`, len(ids)))
	}
	return ids
}
