package eventlog

import (
	"cmp"
	"context"
	"errors"
	"math"
	"slices"
	"sync"

	"cloudevent-player/internal/event"
	"cloudevent-player/internal/eventlog/block"
)

// duplicateIndex finds the latest earlier event with the same source and id. It is in memory because an index on random
// keys would dirty a page of the database for each event. It takes 10 bytes an event, where a map would take 40:
// the top 16 bits of an identity choose a bucket, which lists the other 48 and the low 32 bits of the seq, oldest first.
type duplicateIndex struct {
	buckets [1 << 16][]duplicateEntry
}

type duplicateEntry struct {
	identity [3]uint16
	seq      [2]uint16
}

//nolint:gosec // each conversion takes the 16 bits that it is meant to
func entryOf(identity uint64, seq int64) duplicateEntry {
	return duplicateEntry{
		[3]uint16{uint16(identity), uint16(identity >> 16), uint16(identity >> 32)}, [2]uint16{uint16(seq), uint16(seq >> 16)},
	}
}

// seqBefore restores the entry's seq from a later one, which must be less than 2^32 away.
func (e duplicateEntry) seqBefore(later int64) int64 {
	return later - int64(uint32(later)-(uint32(e.seq[0])|uint32(e.seq[1])<<16)) //nolint:gosec // the low 32 bits are meant
}

// add notes an event, and returns the seq of its latest copy that is not before oldest, or 0.
func (d *duplicateIndex) add(identity uint64, seq, oldest int64) (earlier int64) {
	bucket, added := &d.buckets[identity>>48], entryOf(identity, seq)
	expired := 0
	for expired < len(*bucket) && (*bucket)[expired].seqBefore(seq) < oldest {
		expired++
	}
	*bucket = slices.Delete(*bucket, 0, expired)
	for i := len(*bucket) - 1; i >= 0; i-- {
		if entry := &(*bucket)[i]; entry.identity[0] == added.identity[0] && entry.identity == added.identity {
			earlier = entry.seqBefore(seq)
			*bucket = slices.Delete(*bucket, i, i+1) // A million copies then take one entry.
			break
		}
	}
	d.append(identity, seq)
	return earlier
}

// append notes an event without looking for its copies, which is most of the work of add.
// The latest copy is still found first.
func (d *duplicateIndex) append(identity uint64, seq int64) {
	bucket := &d.buckets[identity>>48]
	if len(*bucket) == cap(*bucket) {
		makeRoom(d.buckets[identity>>48/bucketsPerArray*bucketsPerArray:][:bucketsPerArray], 0)
	}
	*bucket = append(*bucket, entryOf(identity, seq))
}

// bucketsPerArray is how many buckets share an array. Buckets that grew one by one would fragment the heap by half their size.
const bucketsPerArray = 64

// makeRoom moves buckets into a new array, in which each has room for a little more than it has or than is expected.
func makeRoom(buckets [][]duplicateEntry, expected int) {
	capacityOf := func(bucket []duplicateEntry) int { return max(len(bucket), expected)*17/16 + 4 }
	total := 0
	for _, bucket := range buckets {
		total += capacityOf(bucket)
	}
	array := make([]duplicateEntry, total)
	for i, bucket := range buckets {
		capacity := capacityOf(bucket)
		buckets[i], array = append(array[:0:capacity], bucket...), array[capacity:]
	}
}

// newDuplicateIndex sets room aside for so many events, which spares most of the copying while they are loaded.
func newDuplicateIndex(events int64) *duplicateIndex {
	d := &duplicateIndex{}
	if perBucket := int(events >> 16); perBucket > 0 {
		for buckets := range slices.Chunk(d.buckets[:], bucketsPerArray) {
			makeRoom(buckets, perBucket)
		}
	}
	return d
}

// loadDuplicates builds the index if that has not been done, and finds the copies among the unsealed events.
func (l *Log) loadDuplicates(ctx context.Context) error {
	if l.follower.duplicates != nil {
		return nil
	}
	extent := l.Extent()
	index, next := newDuplicateIndex(extent.Count()), extent.Oldest
	l.copies.forgetUpTo(math.MaxInt64)
	for sealed := l.blocks.sealedAt(next); sealed != nil; sealed = l.blocks.sealedAt(next) {
		identities, err := sealed.Identities(ctx)
		if errors.Is(err, errReplaced) {
			continue
		}
		if err != nil && !errors.Is(err, errRemoved) && !errors.Is(err, block.ErrDamaged) {
			return err
		}
		for row, identity := range identities {
			if seq := sealed.First + int64(row); identity != 0 && seq >= next && seq <= extent.Newest { // A hole has 0.
				index.append(identity, seq)
			}
		}
		next = sealed.Last + 1
	}
	for record, err := range l.Events(ctx, Span{After: next - 1, Before: extent.Newest + 1}) {
		if err != nil {
			return err
		}
		l.noteCopy(index, record, extent.Oldest)
	}
	l.large.bySeq.Clear() // Those that were read here lack their links.
	l.follower.duplicates = index
	return nil
}

// noteCopy adds an event to the index, and returns the seq of its latest earlier copy, or 0.
func (l *Log) noteCopy(index *duplicateIndex, record *event.Record, oldest int64) int64 {
	earlier := index.add(block.Identity(&record.Event), record.Seq, oldest)
	if earlier != 0 {
		l.copies.add(copyLink{record.Seq, earlier})
	}
	return earlier
}

// unsealedCopies has the links of the duplicates that are in no block yet. Commits do not store them.
type unsealedCopies struct {
	mu sync.Mutex
	// links are in the order of their seqs.
	links []copyLink
}

type copyLink struct{ seq, earlier int64 }

func (c *unsealedCopies) add(link copyLink) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.links = append(c.links, link)
}

func (c *unsealedCopies) forgetUpTo(seq int64) {
	c.mu.Lock()
	defer c.mu.Unlock()
	for len(c.links) > 0 && c.links[0].seq <= seq {
		c.links = c.links[1:]
	}
}

// link sets DuplicateOf in records that were read from commits.
func (c *unsealedCopies) link(records []*event.Record) {
	c.mu.Lock()
	defer c.mu.Unlock()
	bySeq := func(link copyLink, seq int64) int { return cmp.Compare(link.seq, seq) }
	for _, record := range records {
		if at, found := slices.BinarySearchFunc(c.links, record.Seq, bySeq); found {
			record.DuplicateOf = c.links[at].earlier
		}
	}
}
