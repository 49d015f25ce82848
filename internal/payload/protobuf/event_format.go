package protobuf

import (
	"context"
	"encoding/base64"
	"errors"
	"strings"
	"sync"

	"github.com/tidwall/gjson"

	"cloudevent-player/internal/event"
	"cloudevent-player/internal/payload/transcode"
	"cloudevent-player/internal/rawjson"
)

// eventFormat has the field numbers of the CloudEvents Protobuf format. Its Any is a plain message, so that the data stays bytes.
const eventFormat = `syntax = "proto3"; import "google/protobuf/timestamp.proto";
message Event {
	string id = 1; string source = 2; string specversion = 3; string type = 4; map<string, Attribute> attributes = 5;
	oneof data { bytes binary = 6; string text = 7; Packed packed = 8; }
}
message Batch { repeated Event events = 1; }
message Packed { string type_url = 1; bytes value = 2; }
message Attribute {
	oneof value {
		bool boolean = 1; int32 integer = 2; string text = 3; bytes binary = 4; string uri = 5; string reference = 6;
		google.protobuf.Timestamp timestamp = 7;
	}
}`

var compileEventFormat = sync.OnceValues(func() (*File, error) {
	const path = "event.proto"
	source, err := Parse(path, eventFormat)
	if err != nil {
		return nil, err
	}
	return Compile(context.Background(), path, func(wanted string) Source { return map[string]Source{path: source}[wanted] }, nil)
})

// EventJSON converts an event, or a batch of them, from the Protobuf format of CloudEvents to the JSON format.
func EventJSON(body string, isBatch bool) (string, error) {
	file, err := compileEventFormat()
	if err != nil {
		return "", err
	}
	message := file.messages["Event"]
	if isBatch {
		message = file.messages["Batch"]
	}
	decoded, err := message.Decode(body)
	switch {
	case err != nil:
		return "", errors.New(strings.TrimPrefix(err.Error(), "data."))
	case !isBatch:
		return eventOf(gjson.Parse(decoded)), nil
	}
	batch := []byte{'['}
	for _, e := range gjson.Get(decoded, "events").ForEach {
		batch = append(append(batch, eventOf(e)...), ',')
	}
	return string(transcode.Close(batch, ']')), nil
}

func eventOf(decoded gjson.Result) string {
	var out rawjson.Object
	for _, name := range requiredAttributes {
		out = out.WithJSON(name, decoded.Get(name).Raw)
	}
	var contentType, schema string
	for name, attribute := range decoded.Get("attributes").ForEach {
		for _, value := range attribute.ForEach {
			out = out.WithJSON(name.Str, value.Raw)
			switch name.Str {
			case "datacontenttype":
				contentType = value.Str
			case "dataschema":
				schema = value.Str
			}
		}
	}
	if packed := decoded.Get("packed"); packed.Exists() {
		return withPacked(out, packed, contentType, schema).Close()
	}
	return withData(out, decoded.Get("text"), decoded.Get("binary"), contentType).Close()
}

// withPacked keeps the type of the data in attributes, since the JSON format has no other place for it.
func withPacked(out rawjson.Object, packed gjson.Result, contentType, schema string) rawjson.Object {
	if contentType == "" {
		out = out.WithString("datacontenttype", "application/protobuf")
	}
	if typeURL := packed.Get("type_url").Str; schema == "" && typeURL != "" {
		if !strings.Contains(typeURL, "://") {
			typeURL = "https://" + typeURL
		}
		out = out.WithString("dataschema", typeURL)
	}
	return out.WithJSON("data_base64", packed.Get("value").Raw)
}

func withData(out rawjson.Object, text, binary gjson.Result, contentType string) rawjson.Object {
	content := text.Str
	if binary.Exists() {
		bytes, _ := base64.StdEncoding.DecodeString(binary.Str)
		content = string(bytes)
	}
	switch {
	case event.IsJSONType(contentType) && rawjson.Valid(content):
		return out.WithJSON("data", content)
	case text.Exists():
		return out.WithJSON("data", text.Raw)
	case binary.Exists():
		return out.WithJSON("data_base64", binary.Raw)
	}
	return out
}
