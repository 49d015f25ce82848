package block

import (
	"encoding/binary"
	"math"
	"slices"
	"unsafe"

	"github.com/cespare/xxhash/v2"

	"cloudevent-player/internal/eventlog/wire"
	"cloudevent-player/internal/query"
)

const (
	// A column whose first values are nearly all new, as ids are, no longer looks for repeats after so many of them.
	trialValues = 512
	// firstTableSize is a power of two.
	firstTableSize = 64
)

// columnBuilder collects the values of a column, row by row. It holds no pointers for the garbage collector to follow.
type columnBuilder struct {
	number int
	field  query.Field
	// element is the column of the array elements that this one's values are in, if they are in exactly one array.
	element *columnBuilder

	// text has the dictionary's values one after another, and ends the offset after each.
	text  []byte
	ends  []uint32
	codes []uint32
	rows  []uint16
	// table is a hash table with open addressing. A slot has 32 bits of a value's hash, and its code plus one.
	// It is empty once repeats are no longer looked for.
	table []uint64
	// isSorted is set by sortNumbers.
	isSorted bool
	// flags has those that the splitter finds.
	flags columnFlags
}

// reset keeps the memory of an earlier block's column.
func (c *columnBuilder) reset(number int, field query.Field) {
	table := slices.Grow(c.table[:0], firstTableSize)[:firstTableSize]
	clear(table)
	*c = columnBuilder{
		number: number, field: field, text: c.text[:0], ends: c.ends[:0], codes: c.codes[:0], rows: c.rows[:0], table: table,
	}
}

// value shares the builder's memory.
func (c *columnBuilder) value(code int) string {
	var start uint32
	if code > 0 {
		start = c.ends[code-1]
	}
	return unsafe.String(unsafe.SliceData(c.text[start:]), c.ends[code]-start) //nolint:gosec // text only grows meanwhile
}

func (c *columnBuilder) add(row int, value string) {
	c.rows = append(c.rows, uint16(row))               //nolint:gosec // at most MaxEvents
	c.codes = append(c.codes, uint32(c.codeOf(value))) //nolint:gosec // at most maxValuesInBlock
	if len(c.codes) == trialValues && len(c.ends) > trialValues*97/100 {
		c.table = c.table[:0]
	}
}

//nolint:gosec // codes and offsets are far below 2^32
func (c *columnBuilder) codeOf(value string) int {
	if len(c.ends) == 1 && c.value(0) == value { // Many columns have one value, which needs no hash.
		return 0
	}
	if len(c.table) > 0 {
		hash, mask := xxhash.Sum64String(value)>>32, uint64(len(c.table)-1)
		at := hash & mask
		for ; c.table[at] != 0; at = (at + 1) & mask {
			if code := int(uint32(c.table[at])) - 1; c.table[at]>>32 == hash && c.value(code) == value {
				return code
			}
		}
		c.table[at] = hash<<32 | uint64(len(c.ends)+1)
		if 2*len(c.ends) > len(c.table) {
			c.growTable()
		}
	}
	c.text = append(c.text, value...)
	c.ends = append(c.ends, uint32(len(c.text)))
	return len(c.ends) - 1
}

func (c *columnBuilder) growTable() {
	old := slices.Clone(c.table)
	c.table = slices.Grow(c.table[:0], 4*len(old))[:4*len(old)]
	clear(c.table)
	mask := uint64(len(c.table) - 1) //nolint:gosec // a length
	for _, slot := range old {
		if slot == 0 {
			continue
		}
		at := slot >> 32 & mask
		for c.table[at] != 0 {
			at = (at + 1) & mask
		}
		c.table[at] = slot
	}
}

// sortNumbers puts a dictionary of numbers in rising order, so that a comparison can bisect it.
//
//nolint:gosec // codes and offsets are far below 2^32
func (c *columnBuilder) sortNumbers() {
	// Sorting plain integers is several times faster. Each has a number's nearest float32, in bits that sort, and its code.
	keys, needsExactOrder := make([]uint64, len(c.ends)), false
	for code := range keys {
		approximation := query.Approximate(c.value(code))
		order := math.Float32bits(float32(approximation) + 0) // Adding zero makes -0 equal to 0.
		order ^= uint32(int32(order)>>31) | 1<<31
		keys[code], needsExactOrder = uint64(order)<<32|uint64(code), needsExactOrder || math.IsNaN(approximation)
	}
	slices.Sort(keys)
	for start, end := 0, 1; start < len(keys); start, end = end, end+1 {
		for end < len(keys) && (needsExactOrder || keys[end]>>32 == keys[start]>>32) {
			end++
		}
		if end-start > 1 {
			slices.SortFunc(keys[start:end], func(a, b uint64) int {
				return query.CompareNumbers(c.value(int(uint32(a))), c.value(int(uint32(b))))
			})
		}
	}
	text, ends, newCodes := make([]byte, 0, len(c.text)), make([]uint32, len(keys)), make([]uint32, len(keys))
	for place, key := range keys {
		text = append(text, c.value(int(uint32(key)))...)
		ends[place], newCodes[uint32(key)] = uint32(len(text)), uint32(place)
	}
	c.text, c.ends, c.isSorted = text, ends, true
	for i, code := range c.codes {
		c.codes[i] = newCodes[code]
	}
}

// presentRows returns the rows that have a value.
func (c *columnBuilder) presentRows(blockLength int) Rows {
	rows := newRows(blockLength)
	for _, row := range c.rows {
		rows.add(int(row))
	}
	return rows
}

// encode writes a header with its checksum, a frame of the codes, a frame of each row's number of values, and the dictionary.
func (c *columnBuilder) encode(blockLength int, z *compressor) []byte {
	flags := 0
	if len(c.codes) == blockLength && c.presentRows(blockLength).Count() == blockLength {
		flags |= oneValuePerRow
	}
	if len(c.ends) == len(c.codes) && slices.IsSorted(c.codes) {
		flags |= codesAreIndexes
	}
	pageShift := pageShiftFor(len(c.ends), len(c.text), pageBytes)
	if c.isSorted && len(c.text) > 2*sortedPageBytes {
		flags |= hasPageStarts
		pageShift = pageShiftFor(len(c.ends), len(c.text), sortedPageBytes)
	}
	header := columnHeader{flags, len(c.codes), len(c.ends), len(c.text), pageShift}
	stored := z.part[:0]
	stored = append(stored, header.checksum()...)
	for _, number := range header[:4] {
		stored = wire.AppendInt(stored, number)
	}

	content, width := z.scratch[:0], codeWidthFor(len(c.ends), flags&codesAreIndexes != 0)
	for i := 0; i < len(c.codes) && width > 0; i++ {
		content = binary.LittleEndian.AppendUint32(content, c.codes[i])[:len(content)+width]
	}
	stored = z.appendFrame(stored, content)

	content = content[:0]
	for row, index := 0, 0; row < blockLength && flags&oneValuePerRow == 0; row++ {
		first := index
		for index < len(c.rows) && int(c.rows[index]) == row {
			index++
		}
		content = wire.AppendInt(content, index-first)
	}
	z.scratch = content
	z.part = appendDictionary(z.appendFrame(stored, content), c.text, c.ends, pageShift, z)
	if flags&hasPageStarts != 0 {
		var starts []byte
		for code := 0; code < len(c.ends); code += 1 << pageShift {
			starts = wire.AppendString(starts, c.value(code))
		}
		z.part = wire.AppendString(z.part, string(wire.WithChecksum(starts)))
	}
	return slices.Clone(z.part)
}
