package eventlog

import (
	"slices"
	"sync"

	"cloudevent-player/internal/event"
	"cloudevent-player/internal/eventlog/block"
)

// The tail is large enough for the sealer to find its events there, unless it falls far behind.
const (
	tailEvents = 3 * block.MaxEvents
	tailBytes  = 16 << 20
)

// tail holds the newest records, so that streams which keep up cost no SQL.
type tail struct {
	mu      sync.RWMutex
	extent  Extent
	records []*event.Record
}

func (t *tail) currentExtent() Extent {
	t.mu.RLock()
	defer t.mu.RUnlock()
	return t.extent
}

func (t *tail) restart(extent Extent) {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.extent, t.records = extent, nil
}

// advance adds the records that end the new extent.
func (t *tail) advance(extent Extent, added []*event.Record) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.extent.Newest+int64(len(added)) != extent.Newest { // Those in between were not read.
		t.records = nil
	}
	if t.extent.Deletions != extent.Deletions || len(consecutive(added)) < len(added) { // Any of them may be deleted.
		t.records, added = nil, nil
	}
	t.extent = extent
	t.records = append(t.records, added...)
	for len(t.records) > 0 {
		first := t.records[0]
		bytes := extent.EndOffset - first.EndOffset + int64(first.Size())
		if len(t.records) <= tailEvents && bytes <= tailBytes && first.Seq >= extent.Oldest {
			break
		}
		t.records[0] = nil
		t.records = t.records[1:]
	}
}

// read returns the start of a span, in its order, or nothing if that is not in memory.
func (t *tail) read(span Span, limit int64) []*event.Record {
	t.mu.RLock()
	defer t.mu.RUnlock()
	if len(t.records) == 0 {
		return nil
	}
	base := t.records[0].Seq
	from, to := span.After+1-base, min(span.Before-base, int64(len(t.records)))
	if span.NewestFirst {
		from = max(from, to-limit, 0)
	} else {
		to = min(to, from+limit)
	}
	if from < 0 || to <= from {
		return nil
	}
	records := slices.Clone(t.records[from:to])
	if span.NewestFirst {
		slices.Reverse(records)
	}
	return slices.Clone(firstChunk(records)) // A slow reader then keeps only its chunk in memory.
}
