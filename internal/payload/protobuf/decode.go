package protobuf

import (
	"cmp"
	"errors"
	"math"
	"slices"
	"strconv"

	"google.golang.org/protobuf/encoding/protowire"
	"google.golang.org/protobuf/reflect/protoreflect"

	"cloudevent-player/internal/payload/transcode"
	"cloudevent-player/internal/rawjson"
)

// maxOccurrences bounds the values of one message, together with those of the messages around it.
const maxOccurrences = 1_000_000

var (
	errWireType = errors.New("the bytes are of another type, so another schema wrote them")
	errTooMany  = errors.New("the message has more than the limit of 1,000,000 values")
)

// decoder writes JSON straight from the bytes. A dynamic message takes hundreds of bytes for two of input, with no limit.
type decoder struct {
	// text and bytes are both the payload.
	text  string
	bytes []byte
	json  []byte
	limit int
	// stack has the occurrences of the messages that are being written.
	stack []occurrence
	// showsUnknown adds each message's unknown fields to its JSON.
	showsUnknown bool
	// omitsUnset leaves out the defaults of proto2, so that encoding the JSON does not set those fields.
	omitsUnset bool
}

// occurrence is one value of a field, or several that are packed. The zero value reads as a field's default.
type occurrence struct {
	field, start, end int32
	isPacked          bool
}

// Decode implements transcode.Codec. It leaves out unknown fields, and unset ones whose absence has a meaning.
func (m *Message) Decode(payload string) (string, error) { return m.decode(payload, &decoder{}) }

func (m *Message) decode(payload string, d *decoder) (string, error) {
	d.text, d.bytes, d.limit, d.stack = payload, []byte(payload), transcode.Limit(len(payload)), make([]occurrence, 0, 32)
	d.json = make([]byte, 0, min(3*len(payload)+128, d.limit))
	if err := d.message(m, []occurrence{newOccurrence(0, 0, len(payload))}, 0); err != nil {
		return "", err
	}
	if len(d.json) > d.limit {
		return "", transcode.ErrTooLarge
	}
	return string(d.json), nil
}

func newOccurrence(field, start, end int) occurrence {
	return occurrence{field: int32(field), start: int32(start), end: int32(end)} //nolint:gosec // A request has at most 256 MiB.
}

// occurrences are those of one message, in the order of its fields.
type occurrences []occurrence

// cut splits off those of a field, which must be the first one left.
func (all occurrences) cut(field int) (own, rest occurrences) {
	count := 0
	for count < len(all) && int(all[count].field) == field {
		count++
	}
	return all[:count], all[count:]
}

// last returns the occurrence that counts for a scalar field.
func (all occurrences) last(field int) occurrence {
	for _, o := range slices.Backward(all) {
		if int(o.field) == field {
			return o
		}
	}
	return occurrence{}
}

// gather puts the occurrences of a message on the stack. A message that comes in several parts is their concatenation.
func (d *decoder) gather(m *Message, parts occurrences) (occurrences, error) {
	base := len(d.stack)
	for _, part := range parts {
		for at := int(part.start); at < int(part.end); {
			size, err := d.gatherField(m, at, int(part.end))
			if err != nil {
				return nil, err
			}
			at += size
		}
	}
	own := d.stack[base:]
	if m.oneofs > 0 { // Of the fields of a oneof, the last to be set counts.
		chosen := make([]int32, m.oneofs+1)
		for _, o := range own {
			chosen[m.fields[o.field].oneof+1] = o.field
		}
		own = slices.DeleteFunc(own, func(o occurrence) bool {
			oneof := m.fields[o.field].oneof
			return oneof >= 0 && chosen[oneof+1] != o.field
		})
	}
	slices.SortStableFunc(own, func(a, b occurrence) int { return cmp.Compare(a.field, b.field) })
	return own, nil
}

func (d *decoder) gatherField(m *Message, at, end int) (size int, err error) {
	number, wire, tagSize := protowire.ConsumeTag(d.bytes[at:end])
	if tagSize < 0 {
		return 0, transcode.ErrTruncated
	}
	start := at + tagSize
	valueSize := protowire.ConsumeFieldValue(number, wire, d.bytes[start:end])
	if valueSize < 0 {
		return 0, transcode.ErrTruncated
	}
	index := int(number) - 1 // Most messages number their fields in order.
	if index >= len(m.fields) || m.fields[index].number != number {
		var isKnown bool
		if index, isKnown = m.byNumber[number]; !isKnown {
			return tagSize + valueSize, nil
		}
	}
	end = start + valueSize
	switch wire {
	case protowire.BytesType:
		_, lengthSize := protowire.ConsumeVarint(d.bytes[start:end])
		start += lengthSize
	case protowire.StartGroupType:
		end -= protowire.SizeTag(number)
	default:
	}
	f, found := &m.fields[index], newOccurrence(index, start, end)
	found.isPacked = wire != f.wire
	switch {
	case found.isPacked && (!f.isList || wire != protowire.BytesType || f.message != nil):
		return 0, transcode.In(f.descriptor.Name(), errWireType)
	case len(d.stack) == maxOccurrences:
		return 0, errTooMany
	}
	d.stack = append(d.stack, found)
	return tagSize + valueSize, nil
}

func (d *decoder) message(m *Message, parts occurrences, depth int) error {
	if depth > transcode.MaxDepth {
		return transcode.ErrTooDeep
	}
	base := len(d.stack)
	own, err := d.gather(m, parts)
	switch {
	case err != nil:
	case m.form == plainForm:
		if err = d.object(m, own, depth); err == nil && d.showsUnknown {
			d.addUnknown(m, parts)
		}
	default:
		err = d.wellKnown(m, parts, own, depth)
	}
	d.stack = d.stack[:base]
	return err
}

func (d *decoder) object(m *Message, rest occurrences, depth int) error {
	d.json = append(d.json, '{')
	for i := range m.fields {
		var own occurrences
		f := &m.fields[i]
		if own, rest = rest.cut(i); len(own) == 0 && f.hasPresence {
			if f.unset != "" && !d.omitsUnset {
				d.json = append(append(append(d.json, f.key...), f.unset...), ',')
			}
			continue
		}
		d.json = append(d.json, f.key...)
		if err := d.field(f, own, depth+1); err != nil {
			return transcode.In(f.descriptor.Name(), err)
		}
		d.json = append(d.json, ',')
	}
	d.json = transcode.Close(d.json, '}')
	return nil
}

func (d *decoder) field(f *field, own occurrences, depth int) error {
	if !f.isList && !f.isMap {
		return d.single(f, own, depth)
	}
	brackets := "[]"
	if f.isMap {
		brackets = "{}"
	}
	d.json = append(d.json, brackets[0])
	for i, o := range own {
		var err error
		switch {
		case f.isMap:
			err = d.entry(f.message, own[i:i+1], depth+1)
		case o.isPacked:
			err = d.packed(f, o)
		default:
			err = d.single(f, own[i:i+1], depth+1)
			d.json = append(d.json, ',')
		}
		if err != nil {
			return transcode.In(i, err)
		}
	}
	d.json = transcode.Close(d.json, brackets[1])
	return nil
}

func (d *decoder) entry(m *Message, part occurrences, depth int) error {
	base := len(d.stack)
	own, err := d.gather(m, part)
	if err != nil {
		return err
	}
	keys, values := own.cut(0)
	quote := `"`
	if m.fields[0].kind == protoreflect.StringKind {
		quote = ""
	}
	d.json = append(d.json, quote...)
	if err := d.single(&m.fields[0], keys, depth); err != nil {
		return err
	}
	d.json = append(append(d.json, quote...), ':')
	err = d.single(&m.fields[1], values, depth)
	d.json, d.stack = append(d.json, ','), d.stack[:base]
	return err
}

func (d *decoder) packed(f *field, o occurrence) error {
	for at := int(o.start); at < int(o.end); {
		size := protowire.ConsumeFieldValue(f.number, f.wire, d.bytes[at:o.end])
		switch {
		case size < 0:
			return transcode.ErrTruncated
		case len(d.json) > d.limit:
			return transcode.ErrTooLarge
		}
		d.json = append(f.appendNumber(d.json, d.bits(f.wire, newOccurrence(0, at, at+size))), ',')
		at += size
	}
	return nil
}

func (d *decoder) single(f *field, own occurrences, depth int) (err error) {
	var last occurrence
	if len(own) > 0 {
		last = own[len(own)-1]
	}
	switch {
	case len(d.json) > d.limit:
		return transcode.ErrTooLarge
	case f.message != nil:
		return d.message(f.message, own, depth)
	case f.kind == protoreflect.StringKind:
		d.json, err = transcode.AppendText(d.json, d.text[last.start:last.end])
	case f.kind == protoreflect.BytesKind:
		d.json = transcode.AppendBytes(d.json, d.bytes[last.start:last.end])
	default:
		d.json = f.appendNumber(d.json, d.bits(f.wire, last))
	}
	return err
}

// bits returns a number as it is on the wire, or 0 if the occurrence is empty.
func (d *decoder) bits(wire protowire.Type, o occurrence) (bits uint64) {
	switch bytes := d.bytes[o.start:o.end]; wire {
	case protowire.Fixed32Type:
		short, _ := protowire.ConsumeFixed32(bytes)
		return uint64(short)
	case protowire.Fixed64Type:
		bits, _ = protowire.ConsumeFixed64(bytes)
	default:
		bits, _ = protowire.ConsumeVarint(bytes)
	}
	return bits
}

//nolint:gosec // The encoding defines these conversions as truncations.
func (f *field) appendNumber(dst []byte, bits uint64) []byte {
	switch f.kind {
	case protoreflect.BoolKind:
		return strconv.AppendBool(dst, bits != 0)
	case protoreflect.FloatKind:
		return transcode.AppendFloat(dst, float64(math.Float32frombits(uint32(bits))), 32)
	case protoreflect.DoubleKind:
		return transcode.AppendFloat(dst, math.Float64frombits(bits), 64)
	case protoreflect.Uint32Kind, protoreflect.Fixed32Kind:
		return strconv.AppendUint(dst, uint64(uint32(bits)), 10)
	case protoreflect.Uint64Kind, protoreflect.Fixed64Kind:
		return strconv.AppendUint(dst, bits, 10)
	case protoreflect.Sint32Kind:
		return strconv.AppendInt(dst, protowire.DecodeZigZag(uint64(uint32(bits))), 10)
	case protoreflect.Sint64Kind:
		return strconv.AppendInt(dst, protowire.DecodeZigZag(bits), 10)
	case protoreflect.Int64Kind, protoreflect.Sfixed64Kind:
		return strconv.AppendInt(dst, int64(bits), 10)
	case protoreflect.EnumKind:
		if f.descriptor.Enum().FullName() == nullValue {
			return append(dst, "null"...)
		}
		if value := f.descriptor.Enum().Values().ByNumber(protoreflect.EnumNumber(bits)); value != nil {
			return rawjson.AppendString(dst, string(value.Name()))
		}
	default:
	}
	return strconv.AppendInt(dst, int64(int32(bits)), 10)
}
