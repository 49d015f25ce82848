// Package jsonformat is the codec of JSON that a registry's serializer has framed.
package jsonformat

import (
	"cmp"
	"errors"
	"net/url"
	"slices"
	"strings"
	"sync"

	"github.com/santhosh-tekuri/jsonschema/v6"
	"github.com/tidwall/gjson"
	"golang.org/x/text/language"
	"golang.org/x/text/message"

	"cloudevent-player/internal/payload/transcode"
	"cloudevent-player/internal/rawjson"
)

// Schema is a JSON Schema. It implements transcode.Codec.
type Schema struct {
	text, title string
	// compiled is made on demand, since only sending needs it.
	compiled func() (*jsonschema.Schema, error)
}

// New takes a schema, and the schemas that it refers to by their names.
func New(text string, references map[string]string) *Schema {
	s := &Schema{text: text, title: gjson.Get(text, "title").Str}
	s.compiled = sync.OnceValues(func() (*jsonschema.Schema, error) {
		const root = "registry:///schema"
		compiler := jsonschema.NewCompiler()
		compiler.DefaultDraft(jsonschema.Draft7)
		compiler.UseLoader(loader(references))
		document, err := jsonschema.UnmarshalJSON(strings.NewReader(text))
		if err := cmp.Or(err, compiler.AddResource(root, document)); err != nil {
			return nil, err
		}
		return compiler.Compile(root)
	})
	return s
}

// loader gives a schema its references, and nothing from a file or the network.
type loader map[string]string

func (references loader) Load(address string) (any, error) {
	address, _ = url.PathUnescape(address)
	best := ""
	for name := range references {
		if len(name) > len(best) && (address == name || strings.HasSuffix(address, "/"+strings.TrimLeft(name, "./"))) {
			best = name
		}
	}
	if best == "" {
		return nil, errors.New("the registry lists no such reference")
	}
	return jsonschema.UnmarshalJSON(strings.NewReader(references[best]))
}

// Format implements transcode.Codec.
func (*Schema) Format() string { return transcode.JSON }

// Name implements transcode.Codec.
func (s *Schema) Name() string { return s.title }

// HasField implements transcode.Codec. JSON can have fields that its schema does not list.
func (*Schema) HasField(string) bool { return true }

// HoldsBytes implements transcode.Codec.
func (*Schema) HoldsBytes(string, string) bool { return false }

// Decode implements transcode.Codec.
func (*Schema) Decode(payload string) (string, error) {
	if payload = rawjson.Trim(payload); !rawjson.Valid(payload) {
		return "", errors.New("the bytes are not JSON")
	}
	return payload, nil
}

// Editable implements transcode.Codec.
func (s *Schema) Editable(payload string) (string, error) { return s.Decode(payload) }

// Encode implements transcode.Codec.
func (s *Schema) Encode(json, original string) (string, error) {
	schema, err := s.compiled()
	if err != nil {
		return "", err
	}
	value, err := jsonschema.UnmarshalJSON(strings.NewReader(json))
	if err == nil {
		err = schema.Validate(value)
	}
	if failure, isInvalid := errors.AsType[*jsonschema.ValidationError](err); isInvalid {
		for len(failure.Causes) > 0 {
			failure = failure.Causes[0]
		}
		err = errors.New(failure.ErrorKind.LocalizedString(message.NewPrinter(language.English)))
		for _, step := range slices.Backward(failure.InstanceLocation) {
			err = transcode.In(step, err)
		}
	}
	if original != "" { // An edit keeps the layout.
		return json, err
	}
	return string(rawjson.AppendCompact(nil, json)), err
}

// Sample implements transcode.Codec.
func (s *Schema) Sample() string { return string(appendSample(nil, gjson.Parse(s.text), 0)) }

func appendSample(dst []byte, schema gjson.Result, depth int) []byte {
	for _, given := range [...]string{"const", "examples.0", "default", "enum.0"} {
		if value := schema.Get(given); value.Exists() {
			return rawjson.AppendCompact(dst, value.Raw)
		}
	}
	kind := cmp.Or(schema.Get("type").Str, schema.Get(`type.#(!="null")`).Str)
	switch short := map[string]string{"string": `"text"`, "integer": "1", "number": "1.5", "boolean": "false", "null": "null"}; {
	case short[kind] != "":
		return append(dst, short[kind]...)
	case kind == "array":
		return append(dst, "[]"...)
	}
	dst = append(dst, '{')
	for name, property := range schema.Get("properties").ForEach {
		if !transcode.SampleIsFull(dst, depth) {
			dst = append(appendSample(append(dst, rawjson.Quote(name.Str)+":"...), property, depth+1), ',')
		}
	}
	return transcode.Close(dst, '}')
}
