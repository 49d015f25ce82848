package event

import (
	"cmp"
	"encoding/base64"
	"strconv"
	"strings"
	"time"
	"unicode/utf8"

	"cloudevent-player/internal/rawjson"
)

// Origin says where in a broker an event was read, and has all of the message but its body.
// An event that came by HTTP has none.
type Origin struct {
	Binding Binding
	// Name is that of the source, and Topic the topic or subject of the message.
	Name, Topic string
	// These are nil where the protocol or the message has none. A key may be any bytes.
	Partition, Offset *int64
	Key               *string
	// DecodedKey is the key as text, if a schema has decoded it.
	DecodedKey string
	// KeyIsPending says that the registry has failed to give the key's schema, and may yet do so. It is not stored.
	KeyIsPending bool
	// Headers are in the message's order, with repeats and nulls.
	Headers []Header
	// Time is the broker's timestamp, or zero.
	Time time.Time
	// BodyIsNull tells a Kafka tombstone from a record with an empty value.
	BodyIsNull bool
	// IsWithheld says that the message had a key or headers, which this reader may not see.
	IsWithheld bool
	// IsImported says that the origin is as a file gives it, and that no source of this player has read the message.
	IsImported bool
}

// KeyText returns the key for showing and searching.
func (o *Origin) KeyText() string { return cmp.Or(o.DecodedKey, textOrBase64(*o.Key)) }

// Text returns the header's value for showing and searching.
func (h Header) Text() string {
	if number, isNumber := h.Number(); isNumber {
		return strconv.FormatInt(number, 10)
	}
	return textOrBase64(h.Value)
}

// Number reads the headers in which Spring gives a dead letter's place as a big-endian integer. A number that another
// producer has written as text does not start with such a low byte.
func (h Header) Number() (number int64, isNumber bool) {
	name, isSpring := strings.CutPrefix(h.Name, "kafka_dlt-original-")
	if !isSpring || h.Value == "" || h.Value[0] >= ' ' ||
		len(h.Value) != map[string]int{"partition": 4, "offset": 8, "timestamp": 8}[name] {
		return 0, false
	}
	for _, digit := range []byte(h.Value) {
		number = number<<8 | int64(digit)
	}
	return number, true
}

// FieldName returns the header's name as a filter has it after "header.".
func (h Header) FieldName() string { return strings.ToLower(rawjson.ValidUTF8(h.Name)) }

func textOrBase64(bytes string) string {
	if utf8.ValidString(bytes) {
		return bytes
	}
	return base64.StdEncoding.EncodeToString([]byte(bytes))
}

// size is what the origin counts towards the log's limit in bytes. The origin may be nil.
func (o *Origin) size() int {
	if o == nil {
		return 0
	}
	size := len(o.Name) + len(o.Topic) + len(o.DecodedKey) + sizeOfHeaders(o.Headers)
	if o.Key != nil {
		size += len(*o.Key)
	}
	return size
}

func sizeOfHeaders(headers []Header) (size int) {
	for _, header := range headers {
		size += len(header.Name) + len(header.Value)
	}
	return size
}

// HeaderValue returns the last value of a header. The origin may be nil.
func (o *Origin) HeaderValue(name string) string {
	if o == nil {
		return ""
	}
	return (&Message{Headers: o.Headers}).header(name)
}
