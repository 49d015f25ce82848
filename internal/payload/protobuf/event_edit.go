package protobuf

import (
	"encoding/base64"
	"slices"

	"github.com/tidwall/gjson"

	"cloudevent-player/internal/event"
	"cloudevent-player/internal/rawjson"
)

var requiredAttributes = []string{"specversion", "id", "source", "type"}

// EditEvent returns an event in the Protobuf format with the members of some JSON, which is an edit of what EventJSON gave.
// Attributes and the data keep their kinds.
func EditEvent(body, json string) (string, error) {
	file, err := compileEventFormat()
	if err != nil {
		return "", err
	}
	message := file.messages["Event"]
	text, err := message.Decode(body)
	if err != nil {
		return "", err
	}
	decoded := gjson.Parse(text)
	stored, shown := decoded.Get("attributes").Map(), gjson.Parse(eventOf(decoded)).Map()
	var out, attributes rawjson.Object
	for name, value := range rawjson.Members(json) {
		switch {
		case slices.Contains(requiredAttributes, name):
			out = out.WithJSON(name, value.Raw)
		case event.IsDataMember(name):
			out = withDataAs(out, decoded, name, value)
		case value.Type == gjson.Null:
		case stored[name].Exists() || shown[name].Raw != value.Raw: // The others come from the type of packed data.
			attributes = attributes.WithJSON(name, rawjson.Object{}.WithJSON(kindOfAttribute(stored[name], value), value.Raw).Close())
		}
	}
	if attributes != nil {
		out = out.WithJSON("attributes", attributes.Close())
	}
	return message.Encode(out.Close(), body)
}

func kindOfAttribute(stored, value gjson.Result) string {
	switch {
	case value.IsBool():
		return "boolean"
	case value.Type == gjson.Number:
		return "integer"
	}
	for kind, old := range stored.ForEach {
		if old.Type == gjson.String {
			return kind.Str
		}
	}
	return "text"
}

// withDataAs puts the data where an earlier event has its own.
func withDataAs(out rawjson.Object, earlier gjson.Result, name string, value gjson.Result) rawjson.Object {
	content, inBase64 := value.Raw, value.Str
	if value.Type == gjson.String && !event.IsJSONType(earlier.Get("attributes.datacontenttype.text").Str) {
		content = value.Str
	}
	if name == "data" {
		inBase64 = base64.StdEncoding.EncodeToString([]byte(content))
	}
	switch packed := earlier.Get("packed"); {
	case packed.Exists():
		return out.WithJSON("packed", rawjson.Object{}.WithJSON("type_url", packed.Get("type_url").Raw).WithString("value",
			inBase64).Close())
	case name == "data" && !earlier.Get("binary").Exists():
		return out.WithString("text", content)
	}
	return out.WithString("binary", inBase64)
}
