package avro

import (
	"fmt"
	"slices"

	"cloudevent-player/internal/payload/transcode"
	"cloudevent-player/internal/rawjson"
)

// Sample implements transcode.Codec.
func (s *Schema) Sample() string { return string(s.root.appendSample(nil, 0)) }

func (n *node) appendSample(dst []byte, depth int) []byte {
	const giveUpDepth, giveUpBytes = 32, 256 << 10 // A record can require itself.
	isFull := transcode.SampleIsFull(dst, depth)
	switch {
	case depth > giveUpDepth, len(dst)+n.size > giveUpBytes, isFull && n.nullBranch() >= 0:
		return append(dst, "null"...)
	case n.kind == unionKind:
		if i := slices.IndexFunc(n.branches, func(branch *node) bool { return branch.kind != nullKind }); i >= 0 {
			return n.branches[i].appendSample(dst, depth)
		}
	case n.kind == recordKind:
		dst = append(dst, '{')
		for _, f := range n.fields {
			dst = append(f.appendSample(append(dst, f.key...), depth+1), ',')
		}
		return transcode.Close(dst, '}')
	case n.kind == arrayKind && !isFull:
		return append(n.element.appendSample(append(dst, '['), depth+1), ']')
	case n.kind == mapKind && !isFull:
		return append(n.element.appendSample(append(dst, `{"key":`...), depth+1), '}')
	}
	return append(dst, n.shortSample()...)
}

func (n *node) shortSample() string {
	switch {
	case n.clock != nil:
		return n.clock.example()
	case n.logical == "decimal":
		return "0"
	case n.logical == "uuid":
		return `"00000000-0000-4000-8000-000000000000"`
	case n.logical == "duration":
		return fmt.Sprintf(durationLayout, 0, 1, 0)
	case n.kind == fixedKind, n.kind == bytesKind:
		return string(transcode.AppendBytes(nil, make([]byte, n.size)))
	case len(n.symbols) > 0:
		return rawjson.Quote(n.symbols[0])
	}
	return [...]string{
		nullKind: "null", unionKind: "null", enumKind: "null", booleanKind: "false", intKind: "1", longKind: "1",
		floatKind: "1.5", doubleKind: "1.5", stringKind: `"text"`, arrayKind: "[]", mapKind: "{}",
	}[n.kind]
}
