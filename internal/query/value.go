package query

import (
	"strings"

	"github.com/tidwall/gjson"
)

// Value is one value of a field, as JSON text. An object or an array in the data is only its opening bracket.
type Value string

// Kinds is a set of JSON types. The bits are stored.
type Kinds uint8

// The JSON types.
const (
	String Kinds = 1 << iota
	Number
	Boolean
	Null
	Object
	Array
)

// Names returns the names of the types in the set.
func (k Kinds) Names() []string {
	var names []string
	for bit, name := range [...]string{"string", "number", "boolean", "null", "object", "array"} {
		if k&(1<<bit) != 0 {
			names = append(names, name)
		}
	}
	return names
}

// Kind returns the value's JSON type.
func (v Value) Kind() Kinds {
	switch {
	case v == "", v[0] == 'n':
		return Null
	case v[0] == '"':
		return String
	case v[0] == '{':
		return Object
	case v[0] == '[':
		return Array
	case v[0] == 't', v[0] == 'f':
		return Boolean
	}
	return Number
}

// IsContainer reports whether the value stands for an object or an array in the data, which has no text.
func (v Value) IsContainer() bool { return v == "{" || v == "[" }

// Text returns the content of a string, or the JSON text of anything else.
func (v Value) Text() string {
	switch {
	case len(v) < 2 || v[0] != '"':
		return string(v)
	case strings.IndexByte(string(v), '\\') < 0:
		return string(v[1 : len(v)-1])
	}
	return gjson.Parse(string(v)).Str
}

// CanonicalText is like Text, but is the same for all ways to write one JSON number.
func (v Value) CanonicalText() string {
	if v.Kind() == Number {
		return CanonicalNumber(string(v))
	}
	return v.Text()
}

func valueOf(parsed gjson.Result) Value {
	if parsed.Type == gjson.JSON {
		return Value(parsed.Raw[:1])
	}
	return Value(parsed.Raw)
}
