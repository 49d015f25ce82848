package payload

import (
	"context"
	"encoding/base64"
	"errors"
	"strings"

	"github.com/tidwall/gjson"

	"cloudevent-player/internal/endpoint"
	"cloudevent-player/internal/event"
	"cloudevent-player/internal/fault"
	"cloudevent-player/internal/payload/protobuf"
	"cloudevent-player/internal/payload/registry"
	"cloudevent-player/internal/payload/transcode"
	"cloudevent-player/internal/rawjson"
)

// Envelope is a message whose body may be a whole event in another form than plain JSON.
type Envelope struct {
	ContentType, Body string
	// SchemaHeader is the value of event.ValueSchemaHeader, or empty.
	SchemaHeader string
	Registry     endpoint.Registry
}

// EventJSON converts a body in the Protobuf format of CloudEvents, or an event that a registry's serializer has framed, to
// the JSON format. For any other body it returns the empty string. The error is Unavailable if that cannot be told yet.
func (s *Schemas) EventJSON(ctx context.Context, e Envelope) (string, error) {
	mediaType, _, _ := strings.Cut(strings.ToLower(e.ContentType), ";")
	mediaType = strings.TrimSpace(mediaType)
	isBatch := mediaType == "application/cloudevents-batch+protobuf"
	frame, isFramed := registry.FrameOf(e.SchemaHeader, e.Body)
	if !isFramed {
		if isBatch || mediaType == "application/cloudevents+protobuf" {
			return inProtobufFormat(e.Body, isBatch)
		}
		return "", nil
	}
	found, err := s.openFrame(ctx, e.Registry, frame, e.Body)
	switch {
	case registry.IsTemporary(err):
		return "", fault.New(fault.Unavailable, "%s", err).Because(err)
	case err != nil:
		return "", fault.New(fault.Invalid, "the body has a schema registry's frame: %s", err)
	}
	return found.eventJSON()
}

// eventJSON returns the empty string for a payload that is not a whole event.
func (o opened) eventJSON() (string, error) {
	switch {
	case o.isProtobufEvent():
		return inProtobufFormat(o.payload, false)
	case !o.HasField("specversion"), o.Format() == transcode.JSON && !strings.Contains(o.payload, `"specversion"`):
		return "", nil
	}
	result := decoded(o, nil)
	if result.Failure != "" {
		return "", fault.New(fault.Invalid, "%s", result.Failure)
	}
	if !gjson.Get(result.Data, "specversion").Exists() {
		return "", nil
	}
	if data := gjson.Get(result.Data, "data"); data.Type == gjson.String && o.HoldsBytes(o.payload, "data") {
		return withBinaryData(result.Data, data), nil
	}
	return result.Data, nil
}

func (o opened) isProtobufEvent() bool {
	return o.Format() == transcode.Protobuf && strings.HasSuffix(o.Name(), "CloudEvent") && o.HasField("spec_version")
}

// EncodeEventAgain is the reverse of EventJSON. It returns the message of a stored event with the members of some other JSON.
func (s *Schemas) EncodeEventAgain(ctx context.Context, e *event.Received, json string) (string, error) {
	frame, isFramed := registry.FrameOf(e.Origin.HeaderValue(event.ValueSchemaHeader), e.Original)
	if !isFramed {
		if _, err := protobuf.EventJSON(e.Original, false); err != nil {
			return "", errors.New("its message is not JSON in UTF-8; choose the mode structured")
		}
		return protobuf.EditEvent(e.Original, json)
	}
	found, err := s.reopenFrame(ctx, e, frame, e.Original, func(found opened) bool {
		converted, _ := found.eventJSON()
		now, _ := new(event.Message).DecodeConverted(converted)
		return now.JSON == e.JSON
	})
	switch {
	case err != nil:
		return "", err
	case found.isProtobufEvent():
		encoded, err := protobuf.EditEvent(found.payload, json)
		return strings.TrimSuffix(e.Original, found.payload) + encoded, err
	case found.HoldsBytes(found.payload, "data"):
		json = withDataInBase64(json)
	}
	return found.encodeAgain(e.Original, json)
}

// withDataInBase64 is the reverse of withBinaryData.
func withDataInBase64(json string) string {
	var out rawjson.Object
	for name, value := range rawjson.Members(json) {
		switch name {
		case "data":
			out = out.WithString(name, base64.StdEncoding.EncodeToString([]byte(value.Raw)))
		case "data_base64":
			out = out.WithJSON("data", value.Raw)
		default:
			out = out.WithJSON(name, value.Raw)
		}
	}
	return out.Close()
}

// withBinaryData gives an event's bytes the place that the JSON format has for them. As a string of Base64 in data, they would
// pass for text, in which a mask finds nothing to hide.
func withBinaryData(json string, data gjson.Result) string {
	var out rawjson.Object
	for name, value := range rawjson.Members(json) {
		if name != "data" {
			out = out.WithJSON(name, value.Raw)
		}
	}
	bytes, _ := base64.StdEncoding.DecodeString(data.Str)
	if contentType := gjson.Get(json, "datacontenttype").Str; (contentType == "" || event.IsJSONType(contentType)) &&
		rawjson.Valid(string(bytes)) {
		return out.WithJSON("data", string(bytes)).Close()
	}
	return out.WithJSON("data_base64", data.Raw).Close()
}

func inProtobufFormat(body string, isBatch bool) (string, error) {
	json, err := protobuf.EventJSON(body, isBatch)
	if err != nil {
		return "", fault.New(fault.Invalid, "the body is not in the Protobuf format of CloudEvents: %s", err)
	}
	return json, nil
}
