package protobuf

import (
	"errors"
	"slices"
	"strings"
	"time"

	"github.com/tidwall/gjson"
	"google.golang.org/protobuf/encoding/protojson"
	"google.golang.org/protobuf/encoding/protowire"
	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/reflect/protoreflect"
	"google.golang.org/protobuf/types/dynamicpb"

	"cloudevent-player/internal/payload/transcode"
	"cloudevent-player/internal/rawjson"
)

// form is how a message looks in JSON.
type form int

const (
	plainForm form = iota
	// wrapperForm is the message's only field, and valueForm the one of its fields that is set.
	wrapperForm
	valueForm
	// mappedForm is a string that the library writes.
	mappedForm
	timestampForm
	anyForm
	dateForm
	// A decimal has its digits as bytes in Confluent's type, and as text in Google's.
	decimalBytesForm
	decimalTextForm
)

const nullValue = "google.protobuf.NullValue"

// formOf also checks the fields that it relies on, since a schema can give any message one of these names.
func formOf(m *Message) form {
	has := func(kinds ...protoreflect.Kind) bool {
		return slices.EqualFunc(m.fields, kinds, func(f field, kind protoreflect.Kind) bool { return f.kind == kind && !f.isList })
	}
	const text, bytes, int32Kind = protoreflect.StringKind, protoreflect.BytesKind, protoreflect.Int32Kind
	name, isGoogles := strings.CutPrefix(m.Name(), "google.protobuf.")
	switch {
	case name == "google.type.Date" && has(int32Kind, int32Kind, int32Kind):
		return dateForm
	case name == "google.type.Decimal" && has(text):
		return decimalTextForm
	case name == "confluent.type.Decimal" && has(bytes, protoreflect.Uint32Kind, int32Kind):
		return decimalBytesForm
	case !isGoogles:
	case name == "Timestamp" && has(protoreflect.Int64Kind, int32Kind):
		return timestampForm
	case name == "Any" && has(text, bytes):
		return anyForm
	case name == "Duration", name == "FieldMask":
		return mappedForm
	case name == "Value":
		return valueForm
	case len(m.fields) == 1 && (name == "Struct" || strings.HasSuffix(name, "Value")):
		return wrapperForm
	}
	return plainForm
}

func (d *decoder) wellKnown(m *Message, parts, own occurrences, depth int) (err error) {
	number := func(field int) int64 { return int64(d.bits(protowire.VarintType, own.last(field))) } //nolint:gosec // It is signed.
	first := own.last(0)
	switch m.form {
	case wrapperForm:
		return d.field(&m.fields[0], own, depth+1)
	case valueForm:
		if len(own) == 0 {
			d.json = append(d.json, "null"...)
			return nil
		}
		chosen, _ := own.cut(int(own[0].field))
		return d.field(&m.fields[own[0].field], chosen, depth+1)
	case timestampForm:
		d.json, err = appendTimestamp(d.json, number(0), number(1))
	case anyForm:
		return d.any(m, d.text[first.start:first.end], own.last(1), depth+1)
	case dateForm:
		date := time.Date(int(number(0)), time.Month(number(1)), int(number(2)), 0, 0, 0, 0, time.UTC)
		if year := int64(date.Year()); year != number(0) || year < 1 || year > 9999 || int64(date.Day()) != number(2) {
			return d.object(m, own, depth) // The type also has dates without a year or a day.
		}
		d.json = rawjson.AppendString(d.json, date.Format(time.DateOnly))
	case decimalBytesForm:
		d.json, err = transcode.AppendDecimal(d.json, d.bytes[first.start:first.end], int(number(2)))
	case decimalTextForm:
		text := d.text[first.start:first.end]
		if text != rawjson.Trim(text) || !rawjson.Valid(text) || gjson.Parse(text).Type != gjson.Number {
			return d.object(m, own, depth)
		}
		d.json = append(d.json, text...)
	default:
		return d.mapped(m, parts)
	}
	return err
}

// appendTimestamp writes 0, 3, 6 or 9 digits after the point, as the JSON mapping does.
func appendTimestamp(dst []byte, seconds, nanos int64) ([]byte, error) {
	const firstSecond, lastSecond = -62135596800, 253402300799
	layout := `"2006-01-02T15:04:05.000000000Z"`
	switch {
	case seconds < firstSecond || seconds > lastSecond || nanos < 0 || nanos >= 1e9:
		return dst, errors.New("the timestamp is not within the years 1 to 9999")
	case nanos == 0:
		layout = `"2006-01-02T15:04:05Z"`
	case nanos%1e6 == 0:
		layout = `"2006-01-02T15:04:05.000Z"`
	case nanos%1e3 == 0:
		layout = `"2006-01-02T15:04:05.000000Z"`
	}
	return time.Unix(seconds, nanos).UTC().AppendFormat(dst, layout), nil
}

func (d *decoder) mapped(m *Message, parts occurrences) error {
	message := dynamicpb.NewMessage(m.descriptor)
	for _, part := range parts {
		if err := (proto.UnmarshalOptions{Merge: true}).Unmarshal(d.bytes[part.start:part.end], message); err != nil {
			return withoutPrefix(err)
		}
	}
	json, err := protojson.Marshal(message)
	d.json = append(d.json, json...)
	return withoutPrefix(err)
}

func (d *decoder) any(m *Message, typeURL string, value occurrence, depth int) error {
	if typeURL == "" && value.start == value.end {
		d.json = append(d.json, "{}"...)
		return nil
	}
	inner, err := m.file.inAny(typeURL)
	if err != nil {
		return err
	}
	d.json = append(append(d.json, `{"@type":`...), rawjson.Quote(typeURL)...)
	if inner.form != plainForm {
		d.json = append(d.json, `,"value":`...)
		err = d.message(inner, occurrences{value}, depth)
		d.json = append(d.json, '}')
		return err
	}
	brace := len(d.json)
	if err := d.message(inner, occurrences{value}, depth); err != nil {
		return err
	}
	d.json[brace] = ',' // The message's fields go on in the same object.
	d.json = transcode.Close(d.json[:len(d.json)-1], '}')
	return nil
}

// withoutPrefix removes the library's name from its error, after which it puts a space that varies on purpose.
func withoutPrefix(err error) error {
	if err == nil {
		return nil
	}
	return errors.New(strings.TrimSpace(strings.TrimPrefix(err.Error(), "proto:")))
}
