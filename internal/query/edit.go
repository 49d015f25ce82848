package query

import (
	"slices"
	"strings"

	"cloudevent-player/internal/rawjson"
)

// IsPattern reports whether the name of a header or an extension has a wildcard.
func (f Field) IsPattern() bool { return f.isPattern }

// SetIn replaces the values that a path names in valid JSON, and leaves all other bytes as they are. An object on the path
// that lacks the next key gets it. fits is false if there is no place for the value.
func SetIn(json string, path []Step, value string) (edited string, fits bool) {
	e := editor{json: jsonReader{text: json}, value: value, mayAdd: !slices.Contains(path, anyDepth)}
	e.visit(cursorsFor(path))
	return e.result(), e.hasEdited
}

// RemoveIn removes the members and elements that a path names in valid JSON, and leaves all other bytes as they are.
func RemoveIn(json string, path []Step) string {
	e := editor{json: jsonReader{text: json}}
	e.visit(cursorsFor(path))
	return e.result()
}

// editor goes once through some JSON. It sets a value, or removes if that is empty.
type editor struct {
	json   jsonReader
	value  string
	mayAdd bool

	// edited is the new JSON, up to the offset copiedTo of the old.
	edited    strings.Builder
	copiedTo  int
	hasEdited bool
}

func (e *editor) result() string {
	if !e.hasEdited {
		return e.json.text
	}
	return e.edited.String() + e.json.text[e.copiedTo:]
}

func (e *editor) replace(from, to int, text string) {
	e.edited.WriteString(e.json.text[e.copiedTo:from])
	e.edited.WriteString(text)
	e.copiedTo, e.hasEdited = to, true
}

// visit reads the next value, which the cursors are at.
func (e *editor) visit(at cursors) {
	first := e.json.peek()
	switch start := e.json.at; {
	case e.value != "" && at.hasEnded():
		e.json.take()
		e.replace(start, e.json.at, e.value)
	case at.goesOn() && (first == '{' || first == '['):
		e.container(at, first == '{')
	default:
		e.json.take()
	}
}

func (e *editor) container(at cursors, isObject bool) {
	e.json.at++
	var keepsAny, isOnPath bool
	// previousEnd is where the previous child ends, or else the opening bracket.
	previousEnd := e.json.at
	for index := 0; e.json.peek() != '}' && e.json.peek() != ']'; index++ {
		start := e.json.at
		var inner cursors
		if isObject {
			inner = at.member(e.json.take().Text())
		} else {
			inner = at.element(index)
		}
		isOnPath = isOnPath || len(inner) > 0
		switch {
		case e.value != "" || !inner.hasEnded():
			e.visit(inner)
			keepsAny = true
		case keepsAny: // The child goes with the comma before it.
			e.json.take()
			e.replace(previousEnd, e.json.at, "")
		default:
			e.json.take()
			e.json.peek()
			e.replace(start, e.json.at, "")
		}
		previousEnd = e.json.at
	}
	if isObject && e.mayAdd && !isOnPath {
		e.add(at, previousEnd, keepsAny)
	}
	e.json.at++
}

// add gives an object the rest of the path, if that has only plain keys.
func (e *editor) add(at cursors, offset int, needsComma bool) {
	for _, c := range at {
		if len(c.rest) == 0 || c.rest[0].IsPattern || c.skippedArray && c.rest[0].IsIndex() ||
			slices.ContainsFunc(c.rest[1:], func(step Step) bool { return step.IsPattern || step.IsIndex() }) {
			continue
		}
		value := e.value
		for _, step := range slices.Backward(c.rest[1:]) {
			value = rawjson.Object{}.WithJSON(step.Key, value).Close()
		}
		member := rawjson.Quote(c.rest[0].Key) + ":" + value
		if needsComma {
			member = "," + member
		}
		e.replace(offset, offset, member)
		return
	}
}
