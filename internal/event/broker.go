package event

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode/utf8"
)

// Binding is a broker's protocol binding of CloudEvents. Its value is the scheme of the broker's URLs.
type Binding string

// The bindings. None of them has a batch mode.
const (
	Kafka Binding = "kafka"
	NATS  Binding = "nats"
	MQTT  Binding = "mqtt"
)

// IsKnown reports whether the value is one of the bindings.
func (b Binding) IsKnown() bool { return b == Kafka || b == NATS || b == MQTT }

// Title returns the protocol's name as it is written in a sentence.
func (b Binding) Title() string {
	if b == Kafka {
		return "Kafka"
	}
	return strings.ToUpper(string(b))
}

// prefix is what comes before an attribute's name in binary mode.
func (b Binding) prefix() string {
	switch b {
	case Kafka:
		return "ce_"
	case NATS:
		return "ce-"
	default:
		return ""
	}
}

// These headers stand for properties of an MQTT message that are not user properties.
const (
	ResponseTopicHeader   = "Response Topic"
	CorrelationDataHeader = "Correlation Data"
)

// ContentTypeHeader is the name of the header that says which mode a message is in.
// For MQTT it stands for the Content Type property, which is not one of the user properties.
func (b Binding) ContentTypeHeader() string {
	switch b {
	case Kafka:
		return "content-type"
	case NATS:
		return "Content-Type"
	default:
		return "Content Type"
	}
}

// Header is a header of a broker's message, or an MQTT user property.
type Header struct {
	Name, Value string
	// IsNull is possible only in Kafka.
	IsNull bool
	// IsMasked says that a possible credential in the value or the name has been replaced, so the header must not be sent.
	IsMasked bool
}

// Message is a message of a broker, which may or may not be an event.
type Message struct {
	Binding Binding
	Headers []Header
	Body    string
	// Origin is where the message was read, without its headers and time. In a message that is to be sent, it says where to.
	Origin Origin
	// Time is the broker's timestamp, or zero.
	Time time.Time
}

// Size is the number of bytes in the body, the key and the headers.
func (m *Message) Size() int {
	return len(m.Body) + m.Origin.size() + sizeOfHeaders(m.Headers)
}

// header returns the last value of a header, in any letter case.
func (m *Message) header(name string) (value string) {
	for _, header := range m.Headers {
		if !header.IsNull && strings.EqualFold(header.Name, name) {
			value = header.Value
		}
	}
	return value
}

// Position says where the message is, such as "orders, partition 2, offset 17".
func (m *Message) Position() string {
	position := printable(m.Origin.Topic)
	if m.Origin.Partition != nil {
		position += fmt.Sprint(", partition ", *m.Origin.Partition)
	}
	if m.Origin.Offset != nil {
		position += fmt.Sprint(", offset ", *m.Origin.Offset)
	}
	return position
}

// StoredOrigin returns all of the message but its body, with the possible credentials in its headers masked.
// maskSecrets hides the configured secrets.
func (m *Message) StoredOrigin(maskSecrets func(string) string) *Origin {
	origin := m.Origin
	origin.Binding, origin.Time, origin.Headers = m.Binding, m.Time, slices.Clone(m.Headers)
	prefix, found := m.attributePrefix()
	// Without a prefix, any name could be an attribute's, so names count as such only in a message that has all the required ones.
	showsAttributes := found == len(requiredAttributes) || found > 0 && prefix != ""
	for i, header := range m.Headers {
		if header.isSchemaID() {
			continue
		}
		stored := &origin.Headers[i]
		if _, isAttribute := attributeName(header.Name, prefix); !header.IsNull && (!isAttribute || !showsAttributes) {
			stored.Value = maskBrokerHeader(strings.ToLower(header.Name), header.Value)
		}
		stored.Name, stored.Value = maskSecrets(stored.Name), maskSecrets(stored.Value)
		stored.IsMasked = *stored != header
	}
	return &origin
}

// Address returns the request line of a message that was read at a host.
func (m *Message) Address(host string) Request {
	return Request(string(m.Binding) + "://" + host + "/" + printable(m.Origin.Topic))
}

const (
	// maxDescribedBytes limits the headers that are shown with a broker's message.
	maxDescribedBytes = 64 << 10
	nullHeader        = "(null)"
)

// WithHeaders returns the request line of a broker's message, followed by its headers for a person to read.
func (r Request) WithHeaders(headers []Header) Request {
	text := []byte(r)
	for _, header := range headers {
		if header.IsNull {
			header.Value = nullHeader
		}
		text = append(text, "\n"+printable(header.Name)+": "+printable(Prefix(header.Value, maxDescribedBytes))...)
		if len(text) > maxDescribedBytes {
			break
		}
	}
	return Request(Clip(string(text), maxDescribedBytes))
}

// BrokerHeaders is the reverse of WithHeaders. A header that may have been masked or cut short is marked as masked.
func (r Request) BrokerHeaders() (headers []Header) {
	exact := func(shown string) string {
		if unquoted, err := strconv.Unquote(shown); err == nil && printable(unquoted) == shown {
			return unquoted
		}
		return shown
	}
	for name, value := range r.Headers() {
		header := Header{Name: exact(name), Value: exact(value), IsMasked: strings.Contains(name+value, Masked)}
		if value == nullHeader {
			header.Value, header.IsNull = "", true
		}
		headers = append(headers, header)
	}
	if len(r) >= maxDescribedBytes && len(headers) > 0 {
		headers[len(headers)-1].IsMasked = true
	}
	return headers
}

// ShownRequest returns the request with the headers of a broker's message, which are stored apart from it.
func (r *Received) ShownRequest() Request {
	if r.Origin == nil || r.Request == "" {
		return r.Request
	}
	return r.Request.WithHeaders(r.Origin.Headers)
}

// Broker returns the binding and the host of a request that Message.Address gave.
func (r Request) Broker() (binding Binding, host string) {
	scheme, rest, _ := strings.Cut(r.Line(), "://")
	host, _, _ = strings.Cut(rest, "/")
	return Binding(scheme), host
}

// printable quotes text that has line breaks or other bytes that cannot be shown.
func printable(text string) string {
	if utf8.ValidString(text) && !strings.ContainsFunc(text, func(r rune) bool { return r < ' ' || r == 0x7f }) {
		return text
	}
	return strconv.Quote(text)
}

// attributePrefix returns the prefix under which the message has the most required attributes, and their number.
// Some producers use the prefix of another binding.
func (m *Message) attributePrefix() (prefix string, found int) {
	for _, candidate := range [...]string{m.Binding.prefix(), "ce-", "ce_"} {
		var has [len(requiredAttributes)]int
		for _, header := range m.Headers {
			name, _ := attributeName(header.Name, candidate)
			for i, required := range requiredAttributes {
				if name == required && header.Value != "" {
					has[i] = 1
				}
			}
		}
		if count := has[0] + has[1] + has[2] + has[3]; count > found {
			prefix, found = candidate, count
		}
		if found == len(requiredAttributes) {
			break
		}
	}
	if found == 0 {
		prefix = cmp.Or(m.Binding.prefix(), "ce-")
	}
	return prefix, found
}

// attributeName returns the attribute that a header carries. Without a prefix, only a valid name counts as an attribute, so
// that a property such as X-Api-Key stays out of the event.
func attributeName(header, prefix string) (name string, isAttribute bool) {
	if prefix == "" {
		if header == "" || strings.ContainsFunc(header, func(r rune) bool { return (r < 'a' || r > 'z') && (r < '0' || r > '9') }) {
			return "", false
		}
		return header, true
	}
	if len(header) <= len(prefix) || !strings.EqualFold(header[:len(prefix)], prefix) {
		return "", false
	}
	return strings.ToLower(header[len(prefix):]), true
}
