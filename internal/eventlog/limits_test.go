package eventlog

import (
	"context"
	"errors"
	"log/slog"
	"math/rand/v2"
	"net/url"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"cloudevent-player/internal/config"
	"cloudevent-player/internal/event"
	"cloudevent-player/internal/fault"
	"cloudevent-player/internal/query"
	"cloudevent-player/internal/store"
)

var roomy = config.Retention{Events: 1e6, Bytes: 1e9}

func openLog(t *testing.T, path string, retention config.Retention) *Log {
	t.Helper()
	db, err := store.Open(t.Context(), store.Options{Address: path}, slog.Default())
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = db.Close() })
	log, err := Open(t.Context(), db, retention, slog.Default())
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(log.Close)
	return log
}

func oneEvent(bytes int) Delivery {
	return Delivery{Events: []event.Received{{Event: event.Parse(`{"id":"1","data":"` + strings.Repeat("x", bytes) + `"}`)}}}
}

func TestEventsThatWaitForTheirCommitAreBounded(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		log, results, goOn := openLog(t, filepath.Join(t.TempDir(), "player.db"), roomy), make(chan error, 5), make(chan struct{})
		// The writing goroutine is held up in the observer.
		log.Observe(func(*event.Record) { <-goOn })
		go func() { results <- log.Append(oneEvent(1)) }()
		synctest.Wait()
		for range 4 {
			go func() { results <- log.Append(oneEvent(16<<20 - 100)) }()
		}
		synctest.Wait()
		if err := log.Append(oneEvent(1000)); !fault.Is(err, fault.TooMany) {
			t.Errorf("beyond 64 MiB: %v", err)
		}
		close(goOn)
		if err := errors.Join(<-results, <-results, <-results, <-results, <-results, log.Append(oneEvent(1000))); err != nil {
			t.Errorf("within it: %v", err)
		}
	})
}

func TestRetentionRemovesExactlyWhatIsBeyondALimit(t *testing.T) {
	size := int64(oneEvent(10).Events[0].Size())
	for limits, wantOldest := range map[config.Retention]int64{
		{Events: 9, Bytes: 1e9, Age: 3 * time.Minute}:                  3, // Event 3 is exactly that old.
		{Events: 9, Bytes: 1e9, Age: 3*time.Minute - time.Microsecond}: 4,
		{Events: 3, Bytes: 1e9}:                                        3,
		{Events: 9, Bytes: 3 * size}:                                   3,
		{Events: 9, Bytes: 3*size - 1}:                                 4,
	} {
		synctest.Test(t, func(t *testing.T) {
			path := filepath.Join(t.TempDir(), "player.db")
			log := openLog(t, path, roomy)
			for range 5 {
				if err := log.Append(oneEvent(10)); err != nil {
					t.Fatal(err)
				}
				time.Sleep(time.Minute) // This is the test's own clock.
			}
			log.Close()
			_ = log.store.Close()
			if oldest := openLog(t, path, limits).Extent().Oldest; oldest != wantOldest {
				t.Errorf("under %v the oldest event is %d, want %d", limits, oldest, wantOldest)
			}
		})
	}
}

func TestSlowSearchesHoldUpNeitherTheSinkNorAStream(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		log := openLog(t, filepath.Join(t.TempDir(), "player.db"), roomy)
		for range cap(log.searchSlots) {
			log.searchSlots <- struct{}{}
		}
		log.quickSlot <- struct{}{}
		many := Delivery{Events: slices.Repeat(oneEvent(1).Events, 1000)}
		filter, err := query.FromURL(url.Values{"filter": {"x"}})
		if err := errors.Join(err, log.Append(many)); err != nil {
			t.Fatal(err)
		}
		search, ended := log.NewSearch(*filter.Expr(), Viewer{}), make(chan error, 1)
		ctx, leave := context.WithCancel(t.Context())
		go func() {
			_, err := search.Count(ctx, Span{})
			ended <- err
		}()
		synctest.Wait()
		if count, err := search.Count(t.Context(), Span{After: 990}); count != 10 || err != nil || len(ended) > 0 {
			t.Errorf("a stream finds %d of the newest 10 events (%v), and %d searches ran out of turn", count, err, len(ended))
		}
		leave()
		if err := <-ended; !errors.Is(err, context.Canceled) {
			t.Errorf("a search whose client has left ends with %v", err)
		}
	})
}

func TestASmallSearchBesideALargeEventNeedsNoMemory(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		log := openLog(t, filepath.Join(t.TempDir(), "player.db"), roomy)
		filter, err := query.FromURL(url.Values{"filter": {"-id:other"}})
		if err := errors.Join(err, log.Append(oneEvent(event.LargeBytes)), log.Append(oneEvent(1))); err != nil {
			t.Fatal(err)
		}
		log.budget.blocks.free.TryAcquire(blockBudgetBytes)
		if count, err := log.NewSearch(*filter.Expr(), Viewer{}).Count(t.Context(), Span{}); count != 2 || err != nil {
			t.Errorf("the count is %d (%v)", count, err)
		}
	})
}

func TestTheDuplicateIndexAgreesWithAMap(t *testing.T) {
	random, index, latest := rand.New(rand.NewPCG(1, 2)), newDuplicateIndex(0), map[uint64]int64{}
	for seq := int64(1<<32 - 5000); seq < 1<<32+5000; seq++ { // These seqs pass the end of 32 bits.
		identity, oldest := random.Uint64N(3)<<48|random.Uint64N(20)<<32|random.Uint64N(20), seq-500
		want := latest[identity]
		if want < oldest {
			want = 0
		}
		if got := index.add(identity, seq, oldest); got != want {
			t.Fatalf("event %d is a copy of %d, want %d", seq, got, want)
		}
		latest[identity] = seq
	}
}
