package event

import (
	"net/url"
	"strings"
	"time"

	"github.com/google/uuid"
)

// WrappedType is the type of an event whose data is a broker's message that was not a CloudEvent.
const WrappedType = "player.message"

// RefusalWarning starts the warning of a wrapped message that was meant as an event. It is stored, so it must not change.
const RefusalWarning = "The message was not accepted as an event: "

// Wrap returns an event whose data is the message's body. reason is why the message was not accepted as an event. It becomes a
// warning if the producer seems to have meant one.
func (m *Message) Wrap(reason string) Received {
	out := make(object, 0, len(m.Body)+256).withString("specversion", "1.0").withString("id", uuid.NewString()).
		withString("source", "/player/sources/"+url.PathEscape(m.Origin.Name)).withString("type", WrappedType).
		withString("subject", printable(m.Origin.Topic))
	if year := m.Time.UTC().Year(); year > 1970 && year <= 9999 {
		out = out.withString("time", m.Time.UTC().Format(time.RFC3339Nano))
	}
	contentType := m.contentType()
	declaresEventFormat := strings.HasPrefix(mediaType(contentType), formatPrefix)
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
