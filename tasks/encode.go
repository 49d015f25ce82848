package tasks

import (
	"net/http"
	"strings"

	"cloudevent-player/internal/event"
)

// message is a request before it has a gateway.
type message struct {
	header http.Header
	body   string
}

// encode builds the events of a request. For one that its mode cannot carry, it returns a failure and no message.
func (p *pacer) encode(events part) (*message, outcome, error) {
	texts := make([]string, events.count)
	for i := range texts {
		var id string
		if p.run.trip != nil {
			id = p.run.trip.nextID(events.first + i)
		}
		e, err := events.event(i, id)
		if err != nil {
			return nil, outcome{}, err
		}
		if p.mode == event.Binary || p.mode == asArrived && e.Mode == event.Binary {
			e.Event = event.Parse(e.JSON)
			header, body, err := e.AsBinary()
			if err != nil {
				return nil, outcome{cause: err.Error()}, nil //nolint:nilerr // the event fails, and the task may go on
			}
			return &message{header, body}, outcome{}, nil
		}
		texts[i] = e.AsStructured()
	}
	if p.mode == event.Batch {
		return &message{http.Header{"Content-Type": {event.BatchType}}, "[" + strings.Join(texts, ",") + "]"}, outcome{}, nil
	}
	return &message{http.Header{"Content-Type": {event.StructuredType}}, texts[0]}, outcome{}, nil
}
