package block

import (
	"net/http"
	"testing"

	"cloudevent-player/internal/event"
	"cloudevent-player/internal/testing/corpus"
)

func BenchmarkEncode(b *testing.B) {
	generator, records := corpus.New(1), make([]*event.Record, MaxEvents)
	for row := range records {
		received := must(event.Decode(http.Header{"Content-Type": {event.StructuredType}}, generator.Next().JSON()))
		records[row] = &event.Record{Received: received[0], Seq: int64(row + 1)}
	}
	var encoder Encoder
	var parts [][]byte
	for b.Loop() {
		parts = encoder.Encode(records)
	}
	storedBytes := 0
	for _, part := range parts {
		storedBytes += len(part)
	}
	b.ReportMetric(float64(b.Elapsed().Nanoseconds())/float64(b.N*MaxEvents), "ns/event")
	b.ReportMetric(float64(storedBytes)/MaxEvents, "B/event")
}
