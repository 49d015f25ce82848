package block

import (
	"bytes"
	"encoding/binary"
	"math"
	"slices"
)

// rowsWith returns the rows that have a value whose code is marked with 1.
func (c *column) rowsWith(marked []byte, blockLength int) Rows {
	first := bytes.IndexByte(marked, 1)
	if first < 0 {
		return nil
	}
	if bytes.IndexByte(marked[first+1:], 1) < 0 {
		return c.rowsWithCodes(first, first+1, blockLength)
	}
	rows := newRows(blockLength)
	switch {
	case c.rows == nil && c.codeWidth == 1: // This loop is several times faster for the usual column.
		for word := range rows {
			var bits uint64
			for _, code := range slices.Backward(c.codes[word*64 : min(word*64+64, len(c.codes))]) {
				bits = bits<<1 | uint64(marked[code])
			}
			rows[word] = bits
		}
	default:
		for index := range c.length {
			row := c.row(index)
			rows[row>>6] |= uint64(marked[c.code(index)]) << (row & 63)
		}
	}
	return rows
}

// rowsWithCodes returns the rows that have a code from one up to, but not including, another.
func (c *column) rowsWithCodes(from, to, blockLength int) Rows {
	rows, index := newRows(blockLength), 0
	switch {
	case c.rows == nil && c.codeWidth == 1 && c.size < 1<<7:
		index = c.compareWords(rows, from, to, lanes{count: 8, ones: 0x0101010101010101, gather: 0x0002040810204081})
	case c.rows == nil && c.codeWidth == 2: // With one value in a row, a code is below MaxEvents.
		index = c.compareWords(rows, from, to, lanes{count: 4, ones: 0x0001000100010001, gather: 0x0000200040008001})
	}
	for ; index < c.length; index++ {
		if code := c.code(index); code >= from && code < to {
			rows.add(c.row(index))
		}
	}
	return rows
}

// lanes describes the codes that share a 64-bit word.
type lanes struct {
	count int
	// ones has a 1 in each lane. Multiplying by gather moves the top bits of all lanes to the top of the word.
	ones, gather uint64
}

// compareWords compares a word of codes at a time, which is several times faster. It fills only whole words of rows, and
// returns how many rows that is. No code may use the top bit of its lane. With that bit set, subtracting a number clears it
// only if the code is less than the number.
//
//nolint:gosec // from and to fit in a lane
func (c *column) compareWords(rows Rows, from, to int, in lanes) (compared int) {
	topBits, froms, tos := in.ones<<(64/in.count-1), uint64(from)*in.ones, uint64(to)*in.ones
	shift, bytesPerWordOfRows := uint(in.count)&63, 64*c.codeWidth
	for word := range c.length / 64 {
		var bits uint64
		for rest := c.codes[word*bytesPerWordOfRows:][:bytesPerWordOfRows]; len(rest) >= 8; rest = rest[8:] {
			codes := binary.LittleEndian.Uint64(rest) | topBits
			inRange := (codes - froms) &^ (codes - tos) & topBits
			bits = bits>>shift | inRange*in.gather&^(math.MaxUint64>>shift)
		}
		rows[word] = bits
	}
	return c.length / 64 * 64
}
