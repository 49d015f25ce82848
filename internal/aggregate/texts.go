package aggregate

import "github.com/cespare/xxhash/v2"

// Texts numbers distinct texts from 0 on. It takes about 25 bytes for each besides the text, which is a third of what a map
// takes, and gives the garbage collector nothing to follow. The zero value is empty.
type Texts struct {
	// slots is a hash table with linear probing. A slot has a text's number plus one, or 0.
	slots  []int32
	places List[place]
	chunks [][]byte
	bytes  int
}

// place says where a text is in the chunks.
type place struct{ hash, chunk, start, end uint32 }

const maxChunkBytes = 1 << 20

// spread is the multiplier of Fibonacci hashing, which spreads consecutive numbers over a table.
const spread = 0x9e3779b97f4a7c15

// Hash returns the hash that Texts and a Pass take.
func Hash(text string) uint64 { return xxhash.Sum64String(text) }

// Len returns the number of texts.
func (t *Texts) Len() int { return t.places.Len() }

// Bytes returns the memory in use.
func (t *Texts) Bytes() int { return t.bytes + 4*len(t.slots) + t.places.Bytes() }

// At returns a text, which must not be changed.
func (t *Texts) At(number int) []byte {
	p := t.places.At(number)
	return t.chunks[p.chunk][p.start:p.end]
}

// Add returns the number of a text, which is new if the text is.
func (t *Texts) Add(text string, hash uint64) int { return addText(t, text, hash) }

// Has reports whether a text has been added.
func (t *Texts) Has(text string, hash uint64) bool {
	return t.Len() > 0 && t.slots[slotOf(t, text, hash)] != 0
}

// slotOf returns the slot that has a text, or else the empty one where it belongs.
//
//nolint:gosec // Only the low half of the hash is kept.
func slotOf[T string | []byte](t *Texts, text T, hash uint64) int {
	mask := len(t.slots) - 1
	slot := int(uint32(hash)) & mask
	for ; t.slots[slot] != 0; slot = (slot + 1) & mask {
		if number := int(t.slots[slot] - 1); t.places.At(number).hash == uint32(hash) && string(t.At(number)) == string(text) {
			break
		}
	}
	return slot
}

//nolint:gosec // A pass holds far fewer than 2^31 bytes.
func addText[T string | []byte](t *Texts, text T, hash uint64) int {
	if 3*t.Len() >= 2*len(t.slots) {
		t.grow()
	}
	slot := slotOf(t, text, hash)
	if t.slots[slot] != 0 {
		return int(t.slots[slot] - 1)
	}
	last := len(t.chunks) - 1
	if last < 0 || len(t.chunks[last])+len(text) > cap(t.chunks[last]) {
		size := max(len(text), min(t.bytes+1024, maxChunkBytes))
		t.chunks, t.bytes, last = append(t.chunks, make([]byte, 0, size)), t.bytes+size, last+1
	}
	start := len(t.chunks[last])
	t.chunks[last] = append(t.chunks[last], text...)
	t.places.Add(place{uint32(hash), uint32(last), uint32(start), uint32(start + len(text))})
	t.slots[slot] = int32(t.Len())
	return t.Len() - 1
}

func (t *Texts) grow() {
	t.slots = make([]int32, max(16, 2*len(t.slots)))
	mask := len(t.slots) - 1
	for number := range t.Len() {
		slot := int(t.places.At(number).hash) & mask
		for t.slots[slot] != 0 {
			slot = (slot + 1) & mask
		}
		t.slots[slot] = int32(number + 1)
	}
}
