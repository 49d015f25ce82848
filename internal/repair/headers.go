package repair

import (
	"slices"
	"strconv"
	"strings"

	"cloudevent-player/internal/event"
)

// headersOf returns the headers that are sent as they came, and names those that are left out without having been edited.
// A message that is encoded anew keeps only its trace context.
func (p Plan) headersOf(record *event.Record, isVerbatim bool) (carried []event.Header, notCarried []string) {
	var headers []event.Header
	switch {
	case isVerbatim:
		headers = record.Origin.Headers
	case record.Origin != nil:
		headers = record.OtherHeaders()
	default:
		headers = traceContextOf(record.Request)
	}
	whyNot := func(header event.Header) string { return p.whyNotCarried(header, record, isVerbatim) }
	if !slices.ContainsFunc(headers, func(header event.Header) bool { return whyNot(header) != "" }) {
		return slices.Clip(headers), nil
	}
	for _, header := range headers {
		reason := whyNot(header)
		if reason == "" {
			carried = append(carried, header)
		} else if !slices.ContainsFunc(p.Edits, func(edit Edit) bool { return edit.namesHeader(header) }) {
			notCarried = append(notCarried, "The header "+strconv.Quote(event.Clip(header.Name, 80))+", "+reason)
		}
	}
	return carried, notCarried
}

func (p Plan) whyNotCarried(header event.Header, record *event.Record, isVerbatim bool) string {
	binding := p.Broker.Binding
	switch {
	case header.IsMasked:
		return "which may hold a credential and was not stored"
	case binding == event.NATS && strings.EqualFold(header.Name, "Nats-Msg-Id"):
		return "which would make JetStream drop the replay as a duplicate"
	case binding == event.NATS && strings.HasPrefix(strings.ToLower(header.Name), "nats-"):
		return "which is an instruction to the NATS server, or a note from it"
	case isVerbatim:
		return ""
	case !isTraceContext(header.Name) || binding.CheckHeader(header) != nil:
		return "which is sent only to the same kind of broker, in the mode original"
	case p.Mode == event.Batch:
		return "which a batch cannot have for each event"
	case binding == event.MQTT && (p.Mode == event.Binary || record.Mode == event.Binary):
		return "which would become an attribute in MQTT"
	}
	return ""
}

func isTraceContext(name string) bool {
	return strings.EqualFold(name, "traceparent") || strings.EqualFold(name, "tracestate")
}

func traceContextOf(request event.Request) (headers []event.Header) {
	for name, value := range request.Headers() {
		if isTraceContext(name) {
			headers = append(headers, event.Header{
				Name: strings.ToLower(name), Value: value, IsMasked: strings.Contains(value, event.Masked),
			})
		}
	}
	return headers
}
