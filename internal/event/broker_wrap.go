package event

import (
	"net/url"
	"strings"
	"time"

	"cloudevent-player/internal/rawjson"

	"github.com/google/uuid"
)

// WrappedType is the type of an event whose data is a broker's message that was not a CloudEvent.
const WrappedType = "player.message"

// RefusalWarning starts the warning of a wrapped message that was meant as an event. It is stored, so it must not change.
const RefusalWarning = "The message was not accepted as an event: "

// Wrap returns an event whose data is the message's body. reason is why the message was not accepted as an event. It becomes a
// warning if the producer seems to have meant one.
func (m *Message) Wrap(reason string) Received {
	out := make(rawjson.Object, 0, len(m.Body)+256).WithString("specversion", "1.0").WithString("id", uuid.NewString()).
		WithString("source", "/player/sources/"+url.PathEscape(m.Origin.Name)).WithString("type", WrappedType).
		WithString("subject", printable(m.Origin.Topic))
	if year := m.Time.UTC().Year(); year > 1970 && year <= 9999 {
		out = out.WithString("time", m.Time.UTC().Format(time.RFC3339Nano))
	}
	contentType := m.contentType()
	declaresEventFormat := DeclaresFormat(contentType)
	if declaresEventFormat || !IsMediaType(contentType) || !IsAttributeText(contentType) {
		contentType = ""
	}
	var problems warnings
	if _, found := m.attributePrefix(); found > 1 || declaresEventFormat || strings.Contains(m.Body, `"specversion"`) {
		problems.add("%s%s", RefusalWarning, reason)
	}
	received := m.withData(out, contentType, &problems)
	received.Warnings, received.TraceID = problems, traceID(m.header("traceparent"))
	return received
}
