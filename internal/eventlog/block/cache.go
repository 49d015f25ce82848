package block

import (
	"math"
	"sync"
	"sync/atomic"
)

const (
	directoryCacheBytes = 32 << 20
	partCacheBytes      = 44 << 20
	blockCacheBytes     = 12 << 20
	summaryCacheBytes   = 32 << 20
	// maxCachedPartBytes keeps one search through columns of ids from displacing everything else.
	maxCachedPartBytes = 96 << 10
	// maxCachedFilterBytes is the limit for a column that a filter reads. At this size, the cache has room for that column of
	// every block of ten million events, so a filter's time grows only in proportion to the store.
	maxCachedFilterBytes = partCacheBytes / (10_000_000 / MaxEvents)
	entryOverhead        = 200
	maxSharedFields      = 10_000
)

// Cache keeps decoded parts of a log's blocks in bounded memory.
type Cache struct {
	// directories are kept apart from the other parts, since every search needs all of them.
	directories, parts boundedMap
	// decodedBlocks has all columns of the blocks whose events were read lately.
	decodedBlocks boundedMap
	// summaries has the results of Summarize.
	summaries boundedMap
	lastID    atomic.Int64
	// textBuffers has a *[]byte for each search for text, which would otherwise allocate one for every block.
	textBuffers sync.Pool

	mu sync.Mutex
	// fields lets the directories of all blocks share the names of their columns.
	fields map[string]*namedField
}

// NewCache returns an empty cache.
func NewCache() *Cache {
	return &Cache{
		directories:   boundedMap{limit: directoryCacheBytes, entries: map[cacheKey]*cacheEntry{}},
		parts:         boundedMap{limit: partCacheBytes, entries: map[cacheKey]*cacheEntry{}},
		decodedBlocks: boundedMap{limit: blockCacheBytes, entries: map[cacheKey]*cacheEntry{}},
		summaries:     boundedMap{limit: summaryCacheBytes, entries: map[cacheKey]*cacheEntry{}},
		fields:        map[string]*namedField{},
		textBuffers:   sync.Pool{New: func() any { return new([]byte) }},
	}
}

type cacheKey struct {
	block int64
	part  int
	// isCompressed is set for a column whose dictionary is not decoded.
	isCompressed bool
	// selection is set in place of a part for the rows that match an expression, and for a summary.
	selection string
}

func (c *Cache) mapFor(part int) *boundedMap {
	if part == directoryPart {
		return &c.directories
	}
	return &c.parts
}

type cacheEntry struct {
	value any
	bytes int
	// usedAt is the map's clock when the entry was last used.
	usedAt atomic.Int64
}

// boundedMap evicts the least recently used of a few random entries. Searches go through the blocks in order, so evicting
// the least recently used of all would give no hits once a search needs a little more than fits.
type boundedMap struct {
	mu           sync.RWMutex
	entries      map[cacheKey]*cacheEntry
	bytes, limit int
	// clock counts the entries that have been put.
	clock int64
}

const evictionSample = 8

func (m *boundedMap) get(key cacheKey) any {
	m.mu.RLock()
	defer m.mu.RUnlock()
	entry := m.entries[key]
	if entry == nil {
		return nil
	}
	entry.usedAt.Store(m.clock)
	return entry.value
}

func (m *boundedMap) put(key cacheKey, value any, bytes int) {
	bytes += entryOverhead
	m.mu.Lock()
	defer m.mu.Unlock()
	if _, exists := m.entries[key]; exists || bytes > m.limit {
		return
	}
	m.bytes += bytes
	for m.bytes > m.limit {
		m.evictOne()
	}
	m.clock++
	entry := &cacheEntry{value: value, bytes: bytes}
	entry.usedAt.Store(m.clock)
	m.entries[key] = entry
}

func (m *boundedMap) evictOne() {
	var victim cacheKey
	oldest, sampled := int64(math.MaxInt64), 0
	for key, entry := range m.entries { // Go starts at a random place
		if usedAt := entry.usedAt.Load(); usedAt < oldest {
			victim, oldest = key, usedAt
		}
		if sampled++; sampled == evictionSample {
			break
		}
	}
	m.bytes -= m.entries[victim].bytes
	delete(m.entries, victim)
}
