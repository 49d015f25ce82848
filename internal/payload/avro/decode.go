package avro

import (
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"strconv"

	"github.com/google/uuid"

	"cloudevent-player/internal/payload/transcode"
	"cloudevent-player/internal/rawjson"
)

type decoder struct {
	// text and bytes are both the payload, which has been read up to at.
	text      string
	bytes     []byte
	at, limit int
	json      []byte
	// branches is nil unless the payload is about to be edited.
	branches map[choice]int
}

// choice is a union with the JSON of one of its values, or with none for any value.
type choice struct {
	union *node
	json  string
}

// Decode implements transcode.Codec.
func (s *Schema) Decode(payload string) (string, error) { return s.decode(payload, nil) }

func (s *Schema) decode(payload string, branches map[choice]int) (string, error) {
	d := decoder{text: payload, bytes: []byte(payload), limit: transcode.Limit(len(payload)), branches: branches}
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
		if err := d.value(f.node, depth); err != nil {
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
	if collection.kind == mapKind {
		if err := d.string(); err != nil {
			return err
		}
		d.json = append(d.json, ':')
	}
	err := d.value(collection.element, depth)
	d.json = append(d.json, ',')
	return err
}

func (d *decoder) union(n *node, depth int) error {
	index, err := d.index(len(n.branches), "branch")
	if err != nil {
		return err
	}
	start := len(d.json)
	err = d.value(n.branches[index], depth)
	if isOptional := len(n.branches) == 2 && n.nullBranch() >= 0; d.branches != nil && !isOptional {
		d.branches[choice{n, string(d.json[start:])}], d.branches[choice{union: n}] = index, index
	}
	return err
}

func (n *node) nullBranch() int {
	for i, branch := range n.branches {
		if branch.kind == nullKind {
			return i
		}
	}
	return -1
}
