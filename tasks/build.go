package tasks

import (
	"encoding/base64"
	"net/url"
	"slices"
	"strings"
	"time"

	cloudevents "github.com/cloudevents/sdk-go/v2/event"
	"github.com/cloudevents/sdk-go/v2/types"
	"github.com/tidwall/gjson"

	"cloudevent-player/internal/event"
	"cloudevent-player/internal/fault"
	"cloudevent-player/internal/placeholder"
	"cloudevent-player/internal/rawjson"
)

// eventBuilder builds the events of one task. It prepares once whatever has no placeholder.
type eventBuilder struct {
	spec   eventSpec
	taskID string
	// Each of these is nil if it differs between events.
	attributes *attributeText
	data       *string
}

// attributeText is the JSON of an event's attributes, without the values of id and time and without the closing brace.
type attributeText struct{ beforeID, beforeTime, afterTime string }

func (spec eventSpec) builder(taskID string) *eventBuilder {
	b := &eventBuilder{spec: spec, taskID: taskID}
	// An error is left for build to report, with the event's number.
	if attributes, err := spec.attributeText(sampleContext(), taskID); err == nil && spec.hasLiteralAttributes() {
		b.attributes = attributes
	}
	if data, err := spec.dataText(sampleContext()); err == nil && spec.data.IsLiteral() {
		b.data = &data
	}
	return b
}

func (spec eventSpec) hasLiteralAttributes() bool {
	return spec.source.IsLiteral() && spec.eventType.IsLiteral() && spec.subject.IsLiteral() &&
		!slices.ContainsFunc(spec.extensions, func(e extension) bool { return !e.text.IsLiteral() })
}

// build returns one event, whose id must need no escapes in JSON. Only its JSON field is set, as most modes need no other.
func (b *eventBuilder) build(context placeholder.Context) (built event.Received, err error) {
	attributes := b.attributes
	if attributes == nil {
		if attributes, err = b.spec.attributeText(context, b.taskID); err != nil {
			return built, fault.New(fault.Invalid, "event %d is not valid: %s", context.Seq, strings.TrimSpace(err.Error()))
		}
	}
	var data string
	if b.data != nil {
		data = *b.data
	} else if data, err = b.spec.dataText(context); err != nil {
		return built, err
	}
	if b.spec.key != nil {
		built.Origin = &event.Origin{Key: new(b.spec.key.Fill(context)), Headers: b.spec.keyHeaders}
	}
	timestamp := context.Now.UTC().AppendFormat(make([]byte, 0, len(time.RFC3339Nano)), time.RFC3339Nano)
	built.JSON = attributes.beforeID + context.ID + attributes.beforeTime + string(timestamp) + attributes.afterTime + data + "}"
	return built, nil
}

// dataText returns the data's member, after a comma.
// It bypasses the SDK, which would corrupt binary data and JSON under a type such as application/a+json.
func (spec eventSpec) dataText(context placeholder.Context) (string, error) {
	if spec.dataMember == "" {
		return "", nil
	}
	data := spec.data.Fill(context)
	if spec.dataIsString {
		data = rawjson.Quote(data)
	} else if !spec.data.IsLiteral() && !rawjson.Valid(data) {
		return "", fault.New(fault.Invalid, "the placeholders of event %d give data that is not JSON", context.Seq)
	}
	if spec.encoder != nil {
		bytes, err := spec.encoder.Encode(data)
		if err != nil {
			return "", fault.New(fault.Invalid, "the data of event %d does not fit its schema: %s", context.Seq, err)
		}
		return `,"data_base64":"` + base64.StdEncoding.EncodeToString([]byte(bytes)) + `"`, nil
	}
	return `,"` + spec.dataMember + `":` + data, nil
}

func (spec eventSpec) attributeText(context placeholder.Context, taskID string) (*attributeText, error) {
	marshalled, err := spec.marshalAttributes(context, taskID)
	if err != nil {
		return nil, err
	}
	text := string(marshalled)
	id, timestamp := gjson.Get(text, "id"), gjson.Get(text, "time") // The SDK writes them in this order.
	return &attributeText{
		beforeID:   text[:id.Index+1],
		beforeTime: text[id.Index+len(id.Raw)-1 : timestamp.Index+1],
		afterTime:  text[timestamp.Index+len(timestamp.Raw)-1 : len(text)-1],
	}, nil
}

// checkBinary tests a sample event, so that a task fails at once if binary mode cannot carry its events.
func (spec eventSpec) checkBinary(problems *fieldErrors) {
	if !spec.data.IsLiteral() {
		spec.dataMember = "" // The data differs between events, so it is checked when each is sent.
	}
	if sample, err := spec.builder("task").build(sampleContext()); err == nil {
		if _, err := sample.AsBinary(); err != nil {
			problems.add("datacontenttype", "%s", err)
		}
	}
}

// marshalAttributes validates the event's attributes, and returns them as a JSON object.
func (spec eventSpec) marshalAttributes(context placeholder.Context, taskID string) ([]byte, error) {
	e := cloudevents.New()
	e.SetID(context.ID)
	e.SetTime(context.Now)
	// The SDK's setters would trim texts and normalise URIs. An opaque URI is written as it is.
	attributes := e.Context.AsV1()
	e.Context = attributes
	attributes.Source = types.URIRef{URL: url.URL{Opaque: spec.source.Fill(context)}}
	attributes.Type = spec.eventType.Fill(context)
	if subject := spec.subject.Fill(context); strings.TrimSpace(subject) != "" {
		attributes.Subject = &subject
	}
	if scheme, rest, hasSchema := strings.Cut(spec.schema, ":"); hasSchema {
		attributes.DataSchema = &types.URI{URL: url.URL{Scheme: scheme, Opaque: rest}}
	}
	e.SetDataContentType(spec.contentType)
	e.SetExtension(event.TaskExtension, taskID)
	for _, extension := range spec.extensions {
		switch extension.typed.Type {
		case gjson.Null:
			e.SetExtension(extension.name, extension.text.Fill(context))
		case gjson.Number:
			e.SetExtension(extension.name, extension.typed.Int())
		default:
			e.SetExtension(extension.name, extension.typed.Bool())
		}
	}
	if err := e.Validate(); err != nil {
		return nil, err
	}
	return e.MarshalJSON()
}
