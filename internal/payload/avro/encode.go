package avro

import (
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/google/uuid"
	"github.com/tidwall/gjson"

	"cloudevent-player/internal/event"
	"cloudevent-player/internal/payload/transcode"
)

type encoder struct {
	bytes []byte
	// source is empty unless the JSON is an edit.
	source source
	// steps bounds the work, which nested unions of records could double at each level.
	steps int
}

func newEncoder(json string) *encoder {
	return &encoder{bytes: make([]byte, 0, len(json)), steps: 100_000 + 200*len(json)}
}

var errTooManySteps = errors.New("the unions of the schema can be read in too many ways")

// Encode implements transcode.Codec. A field that is left out gets its default, or null if it may be that.
func (s *Schema) Encode(json, payload string) (encoded string, err error) {
	e := newEncoder(json)
	var root *original
	if payload != "" {
		if e.source, root, err = s.readOriginal(payload); err != nil {
			return "", err
		}
	}
	err = e.value(s.root, gjson.Parse(json), root, 0)
	return string(e.bytes), err
}

func (e *encoder) long(number int64) { e.bytes = binary.AppendVarint(e.bytes, number) }

func (e *encoder) string(text string) {
	e.long(int64(len(text)))
	e.bytes = append(e.bytes, text...)
}

// value takes the original of the value, or nil.
func (e *encoder) value(n *node, value gjson.Result, was *original, depth int) error {
	if was != nil && e.source.jsonOf(was) == value.Raw {
		e.bytes = append(e.bytes, e.source.bytesOf(was)...)
		return nil
	}
	if n.kind == unionKind {
		return e.union(n, value, was, depth)
	}
	return e.changed(n, value, was, depth)
}

// changed writes a value of a type that is no union.
func (e *encoder) changed(n *node, value gjson.Result, was *original, depth int) error {
	e.steps -= 1 + len(value.Raw)/64
	switch {
	case depth > transcode.MaxDepth:
		return transcode.ErrTooDeep
	case e.steps < 0:
		return errTooManySteps
	case n.kind == recordKind && value.IsObject():
		return e.record(n, value, was, depth+1)
	case n.kind == arrayKind && value.IsArray(), n.kind == mapKind && value.IsObject():
		return e.collection(n, value, was, depth+1)
	}
	return e.scalar(n, value)
}

func (e *encoder) scalar(n *node, value gjson.Result) error {
	switch {
	case n.kind == nullKind && value.Type == gjson.Null:
	case n.kind == booleanKind && value.Type == gjson.True:
		e.bytes = append(e.bytes, 1)
	case n.kind == booleanKind && value.Type == gjson.False:
		e.bytes = append(e.bytes, 0)
	case n.kind == stringKind && value.Type == gjson.String:
		e.string(value.Str)
	case n.kind == enumKind && value.Type == gjson.String && slices.Contains(n.symbols, value.Str):
		e.long(int64(slices.Index(n.symbols, value.Str)))
	case n.kind == intKind, n.kind == longKind:
		number, err := n.integerOf(value)
		e.long(number)
		return err
	case n.kind == floatKind:
		number, err := transcode.FloatOf(value, 32)
		e.bytes = binary.LittleEndian.AppendUint32(e.bytes, math.Float32bits(float32(number)))
		return err
	case n.kind == doubleKind:
		number, err := transcode.FloatOf(value, 64)
		e.bytes = binary.LittleEndian.AppendUint64(e.bytes, math.Float64bits(number))
		return err
	case n.kind == bytesKind:
		bytes, err := n.bytesOf(value)
		e.string(string(bytes))
		return err
	case n.kind == fixedKind:
		bytes, err := n.bytesOf(value)
		if err == nil && len(bytes) != n.size {
			err = transcode.Mismatch(n.describe(), value)
		}
		e.bytes = append(e.bytes, bytes...)
		return err
	default:
		return transcode.Mismatch(n.describe(), value)
	}
	return nil
}

func (n *node) integerOf(value gjson.Result) (int64, error) {
	switch {
	case n.clock != nil && value.Type != gjson.Number:
		return n.clock.countOf(value)
	case n.kind == intKind:
		return transcode.IntOf(value, 32)
	}
	return transcode.IntOf(value, 64)
}

func (n *node) bytesOf(value gjson.Result) (bytes []byte, err error) {
	switch n.logical {
	case "decimal":
		if number, isWhole := transcode.Scaled(value, n.scale); isWhole &&
			len(strings.TrimPrefix(number.String(), "-")) <= n.precision {
			return transcode.TwosComplement(number, n.size), nil
		}
	case "uuid":
		if id, err := uuid.Parse(value.Str); err == nil {
			return id[:], nil
		}
	case "duration":
		for _, name := range [...]string{"months", "days", "milliseconds"} {
			if number, err := transcode.IntOf(value.Get(name), 64); err == nil && number >= 0 && number <= math.MaxUint32 {
				bytes = binary.LittleEndian.AppendUint32(bytes, uint32(number))
			}
		}
		return bytes, nil
	default:
		return transcode.BytesOf(value)
	}
	return nil, transcode.Mismatch(n.describe(), value)
}

func (e *encoder) record(n *node, object gjson.Result, was *original, depth int) error {
	values, index := make([]gjson.Result, len(n.fields)), -1
	for key, value := range object.ForEach {
		if index = n.indexOf(key.Str, index+1); index < 0 {
			return transcode.In(key.Str, transcode.ErrNoField)
		}
		values[index] = value
	}
	for i := range n.fields {
		if err := e.field(&n.fields[i], values[i], was.member(i), depth); err != nil {
			return transcode.In(n.fields[i].name, err)
		}
	}
	return nil
}

func (e *encoder) field(f *field, value gjson.Result, was *original, depth int) error {
	switch {
	case value.Exists():
		return e.value(f.node, value, was, depth)
	case f.encodedDefault != nil:
		bytes, err := f.encodedDefault()
		if e.bytes = append(e.bytes, bytes...); len(e.bytes) > transcode.MaxBytes {
			return transcode.ErrTooLarge
		}
		return err
	case f.nullBranch() >= 0:
		e.long(int64(f.nullBranch()))
		return nil
	}
	return errors.New("is required")
}

func (e *encoder) collection(n *node, value gjson.Result, was *original, depth int) error {
	var items []gjson.Result
	var keys []string
	for key, item := range value.ForEach {
		items = append(items, item)
		if n.kind == mapKind {
			keys = append(keys, key.Str)
		}
	}
	if len(items) > 0 {
		e.long(int64(len(items)))
	}
	for i, original := range e.source.originalsOf(items, keys, was) {
		var place any = i
		if n.kind == mapKind {
			place = keys[i]
			e.string(keys[i])
		}
		if err := e.value(n.element, items[i], original, depth); err != nil {
			return transcode.In(place, err)
		}
	}
	e.long(0)
	return nil
}

// describe completes the sentence "the value must be …".
func (n *node) describe() string {
	switch {
	case n.clock != nil:
		return "a time such as " + n.clock.example()
	case n.logical == "decimal":
		return fmt.Sprintf("a number of at most %d digits, %d of them after the point", n.precision, n.scale)
	case n.logical == "uuid":
		return "a UUID"
	case n.logical == "duration":
		return "an object with months, days and milliseconds"
	case n.kind == fixedKind:
		return fmt.Sprintf("%d bytes in Base64", n.size)
	case n.kind == enumKind:
		return "one of " + event.Clip(strings.Join(n.symbols, ", "), 200)
	case n.kind == unionKind:
		var each []string
		for _, branch := range n.branches {
			each = append(each, branch.describe())
		}
		return strings.Join(slices.Compact(each), " or ")
	}
	return [...]string{
		nullKind: "null", booleanKind: "true or false", intKind: "a whole number of 32 bits", longKind: "a whole number",
		floatKind: "a number", doubleKind: "a number", stringKind: "a string", bytesKind: "bytes in Base64",
		recordKind: "an object", mapKind: "an object", arrayKind: "an array",
	}[n.kind]
}
