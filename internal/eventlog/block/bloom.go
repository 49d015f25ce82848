package block

import (
	"context"
	"encoding/binary"
	"math"
	"math/bits"
	"slices"

	"cloudevent-player/internal/eventlog/wire"

	"github.com/cespare/xxhash/v2"
)

// Each block has a Bloom filter that rules it out for most ids and long texts. It holds a hash of each whole value, and of
// a sample of the 8-byte windows of the folded text. A window is in the sample by its hash alone, so a needle's sampled
// windows are in the sample of every text that contains it. The Bloom filter is stored in slices, and a probe reads one.
const (
	bloomSlices = 64
	windowBytes = 8
	sampleOneIn = 6
	bitsPerHash = 7 // This lets about 1 in 20 absent hashes pass.
	// maxProbes is enough to rule a block out. More would only cost reads in the blocks that match.
	maxProbes = 5
)

const goldenRatio = 0x9e3779b97f4a7c15

// appendSample appends the hashes of the sampled windows of a text.
func appendSample(hashes []uint64, folded []byte) []uint64 {
	count := len(hashes)
	for len(folded) >= windowBytes {
		// The pieces bound the room that is set aside. Writing every hash and counting few avoids a branch.
		windows := min(len(folded)-windowBytes+1, 1024)
		hashes = slices.Grow(hashes[:count], windows)[:count+windows]
		for i := range windows {
			hash := (binary.LittleEndian.Uint64(folded[i:]) + 1) * goldenRatio
			hashes[count] = hash
			_, isSampled := bits.Sub64(hash, math.MaxUint64/sampleOneIn, 0)
			count += int(isSampled) //nolint:gosec // 0 or 1
		}
		folded = folded[windows:]
	}
	return hashes[:count]
}

// spread makes all bits of a hash depend on all others, which a window's do not.
func spread(hash uint64) uint64 {
	high, low := bits.Mul64(hash^hash>>32, goldenRatio)
	return high ^ low
}

// placeOf returns where a spread hash is in a filter: a slice, a word among so many, and three bits of that word.
func placeOf(hash uint64, words int) (slice, word int, mask uint64) {
	mask = 1<<(hash&63) | 1<<(hash>>6&63) | 1<<(hash>>12&63)
	return int(hash >> 18 % bloomSlices), int(hash >> 32 * uint64(words) >> 32), mask //nolint:gosec // both are small
}

type bloomBuilder struct{ hashes []uint64 }

func (f *bloomBuilder) addText(folded []byte) { f.hashes = appendSample(f.hashes, folded) }
func (f *bloomBuilder) addValue(text string)  { f.hashes = append(f.hashes, xxhash.Sum64String(text)) }

// encode returns the slices, sized by an estimate of the distinct hashes.
func (f *bloomBuilder) encode() [][]byte {
	seen := newRows(4*len(f.hashes) + 64)
	for i, hash := range f.hashes {
		f.hashes[i] = spread(hash)
		place, _ := bits.Mul64(f.hashes[i], uint64(64*len(seen)))
		seen.add(int(place)) //nolint:gosec // below that length
	}
	words := seen.Count()*bitsPerHash/64/bloomSlices + 1
	bitSet := make([]uint64, words*bloomSlices)
	for _, hash := range f.hashes {
		slice, word, mask := placeOf(hash, words)
		bitSet[slice*words+word] |= mask
	}
	encoded := make([][]byte, bloomSlices)
	for slice := range encoded {
		encoded[slice], _ = binary.Append(nil, binary.LittleEndian, bitSet[slice*words:][:words]) // Numbers cannot fail.
		encoded[slice] = wire.WithChecksum(encoded[slice])
	}
	return encoded
}

// probesFor returns the hashes that a block must have to contain a needle, and a whole value if that is not nil.
func probesFor(needle string, wholeValue *string) (probes []uint64) {
	if wholeValue != nil {
		probes = append(probes, xxhash.Sum64String(*wholeValue))
	}
	sample := appendSample(nil, []byte(needle))
	// They are taken from all over the needle, since its start is often a common prefix.
	for i := range min(len(sample), maxProbes) {
		probes = append(probes, sample[(i*len(sample)/min(len(sample), maxProbes)+len(sample)/2)%len(sample)])
	}
	return probes
}

// mayContain reports whether the block's Bloom filter has all of the probes.
// The slices are not cached, since each new value needs other ones.
func (b *Block) mayContain(ctx context.Context, probes []uint64) (bool, error) {
	for _, probe := range probes {
		hash := spread(probe)
		slice, _, _ := placeOf(hash, 1)
		stored, err := b.loadPart(ctx, cacheKey{block: b.id, part: firstBloomPart + slice})
		if err != nil {
			return false, err
		}
		words, ok := wire.WithoutChecksum(stored)
		if !ok || len(words) < 8 {
			return false, b.errDamaged(firstBloomPart + slice)
		}
		if _, word, mask := placeOf(hash, len(words)/8); binary.LittleEndian.Uint64(words[8*word:])&mask != mask {
			return false, nil
		}
	}
	return true, nil
}
