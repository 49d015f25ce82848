// Package block stores a range of events in columns, as their only copy.
//
// Each event's JSON is split into its values and its shape, which is the text between the values. The values at one
// path make a column, which holds each distinct value once. Putting the values back into the shape gives the JSON
// byte for byte, and a search reads only the columns that it needs. docs/storage.md describes the format.
package block

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"cloudevent-player/internal/event"
)

// The limits of a block. An event that is larger than MaxBytes gets a block of its own.
const (
	MaxEvents = 4096
	MaxBytes  = 6 << 20
	// MaxDecodedBytes is how far a block may grow when its events are decoded after they were sealed.
	MaxDecodedBytes = 48 << 20
)

// A block is stored as numbered parts, each of which can be read alone. The numbers are stored.
const (
	directoryPart = iota
	arrivalsPart
	offsetsPart
	// identitiesPart has 8 bytes for each row, from which the log rebuilds its index of duplicates.
	identitiesPart
	firstBloomPart
	timesPart = firstBloomPart + bloomSlices
	// spareArrivalsPart is a copy, because the times of arrival are small and cannot be derived from anything else.
	spareArrivalsPart = timesPart + 1
	firstColumnPart   = timesPart + 2
)

// Loader returns the stored parts with the numbers from first to last, all of them and in order.
type Loader func(ctx context.Context, first, last int) ([][]byte, error)

// Block is the events with the seqs from First to Last. The event with the seq First is row 0.
// A seq whose event has been deleted is a hole. A Block is safe for concurrent use.
type Block struct {
	First, Last int64
	// Generation counts the times that the block has been written again, to delete events.
	Generation int64

	// OnDamage, if set, is called with the error when a part cannot be decoded. Its result is returned instead.
	OnDamage func(error) error

	// A block has either records with their holes, or a loader and a cache.
	records []*event.Record
	holes   Rows
	load    Loader
	cache   *Cache
	// id is the block's key in the cache. A pointer would keep a block that is no longer used in memory.
	id int64
	// view is nil unless the block was made by Through.
	view *View
	// maxCachedBytes is the size up to which a part that is read is kept in the cache.
	maxCachedBytes int
	// run is nil unless the block was made by In.
	run *Run
	// reserve is nil unless the block was made by Reserving.
	reserve func(bytes int) error
	// maxValueBytes is zero unless the block was made by LimitingValues.
	maxValueBytes int
}

// Reserving returns a handle on the block that calls reserve before it takes much memory to rebuild events.
func (b *Block) Reserving(reserve func(bytes int) error) *Block {
	handle := *b
	handle.reserve = reserve
	return &handle
}

// cachingUpTo returns a handle on the block that adds no larger part to the cache.
func (b *Block) cachingUpTo(bytes int) *Block {
	handle := *b
	handle.maxCachedBytes = bytes
	return &handle
}

// Stored returns a block whose parts Encode made earlier.
func Stored(first, last int64, load Loader, cache *Cache) *Block {
	return &Block{First: first, Last: last, load: load, cache: cache, id: cache.lastID.Add(1), maxCachedBytes: maxCachedPartBytes}
}

// Of returns a block without columns, which answers by testing each of its records. Their seqs must be consecutive.
func Of(records []*event.Record) *Block {
	b := &Block{First: records[0].Seq, Last: records[len(records)-1].Seq, records: records}
	if slices.ContainsFunc(records, (*event.Record).IsDeleted) {
		b.holes = b.RowsOf(0, b.Last+1).Where(func(row int) bool { return records[row].IsDeleted() })
	}
	return b
}

// IsQuick reports whether the block has no columns and only small events, so that any search of it takes little time.
func (b *Block) IsQuick() bool {
	return !b.HasColumns() && !slices.ContainsFunc(b.records, (*event.Record).IsLarge)
}

// HasColumns reports whether the block was made by Stored.
func (b *Block) HasColumns() bool { return b.records == nil }

// Len returns the number of rows, with the holes.
func (b *Block) Len() int { return int(b.Last - b.First + 1) }

// RowsOf returns the rows whose seqs lie between two others, with the holes.
func (b *Block) RowsOf(after, before int64) Rows {
	return rowRange(b.Len(), int(max(after+1, b.First)-b.First), int(min(before, b.Last+1)-b.First))
}

// ErrDamaged is the cause of the failure to decode a part.
var ErrDamaged = errors.New("it is damaged")

// cached returns a part in decoded form, from the cache if it is there. decode also says how much memory its result takes.
func cached[T any](
	ctx context.Context, b *Block, part int, decode func(stored []byte) (decoded T, bytes int, ok bool),
) (T, error) {
	return cachedAs(ctx, b, cacheKey{block: b.id, part: part}, decode)
}

func cachedAs[T any](ctx context.Context, b *Block, key cacheKey, decode func([]byte) (T, int, bool)) (T, error) {
	part, cache := key.part, b.cache.mapFor(key.part)
	if decoded, found := cache.get(key).(T); found {
		return decoded, nil
	}
	var none T
	stored, err := b.loadPart(ctx, key)
	if err != nil {
		return none, err
	}
	decoded, bytes, ok := decode(stored)
	if !ok {
		return none, b.errDamaged(part)
	}
	if bytes <= b.maxCachedBytes || part == directoryPart {
		cache.put(key, decoded, bytes)
	}
	return decoded, nil
}

func (b *Block) loadPart(ctx context.Context, key cacheKey) ([]byte, error) {
	if b.run != nil {
		if stored, err := b.run.readAhead(ctx, b, key); stored != nil || err != nil {
			return stored, err
		}
	}
	stored, err := b.load(ctx, key.part, key.part)
	if err != nil {
		return nil, err
	}
	return stored[0], nil
}

func (b *Block) errDamaged(part int) error {
	err := fmt.Errorf("cannot read part %d of the block of events %d to %d: %w", part, b.First, b.Last, ErrDamaged)
	if b.OnDamage != nil {
		return b.OnDamage(err)
	}
	return err
}
