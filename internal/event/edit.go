package event

import (
	"encoding/base64"
	"errors"
	"fmt"
	"math"
	"net/url"
	"slices"
	"strings"

	"github.com/tidwall/gjson"
	"golang.org/x/net/http/httpguts"

	"cloudevent-player/internal/rawjson"
)

// IsWrapped reports whether the player made the event of a plain message. An event that a producer gave the same type has
// its id in a header.
func (r *Received) IsWrapped() bool {
	return r.Type == WrappedType && r.Mode == Binary && r.Origin != nil &&
		r.Source == "/player/sources/"+url.PathEscape(r.Origin.Name) &&
		!slices.ContainsFunc(r.Origin.Headers, func(header Header) bool { return header.Value == r.ID })
}

// OtherHeaders returns the headers of a broker's message that are no part of its event or its key.
func (r *Received) OtherHeaders() (others []Header) {
	m := Message{Binding: r.Origin.Binding, Headers: r.Origin.Headers}
	prefix, _ := m.attributePrefix()
	hasAttributes := r.Mode == Binary && !r.IsWrapped()
	for _, header := range m.Headers {
		_, isAttribute := attributeName(header.Name, prefix)
		if (!isAttribute || !hasAttributes) && !strings.EqualFold(header.Name, m.Binding.ContentTypeHeader()) &&
			header.Name != KeySchemaHeader {
			others = append(others, header)
		}
	}
	return others
}

// WithBinaryBody returns an event that came in binary mode as it would be had it come with another body.
func (r *Received) WithBinaryBody(body string) Received {
	out := make(rawjson.Object, 0, len(r.JSON)+len(body)/4)
	for name, value := range rawjson.Members(r.JSON) {
		if !IsDataMember(name) {
			out = out.WithJSON(name, value.Raw)
		}
	}
	edited := *r
	edited.Event, edited.Original = Parse(new(warnings).withBody(out, r.ContentType, body).Close()), ""
	if edited.Body().Bytes != body {
		edited.Original = body
	}
	return edited
}

// DataMember returns the member of the JSON format that holds a new payload in the way in which the event holds its own.
func (e *Event) DataMember(payload string) (name, json string) {
	switch {
	case e.HasEncodedData() && e.data == "":
		return "data_base64", `"` + base64.StdEncoding.EncodeToString([]byte(payload)) + `"`
	case e.HasEncodedData():
		return "data", `"` + base64.StdEncoding.EncodeToString([]byte(payload)) + `"`
	case !ImpliesJSON(e.ContentType) && e.dataInJSON().Kind != JSONData:
		return "data", rawjson.Quote(payload)
	}
	return "data", payload
}

// CheckAttribute returns the first rule that an attribute with a JSON value would break, or the empty string.
func CheckAttribute(name, json string) string {
	if json == `""` && slices.Contains(requiredAttributes[:], name) {
		return "The attribute must not be empty."
	}
	var problems warnings
	if problems.checkAttribute("1.0", name, gjson.Parse(json)); len(problems) > 0 {
		return problems[0]
	}
	return ""
}

// CheckHeader returns an error, which follows the header's name, if the protocol cannot carry a header.
// The empty binding stands for HTTP.
func (b Binding) CheckHeader(header Header) error {
	switch {
	case b == Kafka:
		return nil
	case header.IsNull:
		return errors.New("can be null only in Kafka")
	case !IsAttributeText(header.Name) || !IsAttributeText(header.Value):
		return errors.New("must not have line breaks or other control characters")
	case b == MQTT && max(len(header.Name), len(header.Value)) > math.MaxUint16:
		return errors.New("must have at most 65,535 bytes")
	case b != MQTT && !httpguts.ValidHeaderFieldName(header.Name):
		return errors.New("is not a valid name for a header")
	}
	return nil
}

// SetHeader puts a header in the place of the first that it replaces, with that one's name, and removes the others.
// It does not change the old list, which a stored record may share.
func (m *Message) SetHeader(header Header, replaces func(Header) bool) {
	at := slices.IndexFunc(m.Headers, replaces)
	if at < 0 {
		m.Headers = append(slices.Clip(m.Headers), header)
		return
	}
	header.Name = m.Headers[at].Name
	m.Headers = slices.Insert(slices.DeleteFunc(slices.Clone(m.Headers), replaces), at, header)
}

// SetAttribute sets an attribute of a message in binary mode, with the prefix that its other attributes have.
func (m *Message) SetAttribute(name, value string) error {
	header, err := m.Binding.headerOf(Attribute{name, value})
	if err != nil {
		return fmt.Errorf("binary mode on %s cannot carry %w", m.Binding.Title(), err)
	}
	if prefix, _ := m.attributePrefix(); name != "datacontenttype" {
		header.Name = prefix + name
	}
	m.SetHeader(header, m.carries(name))
	return nil
}

// RemoveAttribute removes an attribute from a message in binary mode.
func (m *Message) RemoveAttribute(name string) {
	m.Headers = slices.DeleteFunc(slices.Clone(m.Headers), m.carries(name))
}

// RepeatsAttribute reports whether a message in structured mode has an attribute in a header too.
// Its content type is not that of the data.
func (m *Message) RepeatsAttribute(name string) bool {
	return name != "datacontenttype" && slices.ContainsFunc(m.Headers, m.carries(name))
}

func (m *Message) carries(attribute string) func(Header) bool {
	prefix, _ := m.attributePrefix()
	return func(header Header) bool {
		name, _ := attributeName(header.Name, prefix)
		return name == attribute || attribute == "datacontenttype" && strings.EqualFold(header.Name, m.Binding.ContentTypeHeader())
	}
}
