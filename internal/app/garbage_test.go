package app

import (
	"runtime"
	"runtime/debug"
	"runtime/metrics"
	"testing"
	"testing/synctest"
	"time"
)

func TestGarbageMayTakeAFixedAmountBesideASmallOrALargeHeap(t *testing.T) {
	t.Setenv("GOGC", "")
	t.Setenv("GOMEMLIMIT", "")
	defer debug.SetGCPercent(debug.SetGCPercent(100))
	synctest.Test(t, func(t *testing.T) {
		go paceGarbageCollector(t.Context())
		for _, mebibytes := range []int{0, 300, 20} {
			kept := make([]byte, mebibytes<<20)
			runtime.GC()
			<-time.After(time.Second)
			samples := []metrics.Sample{{Name: "/gc/heap/goal:bytes"}, {Name: "/gc/heap/live:bytes"}}
			metrics.Read(samples)
			live := samples[1].Value.Uint64() >> 20
			if garbage := samples[0].Value.Uint64()>>20 - live - live*8/100; garbage < 35 || garbage > 45 {
				t.Errorf("beside %d MiB, garbage may take 8%% and %d MiB, want about 40", live, garbage)
			}
			runtime.KeepAlive(kept)
		}
	})
}
