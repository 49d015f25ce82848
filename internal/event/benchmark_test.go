package event_test

import (
	"net/http"
	"testing"

	"cloudevent-player/internal/event"
	"cloudevent-player/internal/testing/corpus"
)

func BenchmarkDecode(b *testing.B) {
	generator, bodies := corpus.New(1), make([]string, 4096)
	for i := range bodies {
		bodies[i] = generator.Next().JSON()
	}
	header := http.Header{"Content-Type": {event.StructuredType}}
	for i := 0; b.Loop(); i++ {
		if _, err := event.Decode(header, bodies[i%len(bodies)]); err != nil {
			b.Fatal(err)
		}
	}
}
