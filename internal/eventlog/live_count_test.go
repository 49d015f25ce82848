package eventlog_test

import (
	"fmt"
	"math/rand/v2"
	"net/url"
	"path/filepath"
	"strconv"
	"sync/atomic"
	"testing"

	"cloudevent-player/internal/access"
	"cloudevent-player/internal/config"
	"cloudevent-player/internal/eventlog"
	"cloudevent-player/internal/eventlog/block"
	"cloudevent-player/internal/query"
	"cloudevent-player/internal/reader"
	pt "cloudevent-player/internal/testing/playertest"
)

// openPage is a live count for someone who sees only some events.
type openPage struct {
	name   string
	caller access.Caller
	filter query.Filter
	count  *reader.LiveCount
	// searched grows by one for each sealed block that is searched, and for each event that is tested by itself.
	searched atomic.Int64
}

func parseFilter(t *testing.T, text string) query.Filter {
	t.Helper()
	filter, err := query.FromURL(url.Values{"filter": {text}})
	pt.Must(t, err)
	return filter
}

// countingTest passes every event. It counts once for a sealed block, since all events have the same source.
func countingTest(calls *atomic.Int64) query.Expr {
	return &query.Test{Field: query.Attribute("source"), Passes: func(query.Value, *query.Env) bool {
		calls.Add(1)
		return true
	}}
}

// openPages returns a page for each pair of a visibility and a filter, with and without is:duplicate in either.
func openPages(t *testing.T, db *stored) (pages []*openPage) {
	t.Helper()
	for _, visible := range []string{"", "type:a", "-is:duplicate", "is:duplicate OR type:a"} {
		for _, filter := range []string{"type:b", "is:duplicate", "-is:duplicate"} {
			page := &openPage{name: fmt.Sprintf("%q for a viewer of %q", filter, visible), filter: parseFilter(t, filter)}
			*page.filter.Expr() = query.And{countingTest(&page.searched), *page.filter.Expr()}
			if visible != "" {
				page.caller.Limits.Visible = *parseFilter(t, visible).Expr()
			}
			page.count = reader.NewSource(db.Log, db.Store).For(page.caller, 0).LiveCount(page.filter)
			pages = append(pages, page)
		}
	}
	return pages
}

func (p *openPage) update(t *testing.T) int64 {
	t.Helper()
	matches, _, err := p.count.Update(t.Context())
	pt.Must(t, err)
	return matches
}

// openAtLimit returns a log that holds as many events as it may, all of them sealed.
func openAtLimit(t *testing.T, blocks int, nextEvent func(seq int) string) *stored {
	t.Helper()
	db := open(t, filepath.Join(t.TempDir(), "player.db"), config.Retention{Events: int64(blocks) * block.MaxEvents, Bytes: 1e9})
	for range blocks {
		publishNext(t, db, block.MaxEvents, nextEvent)
	}
	pt.Eventually(t, "the blocks are sealed", func() bool {
		sealed, err := db.Blocks(t.Context(), 0)
		return err == nil && len(sealed) == blocks
	})
	return db
}

func publishNext(t *testing.T, db *stored, count int, nextEvent func(seq int) string) {
	t.Helper()
	events := make([]string, count)
	for i := range events {
		events[i] = nextEvent(int(db.Log.Extent().Newest) + 1 + i)
	}
	publish(t, db, events...)
}

func TestALiveCountSearchesOnlyNewEventsAtTheRetentionLimit(t *testing.T) {
	t.Parallel()
	// Every hundredth event repeats the one 50 before it, so every block has duplicates.
	nextEvent := func(seq int) string {
		if seq%100 == 0 {
			seq -= 50
		}
		return pt.Event(strconv.Itoa(seq), `"type":"a"`)
	}
	const blocks = 4
	db := openAtLimit(t, blocks, nextEvent)
	pages := openPages(t, db)
	perBlock := make([]int64, len(pages))
	for i, page := range pages {
		page.update(t)
		if perBlock[i] = page.searched.Swap(0) / blocks; perBlock[i] == 0 {
			t.Fatalf("%s did not search every block at first", page.name)
		}
	}
	expectSearches := func(newEvents int, changedBlocks int64) {
		t.Helper()
		publishNext(t, db, newEvents, nextEvent)
		for i, page := range pages {
			page.update(t)
			if searched, most := page.searched.Swap(0), int64(newEvents)+changedBlocks*perBlock[i]; searched > most {
				t.Errorf("%s made %d tests after %d new events, want at most %d", page.name, searched, newEvents, most)
			}
		}
	}
	expectSearches(1, 0)
	expectSearches(60, 1) // These events remove the earlier copy of event 100.
}

func TestALiveCountAgreesWithANewCountAsRetentionRemovesEarlierCopies(t *testing.T) {
	t.Parallel()
	if testing.Short() {
		t.Skip("it is slow under the race detector")
	}
	random := rand.New(rand.NewPCG(1, 2))
	// One event in fifty takes one of a few ids, so that chains of copies run through all blocks.
	nextEvent := func(seq int) string {
		id := strconv.Itoa(seq)
		if random.IntN(50) == 0 {
			id = "repeated-" + strconv.Itoa(random.IntN(100))
		}
		return pt.Event(id, fmt.Sprintf(`"type":"%c"`, 'a'+random.IntN(2)))
	}
	db := openAtLimit(t, 3, nextEvent)
	pages := openPages(t, db)
	for range 25 {
		for _, page := range pages {
			want, err := reader.NewSource(db.Log, db.Store).For(page.caller, 0).Count(t.Context(), eventlog.Span{}, page.filter)
			pt.Must(t, err)
			expect(t, fmt.Sprintf("%s from seq %d", page.name, db.Log.Extent().Oldest), fmt.Sprint(want), page.update(t))
		}
		publishNext(t, db, 1+random.IntN(1<<random.IntN(13)), nextEvent)
	}
}

func TestALiveCountDoesNotFollowTheLinksThroughHiddenCopies(t *testing.T) {
	t.Parallel()
	nextEvent := func(int) string { return pt.Event("same", `"type":"hidden"`) }
	db := openAtLimit(t, 1, nextEvent)
	var tested atomic.Int64
	var caller access.Caller
	caller.Limits.Visible = query.And{countingTest(&tested), *parseFilter(t, "type:a").Expr()}
	page := openPage{count: reader.NewSource(db.Log, db.Store).For(caller, 0).LiveCount(parseFilter(t, "hidden"))}
	page.update(t)
	tested.Store(0)
	publishNext(t, db, 10, nextEvent)
	expect(t, "the matches and the tests of visibility", "0 10", fmt.Sprint(page.update(t), tested.Load()))
}

func TestADeletedEventIsNoEarlierCopyForVisibility(t *testing.T) {
	t.Parallel()
	db := open(t, filepath.Join(t.TempDir(), "player.db"), roomy)
	publish(t, db, pt.Event("x"), pt.Event("x"), pt.Event("x"))
	var caller access.Caller
	caller.Limits.Visible = *parseFilter(t, "is:duplicate").Expr()
	viewer := reader.NewSource(db.Log, db.Store).For(caller, 0)
	page := openPage{count: viewer.LiveCount(query.Filter{})}
	expect(t, "the visible events at first", "2", page.update(t))
	// Event 3 stays a duplicate while event 1 is there.
	for _, step := range []struct {
		deleted int64
		want    string
	}{{2, "1 true"}, {1, "0 false"}} {
		_, err := db.Log.NewSearch(nil, eventlog.Viewer{}).Delete(t.Context(), eventlog.Span{}, func(seq int64) bool {
			return seq == step.deleted
		})
		pt.Must(t, err)
		_, err = viewer.Get(t.Context(), 3)
		expect(t, "the visible events, and whether event 3 is one", step.want, fmt.Sprint(page.update(t), err == nil))
	}
}
