package app

import (
	"context"
	"os"
	"runtime/debug"
	"runtime/metrics"
	"time"

	"cloudevent-player/internal/wait"
)

// Garbage may grow to a fixed amount plus a share of the live heap. Go's default would collect a small heap many times a
// second under load, and would double a large one. A memory limit would collect without pause once the live heap passed it.
const (
	garbageBytes   = 40 << 20
	garbagePercent = 8
	// smallestHeap is the runtime's own minimum, which it scales by the percentage too.
	smallestHeap = 4 << 20
)

// paceGarbageCollector keeps the collector's percentage in step with the live heap until ctx is done, unless the operator
// has chosen a pace.
func paceGarbageCollector(ctx context.Context) {
	if os.Getenv("GOGC") != "" || os.Getenv("GOMEMLIMIT") != "" {
		return
	}
	// The percentage applies to the sum of these.
	samples := []metrics.Sample{{Name: "/gc/heap/live:bytes"}, {Name: "/gc/scan/stack:bytes"}, {Name: "/gc/scan/globals:bytes"}}
	for current := 0; ctx.Err() == nil; wait.Pause(ctx, 50*time.Millisecond) {
		metrics.Read(samples)
		live := float64(samples[0].Value.Uint64() + samples[1].Value.Uint64() + samples[2].Value.Uint64())
		if percent := garbagePercent + int(100*garbageBytes/max(live, smallestHeap)); percent != current {
			debug.SetGCPercent(percent) // This stops the world for a moment.
			current = percent
		}
	}
}
