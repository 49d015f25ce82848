package event

import (
	"cmp"
	"slices"
	"strings"

	"github.com/dustin/go-humanize/english"
	"github.com/tidwall/gjson"

	"cloudevent-player/internal/fault"
	"cloudevent-player/internal/rawjson"
)

const (
	maxMessageHeaders = 1000
	hintWrap          = "To keep messages that are not CloudEvents, set wrap to true for this source."
)

// Decode reads the event in a broker's message. As over HTTP, an event that has the four required attributes is accepted,
// with a warning for each rule that it breaks.
func (m *Message) Decode() (Received, error) {
	received, err := m.decodeAnyMode()
	if err != nil {
		if err.Hint == "" || err.Hint == hintRequiredAttributes {
			err.Hint = hintWrap
		}
		return Received{}, err
	}
	received.TraceID = cmp.Or(received.TraceID, traceID(m.header("traceparent")))
	return received, nil
}

func (m *Message) decodeAnyMode() (Received, *fault.Error) {
	if len(m.Headers) > maxMessageHeaders {
		return Received{}, fault.New(fault.TooLarge, "the message has more than %d headers", maxMessageHeaders)
	}
	media := mediaType(m.contentType())
	declaresEventFormat := strings.HasPrefix(media, formatPrefix)
	prefix, found := m.attributePrefix()
	hasRequiredHeaders := found == len(requiredAttributes)
	if hasRequiredHeaders && !declaresEventFormat {
		return m.decodeBinary(prefix)
	}

	received, err := m.decodeStructured()
	switch {
	case err == nil || err.Kind == fault.TooLarge:
		return received, err
	case hasRequiredHeaders:
		received, err = m.decodeBinary(prefix)
		received.warn("The attributes are in headers, but the content type %s says that the body is the whole event.", quoted(media))
		return received, err
	case declaresEventFormat && media != StructuredType && !rawjson.StartsObjectOrArray(m.Body):
		return Received{}, fault.New(fault.Unsupported, "the event format %s is not supported", quoted(media))
	case found > 0 && !declaresEventFormat:
		return Received{}, m.errMissingHeaders(prefix)
	case declaresEventFormat || rawjson.StartsObjectOrArray(m.Body):
		return Received{}, err
	}
	return Received{}, fault.New(fault.Invalid, "the message has no %sspecversion header, and its body is not an event in JSON",
		m.Binding.prefix())
}

// Envelope returns the content type and the schema header, which say whether the body is an event in another format than JSON.
// mayBeEvent is false for a message in binary mode.
func (m *Message) Envelope() (contentType, schemaHeader string, mayBeEvent bool) {
	_, found := m.attributePrefix()
	return m.contentType(), m.header(ValueSchemaHeader), found < len(requiredAttributes) || DeclaresFormat(m.contentType())
}

// DecodeConverted is like Decode, for a message whose body has been converted to the JSON format.
func (m *Message) DecodeConverted(json string) (Received, error) {
	converted := Message{Binding: m.Binding, Body: json, Headers: []Header{
		{Name: m.Binding.ContentTypeHeader(), Value: StructuredType}, {Name: "traceparent", Value: m.header("traceparent")},
	}}
	received, err := converted.Decode()
	received.Original = m.Body
	return received, err
}

func (m *Message) contentType() string {
	contentType := m.header(m.Binding.ContentTypeHeader())
	if contentType == "" && m.Binding == MQTT { // Some producers can set only user properties.
		contentType = cmp.Or(m.header("content-type"), m.header("contentType"))
	}
	return unquote(contentType)
}

func (m *Message) errMissingHeaders(prefix string) *fault.Error {
	var missing []string
	for _, name := range requiredAttributes {
		if m.header(prefix+name) == "" {
			missing = append(missing, prefix+name)
		}
	}
	if missing == nil { // A header is there, but in a form that does not count.
		return fault.New(fault.Invalid, "binary mode needs a value for each of specversion, id, source and type, in lower case")
	}
	return fault.New(fault.Invalid, "binary mode lacks a value for %s", english.WordSeries(missing, "and"))
}

func (m *Message) decodeStructured() (Received, *fault.Error) {
	contentType := m.contentType()
	text, converted := toUTF8(contentType, m.Body)
	if text = rawjson.Trim(text); text == "" {
		return Received{}, fault.New(fault.Invalid, "the body is empty, where an event in JSON was expected")
	}
	if err := rawjson.Check(text, 1); err != nil {
		return Received{}, err
	}
	if text[0] == '[' {
		return Received{}, fault.New(fault.Invalid, "the body is a JSON array, but the %s binding has no batch mode", m.Binding.Title())
	}
	received, err := decodeObject(text, Structured)
	if err != nil {
		return Received{}, err
	}
	if received.JSON != m.Body {
		received.Original = m.Body
	}
	// MQTT 3.1.1 and NATS before 2.2 have no place for a content type, so there its absence breaks no rule.
	if media := mediaType(contentType); media != StructuredType && (media != "" || m.Binding == Kafka) {
		received.warn("The content type must be %s for this body, but is %s.", StructuredType, quoted(media))
	}
	if converted {
		received.warn("The body is not in UTF-8, which JSON requires. It was converted.")
	}
	return received, nil
}

func (m *Message) decodeBinary(prefix string) (Received, *fault.Error) {
	var problems warnings
	if prefix != m.Binding.prefix() {
		problems.add("The attributes are named like %sid, but the %s binding names them like %sid.",
			prefix, m.Binding.Title(), m.Binding.prefix())
	}
	out := make(rawjson.Object, 0, m.Size()+128)
	var typeAttribute string
	for _, attribute := range m.attributes(prefix, &problems) {
		switch {
		case IsDataMember(attribute.Name):
			problems.add("The header %s%s was left out of the event: that name is reserved for the data.", prefix, attribute.Name)
		case attribute.Name == "datacontenttype":
			typeAttribute = attribute.Value
		case attribute.Value == "" && slices.Contains(requiredAttributes[:], attribute.Name):
			return Received{}, fault.New(fault.Invalid, "binary mode lacks a value for %s%s", prefix, attribute.Name)
		default:
			out = out.WithString(attribute.Name, attribute.Value)
		}
	}
	contentType := m.dataContentType(typeAttribute, &problems)
	if IsJSONType(contentType) && rawjson.IsNestedDeeperThan(m.Body, rawjson.MaxDepth) {
		return Received{}, rawjson.ErrTooDeep()
	}
	received := m.withData(out, contentType, &problems)
	for name, value := range rawjson.Members(received.JSON) {
		if !IsDataMember(name) {
			problems.checkAttribute(received.SpecVersion, name, value)
		}
	}
	received.Warnings = problems
	return received, nil
}

// withData completes an event whose data is the message's body.
func (m *Message) withData(attributes rawjson.Object, contentType string, problems *warnings) Received {
	if contentType != "" {
		attributes = attributes.WithString("datacontenttype", contentType)
	}
	received := Received{Event: Parse(problems.withBody(attributes, contentType, m.Body).Close()), Mode: Binary}
	if received.Body().Bytes != m.Body {
		received.Original = m.Body
	}
	received.TraceID = traceID(received.traceParent)
	return received
}

// dataContentType chooses between the content type header and the attribute datacontenttype. Kafka has no use for the latter.
func (m *Message) dataContentType(fromAttribute string, problems *warnings) string {
	header := m.Binding.ContentTypeHeader()
	fromHeader := problems.headerText(header, m.contentType())
	if m.Binding == NATS {
		if fromAttribute == "" && fromHeader != "" {
			problems.add("The NATS binding gives the data's type in ce-datacontenttype, and not in Content-Type.")
		}
		return cmp.Or(fromAttribute, fromHeader)
	}
	if m.Binding == MQTT { // The binding's own example has the type in both places.
		if fromAttribute != "" && fromHeader != "" && mediaType(fromAttribute) != mediaType(fromHeader) {
			problems.add("The user property datacontenttype says %s, but the %s, which counts, is %s.",
				quoted(fromAttribute), header, quoted(fromHeader))
		}
	} else if fromAttribute != "" {
		problems.add("The attribute datacontenttype must not have a header of its own; %s gives the data's type.", header)
	}
	return cmp.Or(fromHeader, fromAttribute)
}

// attributes decodes the headers that carry attributes, in their order. Of a repeated header, the last value counts.
func (m *Message) attributes(prefix string, problems *warnings) []Attribute {
	attributes := make([]Attribute, 0, len(m.Headers))
	// Spring writes header values as JSON strings. From other producers, quotes can be a part of the value.
	isSpring := strings.HasPrefix(m.header(prefix+"specversion"), `"`) || m.header("spring_json_header_types") != ""
	for _, header := range m.Headers {
		name, isAttribute := attributeName(header.Name, prefix)
		if !isAttribute {
			continue
		}
		if header.IsNull {
			problems.add("The header %s has a null value, and was left out of the event.", quoted(header.Name))
			continue
		}
		attribute := Attribute{rawjson.ValidUTF8(name), m.attributeValue(name, header, isSpring, problems)}
		if i := slices.IndexFunc(attributes, func(a Attribute) bool { return a.Name == attribute.Name }); i >= 0 {
			problems.add("The header %s is repeated; an attribute must appear once. The last value is shown.", quoted(header.Name))
			attributes[i] = attribute
		} else {
			attributes = append(attributes, attribute)
		}
	}
	return attributes
}

func (m *Message) attributeValue(name string, header Header, isSpring bool, problems *warnings) string {
	if m.Binding == NATS {
		return problems.headerValue(header.Name, []string{header.Value})
	}
	if header.Name != strings.ToLower(header.Name) {
		problems.add("The name of the header %s must be in lower case.", quoted(header.Name))
	}
	value := problems.headerText(header.Name, header.Value)
	neverHasQuotes := name == "source" || name == "time" || name == "dataschema" || name == "datacontenttype"
	if (isSpring || neverHasQuotes) && strings.HasPrefix(value, `"`) && rawjson.Valid(value) {
		problems.add("The value of the header %s must not be in quotes. They were removed.", quoted(header.Name))
		return rawjson.ValidUTF8(gjson.Parse(value).Str)
	}
	return value
}
