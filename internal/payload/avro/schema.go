// Package avro converts between Avro's binary encoding and JSON as a person would write it.
//
// The library parses and checks schemas. The values do not pass through it: its Go values lose the order of fields and
// cannot be bounded in size, and its JSON shows decimals as bytes.
package avro

import (
	"strings"
	"sync"

	"github.com/twmb/avro"

	"cloudevent-player/internal/payload/transcode"
	"cloudevent-player/internal/rawjson"
)

// Schema is a parsed schema. It implements transcode.Codec.
type Schema struct{ root *node }

type kind int

const (
	nullKind kind = iota
	booleanKind
	intKind
	longKind
	stringKind
	bytesKind
	fixedKind
	enumKind
	recordKind
	arrayKind
	mapKind
	unionKind
	// These two come last, since a union tries its branches in this order, and they can round a number.
	doubleKind
	floatKind
)

var kinds = map[string]kind{
	"null": nullKind, "boolean": booleanKind, "int": intKind, "long": longKind, "float": floatKind, "double": doubleKind,
	"string": stringKind, "bytes": bytesKind, "fixed": fixedKind, "enum": enumKind, "record": recordKind, "error": recordKind,
	"array": arrayKind, "map": mapKind, "union": unionKind,
}

// node is a type, with its references resolved.
type node struct {
	kind kind
	// name is the full name of a named type, and logical the logical type if that is valid.
	name, logical string
	// clock is set for a date, a time or a timestamp.
	clock                  *clock
	size, precision, scale int
	symbols                []string
	fields                 []field
	// element is the type of an array's items or a map's values.
	element  *node
	branches []*node
}

type field struct {
	name string
	// key is the name as JSON, with its colon.
	key string
	*node
	// encodedDefault is nil if the field has no default.
	encodedDefault func() ([]byte, error)
}

// Parse reads a schema. references are the schemas whose types it names, each after those that it names itself.
func Parse(text string, references ...string) (*Schema, error) {
	var cache avro.SchemaCache
	var parsed *avro.Schema
	for _, schema := range append(references[:len(references):len(references)], text) {
		var err error
		// Registries hold names that only Java's rules, or none, have been applied to.
		if parsed, err = cache.Parse(schema, avro.WithLaxNames(func(string) error { return nil })); err != nil {
			return nil, err
		}
	}
	return &Schema{namedNodes{}.resolve(parsed.Root(), "")}, nil
}

type namedNodes map[string]*node

func (named namedNodes) resolve(source *avro.SchemaNode, namespace string) *node {
	kind, isDefinition := kinds[source.Type]
	if !isDefinition {
		if inNamespace := named[fullName(namespace, source.Type)]; inNamespace != nil {
			return inNamespace
		}
		return named[strings.TrimPrefix(source.Type, ".")]
	}
	n := &node{kind: kind, size: source.Size, precision: source.Precision, scale: source.Scale, symbols: source.Symbols}
	if source.OkLogicalType() {
		n.logical, n.clock = source.LogicalType, clocks[source.LogicalType]
	}
	if kind == recordKind || kind == enumKind || kind == fixedKind {
		n.name = fullName(source.Namespace, source.Name)
		named[n.name], namespace = n, n.name[:max(0, strings.LastIndexByte(n.name, '.'))]
	}
	switch kind {
	case recordKind:
		for i := range source.Fields {
			n.fields = append(n.fields, named.field(&source.Fields[i], namespace))
		}
	case arrayKind:
		n.element = named.resolve(source.Items, namespace)
	case mapKind:
		n.element = named.resolve(source.Values, namespace)
	case unionKind:
		for i := range source.Branches {
			n.branches = append(n.branches, named.resolve(&source.Branches[i], namespace))
		}
	default:
	}
	return n
}

func (named namedNodes) field(source *avro.SchemaField, namespace string) field {
	f := field{name: source.Name, key: rawjson.Quote(source.Name) + ":", node: named.resolve(&source.Type, namespace)}
	if source.HasDefault {
		f.encodedDefault = sync.OnceValues(func() ([]byte, error) {
			// A record of this field alone lets the library fill in the default by its own rules.
			holder := avro.SchemaNode{Type: "record", Name: "PlayerDefault", Fields: []avro.SchemaField{*source}}
			schema, err := holder.Schema(avro.WithLaxNames(func(string) error { return nil }))
			if err != nil {
				return nil, err
			}
			return schema.Encode(map[string]any{})
		})
	}
	return f
}

func fullName(namespace, name string) string {
	if namespace == "" || strings.Contains(name, ".") {
		return strings.TrimPrefix(name, ".")
	}
	return namespace + "." + name
}

// Format implements transcode.Codec.
func (*Schema) Format() string { return transcode.Avro }

// Name implements transcode.Codec.
func (s *Schema) Name() string { return s.root.name }

// HasField implements transcode.Codec.
func (s *Schema) HasField(name string) bool { return s.root.indexOf(name, 0) >= 0 }

// HoldsBytes implements transcode.Codec.
func (s *Schema) HoldsBytes(payload, name string) bool {
	index := s.root.indexOf(name, 0)
	if index < 0 {
		return false
	}
	held := s.root.fields[index].node
	if held.kind == unionKind {
		_, record, err := s.readOriginal(payload)
		if err != nil {
			return false
		}
		held = held.branches[record.members[index].branch]
	}
	return held.kind == bytesKind && held.logical == ""
}

// indexOf returns the index of a field, or -1. It starts at a guess, since JSON mostly has the fields in order.
func (n *node) indexOf(name string, guess int) int {
	for i := range n.fields {
		if at := (guess + i) % len(n.fields); n.fields[at].name == name {
			return at
		}
	}
	return -1
}
