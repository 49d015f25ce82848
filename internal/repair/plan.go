package repair

import (
	"errors"
	"fmt"
	"slices"

	"cloudevent-player/internal/endpoint"
	"cloudevent-player/internal/event"
	"cloudevent-player/internal/query"
	"cloudevent-player/internal/rawjson"
	"cloudevent-player/internal/transport"
)

var errWithheld = errors.New("the event cannot be sent as it is, because your masked limit withholds its key and headers")

var errEncodedKey = errors.New("the event cannot be edited, because its key is encoded with a schema, which text cannot replace")

// Plan is what a replay does to each of its events.
type Plan struct {
	EditDecoded EditDecoded
	// EncodeEventAgain returns the bytes of an event that did not come as JSON, for an edit of its JSON.
	EncodeEventAgain func(e *event.Received, json string) (string, error)
	// Broker is the gateway. Its binding is empty for HTTP.
	Broker endpoint.Broker
	Mode   event.Mode
	Edits  []Edit
	// TopicFrom is the field that has each event's topic, or nil.
	TopicFrom *query.Field

	// marksTask says that the last edit sets the task's extension.
	marksTask bool
}

// WithNewID returns a plan that also sets an event's id, and marks it as a task's.
func (p Plan) WithNewID(id, taskID string) Plan {
	p.Edits = append(slices.Clip(p.Edits),
		Edit{Field: query.Attribute("id"), Value: query.Value(rawjson.Quote(id))},
		Edit{Field: query.Attribute(event.TaskExtension), Value: query.Value(rawjson.Quote(taskID))})
	p.marksTask = true
	return p
}

// Prepare returns the event to send, with its Carrier set, and names the parts of its message that are left out.
// An error says why this one event cannot be sent.
func (p Plan) Prepare(record *event.Record) (prepared event.Received, notCarried []string, err error) {
	if err := record.CheckUnmasked(); err != nil {
		return prepared, nil, err
	}
	d, notCarried, err := p.start(record)
	if err != nil {
		return prepared, nil, err
	}
	err = p.editEvent(&d)
	if err == nil && d.isVerbatim && record.HasEncodedEnvelope() && d.JSON != record.JSON {
		d.Original, err = p.EncodeEventAgain(&record.Received, d.JSON)
		if err != nil && p.marksTask { // A schema seldom has a place for the player's own extension.
			p.Edits, p.marksTask = p.Edits[:len(p.Edits)-1], false
			return p.Prepare(record)
		}
	}
	if err != nil {
		return prepared, nil, fmt.Errorf("the event cannot be edited, because %w", err)
	}
	if err := p.encode(&d); err != nil {
		return prepared, nil, err
	}
	for _, edit := range p.Edits {
		if edit.Field.Place == query.InRecord && edit.Value.Kind() != query.Null && record.Origin != nil &&
			record.Origin.DecodedKey != "" {
			return prepared, nil, errEncodedKey
		}
		if IsOfMessage(edit.Field) {
			d.editMessage(edit)
		}
	}
	d.Carrier = new(d.message)
	return d.Received, notCarried, nil
}

// start takes over whatever the gateway can carry of the message that came.
func (p Plan) start(record *event.Record) (d draft, notCarried []string, err error) {
	binding, origin := p.Broker.Binding, record.Origin
	d = draft{Received: record.Received, message: event.Message{Binding: binding}}
	if origin != nil && binding != "" && p.Mode == transport.OriginalMode {
		d.isVerbatim, d.isBare = origin.Binding == binding, record.IsWrapped()
		if origin.IsWithheld && (d.isVerbatim || d.isBare) {
			return d, nil, errWithheld
		}
	}
	if d.message.Origin.Topic, err = p.topicOf(record); err != nil {
		return d, nil, err
	}
	d.message.Headers, notCarried = p.headersOf(record, d.isVerbatim)
	switch {
	case origin == nil:
	case origin.IsWithheld:
		notCarried = append(notCarried, "The key and the headers, which your masked limit withholds")
	case binding == event.Kafka:
		d.message.Origin.Key, d.message.Origin.BodyIsNull = origin.Key, origin.BodyIsNull
		if p.isOwnTopic(record, d.message.Origin.Topic) {
			d.message.Origin.Partition = origin.Partition
		}
	case origin.Key != nil && !p.removesKey():
		notCarried = append(notCarried, "The key, which only Kafka has")
	}
	return d, notCarried, nil
}

func (p Plan) isOwnTopic(record *event.Record, topic string) bool {
	if record.Origin.Topic != topic {
		return false
	}
	binding, host := record.Request.Broker()
	return binding == p.Broker.Binding && slices.Contains(p.Broker.Hosts, host)
}

func (p Plan) removesKey() bool {
	return slices.ContainsFunc(p.Edits, func(edit Edit) bool { return edit.Field.Place == query.InRecord })
}

// topicOf reads the field before any edit, so that a replay can also remove it. Of several values the last counts.
func (p Plan) topicOf(record *event.Record) (string, error) {
	if p.TopicFrom == nil {
		return p.Broker.Topic, nil
	}
	values := p.TopicFrom.WholeValues(record)
	if len(values) == 0 || values[len(values)-1].Kind()&(query.String|query.Number) == 0 {
		return "", fmt.Errorf("the event has no topic in %s", p.TopicFrom)
	}
	topic := values[len(values)-1].Text()
	if !p.Broker.Covers(topic) {
		return "", fmt.Errorf("the topic %q in %s is outside the gateway", event.Clip(topic, 80), p.TopicFrom)
	}
	return topic, nil
}

func (p Plan) editEvent(d *draft) error {
	var ofData []Edit
	for _, edit := range p.Edits {
		if edit.Field.Place == query.InData {
			ofData = append(ofData, edit)
		}
	}
	if ofData != nil { // The data comes first, since it is read by the content type that it came with.
		if err := d.editData(ofData, p.EditDecoded); err != nil {
			return err
		}
	}
	for _, edit := range p.Edits {
		if edit.Field.Place != query.InAttributes {
			continue
		}
		if err := d.editAttribute(edit); err != nil {
			return err
		}
	}
	return nil
}

// encode completes a broker's message. The HTTP sender encodes an event by itself.
func (p Plan) encode(d *draft) error {
	m := &d.message
	switch {
	case m.Binding == "":
	case d.isVerbatim:
		m.Body = d.Raw()
	case d.isBare:
		m.Body = d.Raw()
		if d.ContentType != "" {
			m.Headers = append(m.Headers, event.Header{Name: m.Binding.ContentTypeHeader(), Value: d.ContentType})
		}
	default:
		encoded, err := m.Binding.Encode(&d.Received, transport.Target{Mode: p.Mode}.IsBinary(&d.Received))
		m.Headers, m.Body = append(encoded.Headers, m.Headers...), encoded.Body
		m.Origin.Key, m.Origin.BodyIsNull = encoded.Origin.Key, encoded.Origin.BodyIsNull
		return err
	}
	return nil
}

// Check returns the error that the HTTP sender would give for a prepared event before it connects.
func (p Plan) Check(prepared *event.Received) error {
	switch {
	case p.Broker.Binding != "":
		return nil
	case !transport.Target{Mode: p.Mode}.IsBinary(prepared):
		return prepared.CheckStructured()
	}
	parts, err := prepared.AsBinary()
	if err == nil {
		_, err = parts.HTTPHeader()
	}
	return err
}
