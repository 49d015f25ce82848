package event

import (
	"encoding/base64"
	"fmt"
	"iter"
	"slices"
	"strings"

	"cloudevent-player/internal/rawjson"

	"github.com/tidwall/gjson"
)

// AsStructured returns the event in the JSON format, such that a receiver reads the data that the producer sent. It differs
// from the stored JSON only if the player stored the data in a more readable form.
func (r *Received) AsStructured() string {
	if !r.needsBase64() {
		return r.JSON
	}
	body := r.Body().Bytes
	encoded := base64.StdEncoding.EncodeToString([]byte(body))
	switch {
	case r.SpecVersion != "0.3":
		return r.withMember("data_base64", encoded, "data")
	case r.encoding == "":
		marked := Event{JSON: r.withMember("datacontentencoding", "base64")}
		return marked.withMember("data", encoded, "data_base64")
	case r.declaresBase64() && isBase64Text(body): // The producer has encoded the body already.
		return r.withMember("data", body, "data_base64")
	}
	// The event already has another datacontentencoding, so Base64 cannot be declared. CheckStructured reports this.
	return r.withMember("data_base64", encoded, "data")
}

// needsBase64 reports whether the stored JSON would give a receiver other data than the producer sent.
func (r *Received) needsBase64() bool {
	if r.Mode != Binary {
		// Version 0.3 has no data_base64, into which the decoder moves data that is not UTF-8.
		return r.SpecVersion == "0.3" && r.Original != "" && r.data == "" && r.dataBase64 != "" &&
			gjson.Get(r.Original, "data_base64").Type == gjson.Null
	}
	if r.dataBase64 != "" {
		return r.SpecVersion == "0.3"
	}
	// A body that is not JSON is stored as a string. With a JSON content type or none, that string would arrive as valid JSON.
	return r.Original != "" && !r.declaresBase64() && ImpliesJSON(r.ContentType) && !rawjson.Valid(rawjson.Trim(r.Original))
}

// CheckUnmasked returns an error if the event has a masked field, and so is not the event that arrived.
func (r *Received) CheckUnmasked() error {
	if len(r.Masked) > 0 {
		return fmt.Errorf("the event cannot be sent as it is, because you may not see its %s", strings.Join(r.Masked, ", "))
	}
	return nil
}

// CheckStructured returns an error if the JSON format cannot carry the event unchanged.
func (r *Received) CheckStructured() error {
	if r.SpecVersion != "0.3" || r.encoding == "" || r.Mode != Binary && !r.needsBase64() {
		return nil
	}
	body := r.Body().Bytes
	if r.declaresBase64() && body != "" && (!isBase64Text(body) || r.data != "" && r.data[0] != '"') ||
		!r.declaresBase64() && r.needsBase64() {
		return fmt.Errorf("the JSON format of version 0.3 cannot carry this data under datacontentencoding %s; use binary mode",
			quoted(r.encoding))
	}
	return nil
}

// withMember returns the event's JSON with a string member added at the end. It removes existing members with that name or
// with one of the replaced names, and leaves the others exactly as they were.
func (e *Event) withMember(name, value string, replaced ...string) string {
	text := []byte{'{'}
	for key, member := range gjson.Parse(e.JSON).ForEach {
		if key.Str != name && !slices.Contains(replaced, key.Str) {
			text = append(text, key.Raw+":"+member.Raw+","...)
		}
	}
	return string(text) + rawjson.Quote(name) + ":" + rawjson.Quote(value) + "}"
}

// Extensions yields each extension's name, and its value as JSON text.
func (e *Event) Extensions() iter.Seq2[string, string] {
	return func(yield func(string, string) bool) {
		for name, value := range rawjson.Members(e.JSON) {
			if IsExtension(name) && !IsDataMember(name) && !yield(name, value.Raw) {
				return
			}
		}
	}
}
