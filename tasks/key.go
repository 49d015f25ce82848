package tasks

import (
	"encoding/base64"
	"unicode/utf8"

	"cloudevent-player/internal/event"
	"cloudevent-player/internal/placeholder"
)

// copyKey gives a key that a form would change in Base64. The origin may be nil.
func (r *Request) copyKey(origin *event.Origin) {
	if origin == nil || origin.Key == nil {
		return
	}
	r.KeySchemaID = base64.StdEncoding.EncodeToString([]byte(origin.HeaderValue(event.KeySchemaHeader)))
	if r.Key = *origin.Key; !utf8.ValidString(r.Key) || !event.IsAttributeText(r.Key) {
		r.Key, r.KeyIsBase64 = base64.StdEncoding.EncodeToString([]byte(r.Key)), true
	}
}

// key returns nil if the request gives none.
func (r Request) key(problems *fieldErrors) *placeholder.Text {
	if r.Key == "" {
		return nil
	}
	text := r.attribute(problems, "key", r.Key, placeholder.Plain)
	if r.KeyIsBase64 {
		bytes, err := base64.StdEncoding.DecodeString(r.Key)
		if err != nil {
			problems.add("key", "must be Base64, with padding")
		}
		text = placeholder.Literal(string(bytes))
	}
	return &text
}

// keyHeaders returns the header that names the key's schema, if the request gives one.
func (r Request) keyHeaders(problems *fieldErrors) []event.Header {
	bytes, err := base64.StdEncoding.DecodeString(r.KeySchemaID)
	if err != nil {
		problems.add("key_schema_id", "must be Base64, with padding")
	}
	if len(bytes) == 0 {
		return nil
	}
	return []event.Header{{Name: event.KeySchemaHeader, Value: string(bytes)}}
}
