package eventlog

import (
	"errors"
	"testing"
	"testing/synctest"
	"time"

	"cloudevent-player/internal/fault"
)

func TestLargeReadsWaitForMemoryAndThenGetRefusedWhileSmallOnesGoOn(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		l, release := &Log{budget: newBudget()}, make(chan struct{})
		results := make(chan error, 2)
		read := func(bytes int, until <-chan struct{}) {
			results <- l.WithinBudget(t.Context(), func(hold func(int) error) error {
				if err := hold(bytes); err != nil {
					return err
				}
				<-until
				return nil
			})
		}
		now := make(chan struct{})
		close(now)
		go read(2*resultBudgetBytes, release)
		synctest.Wait()

		began := time.Now()
		read(freeResultBytes, now)
		if err := <-results; err != nil || time.Since(began) > 0 {
			t.Errorf("a small read gives %v after %s", err, time.Since(began))
		}
		read(1<<20, now)
		if err := <-results; !fault.Is(err, fault.TooMany) || time.Since(began) != maxMemoryWait {
			t.Errorf("a large read gives %v after %s", err, time.Since(began))
		}
		go read(1<<20, now)
		synctest.Wait()
		close(release)
		if err := errors.Join(<-results, <-results); err != nil {
			t.Errorf("once there is room, a large read gives %v", err)
		}
	})
}
