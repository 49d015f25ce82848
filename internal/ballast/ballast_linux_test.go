package ballast_test

import (
	"runtime"
	"testing"

	"cloudevent-player/internal/ballast"
	"cloudevent-player/internal/metrics"
)

// kept is never freed, since a repeated test would otherwise be given pages that have to be cleared.
var kept [][]byte

func TestBallastTakesNoMemoryAfterOtherMemoryWasFreed(t *testing.T) {
	for range 4 { // where the runtime places an allocation varies
		runtime.KeepAlive(make([]byte, 32<<20))
		runtime.GC()

		before := metrics.ResidentBytes()
		kept = append(kept, ballast.Allocate()...)
		if grownMiB := (metrics.ResidentBytes() - before) >> 20; grownMiB > 64 {
			t.Fatalf("the ballast takes %d MiB of resident memory", grownMiB)
		}
	}
}
