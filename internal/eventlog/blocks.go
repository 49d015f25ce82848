package eventlog

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"sort"
	"sync"
	"sync/atomic"

	"cloudevent-player/internal/eventlog/block"
	"cloudevent-player/internal/fault"
	"cloudevent-player/internal/store"
)

// blockList is the blocks that this process knows. Readers take it without a lock, so a change makes a new snapshot.
type blockList struct {
	mu, reloading sync.Mutex
	snapshot      atomic.Pointer[blockSnapshot]
}

type blockSnapshot struct {
	// sealed are stored, and recent are made in memory from events that are not sealed yet. Both are oldest first.
	sealed, recent []*block.Block
	// withHoles are the sealed blocks that lack events, and withUnreadable those in which damage is the cause.
	withHoles, withUnreadable []*block.Block
	// sealedUpTo and sealedOffset are the seq and the end offset of the last event that was sealed.
	sealedUpTo, sealedOffset int64
	cache                    *block.Cache
}

func (b *blockList) current() *blockSnapshot { return b.snapshot.Load() }

func (b *blockList) reset() {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.snapshot.Store(&blockSnapshot{cache: block.NewCache()})
}

// update replaces the snapshot with what edit makes of a copy. edit may append to the lists, and cut them at their start.
func (b *blockList) update(edit func(*blockSnapshot)) {
	b.mu.Lock()
	defer b.mu.Unlock()
	next := *b.current()
	edit(&next)
	b.snapshot.Store(&next)
}

func (b *blockList) sealedAt(seq int64) *block.Block { return blockAt(b.current().sealed, seq) }

// at returns the sealed or recent block that has a seq, or nil.
func (s *blockSnapshot) at(seq int64) *block.Block {
	return cmp.Or(blockAt(s.sealed, seq), blockAt(s.recent, seq))
}

// blockAt returns the block that has a seq, or nil.
func blockAt(blocks []*block.Block, seq int64) *block.Block {
	if rest := endingFrom(blocks, seq); len(rest) > 0 && rest[0].First <= seq {
		return rest[0]
	}
	return nil
}

// endingFrom drops the blocks that end before a seq.
func endingFrom(blocks []*block.Block, seq int64) []*block.Block {
	return blocks[sort.Search(len(blocks), func(i int) bool { return blocks[i].Last >= seq }):]
}

// loadSealed learns of the blocks that any replica has stored since the last call.
func (l *Log) loadSealed(ctx context.Context) error {
	known := l.blocks.current()
	segments, err := l.store.Blocks(ctx, known.sealedUpTo)
	if len(segments) == 0 || err != nil {
		return err
	}
	l.blocks.update(func(s *blockSnapshot) {
		for _, segment := range segments {
			if segment.Last > s.sealedUpTo && s.cache == known.cache { // A new cache means that the list was reset meanwhile.
				s.add(l.storedBlock(segment, s.cache), segment)
			}
		}
		s.recent = slices.Clone(endingFrom(s.recent, s.sealedUpTo+1))
	})
	l.sealer.progressed.Notify()
	return nil
}

func (s *blockSnapshot) add(b *block.Block, stored store.Block) {
	s.sealed = append(s.sealed, b)
	if stored.Holes > 0 {
		s.withHoles = append(s.withHoles, b)
	}
	if stored.Unreadable > 0 {
		s.withUnreadable = append(s.withUnreadable, b)
	}
	s.sealedUpTo, s.sealedOffset = stored.Last, stored.EndOffset
}

// reloadSealed reads the whole list again, for the blocks that have been replaced. It keeps the others with their cached parts.
func (l *Log) reloadSealed(ctx context.Context) error {
	l.blocks.reloading.Lock() // An older list must not replace a newer one.
	defer l.blocks.reloading.Unlock()
	all, err := l.store.Blocks(ctx, 0)
	if err != nil {
		return err
	}
	l.blocks.update(func(s *blockSnapshot) {
		known := s.sealed
		*s = blockSnapshot{cache: s.cache}
		for _, stored := range all {
			b := blockAt(known, stored.Last)
			if b == nil || b.First != stored.First || b.Last != stored.Last || b.Generation != stored.Generation {
				b = l.storedBlock(stored, s.cache)
			}
			s.add(b, stored)
		}
	})
	return nil
}

var (
	// errRemoved says that retention removed a block while it was being read.
	errRemoved = errors.New("the block is no longer held")
	// errReplaced is the cause of the failure to read a block that a deletion, a repair or a failover has changed meanwhile.
	errReplaced = errors.New("the block has been replaced")
)

// replacementOf returns the block that a deletion or a repair has put in the place of one that failed to be read, or nil.
// It has the same rows, perhaps with more holes.
func (l *Log) replacementOf(b *block.Block, failure error) *block.Block {
	if b == nil || !errors.Is(failure, errReplaced) {
		return nil
	}
	next := l.blocks.sealedAt(b.Last)
	if next == nil || next.First != b.First || next.Last != b.Last || next.Generation <= b.Generation {
		return nil
	}
	return next
}

func (l *Log) storedBlock(stored store.Block, cache *block.Cache) *block.Block {
	b := block.Stored(stored.First, stored.Last, func(ctx context.Context, first, last int) ([][]byte, error) {
		parts, err := l.store.BlockParts(ctx, stored.Last, stored.Generation, first, last)
		if err != nil || len(parts) == last-first+1 {
			return parts, err
		}
		damaged := fmt.Errorf("the block that ends with event %d lacks a part: %w", stored.Last, block.ErrDamaged)
		if err := l.explainMissingPart(ctx, stored, damaged); !errors.Is(err, block.ErrDamaged) {
			return nil, err
		}
		return nil, l.repair(stored, damaged)
	}, cache)
	b.Generation, b.OnDamage = stored.Generation, func(cause error) error { return l.repair(stored, cause) }
	return b
}

// newRun leaves out the blocks that are not in the store.
func (l *Log) newRun(candidates []candidate) *block.Run {
	var sealed []*block.Block
	for _, c := range candidates {
		if c.Block != nil && l.blocks.sealedAt(c.Block.Last) == c.Block {
			sealed = append(sealed, c.Block)
		}
	}
	return block.NewRun(sealed, func(ctx context.Context, wanted []block.PartOf) ([][]byte, error) {
		keys := make([]store.PartKey, len(wanted))
		for i, part := range wanted {
			keys[i] = store.PartKey{LastSeq: part.Block.Last, Generation: part.Block.Generation, Part: part.Number}
		}
		return l.store.Parts(ctx, keys)
	})
}

// explainMissingPart returns the given error unless the block has been removed or replaced.
func (l *Log) explainMissingPart(ctx context.Context, missing store.Block, otherwise error) error {
	head, err := l.store.LogHead(ctx) // The store's head may be ahead of this replica's.
	if err != nil {
		return err
	}
	if missing.Last < head.Oldest {
		return errRemoved
	}
	if err := l.reloadSealed(ctx); err != nil {
		return err
	}
	if b := l.blocks.sealedAt(missing.Last); b != nil && b.Last == missing.Last && b.Generation == missing.Generation {
		return otherwise
	}
	return fault.New(fault.Unavailable, "the events changed while they were being read; try again").Because(errReplaced)
}

// Unindexed returns how many of the newest events are in no block, so that a search must test them one by one.
func (l *Log) Unindexed() int64 {
	return Span{After: l.blocks.current().lastBefore(math.MaxInt64)}.within(l.Extent()).Count()
}

// unsealedEvents returns how many of the newest events are in no stored block yet.
func (l *Log) unsealedEvents() int64 {
	return Span{After: l.blocks.current().sealedUpTo}.within(l.Extent()).Count()
}

// indexRecent gives the unsealed events columns in memory, a chunk at a time, so that a search need not parse them again.
// It does nothing if another search is at that work.
func (l *Log) indexRecent(ctx context.Context) error {
	if !l.indexingRecent.TryLock() {
		return nil
	}
	defer l.indexingRecent.Unlock()
	return l.addRecentBlocks(ctx)
}

// awaitRecentIndex is like indexRecent, but waits for another search that is at that work.
func (l *Log) awaitRecentIndex(ctx context.Context) error {
	l.indexingRecent.Lock()
	defer l.indexingRecent.Unlock()
	return l.addRecentBlocks(ctx)
}

// addRecentBlocks leaves the events alone while the sealer is far behind. indexingRecent must be held.
func (l *Log) addRecentBlocks(ctx context.Context) error {
	if l.unsealedEvents() > tailEvents || l.unsealedBytes() > tailBytes {
		return nil
	}
	var encoder block.Encoder
	for {
		snapshot := l.blocks.current()
		span := Span{After: snapshot.lastBefore(math.MaxInt64)}.within(l.Extent())
		if span.Count() <= 0 {
			return nil
		}
		records, err := l.readChunk(ctx, span)
		if len(records) == 0 {
			return err
		}
		// A large event always gets columns, because a search that tests it as a whole has to wait for memory.
		if span.Count() < minRecentEvents && int64(len(records)) == span.Count() && !records[0].IsLarge() {
			return nil
		}
		records = consecutive(records)
		first, last := records[0].Seq, records[len(records)-1].Seq
		load := loaderOf(encoder.Encode(records))
		l.blocks.update(func(s *blockSnapshot) {
			if s.cache == snapshot.cache && first > s.sealedUpTo { // The log may have been rewound or sealed meanwhile.
				s.recent = append(s.recent, block.Stored(first, last, load, s.cache))
			}
		})
	}
}

// loaderOf returns the loader of a block whose parts are in memory.
func loaderOf(parts [][]byte) block.Loader {
	return func(_ context.Context, first, last int) ([][]byte, error) { return parts[first : last+1], nil }
}

// minRecentEvents is the number of events from which columns are worth making. Fewer are searched one by one.
const minRecentEvents = 64
