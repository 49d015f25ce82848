package eventlog_test

import (
	"fmt"
	"net/url"
	"sync/atomic"
	"testing"

	"cloudevent-player/internal/config"
	"cloudevent-player/internal/eventlog"
	"cloudevent-player/internal/eventlog/block"
	"cloudevent-player/internal/query"
	pt "cloudevent-player/internal/testing/playertest"
)

// searchesManyBlocks has enough blocks for a scan to read them in runs.
func searchesManyBlocks(t *testing.T, address string) {
	t.Helper()
	if testing.Short() {
		t.Skip("it is slow under the race detector")
	}
	const blocks = 20
	db := open(t, address, roomy)
	for i := range blocks {
		// The columns have other numbers in every second block.
		data := fmt.Sprintf([]string{`"data":{"n":%d,"other":0}`, `"data":{"other":0,"n":%d}`}[i%2], i)
		subject := fmt.Sprintf(`"subject":"a-long-subject-%d-end"`, i)
		publish(t, db, pt.Events(i*block.MaxEvents+1, (i+1)*block.MaxEvents, subject, data)...)
	}
	pt.Eventually(t, "the blocks are sealed", func() bool {
		sealed, err := db.Blocks(t.Context(), 0)
		return err == nil && len(sealed) == blocks
	})
	for filter, wantedBlocks := range map[string]int{
		"data.n:>=15": 5, "data.n:18": 1, "data.other:0": blocks, "a-long-subject-17-end": 1, "subject:*-1*": 11,
	} {
		expect(t, filter, fmt.Sprint(wantedBlocks*block.MaxEvents), count(t, db, filter))
	}
}

func searchesAgainOnlyWhatHasChanged(t *testing.T, address string) {
	t.Helper()
	const perBlock = block.MaxEvents
	ctx, db := t.Context(), open(t, address, roomy)
	publish(t, db, pt.Events(1, perBlock)...)
	publish(t, db, append(pt.Events(perBlock+2, 2*perBlock), pt.Event("3"))...)
	publish(t, db, append(pt.Events(2*perBlock+2, 3*perBlock), pt.Event("10"))...)
	pt.Eventually(t, "the blocks are sealed", func() bool {
		sealed, err := db.Blocks(ctx, 0)
		return err == nil && len(sealed) == 3
	})
	db.close()
	db = open(t, address, config.Retention{Events: 3 * perBlock, Bytes: 1e9})

	// A block tests each of its distinct values once, and every event has the same source.
	var blocksSearched atomic.Int64
	anySource := &query.Test{Field: query.Attribute("source"), Passes: func(query.Value, *query.Env) bool {
		blocksSearched.Add(1)
		return true
	}}
	filter, err := query.FromURL(url.Values{"filter": {"is:duplicate"}})
	pt.Must(t, err)
	search := db.Log.NewSearch(query.And{anySource, *filter.Expr()}, eventlog.Viewer{})
	expectSearch := func(when, want string) {
		t.Helper()
		duplicates, err := search.Count(ctx, eventlog.Span{Before: 3*perBlock + 1})
		pt.Must(t, err)
		expect(t, "duplicates and blocks searched "+when, want, duplicates, blocksSearched.Swap(0))
	}
	expectSearch("at first", "2 3")
	publish(t, db, pt.Event("a"), pt.Event("b"))
	expectSearch("once other events are removed", "2 0")
	publish(t, db, pt.Event("c"))
	expectSearch("once an earlier copy is removed", "1 1")

	_, err = db.Log.NewSearch(nil, eventlog.Viewer{}).Delete(ctx, eventlog.Span{}, func(seq int64) bool { return seq == 10 })
	pt.Must(t, err)
	duplicates, err := search.Count(ctx, eventlog.Span{})
	pt.Must(t, err)
	expect(t, "duplicates once the other earlier copy is deleted", "0", duplicates)
}
