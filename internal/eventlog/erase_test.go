package eventlog_test

import (
	"crypto/rand"
	"fmt"
	"path/filepath"
	"testing"
	"testing/synctest"
	"time"

	"cloudevent-player/internal/config"
	"cloudevent-player/internal/eventlog/block"
	"cloudevent-player/internal/store"
	pt "cloudevent-player/internal/testing/playertest"
)

// These tests sleep on their own clock.

func TestWhatExpiresIsErasedWithinAMinute(t *testing.T) {
	t.Parallel()
	for name, later := range map[string]int{"in a commit": 1, "in a block": block.MaxEvents} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				const age = 100 * time.Second
				path, inEvent, inRequest := filepath.Join(t.TempDir(), "player.db"), rand.Text(), rand.Text()
				db := open(t, path, config.Retention{Events: 1e6, Bytes: 1e9, Age: age})
				time.Sleep(2 * time.Second) // The expiry then comes just after a round.
				publish(t, db, pt.Event(inEvent))
				pt.Must(t, db.Reject(t.Context(), store.Rejection{Request: "POST /", Body: inRequest}))
				time.Sleep(age - time.Second)
				publish(t, db, pt.Events(1, later)...)
				expect(t, "in the files at first", "true true", pt.FilesHold(t, path, inEvent), pt.FilesHold(t, path, inRequest))

				time.Sleep(5 * time.Second)
				expect(t, "pending", "true", db.Log.Erasure().IsPending)
				time.Sleep(55 * time.Second)
				expect(t, "in the files", "false false", pt.FilesHold(t, path, inEvent), pt.FilesHold(t, path, inRequest))
				expect(t, "pending, and the events", fmt.Sprint(false, later), db.Log.Erasure().IsPending, count(t, db, "type:test.type"))
			})
		})
	}
}

func TestAStoreAtItsLimitRewritesOnlyBlocksThatLinger(t *testing.T) {
	t.Parallel()
	for name, c := range map[string]struct {
		perTenSeconds int
		wantRewrites  int64
	}{"busy": {block.MaxEvents * 3 / 4, 0}, "slow": {10, 2}} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				db := open(t, filepath.Join(t.TempDir(), "player.db"), config.Retention{Events: 2 * block.MaxEvents, Bytes: 1e9})
				publish(t, db, pt.Events(1, 2*block.MaxEvents)...)
				var rewrites int64
				for range 9 {
					publish(t, db, pt.Events(1, c.perTenSeconds)...)
					for range 10 {
						time.Sleep(time.Second)
						blocks, err := db.Blocks(t.Context(), 0)
						pt.Must(t, err)
						rewrites = max(rewrites, blocks[0].Generation)
						expect(t, "holes, which slow down counting", "0", blocks[0].Holes)
					}
				}
				expect(t, "rewrites in 90 seconds", fmt.Sprint(c.wantRewrites), rewrites)
			})
		})
	}
}
