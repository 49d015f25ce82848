package event

import (
	"encoding/base64"
	"fmt"
	"iter"
	"net/http"
	"strings"

	"github.com/tidwall/gjson"
	"golang.org/x/net/http/httpguts"
)

// AsBinary returns the headers and the body that carry the event in binary mode.
func (r *Received) AsBinary() (http.Header, string, error) {
	header, data := http.Header{}, r.Data()
	for attribute := range r.Attributes() {
		switch name := attribute.Name; {
		case name == "datacontenttype", name == "datacontentencoding" && r.SpecVersion == "0.3": // the body is decoded
		case !httpguts.ValidHeaderFieldName(name):
			return nil, "", fmt.Errorf("binary mode cannot carry the attribute name %s", quoted(name))
		default:
			header.Set(attributePrefix+name, percentEncoded(attribute.Value))
		}
	}
	switch {
	case !httpguts.ValidHeaderFieldValue(r.ContentType):
		return nil, "", fmt.Errorf("binary mode cannot carry the content type %s", quoted(r.ContentType))
	case r.ContentType != "":
		header.Set("Content-Type", r.ContentType)
	case r.data != "" && r.Mode != Binary:
		header.Set("Content-Type", "application/json") // which the JSON format implies
	}
	return header, data.Bytes, nil
}

// AsStructured returns the event in the JSON format. A body that was meant as JSON and is none goes as its bytes:
// as a string, which is how it is stored, it would arrive as good JSON.
func (r *Received) AsStructured() string {
	if r.Mode != Binary || r.Original == "" || r.data == "" || !IsJSONType(r.ContentType) || r.Data().Kind == JSONData {
		return r.JSON
	}
	return r.replacing("data", "data_base64", base64.StdEncoding.EncodeToString([]byte(r.Original)))
}

// replacing returns the event's JSON without a member, and with a string at its end. The rest stays as it was written.
func (e *Event) replacing(dropped, added, value string) string {
	text := []byte{'{'}
	for name, member := range gjson.Parse(e.JSON).ForEach {
		if name.Str != dropped {
			text = append(text, name.Raw+":"+member.Raw+","...)
		}
	}
	return string(text) + Quote(added) + ":" + Quote(value) + "}"
}

// percentEncoded follows section 3.1.3.2 of the HTTP binding.
func percentEncoded(value string) string {
	mustEncode := func(r rune) bool { return r <= ' ' || r > '~' || r == '"' || r == '%' }
	if !strings.ContainsFunc(value, mustEncode) {
		return value
	}
	var encoded []byte
	for _, c := range []byte(value) {
		if mustEncode(rune(c)) {
			encoded = fmt.Appendf(encoded, "%%%02X", c)
		} else {
			encoded = append(encoded, c)
		}
	}
	return string(encoded)
}

// Restamped returns the event with a new id, as one of a task's.
func (r *Received) Restamped(id, taskID string) Received {
	restamped := *r
	restamped.JSON = r.replacing("id", "id", id)
	restamped.Event = Parse(restamped.replacing(TaskExtension, TaskExtension, taskID))
	return restamped
}

// Extensions yields each extension's name, and its value as JSON text.
func (e *Event) Extensions() iter.Seq2[string, string] {
	return func(yield func(string, string) bool) {
		for name, value := range members(e.JSON) {
			if IsExtension(name) && !isData(name) && !yield(name, value.Raw) {
				return
			}
		}
	}
}

// Quote writes text as a JSON string.
func Quote(text string) string { return string(appendString(nil, validUTF8(text))) }
