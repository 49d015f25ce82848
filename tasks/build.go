package tasks

import (
	"strings"
	"time"

	cloudevents "github.com/cloudevents/sdk-go/v2/event"
	"github.com/tidwall/gjson"

	"cloudevent-player/internal/event"
	"cloudevent-player/internal/fault"
	"cloudevent-player/internal/placeholder"
)

// build returns one of a task's events, with only its JSON set: most modes need no more.
func (b blueprint) build(number int, id, taskID string) (event.Received, error) {
	moment := placeholder.Moment{Seq: number, ID: id, Now: time.Now()}
	text, err := b.envelope(moment, taskID)
	if err != nil {
		return event.Received{}, fault.New(fault.Invalid, "event %d is not valid: %s", number, strings.TrimSpace(err.Error()))
	}
	// The data does not pass through the SDK, which would alter bytes, and JSON of any but the plainest type.
	if b.member != "" {
		data := b.data.Fill(moment)
		if b.quoted {
			data = event.Quote(data)
		} else if !b.data.IsLiteral() && !event.IsJSON(data) {
			return event.Received{}, fault.New(fault.Invalid, "the placeholders of event %d give data that is not JSON", number)
		}
		text = append(text[:len(text)-1], `,"`+b.member+`":`+data+"}"...)
	}
	return event.Received{Event: event.Event{JSON: string(text)}}, nil
}

func (b blueprint) envelope(moment placeholder.Moment, taskID string) ([]byte, error) {
	e := cloudevents.New()
	e.SetID(moment.ID)
	e.SetTime(moment.Now)
	e.SetSource(b.source.Fill(moment))
	e.SetType(b.kind.Fill(moment))
	if subject := b.subject.Fill(moment); strings.TrimSpace(subject) != "" {
		e.SetSubject(subject)
	}
	e.SetDataSchema(b.schema)
	e.SetDataContentType(b.contentType)
	e.SetExtension(event.TaskExtension, taskID)
	for _, extension := range b.extensions {
		switch extension.typed.Type {
		case gjson.Null:
			e.SetExtension(extension.name, extension.text.Fill(moment))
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
