package query

import (
	"slices"

	"cloudevent-player/internal/event"
)

// Element is one of the children that a path goes through all of: an element of an array, or a member of an object under *.
type Element struct {
	// Container and Start are the offsets of the array or object, and of the child, in the event's data.
	Container, Start int
	// Outer is the element that this one is inside, or nil.
	Outer *Element
}

// ValuesInElements returns what AppendValues does, and for each value the innermost element that it is in, or nil.
// A value is empty if a repeated key has replaced it.
func (f Field) ValuesInElements(record *event.Record) ([]Value, []*Element) {
	var c elementCollector
	if data := record.Fields(); f.Place == InData && data.Kind == event.JSONData {
		c.json.text = data.Text
		c.valueIn(nil, cursorsFor(f.Path))
	} else {
		c.values = f.AppendValues(nil, record)
		c.elements = make([]*Element, len(c.values))
	}
	return c.values, c.elements
}

// GoesThroughAll reports whether the field can go through all children of a value of some kinds at a location.
func (f Field) GoesThroughAll(location Field, kinds Kinds) bool {
	if kinds&(Array|Object) == 0 {
		return false
	}
	steps, getsThere := f.StepsFrom(location)
	return getsThere && (kinds&Array != 0 || slices.Contains(steps, anyChild))
}

// elementCollector has an element for each of its values.
type elementCollector struct {
	collector
	elements []*Element
}

// valueIn reads the next value, which the cursors are at.
func (c *elementCollector) valueIn(outer *Element, at cursors) {
	first, container := c.json.peek(), c.json.at
	if len(at) == 0 || first != '{' && first != '[' {
		if value := c.json.take(); at.hasEnded() {
			c.values, c.elements = append(c.values, value), append(c.elements, outer)
		}
		return
	}
	if at.hasEnded() {
		c.values, c.elements = append(c.values, Value(c.json.text[container:][:1])), append(c.elements, outer)
	}
	var seen seenKeys
	goesThroughAll := at.goThroughAll(first == '[')
	for index, key := range c.json.children {
		in, start := outer, len(c.values)
		if goesThroughAll {
			in = &Element{container, c.json.at, outer}
		}
		if first == '[' {
			c.valueIn(in, at.element(index))
			continue
		}
		inner := at.member(key)
		if c.valueIn(in, inner); len(inner) > 0 {
			c.replaceEarlier(&seen, key, start)
		}
	}
}

// goThroughAll is false for an array of which an index picks one element.
func (cs cursors) goThroughAll(isArray bool) bool {
	return slices.ContainsFunc(cs, func(c cursor) bool {
		if isArray {
			return len(c.rest) == 0 || c.skippedArray || !c.rest[0].IsIndex()
		}
		return len(c.rest) > 0 && c.rest[0] == anyChild
	})
}
