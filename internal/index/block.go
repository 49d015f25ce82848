// Package index lays a run of events out in columns, so that a search reads only the bytes that it needs.
//
// A block is derived from its events alone. The store keeps the blocks of older events, and makes those of the newest
// on the spot, so a filter meets every event in the same form. If an encoding or the folding changes, a migration
// must delete the stored blocks, which are then made again.
package index

import (
	"encoding/binary"
	"errors"
	"fmt"

	"cloudevent-player/internal/event"
)

// MaxEvents is the most that a block holds. A row's code in a Column has 16 bits.
const MaxEvents = 2048

// Part is one column of a block. The values are stored.
type Part string

// The parts.
const (
	Times    Part = "times"
	Marks    Part = "marks"
	Texts    Part = "texts"
	Trigrams Part = "trigrams"
	Types    Part = "types"
	Sources  Part = "sources"
	Subjects Part = "subjects"
	Tasks    Part = "tasks"
	Traces   Part = "traces"
)

// Block is the events from First on, which are its rows. It loads each part when that is first needed.
type Block struct {
	First int64
	Len   int

	load   func(Part) ([]byte, error)
	loaded map[Part][]byte
	// records are set if the block is not stored.
	records []*event.Record
}

// Stored returns a block whose parts Encode made earlier.
func Stored(first, last int64, load func(Part) ([]byte, error)) *Block {
	return &Block{First: first, Len: int(last - first + 1), load: load, loaded: map[Part][]byte{}}
}

// Of returns the block of some consecutive records, oldest first.
func Of(records []*event.Record) *Block {
	block := Stored(records[0].Seq, records[len(records)-1].Seq, func(part Part) ([]byte, error) {
		return encode(part, records), nil
	})
	block.records = records
	return block
}

// Encode returns every part of the block of some records, as it is stored.
func Encode(records []*event.Record) map[Part][]byte {
	parts := map[Part][]byte{}
	parts[Texts], parts[Trigrams] = packTexts(records)
	for _, part := range []Part{Times, Marks, Types, Sources, Subjects, Tasks, Traces} {
		parts[part] = encode(part, records)
	}
	return parts
}

func encode(part Part, records []*event.Record) []byte {
	switch part {
	case Times:
		var previous int64
		return encodeNumbers(records, func(r *event.Record) (step int64) {
			step, previous = r.ReceivedAt.UnixMicro()-previous, r.ReceivedAt.UnixMicro()
			return step
		})
	case Marks:
		return encodeNumbers(records, markOf)
	case Types:
		return encodeColumn(records, func(r *event.Record) string { return r.Type })
	case Sources:
		return encodeColumn(records, func(r *event.Record) string { return r.Source })
	case Subjects:
		return encodeColumn(records, func(r *event.Record) string { return r.Subject })
	case Tasks:
		return encodeColumn(records, func(r *event.Record) string { return r.Task })
	case Traces:
		return encodeColumn(records, func(r *event.Record) string { return r.TraceID })
	default:
		panic("index: no encoding for " + part)
	}
}

var errDamaged = errors.New("it is damaged")

func decode[T any](b *Block, part Part, read func(encoded []byte, rows int) (T, bool)) (decoded T, err error) {
	encoded, loaded := b.loaded[part]
	if !loaded {
		if encoded, err = b.load(part); err != nil {
			return decoded, err
		}
		b.loaded[part] = encoded
	}
	decoded, ok := read(encoded, b.Len)
	if !ok {
		return decoded, fmt.Errorf("cannot read the index of %s from event %d: %w", part, b.First, errDamaged)
	}
	return decoded, nil
}

// Times returns each row's time of arrival, in microseconds since 1970. They never fall.
func (b *Block) Times() ([]int64, error) {
	times, err := decode(b, Times, decodeNumbers)
	for row := 1; row < len(times); row++ {
		times[row] += times[row-1]
	}
	return times, err
}

// Mark holds whether an event has warnings, and how far back its earlier copy is.
type Mark int64

func markOf(r *event.Record) (mark int64) {
	if r.DuplicateOf != 0 {
		mark = (r.Seq - r.DuplicateOf) << 1
	}
	if len(r.Warnings) > 0 {
		mark |= 1
	}
	return mark
}

// Warned reports whether the event has warnings.
func (m Mark) Warned() bool { return m&1 != 0 }

// IsDuplicate reports whether the event with this seq has an earlier copy in a log that starts at oldest.
func (m Mark) IsDuplicate(seq, oldest int64) bool { return m>>1 != 0 && seq-int64(m>>1) >= oldest }

// Marks returns a function that gives each row's mark.
func (b *Block) Marks() (func(row int) Mark, error) {
	marks, err := decode(b, Marks, decodeNumbers)
	return func(row int) Mark { return Mark(marks[row]) }, err
}

func encodeNumbers(records []*event.Record, number func(*event.Record) int64) []byte {
	var encoded []byte
	for _, record := range records {
		encoded = binary.AppendVarint(encoded, number(record))
	}
	return encoded
}

func decodeNumbers(encoded []byte, rows int) ([]int64, bool) {
	numbers := make([]int64, rows)
	for row := range numbers {
		number, length := binary.Varint(encoded)
		if length <= 0 {
			return nil, false
		}
		numbers[row], encoded = number, encoded[length:]
	}
	return numbers, true
}
