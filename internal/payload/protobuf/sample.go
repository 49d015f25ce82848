package protobuf

import (
	"google.golang.org/protobuf/reflect/protoreflect"

	"cloudevent-player/internal/payload/transcode"
)

// Sample implements transcode.Codec.
func (m *Message) Sample() string { return string(m.appendSample(nil, 0)) }

func (m *Message) appendSample(dst []byte, depth int) []byte {
	switch {
	case m.form == wrapperForm && m.fields[0].message == nil:
		return m.fields[0].appendSample(dst, depth)
	case m.form != plainForm:
		return append(dst, m.shortSample()...)
	}
	dst = append(dst, '{')
	for i := range m.fields {
		f := &m.fields[i]
		isOtherChoice := f.oneof >= 0 && f.descriptor.ContainingOneof().Fields().Get(0).Number() != f.number
		if isOtherChoice || f.message != nil && (f.message == m || transcode.SampleIsFull(dst, depth)) {
			continue
		}
		switch dst = append(dst, f.key...); {
		case f.isMap:
			dst = append(dst, "{},"...)
		case f.isList:
			dst = append(f.appendSample(append(dst, '['), depth+1), "],"...)
		default:
			dst = append(f.appendSample(dst, depth+1), ',')
		}
	}
	return transcode.Close(dst, '}')
}

func (f *field) appendSample(dst []byte, depth int) []byte {
	switch {
	case f.message != nil:
		return f.message.appendSample(dst, depth)
	case f.kind == protoreflect.StringKind:
		return append(dst, `"text"`...)
	case f.kind == protoreflect.BytesKind:
		return append(dst, `""`...)
	case f.kind == protoreflect.EnumKind:
		return f.appendNumber(dst, uint64(f.descriptor.Enum().Values().Get(0).Number())) //nolint:gosec // It is truncated again.
	}
	return f.appendNumber(dst, 0)
}

func (m *Message) shortSample() string {
	switch m.descriptor.Name() {
	case "Timestamp":
		return `"2026-04-01T09:30:00Z"`
	case "Date":
		return `"2026-04-01"`
	case "Duration":
		return `"1.5s"`
	case "FieldMask":
		return `"name"`
	case "Decimal":
		return "1.5"
	case "ListValue":
		return "[]"
	}
	return "{}"
}
