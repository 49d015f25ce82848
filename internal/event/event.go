// Package event holds a CloudEvent exactly as it was received, and decodes and encodes it.
//
// An event is kept as text in the CloudEvents JSON format and never passes through Go values,
// so big numbers, key order and time offsets survive.
package event

import (
	"cmp"
	"encoding/hex"
	"fmt"
	"iter"
	"strings"
	"time"

	"cloudevent-player/internal/rawjson"

	"github.com/tidwall/gjson"
)

// TaskExtension is the extension in which the generator puts its task's id.
const TaskExtension = "playertask"

// Event is one CloudEvent. JSON holds all of it, and the other fields are parsed from JSON.
type Event struct {
	// JSON is the event in the CloudEvents JSON format: valid UTF-8, with no null attribute.
	JSON string

	SpecVersion, ID, Source, Type, Subject string
	ContentType, Schema                    string
	Task                                   string

	time, traceParent string
	// encoding is version 0.3's datacontentencoding.
	encoding string
	// data and dataBase64 are the JSON text of those members.
	data, dataBase64 string
}

// Attribute is a member of an event other than its data.
type Attribute struct {
	Name string
	// Value is the content of a string, or the JSON text of anything else.
	Value string
}

// Parse reads an event that this package has decoded before. It does not validate the event.
func Parse(json string) Event {
	e := Event{JSON: json}
	for name, value := range rawjson.Members(json) {
		e.set(name, value)
	}
	return e
}

func (e *Event) set(name string, value gjson.Result) {
	switch name {
	case "specversion":
		e.SpecVersion = rawjson.TextOf(value)
	case "id":
		e.ID = rawjson.TextOf(value)
	case "source":
		e.Source = rawjson.TextOf(value)
	case "type":
		e.Type = rawjson.TextOf(value)
	case "subject":
		e.Subject = rawjson.TextOf(value)
	case "time":
		e.time = rawjson.TextOf(value)
	case "datacontenttype":
		e.ContentType = rawjson.TextOf(value)
	case "dataschema":
		e.Schema = rawjson.TextOf(value)
	case "schemaurl": // Version 0.3 has this name for dataschema.
		e.Schema = cmp.Or(e.Schema, rawjson.TextOf(value))
	case "datacontentencoding":
		e.encoding = rawjson.TextOf(value)
	case "traceparent":
		e.traceParent = rawjson.TextOf(value)
	case TaskExtension:
		e.Task = rawjson.TextOf(value)
	case "data":
		e.data = value.Raw
	case "data_base64":
		e.dataBase64 = value.Raw
	}
}

// Attributes yields the attributes and extensions in the order in which they were sent.
func (e *Event) Attributes() iter.Seq[Attribute] {
	return func(yield func(Attribute) bool) {
		for name, value := range rawjson.Members(e.JSON) {
			if !IsDataMember(name) && !yield(Attribute{name, rawjson.TextOf(value)}) {
				return
			}
		}
	}
}

// Attribute returns the value of an attribute. If the attribute is repeated, the last value counts, as in most JSON
// parsers.
func (e *Event) Attribute(name string) (value string, found bool) {
	for attribute := range e.Attributes() {
		if attribute.Name == name {
			value, found = attribute.Value, true
		}
	}
	return value, found
}

// IsExtension reports whether neither version 1.0 nor 0.3 of the specification defines the attribute.
func IsExtension(name string) bool {
	switch name {
	case "specversion", "id", "source", "type", "subject", "time",
		"datacontenttype", "dataschema", "schemaurl", "datacontentencoding":
		return false
	}
	return true
}

// Mode says how an event was delivered. The values are stored, so they must not change.
type Mode string

// The three modes of the HTTP binding, and a file import.
const (
	Structured Mode = "structured"
	Binary     Mode = "binary"
	Batch      Mode = "batch"
	Imported   Mode = "import"
)

// Received is an event together with the details of how it arrived.
type Received struct {
	Event
	Mode Mode
	// Warnings say in plain words where the event breaks the specification.
	Warnings []string
	// Violations say where the data broke its schema when the event arrived.
	Violations Violations
	// Original holds the bytes as received. It is set only if they cannot be reconstructed from Event.
	Original string
	// Request is the request that brought the event.
	Request Request
	// Origin is set for an event that was read from a broker.
	Origin *Origin
	// Carrier is set for an event that a replay has prepared. It is the message for a broker, or the further headers for HTTP.
	Carrier *Message
	// Decoded is set for a payload that needs a schema to be read.
	Decoded *Decoded
	// Exported is set while a record is being imported.
	Exported *Exported
	// Masked names the fields whose values have been replaced for a reader. Such an event must not be sent.
	Masked []string
	// MaskedOffsets says where in the text of the data those values are, in rising order.
	MaskedOffsets []int
	// TraceID comes from the traceparent extension, or else from the header.
	TraceID string
}

// Body returns the payload's bytes as the producer sent them. In binary mode they can differ from the data in the JSON, for
// example because invalid JSON was stored as a string.
func (r *Received) Body() Data {
	if r.Mode == Binary && r.Original != "" {
		return DataOf(r.Original, r.ContentType)
	}
	return r.dataInJSON()
}

// Raw returns the bytes as received: the body of the request, or the event's part of a batch or file.
func (r *Received) Raw() string {
	switch {
	case r.Original != "":
		return r.Original
	case r.Mode == Binary:
		return r.Body().Bytes
	}
	return r.JSON
}

// Size is the length of the event as stored, without its request.
func (r *Received) Size() int {
	if r.Decoded != nil {
		return len(r.JSON) + len(r.Original) + len(r.Decoded.Data)
	}
	return len(r.JSON) + len(r.Original)
}

// QuotaSize is what an imported event counts towards max_stored_bytes.
func (r *Received) QuotaSize() int { return r.Size() + r.Origin.size() + len(r.Request) }

// CountedSize is what the event counts towards the log's limit in bytes, without its request.
func (r *Received) CountedSize() int {
	size := r.Size() + r.Origin.size() + len(r.Violations.JSON())
	for _, warning := range r.Warnings {
		size += len(warning)
	}
	return size
}

// IsLarge reports whether the event is large enough that readers should share one copy and count it against a memory limit.
func (r *Received) IsLarge() bool { return r.Size()+r.Origin.size() >= LargeBytes }

// LargeBytes is the size from which an event is large.
const LargeBytes = 256 << 10

// Record is an event in the log. Records are shared between readers and must not be changed.
type Record struct {
	Received
	Seq        int64
	ReceivedAt time.Time
	// DuplicateOf is the seq of the latest earlier event with the same source and id, or 0.
	DuplicateOf int64
	// EndOffset is the number of bytes that the log has ever stored, up to and including this event.
	EndOffset int64
	// IsUnreadable is set on the tombstone of an event that damage to the store has made unreadable.
	IsUnreadable bool
}

// OwnTime returns the attribute time, or the time of arrival for an event without a valid one.
func (r *Record) OwnTime() time.Time {
	if own, isValid := parseTimestamp(r.time); isValid {
		return own
	}
	return r.ReceivedAt
}

// IsDuplicate reports whether an earlier event with the same source and id is still in the log, whose first seq is oldest.
func (r *Record) IsDuplicate(oldest int64) bool {
	return r.DuplicateOf != 0 && r.DuplicateOf >= oldest
}

// TraceIDOfExtension returns the trace id in the extension traceparent, or the empty string.
func (e *Event) TraceIDOfExtension() string { return traceID(e.traceParent) }

// traceID returns the part of a W3C traceparent that all spans of a trace share.
func traceID(traceParent string) string {
	const length = 32
	_, rest, _ := strings.Cut(traceParent, "-")
	id, _, _ := strings.Cut(rest, "-")
	if len(id) != length || id == "00000000000000000000000000000000" {
		return ""
	}
	var decoded [length / 2]byte
	if _, err := hex.Decode(decoded[:], []byte(id)); err != nil {
		return ""
	}
	return strings.ToLower(id)
}

// FileName returns the file name for downloading the bytes as received. It contains no text from the sender.
func (r *Record) FileName() string {
	extension := "json"
	if r.Mode == Binary {
		extension = [...]string{NoData: "bin", JSONData: "json", TextData: "txt", BinaryData: "bin"}[r.Body().Kind]
	}
	return fmt.Sprintf("event-%d.%s", r.Seq, extension)
}

// IsDataMember reports whether a member of the JSON format holds the data, and so is no attribute.
func IsDataMember(name string) bool { return name == "data" || name == "data_base64" }

// HasData reports whether the event has data, which may be empty.
func (e *Event) HasData() bool { return e.data != "" || e.dataBase64 != "" }

// HasEncodedData reports whether the data is in Base64, so that the event's JSON does not show it.
func (e *Event) HasEncodedData() bool {
	return e.data == "" && e.dataBase64 != "" || e.data != "" && e.declaresBase64()
}

// IsDeleted reports whether the record only keeps the place of a deleted or unreadable event. Readers never get such a record.
func (r *Record) IsDeleted() bool { return r.JSON == "" }

// Tombstone returns what is kept of a deleted event: its place in the log, and the link to its earlier copy.
func (r *Record) Tombstone() *Record {
	return &Record{Seq: r.Seq, ReceivedAt: r.ReceivedAt, EndOffset: r.EndOffset, DuplicateOf: r.DuplicateOf}
}

// Arrival is the consecutive rows of a block that one commit stored, and so that have one time of arrival.
type Arrival struct {
	// Micros is in microseconds since 1970, and never falls from row to row.
	Micros int64
	// From is the first row, and To the one after the last. Count is how many of them were asked about.
	From, To, Count int
}
