package event

import (
	"fmt"
	"math"
	"strings"

	"golang.org/x/net/http/httpguts"
)

// Encode returns the message that carries an event in binary mode, or else in structured mode.
// It fails if a receiver would get a different event.
func (b Binding) Encode(e *Received, isBinary bool) (Message, error) {
	message, err := b.encode(e, isBinary)
	if b == Kafka { // The binding gives an event without data a null value.
		message.Origin.Key = e.KafkaKey()
		if schemaID := e.Origin.HeaderValue(KeySchemaHeader); schemaID != "" { // The key cannot be read without it.
			message.Headers = append(message.Headers, Header{Name: KeySchemaHeader, Value: schemaID})
		}
		message.Origin.BodyIsNull = message.Body == "" && (e.Origin == nil || e.Origin.Binding != Kafka || e.Origin.BodyIsNull)
	}
	return message, err
}

func (b Binding) encode(e *Received, isBinary bool) (Message, error) {
	if !isBinary {
		headers := []Header{{Name: b.ContentTypeHeader(), Value: StructuredType}}
		return Message{Binding: b, Headers: headers, Body: e.AsStructured()}, e.CheckStructured()
	}
	parts, err := e.AsBinary()
	if err != nil {
		return Message{}, err
	}
	message := Message{Binding: b, Headers: make([]Header, 0, len(parts.Attributes)+1), Body: parts.Body}
	if parts.ContentType != "" {
		parts.Attributes = append(parts.Attributes, Attribute{"datacontenttype", parts.ContentType})
	}
	for _, attribute := range parts.Attributes {
		header, err := b.headerOf(attribute)
		if err != nil {
			return Message{}, fmt.Errorf("binary mode on %s cannot carry %w; use structured mode", b.Title(), err)
		}
		message.Headers = append(message.Headers, header)
	}
	return message, nil
}

func (b Binding) headerOf(attribute Attribute) (Header, error) {
	header := Header{Name: b.prefix() + attribute.Name, Value: attribute.Value}
	if name, _ := attributeName(header.Name, b.prefix()); name == "" || name != attribute.Name ||
		b == NATS && !httpguts.ValidHeaderFieldName(name) {
		return header, fmt.Errorf("the attribute name %s", quoted(attribute.Name))
	}
	switch {
	case b == NATS:
		header.Value = PercentEncode(header.Value)
	case attribute.Name == "datacontenttype":
		header.Name = b.ContentTypeHeader()
	}
	if b != MQTT {
		return header, nil
	}
	// The client would truncate a longer string, and a broker closes the connection at a control character.
	if max(len(header.Name), len(header.Value)) > math.MaxUint16 {
		return header, fmt.Errorf("more than 65,535 bytes in %s", quoted(attribute.Name))
	}
	if strings.ContainsFunc(header.Value, isForbiddenInAttribute) {
		return header, fmt.Errorf("the control character in %s", quoted(attribute.Name))
	}
	return header, nil
}

// KafkaKey returns the key that the event came with, or else its extension partitionkey, or nil.
func (r *Received) KafkaKey() *string {
	if r.Origin != nil && r.Origin.Key != nil {
		return r.Origin.Key
	}
	// Searching is quicker than parsing, and quickest for a text whose first byte is rare.
	hasName := strings.Contains(r.JSON, `key"`) && strings.Contains(r.JSON, "partitionkey")
	if !hasName && !strings.Contains(r.JSON, `\u`) {
		return nil
	}
	if key, found := r.Attribute("partitionkey"); found {
		return &key
	}
	return nil
}
