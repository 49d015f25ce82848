package protobuf

import (
	"strings"
	"time"

	"github.com/tidwall/gjson"
	"google.golang.org/protobuf/encoding/protojson"
	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/reflect/protoreflect"

	"cloudevent-player/internal/payload/transcode"
	"cloudevent-player/internal/rawjson"
)

//nolint:gosec // The parts of a date, and a decimal's digits and scale, are small.
func (m *Message) fillWellKnown(message protoreflect.Message, change edit) error {
	set := func(values ...any) {
		for i, value := range values {
			message.Set(m.fields[i].descriptor, protoreflect.ValueOf(value))
		}
	}
	switch m.form {
	case wrapperForm:
		return m.fields[0].fill(message, change.inner(change.now, change.before))
	case anyForm:
		typeURL, bytes, err := m.anyOf(message, change)
		set(typeURL, bytes)
		return err
	case dateForm:
		date, err := time.Parse(time.DateOnly, change.now.Str)
		if err != nil {
			return transcode.Mismatch("a date such as "+m.shortSample(), change.now)
		}
		set(int32(date.Year()), int32(date.Month()), int32(date.Day()))
	case decimalBytesForm:
		digits, scale, err := transcode.DecimalOf(change.now)
		if err != nil {
			return err
		}
		set(transcode.TwosComplement(digits, 0), uint32(len(strings.TrimPrefix(digits.String(), "-"))), int32(scale))
	case decimalTextForm:
		if change.now.Type != gjson.Number {
			return transcode.Mismatch("a number", change.now)
		}
		set(change.now.Raw)
	default:
		parsed := message.New().Interface()
		if protojson.Unmarshal([]byte(change.now.Raw), parsed) != nil {
			return transcode.Mismatch("a "+string(m.descriptor.Name())+" such as "+m.shortSample(), change.now)
		}
		for i := range m.fields {
			message.Clear(m.fields[i].descriptor)
		}
		proto.Merge(message.Interface(), parsed)
	}
	return nil
}

func (m *Message) anyOf(old protoreflect.Message, change edit) (typeURL string, bytes []byte, err error) {
	typeURL = change.now.Get(`\@type`).Str
	if typeURL == "" {
		if !change.now.IsObject() || len(change.now.Map()) > 0 {
			err = transcode.Mismatch(`an object with "@type"`, change.now)
		}
		return "", nil, err
	}
	inner, err := m.file.inAny(typeURL)
	if err != nil {
		return "", nil, err
	}
	content := change.inner(inner.contentOfAny(change.now), gjson.Result{})
	if old.Get(m.fields[0].descriptor).String() == typeURL {
		bytes, content.before = old.Get(m.fields[1].descriptor).Bytes(), inner.contentOfAny(change.before)
	}
	bytes, err = inner.edited(bytes, content)
	return typeURL, bytes, err
}

func (m *Message) contentOfAny(object gjson.Result) gjson.Result {
	if m.form != plainForm {
		return object.Get("value")
	}
	fields := []byte{'{'}
	for key, value := range object.ForEach {
		if key.Str != "@type" {
			fields = append(fields, rawjson.Quote(key.Str)+":"+value.Raw+","...)
		}
	}
	return gjson.ParseBytes(transcode.Close(fields, '}'))
}
