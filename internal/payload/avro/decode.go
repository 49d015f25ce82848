package avro

import (
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"strconv"

	"github.com/google/uuid"
	"github.com/tidwall/gjson"

	"cloudevent-player/internal/payload/transcode"
	"cloudevent-player/internal/rawjson"
)

type decoder struct {
	// text and bytes are both the payload, which has been read up to at.
	text      string
	bytes     []byte
	at, limit int
	json      []byte
	// original is nil unless the payload is about to be edited. It is the value that is being read.
	original *original
	// namesBranches wraps the value of a union in the name of its branch, where Encode would not choose that branch.
	namesBranches bool
}

// Decode implements transcode.Codec.
func (s *Schema) Decode(payload string) (string, error) { return s.decode(payload, decoder{}) }

// Editable implements transcode.Codec.
func (s *Schema) Editable(payload string) (string, error) {
	return s.decode(payload, decoder{namesBranches: true})
}

func (s *Schema) decode(payload string, d decoder) (string, error) {
	d.text, d.bytes, d.limit = payload, []byte(payload), transcode.Limit(len(payload))
	d.json = make([]byte, 0, min(3*len(payload)+128, d.limit))
	switch err := d.value(s.root, 0); {
	case err != nil:
		return "", err
	case d.at < len(payload):
		return "", fmt.Errorf("%d of the %d bytes are left over, so another schema wrote them", len(payload)-d.at, len(payload))
	case len(d.json) > d.limit:
		return "", transcode.ErrTooLarge
	}
	return string(d.json), nil
}

func (d *decoder) long() (int64, error) {
	number, size := binary.Varint(d.bytes[d.at:])
	if size <= 0 {
		return 0, transcode.ErrTruncated
	}
	d.at += size
	return number, nil
}

// take moves past some bytes, and returns where they start.
func (d *decoder) take(size int64) (start int, err error) {
	if size < 0 || size > int64(len(d.bytes)-d.at) {
		return d.at, transcode.ErrTruncated
	}
	start, d.at = d.at, d.at+int(size)
	return start, nil
}

func (d *decoder) takeWithLength() (start int, err error) {
	size, err := d.long()
	if err != nil {
		return d.at, err
	}
	return d.take(size)
}

func (d *decoder) index(count int, what string) (int, error) {
	index, err := d.long()
	if err == nil && (index < 0 || index >= int64(count)) {
		err = fmt.Errorf("the schema has no %s number %d", what, index)
	}
	return int(index), err
}

func (d *decoder) value(n *node, depth int) error {
	switch {
	case depth > transcode.MaxDepth:
		return transcode.ErrTooDeep
	case len(d.json) > d.limit:
		return transcode.ErrTooLarge
	}
	switch n.kind {
	case nullKind:
		d.json = append(d.json, "null"...)
		return nil
	case intKind, longKind:
		return d.integer(n)
	case stringKind:
		return d.string()
	case enumKind:
		index, err := d.index(len(n.symbols), "symbol")
		if err == nil {
			d.json = rawjson.AppendString(d.json, n.symbols[index])
		}
		return err
	case recordKind:
		return d.record(n, depth+1)
	case arrayKind, mapKind:
		return d.collection(n, depth+1)
	case unionKind:
		return d.union(n, depth)
	case bytesKind:
		start, err := d.takeWithLength()
		if err != nil {
			return err
		}
		return d.appendBytes(n, d.bytes[start:d.at])
	default:
		return d.ofFixedSize(n)
	}
}

func (d *decoder) integer(n *node) error {
	number, err := d.long()
	switch {
	case err != nil:
		return err
	case n.kind == intKind && (number < math.MinInt32 || number > math.MaxInt32):
		return errors.New("the int has more than 32 bits")
	case n.clock != nil:
		d.json = n.clock.appendJSON(d.json, number)
	default:
		d.json = strconv.AppendInt(d.json, number, 10)
	}
	return nil
}

func (d *decoder) string() error {
	start, err := d.takeWithLength()
	if err == nil {
		d.json, err = transcode.AppendText(d.json, d.text[start:d.at])
	}
	return err
}

func (d *decoder) ofFixedSize(n *node) error {
	sizes := [...]int{booleanKind: 1, floatKind: 4, doubleKind: 8, fixedKind: n.size}
	start, err := d.take(int64(sizes[n.kind]))
	switch bytes := d.bytes[start:d.at]; {
	case err != nil:
		return err
	case n.kind == fixedKind:
		return d.appendBytes(n, bytes)
	case n.kind == floatKind:
		d.json = transcode.AppendFloat(d.json, float64(math.Float32frombits(binary.LittleEndian.Uint32(bytes))), 32)
	case n.kind == doubleKind:
		d.json = transcode.AppendFloat(d.json, math.Float64frombits(binary.LittleEndian.Uint64(bytes)), 64)
	case bytes[0] > 1:
		return errors.New("the boolean is neither 0 nor 1")
	default:
		d.json = strconv.AppendBool(d.json, bytes[0] == 1)
	}
	return nil
}

func (d *decoder) appendBytes(n *node, bytes []byte) (err error) {
	switch n.logical {
	case "decimal":
		d.json, err = transcode.AppendDecimal(d.json, bytes, n.scale)
	case "uuid":
		d.json = rawjson.AppendString(d.json, uuid.UUID(bytes).String())
	case "duration":
		number := binary.LittleEndian.Uint32
		d.json = fmt.Appendf(d.json, durationLayout, number(bytes), number(bytes[4:]), number(bytes[8:]))
	default:
		d.json = transcode.AppendBytes(d.json, bytes)
	}
	return err
}

const durationLayout = `{"months":%d,"days":%d,"milliseconds":%d}`

func (d *decoder) record(n *node, depth int) error {
	d.json = append(d.json, '{')
	for i := range n.fields {
		f := &n.fields[i]
		d.json = append(d.json, f.key...)
		if err := d.member(f.node, depth, ""); err != nil {
			return transcode.In(f.name, err)
		}
		d.json = append(d.json, ',')
	}
	d.json = transcode.Close(d.json, '}')
	return nil
}

// collection allocates nothing for the count of a block, which may be a lie.
func (d *decoder) collection(n *node, depth int) error {
	brackets := "[]"
	if n.kind == mapKind {
		brackets = "{}"
	}
	d.json = append(d.json, brackets[0])
	for index := 0; ; {
		count, err := d.long()
		if count < 0 { // The block's size in bytes follows.
			count = -max(count, -math.MaxInt64)
			_, err = d.long()
		}
		if err != nil || count == 0 {
			d.json = transcode.Close(d.json, brackets[1])
			return err
		}
		for range count {
			if err := d.item(n, depth); err != nil {
				return transcode.In(index, err)
			}
			index++
		}
	}
}

func (d *decoder) item(collection *node, depth int) error {
	key := ""
	if collection.kind == mapKind {
		start := len(d.json)
		if err := d.string(); err != nil {
			return err
		}
		if d.original != nil {
			key = gjson.ParseBytes(d.json[start:]).Str
		}
		d.json = append(d.json, ':')
	}
	var err error
	switch collection.element.kind {
	case recordKind, arrayKind, mapKind, unionKind:
		err = d.member(collection.element, depth, key)
	default: // The JSON tells all of these, and there can be millions.
		err = d.value(collection.element, depth)
	}
	d.json = append(d.json, ',')
	return err
}

// member reads a value inside a record or a collection. Only one in a map has a key.
func (d *decoder) member(n *node, depth int, key string) error {
	if d.original == nil {
		return d.value(n, depth)
	}
	parent, start := d.original, len(d.json)
	d.original = &original{key: key, bytesFrom: d.at, jsonFrom: start}
	err := d.value(n, depth)
	d.original.bytesTo, d.original.jsonTo = d.at, len(d.json)
	parent.members, d.original = append(parent.members, d.original), parent
	return err
}

func (d *decoder) union(n *node, depth int) error {
	index, err := d.index(len(n.branches), "branch")
	if err != nil {
		return err
	}
	if d.original != nil {
		d.original.branch = index
	}
	start := len(d.json)
	if err := d.value(n.branches[index], depth); err != nil || !d.namesBranches || n.isOptional() {
		return err
	}
	json := string(d.json[start:])
	trial := newEncoder(json)
	err = trial.union(n, gjson.Parse(json), nil, depth)
	if chosen, _ := binary.Varint(trial.bytes); err != nil || chosen != int64(index) {
		d.json = fmt.Appendf(d.json[:start], "{%s:%s}", rawjson.Quote(n.branches[index].branchName()), json)
	}
	return nil
}
