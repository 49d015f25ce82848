package eventlog

import (
	"context"
	"errors"
	"slices"
	"sort"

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
			*bucket = slices.Delete(*bucket, i, i+1) // so a million copies of one event take one entry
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

// undo takes back the records of a failed commit. The index may be nil if there are none.
func (d *duplicateIndex) undo(records []*event.Record) {
	for _, record := range slices.Backward(records) {
		identity := block.Identity(&record.Event)
		bucket := &d.buckets[identity>>48]
		*bucket = (*bucket)[:len(*bucket)-1]
		if record.DuplicateOf != 0 {
			place := sort.Search(len(*bucket), func(i int) bool { return (*bucket)[i].seqBefore(record.Seq) > record.DuplicateOf })
			*bucket = slices.Insert(*bucket, place, entryOf(identity, record.DuplicateOf))
		}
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

// loadDuplicates builds the index if that has not been done. Commits wait for it, and readers do not.
func (l *Log) loadDuplicates(ctx context.Context) error {
	if l.duplicates != nil {
		return nil
	}
	extent := l.Extent()
	index := newDuplicateIndex(extent.Count())
	for next := extent.Oldest; next <= extent.Newest; {
		first, identities, err := l.identitiesFrom(ctx, Span{After: next - 1, Before: extent.Newest + 1})
		if err != nil {
			return err
		}
		for i, identity := range identities[:min(int64(len(identities)), max(0, extent.Newest+1-first))] {
			if identity != 0 { // which stands for a hole
				index.append(identity, first+int64(i))
			}
		}
		next = first + int64(len(identities))
	}
	l.duplicates = index
	return nil
}

// identitiesFrom returns those of the first events of a span, without reading the events where that can be avoided.
func (l *Log) identitiesFrom(ctx context.Context, span Span) (first int64, identities []uint64, err error) {
	first = span.After + 1
	if sealed := l.blocks.sealedAt(first); sealed != nil {
		identities, err := sealed.Identities(ctx)
		switch {
		case errors.Is(err, errReplaced):
			return l.identitiesFrom(ctx, span)
		case errors.Is(err, errRemoved):
			return sealed.Last + 1, nil, nil
		case err != nil:
			return 0, nil, err
		}
		return first, identities[first-sealed.First:], err
	}
	if first <= l.sealer.lastUnconverted.Load() {
		if identities, err = l.store.UnconvertedIdentities(ctx, first); err != nil || len(identities) > 0 {
			return first, identities, err
		}
	}
	records, err := l.readChunk(ctx, span)
	if len(records) == 0 {
		return span.Before, nil, err
	}
	identities = make([]uint64, records[len(records)-1].Seq+1-records[0].Seq)
	for _, record := range records {
		identities[record.Seq-records[0].Seq] = block.Identity(&record.Event)
	}
	return records[0].Seq, identities, nil
}
