package protobuf

import (
	"cmp"
	"fmt"
	"strconv"
	"strings"

	"github.com/tidwall/gjson"
	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/reflect/protoreflect"
	"google.golang.org/protobuf/types/dynamicpb"

	"cloudevent-player/internal/payload/transcode"
	"cloudevent-player/internal/rawjson"
)

// edit is the JSON that a value is to have, and the JSON that it had. Either may be absent.
type edit struct {
	now, before gjson.Result
	depth       int
	isInList    bool
}

func (e edit) inner(now, before gjson.Result) edit { return edit{now, before, e.depth + 1, e.isInList} }

func (e edit) changesNothing() bool { return e.now.Raw == e.before.Raw }

// Encode implements transcode.Codec. It changes the original message only where the JSON differs, so unknown fields stay.
func (m *Message) Encode(json, original string) (string, error) {
	change := edit{now: gjson.Parse(json)}
	if original != "" {
		before, err := m.Decode(original)
		if err != nil {
			return "", err
		}
		change.before = gjson.Parse(before)
	}
	bytes, err := m.edited([]byte(original), change)
	return string(bytes), err
}

func (m *Message) edited(original []byte, change edit) ([]byte, error) {
	message := dynamicpb.NewMessage(m.descriptor)
	if err := (proto.UnmarshalOptions{AllowPartial: true}).Unmarshal(original, message); err != nil {
		return nil, withoutPrefix(err)
	}
	if err := m.fill(message, change); err != nil {
		return nil, err
	}
	bytes, err := proto.MarshalOptions{Deterministic: true}.Marshal(message)
	return bytes, withoutPrefix(err)
}

func (m *Message) fill(message protoreflect.Message, change edit) error {
	switch {
	case change.depth > transcode.MaxDepth:
		return transcode.ErrTooDeep
	case change.changesNothing():
		return nil
	case m.form != plainForm && (m.form < dateForm || !change.now.IsObject()):
		return m.fillWellKnown(message, change)
	case !change.now.IsObject():
		return transcode.Mismatch("an object", change.now)
	}
	now, err := m.valuesIn(change.now)
	if err != nil {
		return err
	}
	fillUnknown(message, change)
	before, _ := m.valuesIn(change.before)
	for i := range m.fields {
		f := &m.fields[i]
		if !now[i].Exists() {
			message.Clear(f.descriptor)
		} else if err := f.fill(message, change.inner(now[i], before[i])); err != nil {
			return transcode.In(f.descriptor.Name(), err)
		}
	}
	return nil
}

// valuesIn returns the value of each field. As in the JSON mapping, a name may be in camel case, and null means unset.
func (m *Message) valuesIn(object gjson.Result) ([]gjson.Result, error) {
	values, fields := make([]gjson.Result, len(m.fields)), m.descriptor.Fields()
	if !object.IsObject() {
		return values, nil
	}
	chosen := make([]string, m.oneofs)
	for key, value := range object.ForEach {
		if strings.HasPrefix(key.Str, unknownPrefix) {
			continue
		}
		descriptor := cmp.Or(fields.ByName(protoreflect.Name(key.Str)), fields.ByJSONName(key.Str))
		if descriptor == nil {
			return values, transcode.In(key.Str, transcode.ErrNoField)
		}
		f := &m.fields[descriptor.Index()]
		if value.Type == gjson.Null && !f.takesNull() {
			continue
		}
		values[descriptor.Index()] = value
		if f.oneof < 0 {
			continue
		}
		if chosen[f.oneof] != "" {
			return values, transcode.In(key.Str, fmt.Errorf("cannot be set together with %s, which is in the same oneof", chosen[f.oneof]))
		}
		chosen[f.oneof] = key.Str
	}
	return values, nil
}

func (f *field) takesNull() bool {
	enum := f.descriptor.Enum()
	return !f.isList && (f.message != nil && f.message.form == valueForm || enum != nil && enum.FullName() == nullValue)
}

func (f *field) fill(message protoreflect.Message, change edit) error {
	switch {
	case change.changesNothing():
		return nil
	case f.isMap && change.now.IsObject():
		return f.fillMap(message, change)
	case f.isMap:
		return transcode.Mismatch("an object", change.now)
	case f.isList && change.now.IsArray():
		return f.fillList(message, change)
	case f.isList:
		return transcode.Mismatch("an array", change.now)
	case f.message != nil:
		return f.message.fill(message.Mutable(f.descriptor).Message(), change)
	}
	value, err := f.scalarOf(change.now)
	if err == nil {
		message.Set(f.descriptor, value)
	}
	return err
}

// item returns an element of a list or a value of a map. old is the one that it replaces, if that is valid.
func (f *field) item(old protoreflect.Value, change edit) (protoreflect.Value, error) {
	if f.message == nil {
		return f.scalarOf(change.now)
	}
	message := dynamicpb.NewMessage(f.message.descriptor)
	if old.IsValid() {
		proto.Merge(message, old.Message().Interface())
	}
	return protoreflect.ValueOfMessage(message), f.message.fill(message, change)
}

// fillList pairs each element with an old one that has the same JSON, or else with the next old one that is gone.
func (f *field) fillList(message protoreflect.Message, change edit) error {
	old, list := message.Get(f.descriptor).List(), message.NewField(f.descriptor).List()
	now, before := change.now.Array(), change.before.Array()
	change.isInList = true
	places, stays := map[string][]int{}, map[string]bool{}
	for _, element := range now {
		stays[element.Raw] = true
	}
	for i, element := range before[:min(len(before), old.Len())] {
		if !stays[element.Raw] {
			element.Raw = ""
		}
		places[element.Raw] = append(places[element.Raw], i)
	}
	for i, element := range now {
		text, replaced, inner := element.Raw, protoreflect.Value{}, change.inner(element, gjson.Result{})
		if len(places[text]) == 0 {
			text = ""
		}
		if free := places[text]; len(free) > 0 {
			replaced, inner.before, places[text] = old.Get(free[0]), before[free[0]], free[1:]
		}
		value, err := f.item(replaced, inner)
		if err != nil {
			return transcode.In(i, err)
		}
		list.Append(value)
	}
	message.Set(f.descriptor, protoreflect.ValueOfList(list))
	return nil
}

func (f *field) fillMap(message protoreflect.Message, change edit) error {
	old, entries, before := message.Get(f.descriptor).Map(), message.NewField(f.descriptor).Map(), change.before.Map()
	keyField, valueField := &f.message.fields[0], &f.message.fields[1]
	for name, member := range change.now.ForEach {
		if keyField.kind == protoreflect.BoolKind && rawjson.Valid(name.Str) {
			name = gjson.Parse(name.Str)
		}
		key, err := keyField.scalarOf(name)
		if err != nil {
			return transcode.In(name.String(), err)
		}
		value, err := valueField.item(old.Get(key.MapKey()), change.inner(member, before[name.String()]))
		if err != nil {
			return transcode.In(name.String(), err)
		}
		entries.Set(key.MapKey(), value)
	}
	message.Set(f.descriptor, protoreflect.ValueOfMap(entries))
	return nil
}

func (f *field) scalarOf(value gjson.Result) (protoreflect.Value, error) {
	switch f.kind {
	case protoreflect.StringKind:
		if value.Type != gjson.String {
			return protoreflect.Value{}, transcode.Mismatch("a string", value)
		}
		return protoreflect.ValueOfString(value.Str), nil
	case protoreflect.BoolKind:
		if !value.IsBool() {
			return protoreflect.Value{}, transcode.Mismatch("true or false", value)
		}
		return protoreflect.ValueOfBool(value.Bool()), nil
	case protoreflect.BytesKind:
		bytes, err := transcode.BytesOf(value)
		return protoreflect.ValueOfBytes(bytes), err
	case protoreflect.EnumKind:
		enum := f.descriptor.Enum()
		if named := enum.Values().ByName(protoreflect.Name(value.Str)); named != nil {
			return protoreflect.ValueOfEnum(named.Number()), nil
		}
		number, err := transcode.IntOf(value, 32)
		if err != nil && (value.Type != gjson.Null || enum.FullName() != nullValue) {
			return protoreflect.Value{}, transcode.Mismatch(fmt.Sprintf("a value of %s, such as %s", enum.Name(),
				enum.Values().Get(0).Name()), value)
		}
		return protoreflect.ValueOfEnum(protoreflect.EnumNumber(number)), nil //nolint:gosec // It has 32 bits.
	default:
		return f.numberOf(value)
	}
}

//nolint:gosec // Each number has been checked to fit its bits.
func (f *field) numberOf(value gjson.Result) (protoreflect.Value, error) {
	if value.Type == gjson.String && rawjson.Valid(value.Str) { // The JSON mapping has 64-bit numbers in quotes.
		value = gjson.Parse(value.Str)
	}
	switch f.kind {
	case protoreflect.FloatKind:
		number, err := transcode.FloatOf(value, 32)
		return protoreflect.ValueOfFloat32(float32(number)), err
	case protoreflect.DoubleKind:
		number, err := transcode.FloatOf(value, 64)
		return protoreflect.ValueOfFloat64(number), err
	case protoreflect.Uint32Kind, protoreflect.Fixed32Kind:
		number, err := unsignedOf(value, 32)
		return protoreflect.ValueOfUint32(uint32(number)), err
	case protoreflect.Uint64Kind, protoreflect.Fixed64Kind:
		number, err := unsignedOf(value, 64)
		return protoreflect.ValueOfUint64(number), err
	case protoreflect.Int64Kind, protoreflect.Sint64Kind, protoreflect.Sfixed64Kind:
		number, err := transcode.IntOf(value, 64)
		return protoreflect.ValueOfInt64(number), err
	default:
		number, err := transcode.IntOf(value, 32)
		return protoreflect.ValueOfInt32(int32(number)), err
	}
}

func unsignedOf(value gjson.Result, bits int) (uint64, error) {
	if number, isWhole := transcode.Scaled(value, 0); isWhole && number.Sign() >= 0 && number.BitLen() <= bits {
		return number.Uint64(), nil
	}
	return 0, transcode.Mismatch("a whole number of "+strconv.Itoa(bits)+" bits that is not negative", value)
}
