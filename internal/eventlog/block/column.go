package block

import (
	"bytes"
	"context"
	"encoding/binary"
	"hash/crc32"
	"math"
	"slices"
	"sync"

	"cloudevent-player/internal/eventlog/wire"
)

// column is the values at one path, in the order of their rows. Each is a code, which is an index into the dictionary.
type column struct {
	dictionary
	// textBytes is the size of the dictionary's values.
	textBytes int
	// codes has codeWidth bytes for each value. With a width of 0, all are 0, or each is its own index if isUnique.
	codes     []byte
	codeWidth int
	isUnique  bool
	length    int
	// rows has the row of each value. It is nil if every row has exactly one.
	rows []uint16
	// storedCodes starts with the frames of codes and rows. It is nil once decodeCodes has set those.
	storedCodes       []byte
	hasOneValuePerRow bool
	decoding          sync.Once
	hasDamagedCodes   bool

	// counts has how often each code occurs. The first tally sets it, if there are at most 256 codes.
	counts   []int32
	counting sync.Once
}

func (c *column) code(index int) int {
	switch {
	case c.codeWidth == 1:
		return int(c.codes[index])
	case c.codeWidth == 2:
		return int(binary.LittleEndian.Uint16(c.codes[2*index:]))
	case c.codeWidth == 4:
		return int(binary.LittleEndian.Uint32(c.codes[4*index:]))
	case c.isUnique:
		return index
	}
	return 0
}

func (c *column) row(index int) int {
	if c.rows == nil {
		return index
	}
	return int(c.rows[index])
}

// firstOf returns the index of a row's first value, or of a later row's if it has none.
func (c *column) firstOf(row int) int {
	if c.rows == nil {
		return row
	}
	index, _ := slices.BinarySearch(c.rows, uint16(row)) //nolint:gosec // at most MaxEvents
	return index
}

// belongsTo reports whether there is a value at an index, and whether it is one of a row's.
func (c *column) belongsTo(index, row int) bool { return index < c.length && c.row(index) == row }

// valueAt returns the value at an index, unless its page is damaged.
func (c *column) valueAt(index int) (value string, isWhole bool) {
	if !c.decodePageOf(c.code(index)) {
		return "", false
	}
	return c.value(c.code(index)), true
}

// pick returns a column with only one of each row's values, by its place among them.
func (c *column) pick(place int) *column {
	picked := &column{dictionary: c.dictionary, codeWidth: 4, rows: []uint16{}}
	for index, first := 0, 0; index < c.length; index++ {
		if c.row(index) != c.row(first) {
			first = index
		}
		if index-first == place {
			picked.codes = binary.LittleEndian.AppendUint32(picked.codes, uint32(c.code(index))) //nolint:gosec // it was stored so
			picked.rows = append(picked.rows, uint16(c.row(index)))                              //nolint:gosec // at most MaxEvents
		}
	}
	picked.length = len(picked.rows)
	return picked
}

// bytes returns the memory that the column takes once it is decoded.
func (c *column) bytes() int {
	if c.hasOneValuePerRow {
		return c.textBytes + 4*c.size + c.codeWidth*c.length
	}
	return c.textBytes + 4*c.size + (c.codeWidth+2)*c.length
}

// codeWidthFor returns how many bytes each code takes.
func codeWidthFor(distinct int, isUnique bool) int {
	switch {
	case distinct <= 1 || isUnique:
		return 0
	case distinct <= 1<<8:
		return 1
	case distinct <= 1<<16:
		return 2
	}
	return 4
}

// The flags of a stored column.
const (
	oneValuePerRow = 1 << iota
	codesAreIndexes
	// hasPageStarts says that the dictionary is followed by the first value of each of its pages.
	hasPageStarts
)

// decodeColumn checks all that later code relies on, so that a damaged column cannot cause a panic.
// It leaves the pages of the dictionary compressed.
func decodeColumn(stored []byte, blockLength int) (*column, bool) {
	c, ok := readColumn(stored)
	return c, ok && c.decodeCodes(blockLength)
}

// readColumn also leaves the codes compressed, so only the dictionary can be used until decodeCodes has been called.
func readColumn(stored []byte) (*column, bool) {
	if len(stored) == 0 { // No event has this tag.
		return &column{rows: []uint16{}}, true
	}
	checksum := stored[:min(len(stored), crc32.Size)]
	c, header, ok := readUncheckedColumn(stored[len(checksum):])
	return c, ok && bytes.Equal(checksum, header.checksum())
}

// columnHeader is the numbers of a column that are in no frame: its flags, the number of its values, that of the distinct
// ones, their size, and the size of a page.
type columnHeader [5]int

func (h columnHeader) checksum() []byte {
	var content []byte
	for _, number := range h {
		content = wire.AppendInt(content, number)
	}
	return wire.WithChecksum(content)[len(content):]
}

func readUncheckedColumn(stored []byte) (*column, columnHeader, bool) {
	in := wire.NewReader(stored)
	flags, length := in.Int(math.MaxUint8), in.Int(maxValuesInBlock)
	distinct := in.Int(length)
	c := &column{length: length, isUnique: flags&codesAreIndexes != 0, hasOneValuePerRow: flags&oneValuePerRow != 0}
	c.codeWidth, c.textBytes = codeWidthFor(distinct, c.isUnique), in.Int(math.MaxInt)
	c.storedCodes = stored[len(stored)-in.Len():]
	_, _ = in.Bytes(), in.Bytes()
	c.dictionary = readDictionary(in, distinct)
	ok := in.OK()
	if flags&hasPageStarts != 0 {
		c.readPageStarts(in)
	}
	return c, columnHeader{flags, length, distinct, c.textBytes, c.pageShift}, ok
}

// decodeCodes does its work once. If it returns false, the column is damaged and must not be used.
func (c *column) decodeCodes(blockLength int) bool {
	c.decoding.Do(func() { c.hasDamagedCodes = c.storedCodes != nil && !c.decodeStoredCodes(blockLength) })
	return !c.hasDamagedCodes
}

func (c *column) decodeStoredCodes(blockLength int) bool {
	in := wire.NewReader(c.storedCodes)
	c.codes, c.storedCodes = readFrame(in), nil
	counts, valuesInRows := wire.NewReader(readFrame(in)), blockLength
	if !in.OK() || len(c.codes) != c.length*c.codeWidth {
		return false
	}
	if !c.hasOneValuePerRow {
		c.rows = make([]uint16, 0, c.length)
		for row := range uint16(blockLength) { //nolint:gosec // at most MaxEvents
			for range counts.Int(c.length - len(c.rows)) {
				c.rows = append(c.rows, row)
			}
		}
		valuesInRows = len(c.rows)
	}
	return counts.OK() && valuesInRows == c.length && c.highestCode() < c.size
}

func (c *column) highestCode() int {
	switch {
	case c.length == 0:
		return -1
	case c.codeWidth == 0:
		return c.code(c.length - 1)
	case c.codeWidth == 1:
		return int(slices.Max(c.codes))
	}
	highest := 0
	if c.codeWidth == 2 {
		for codes := c.codes; len(codes) >= 2; codes = codes[2:] {
			highest = max(highest, int(binary.LittleEndian.Uint16(codes)))
		}
		return highest
	}
	for index := range c.length {
		highest = max(highest, c.code(index))
	}
	return highest
}

// column returns a column of the directory, with all of its pages decoded.
func (b *Block) column(ctx context.Context, info *columnInfo) (*column, error) {
	if info.isMasked {
		return maskedColumn(info.present, b.Len()), nil
	}
	return cached(ctx, b, firstColumnPart+info.number, func(stored []byte) (*column, int, bool) {
		c, ok := decodeColumn(stored, b.Len())
		if !ok || !c.decodeAll() {
			return nil, 0, false
		}
		return c, c.bytes(), true
	})
}

// uncachedColumn is like column, but adds nothing to the cache, and may leave the pages and the codes compressed.
// A search for text reads most columns of every block, and must not displace the few that filters use again and again.
func (b *Block) uncachedColumn(ctx context.Context, info *columnInfo) (*column, error) {
	if info.isMasked {
		return maskedColumn(info.present, b.Len()), nil
	}
	return cached(ctx, b, firstColumnPart+info.number, func(stored []byte) (*column, int, bool) {
		c, ok := readColumn(stored)
		return c, math.MaxInt, ok
	})
}
