package index

// A block's trigrams are a set of bits, one for the hash of each three bytes that follow one another in its text.
// A search passes over the blocks that lack one of its own, without reading their text.
const (
	trigramBits  = 16
	trigramBytes = 1 << trigramBits / 8
)

// bitOf takes the trigram in the low three bytes.
func bitOf(window uint32) uint16 { return uint16(window << 8 * 0x9e3779b1 >> (32 - trigramBits)) }

func trigramsOf(text []byte) []byte {
	// Setting bytes is faster than setting bits, which must read first.
	var seen [1 << trigramBits]byte
	var window uint32
	for _, c := range text {
		window = window<<8 | uint32(c)
		seen[bitOf(window)] = 1
	}
	set := make([]byte, trigramBytes)
	for bit, isSeen := range &seen {
		set[bit/8] |= isSeen << (bit % 8)
	}
	return set
}

func mayContain(set []byte, needle string) bool {
	var window uint32
	for i, c := range []byte(needle) {
		window = window<<8 | uint32(c)
		if bit := bitOf(window); i >= 2 && set[bit/8]&(1<<(bit%8)) == 0 {
			return false
		}
	}
	return true
}
