package query

import (
	"strings"

	"cloudevent-player/internal/rawjson"
)

// jsonReader goes once through valid JSON. gjson would read a nested value again for each level above it.
type jsonReader struct {
	text string
	at   int
}

// peek skips white space, commas and colons, and returns the first byte of the next token.
func (r *jsonReader) peek() byte {
	for {
		if c := r.text[r.at]; c > ' ' && c != ',' && c != ':' {
			return c
		}
		r.at++
	}
}

// take returns the next key or value, whole.
func (r *jsonReader) take() Value {
	r.peek()
	start := r.at
	r.at = rawjson.ValueEnd(r.text, start)
	return Value(r.text[start:r.at])
}

// children enters the object or array that is next. It yields the index of each child, with its key if it has one.
// The caller must read each child's value.
func (r *jsonReader) children(yield func(index int, key string) bool) {
	isObject := r.peek() == '{'
	r.at++
	for index := 0; r.peek() != '}' && r.peek() != ']'; index++ {
		key := ""
		if isObject {
			key = r.take().Text()
		}
		if !yield(index, key) {
			return
		}
	}
	r.at++
}

// HoldsJSON reports whether the value is a string with an object or an array in it, even a broken one.
func (v Value) HoldsJSON() bool {
	if v.Kind() != String {
		return false
	}
	text := strings.TrimLeft(v.Text(), " \t\r\n\ufeff")
	return text != "" && strings.ContainsAny(text[:1], `{["`) &&
		(strings.Contains(text, "{") || strings.Contains(text, "[") && rawjson.Valid(text))
}
