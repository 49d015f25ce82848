package schema

import (
	"encoding/base64"
	"encoding/json"
	"errors"
	"fmt"
	"strings"

	"github.com/santhosh-tekuri/jsonschema/v6"
	"github.com/tidwall/gjson"

	"cloudevent-player/internal/event"
)

// validator is one compiled copy of all schemas. It checks one event at a time, because its schemas share a budget.
type validator struct {
	compiler *jsonschema.Compiler
	schemas  map[*subschema]compiled
	budget   budget
}

type compiled struct {
	schema *jsonschema.Schema
	err    error
}

func newValidator(files []*file, linked *index) (*validator, error) {
	v := &validator{compiler: jsonschema.NewCompiler(), schemas: make(map[*subschema]compiled, len(files))}
	v.compiler.DefaultDraft(jsonschema.Draft2020)
	v.compiler.UseLoader(linked)
	registerFormats(v.compiler)
	v.budget.attachTo(v.compiler)
	for _, f := range files {
		if _, err := v.compile(f.root); err != nil {
			return nil, err
		}
	}
	return v, nil
}

// compile keeps its result. A schema inside a file is compiled only when an event names it, since few ever are named.
func (v *validator) compile(s *subschema) (*jsonschema.Schema, error) {
	result, isKnown := v.schemas[s]
	if !isKnown {
		if result.schema, result.err = v.compiler.Compile(s.url()); result.err != nil {
			result.err = fmt.Errorf("%s: %s", s.file.path, strings.ReplaceAll(result.err.Error(), folderURL, ""))
		}
		v.schemas[s] = result
	}
	return result.schema, result.err
}

func (v *validator) check(s *subschema, data event.Data) event.Violations {
	schema, err := v.compile(s)
	if err != nil {
		return notChecked(err)
	}
	value, err := valueOf(data)
	if err == nil {
		err = v.budget.run(len(data.Bytes), func() error { return schema.Validate(value) })
	}
	failure, isFailure := errors.AsType[*jsonschema.ValidationError](err)
	switch {
	case err == nil:
		return nil
	case !isFailure:
		return notChecked(err)
	}
	return violationsOf(failure, data.Kind)
}

// valueOf returns what a schema describes: JSON data, a string for text, Base64 for bytes, and null for no data.
func valueOf(data event.Data) (any, error) {
	switch data.Kind {
	case event.NoData:
		return nil, nil
	case event.TextData:
		return data.Text, nil
	case event.BinaryData:
		return base64.StdEncoding.EncodeToString([]byte(data.Bytes)), nil
	default:
		if err := checkSize(data.Text); err != nil {
			return nil, err
		}
		return jsonValue(gjson.Parse(data.Text)), nil
	}
}

// jsonValue gives what encoding/json would, with exact numbers. It is quicker, because the JSON is known to be valid.
func jsonValue(value gjson.Result) any {
	switch {
	case value.IsObject():
		members := object{}
		for key, member := range value.ForEach {
			members[key.Str] = jsonValue(member)
		}
		return members
	case value.IsArray():
		var elements []any
		for _, element := range value.ForEach {
			elements = append(elements, jsonValue(element))
		}
		return elements
	case value.Type == gjson.Number:
		return json.Number(value.Raw)
	}
	return value.Value()
}
