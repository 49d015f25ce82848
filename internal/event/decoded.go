package event

import (
	"cmp"
	"strings"

	"cloudevent-player/internal/rawjson"
)

// The headers in which a registry's serializer can name the schema of a Kafka record's value and key.
const (
	ValueSchemaHeader = "__value_schema_id"
	KeySchemaHeader   = "__key_schema_id"
)

// FrameBytes is the length of a schema registry's frame: a zero, and an id that is not zero.
const FrameBytes = 5

// HasFrame reports whether some bytes start as a schema registry's serializer starts them.
func HasFrame(bytes string) bool {
	return len(bytes) >= FrameBytes && bytes[0] == 0 && bytes[1] < 0x80 && bytes[1:FrameBytes] != "\x00\x00\x00\x00"
}

// isSchemaID reports whether a header holds an id or a GUID, which are no credentials and must keep their bytes.
func (h Header) isSchemaID() bool {
	return (h.Name == ValueSchemaHeader || h.Name == KeySchemaHeader) && h.Value != "" && h.Value[0] <= 1
}

// Decoded is what a schema has made of a payload that is not JSON. The event keeps its bytes beside it.
type Decoded struct {
	// Format is that of the payload, such as avro, and Schema the name of the schema.
	Format, Schema string
	// Data is valid JSON within rawjson.MaxDepth, or is empty if Failure says why the payload could not be decoded.
	Data, Failure string
	// Encoding is the name by which the generator finds the same schema, such as id:7.
	Encoding string
	// IsPending says that the failure may end by itself, so the player tries again.
	IsPending bool
}

// IsDecoded reports whether the event's fields are those of its decoded payload.
func (r *Received) IsDecoded() bool { return r.Decoded != nil && r.Decoded.Data != "" }

// Fields returns the payload that the paths of filters and columns lead into.
func (r *Received) Fields() Data {
	if r.IsDecoded() {
		return Data{Kind: JSONData, Bytes: r.Decoded.Data, Text: r.Decoded.Data}
	}
	return r.dataInJSON()
}

// Readable returns the payload as a person reads it: the decoded data if there is any, and otherwise the body.
func (r *Received) Readable() Data {
	if r.IsDecoded() {
		return r.Fields()
	}
	return r.Body()
}

// IsUndecoded reports whether the payload needs a schema, and could not be decoded.
func (r *Received) IsUndecoded() bool { return r.Decoded != nil && r.Decoded.Data == "" }

// DeclaredType returns the content type that the producer gave the data. A broker's message can have one that is not the event's:
// that of an event format if it was wrapped, or the one in Spring's own header.
func (r *Received) DeclaredType() string {
	if r.ContentType != "" || r.Origin == nil || r.Mode != Binary {
		return r.ContentType
	}
	m := Message{Binding: r.Origin.Binding, Headers: r.Origin.Headers}
	return cmp.Or(m.contentType(), unquote(m.header("contentType")))
}

// MayNeedSchema is false if the data is plain JSON. It takes no time.
func (e *Event) MayNeedSchema() bool { return e.data == "" || e.data[0] == '"' }

// HasEncodedEnvelope reports whether the whole event came as other bytes than JSON, which can hold more than its JSON shows.
func (r *Received) HasEncodedEnvelope() bool {
	if r.Mode == Binary || r.Original == "" {
		return false
	}
	text := rawjson.Trim(r.Original)
	return !strings.HasPrefix(text, "{") || !strings.HasSuffix(text, "}")
}
