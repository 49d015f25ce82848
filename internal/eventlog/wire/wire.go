// Package wire writes and reads the numbers and strings of which the log's stored formats are made.
package wire

import (
	"encoding/binary"
	"hash/crc32"
	"math"
)

// AppendInt appends a number that is not negative.
func AppendInt[T int | int64](dst []byte, number T) []byte {
	return binary.AppendUvarint(dst, uint64(number))
}

// AppendSigned appends any number.
func AppendSigned(dst []byte, number int64) []byte { return binary.AppendVarint(dst, number) }

// AppendString appends a string after its length.
func AppendString(dst []byte, text string) []byte { return append(AppendInt(dst, len(text)), text...) }

// Reader reads what those wrote. After reading past the end it gives only zeros, and is no longer OK.
type Reader struct {
	rest   []byte
	failed bool
}

// NewReader returns a reader of some bytes.
func NewReader(encoded []byte) *Reader { return &Reader{rest: encoded} }

// OK reports whether all that was read was there.
func (r *Reader) OK() bool { return !r.failed }

// Len returns the number of bytes that are left.
func (r *Reader) Len() int { return len(r.rest) }

// Fail marks the input as damaged.
func (r *Reader) Fail() { r.rest, r.failed = nil, true }

// Int64 reads a number.
func (r *Reader) Int64() int64 {
	number, length := binary.Uvarint(r.rest)
	if length <= 0 || number > math.MaxInt64 {
		r.Fail()
		return 0
	}
	r.rest = r.rest[length:]
	return int64(number)
}

// Signed reads what AppendSigned wrote.
func (r *Reader) Signed() int64 {
	number, length := binary.Varint(r.rest)
	if length <= 0 {
		r.Fail()
		return 0
	}
	r.rest = r.rest[length:]
	return number
}

// Int reads a number, which must not be greater than limit.
func (r *Reader) Int(limit int) int {
	if len(r.rest) > 0 && int(r.rest[0]) <= min(limit, 0x7f) { // Most numbers take one byte.
		number := int(r.rest[0])
		r.rest = r.rest[1:]
		return number
	}
	number := r.Int64()
	if number > int64(limit) {
		r.Fail()
		return 0
	}
	return int(number)
}

// Take returns the next bytes without copying them.
func (r *Reader) Take(length int) []byte {
	if length > len(r.rest) {
		r.Fail()
		return nil
	}
	taken := r.rest[:length:length]
	r.rest = r.rest[length:]
	return taken
}

// Bytes reads what AppendString wrote, without copying it.
func (r *Reader) Bytes() []byte { return r.Take(r.Int(len(r.rest))) }

// Text reads what AppendString wrote.
func (r *Reader) Text() string { return string(r.Bytes()) }

// WithChecksum appends a checksum of the content.
func WithChecksum(content []byte) []byte {
	return binary.LittleEndian.AppendUint32(content, crc32.ChecksumIEEE(content))
}

// WithoutChecksum is the reverse of WithChecksum, and reports whether the content is whole.
func WithoutChecksum(stored []byte) (content []byte, ok bool) {
	content = stored[:max(0, len(stored)-crc32.Size)]
	return content, len(stored) >= crc32.Size && binary.LittleEndian.Uint32(stored[len(content):]) == crc32.ChecksumIEEE(content)
}
