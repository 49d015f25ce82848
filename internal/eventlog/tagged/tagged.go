// Package tagged divides a record into the optional pieces that commits and blocks store.
// A reader skips a tag that it does not know, so a new piece needs no conversion of what is stored.
package tagged

import (
	"strings"
	"unsafe"

	"cloudevent-player/internal/event"
	"cloudevent-player/internal/eventlog/wire"
)

// Tag names a piece of a record. The numbers are stored, and zero is none.
type Tag int

// The tags. Set needs the pieces of a record in this order.
const (
	JSON Tag = iota + 1
	Original
	Mode
	// TraceID is absent if the event's extension has the same.
	TraceID
	Warnings
	Violations
	Request
	// Place is the part of an origin that many events share: the binding, source, topic and partition.
	Place
	Offset
	Key
	DecodedKey
	Headers
	Timestamp
	// Decoding is the format, the schema and any failure.
	Decoding
	DecodedData
	DuplicateOf
	Unreadable
	// End is above every tag.
	End
)

// Max is the highest tag that a block has room for.
const Max = 23

// IsEssential reports whether an event would be another one without the piece, and so is unreadable if that is damaged.
func (t Tag) IsEssential() bool {
	switch t {
	case TraceID, Warnings, Violations, Request, DecodedKey, Decoding, DecodedData, DuplicateOf, Unreadable:
		return false
	default:
		return true
	}
}

// Get returns a piece of a record, or the empty string if it is absent. The result may share memory with buffer.
func (t Tag) Get(record *event.Record, buffer *[]byte) string {
	switch t {
	case JSON:
		return record.JSON
	case Original:
		return record.Original
	case Mode:
		return string(record.Mode)
	case Warnings:
		return strings.Join(record.Warnings, "\n")
	case Violations:
		return record.Violations.JSON()
	case Request:
		return string(record.Request)
	default:
		*buffer = t.appendEncoded((*buffer)[:0], record)
		return unsafe.String(unsafe.SliceData(*buffer), len(*buffer)) //nolint:gosec // Callers copy it before the next call.
	}
}

func (t Tag) appendEncoded(dst []byte, record *event.Record) []byte {
	switch decoded := record.Decoded; {
	case t == TraceID && record.TraceID != record.TraceIDOfExtension():
		return wire.AppendString(dst, record.TraceID)
	case t == Decoding && decoded != nil:
		for _, text := range [...]string{decoded.Format, decoded.Schema, decoded.Failure, decoded.Encoding} {
			dst = wire.AppendString(dst, text)
		}
		if decoded.IsPending {
			return append(dst, 1)
		}
	case t == DecodedData && decoded != nil:
		return append(dst, decoded.Data...)
	case t == DuplicateOf && record.DuplicateOf != 0:
		return wire.AppendInt(dst, record.DuplicateOf)
	case t == Unreadable && record.IsUnreadable:
		return append(dst, 1)
	case record.Origin != nil:
		return t.appendOfOrigin(dst, record.Origin)
	}
	return dst
}

// Set puts a piece that is not absent back into a record, and reports whether it was well formed. It keeps the string.
func (t Tag) Set(record *event.Record, piece string) bool {
	in := wire.NewReader(unsafe.Slice(unsafe.StringData(piece), len(piece))) //nolint:gosec // A reader changes nothing.
	switch t {
	case JSON:
		record.Event = event.Parse(piece)
		record.TraceID = record.TraceIDOfExtension()
	case Original:
		record.Original = piece
	case Mode:
		record.Mode = event.Mode(piece)
	case TraceID:
		record.TraceID = in.Text()
	case Warnings:
		record.Warnings = strings.Split(piece, "\n")
	case Violations:
		record.Violations = event.ParseViolations(piece)
	case Request:
		record.Request = event.Request(piece)
	case Place:
		record.Origin = readPlace(in)
	case Offset, Key, DecodedKey, Headers, Timestamp:
		if record.Origin == nil {
			return false
		}
		t.readOfOrigin(in, record.Origin)
	case Decoding:
		record.Decoded = &event.Decoded{Format: in.Text(), Schema: in.Text(), Failure: in.Text(), Encoding: in.Text()}
		record.Decoded.IsPending = len(in.Take(in.Len())) > 0
	case DecodedData:
		if record.Decoded == nil {
			return false
		}
		record.Decoded.Data = piece
	case DuplicateOf:
		record.DuplicateOf = in.Int64()
	case Unreadable:
		record.IsUnreadable = true
	default:
	}
	return in.OK()
}
