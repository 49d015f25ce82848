package wait_test

import (
	"testing"
	"time"

	"cloudevent-player/internal/wait"
)

func TestBackoffDoublesUpToItsLimitWithJitter(t *testing.T) {
	t.Parallel()
	for failures, longest := range map[int]time.Duration{0: time.Second, 1: 2 * time.Second, 3: 8 * time.Second, 1000: time.Minute} {
		seen := map[time.Duration]bool{}
		for range 100 {
			pause := wait.Backoff(failures, time.Second, time.Minute)
			if pause > longest || pause < longest*3/4 {
				t.Fatalf("after %d failures the pause is %s", failures, pause)
			}
			seen[pause] = true
		}
		if len(seen) == 1 {
			t.Errorf("after %d failures the pause is always the same", failures)
		}
	}
}
