package avro

import (
	"cmp"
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
	// branches has those that the original payload took, since JSON does not tell an int from a long.
	branches map[choice]int
	// steps bounds the work, which nested unions of records could double at each level.
	steps int
}

var errAmbiguous = errors.New("the unions of the schema can be read in too many ways")

// Encode implements transcode.Codec. A field that is left out gets its default, or null if it may be that.
func (s *Schema) Encode(json, original string) (string, error) {
	e := encoder{bytes: make([]byte, 0, len(json)), steps: 100_000 + 200*len(json)}
	if original != "" {
		e.branches = map[choice]int{}
		if _, err := s.decode(original, e.branches); err != nil {
			return "", err
		}
	}
	err := e.value(s.root, gjson.Parse(json), 0)
	return string(e.bytes), err
}

func (e *encoder) long(number int64) { e.bytes = binary.AppendVarint(e.bytes, number) }

func (e *encoder) string(text string) {
	e.long(int64(len(text)))
	e.bytes = append(e.bytes, text...)
}

func (e *encoder) value(n *node, value gjson.Result, depth int) error {
	e.steps -= 1 + len(value.Raw)/64
	switch {
	case depth > transcode.MaxDepth:
		return transcode.ErrTooDeep
	case e.steps < 0:
		return errAmbiguous
	case n.kind == unionKind:
		return e.union(n, value, depth)
	case n.kind == recordKind && value.IsObject():
		return e.record(n, value, depth+1)
	case n.kind == arrayKind && value.IsArray(), n.kind == mapKind && value.IsObject():
		return e.collection(n, value, depth+1)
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

func (e *encoder) record(n *node, object gjson.Result, depth int) error {
	values, index := make([]gjson.Result, len(n.fields)), -1
	for key, value := range object.ForEach {
		if index = n.indexOf(key.Str, index+1); index < 0 {
			return transcode.In(key.Str, transcode.ErrNoField)
		}
		values[index] = value
	}
	for i := range n.fields {
		if err := e.field(&n.fields[i], values[i], depth); err != nil {
			return transcode.In(n.fields[i].name, err)
		}
	}
	return nil
}

func (e *encoder) field(f *field, value gjson.Result, depth int) error {
	switch {
	case value.Exists():
		return e.value(f.node, value, depth)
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

func (e *encoder) collection(n *node, items gjson.Result, depth int) error {
	var count int64
	for range items.ForEach {
		count++
	}
	if count > 0 {
		e.long(count)
	}
	for key, item := range items.ForEach {
		if n.kind == mapKind {
			e.string(key.Str)
		}
		if err := e.value(n.element, item, depth); err != nil {
			return transcode.In(key.String(), err)
		}
	}
	e.long(0)
	return nil
}

// union takes the first branch that fits. If none does, it reports the one that fitted furthest.
func (e *encoder) union(n *node, value gjson.Result, depth int) error {
	start, failure := len(e.bytes), error(nil)
	for _, index := range e.branchesToTry(n, value) {
		e.bytes = binary.AppendVarint(e.bytes[:start], int64(index))
		err := e.value(n.branches[index], value, depth)
		if err == nil || errors.Is(err, errAmbiguous) {
			return err
		}
		if progress(err) > progress(failure) {
			failure = err
		}
	}
	if failure == nil {
		return transcode.Mismatch(n.describe(), value)
	}
	return failure
}

// progress is 0 for a branch of another type. A record that lacks one of the fields is less likely to have been meant.
func progress(err error) int {
	if errors.Is(err, transcode.ErrNoField) {
		return 2*transcode.DepthOf(err) - 1
	}
	return 2 * transcode.DepthOf(err)
}

func (e *encoder) branchesToTry(n *node, value gjson.Result) []int {
	order := make([]int, len(n.branches))
	for i := range order {
		order[i] = i
	}
	taken, isKnown := e.branches[choice{n, value.Raw}]
	if !isKnown && value.Type == gjson.JSON {
		taken, isKnown = e.branches[choice{union: n}]
	}
	rank := func(index int) kind {
		if isKnown && index == taken {
			return -1
		}
		return n.branches[index].kind
	}
	slices.SortStableFunc(order, func(a, b int) int { return cmp.Compare(rank(a), rank(b)) })
	return order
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
