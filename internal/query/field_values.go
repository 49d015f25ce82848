package query

import (
	"slices"
	"strconv"

	"cloudevent-player/internal/event"
	"cloudevent-player/internal/rawjson"
)

// AppendValues appends the values that a record has for the field. An array gives its opening bracket, and its elements.
func (f Field) AppendValues(values []Value, record *event.Record) []Value {
	return (&collector{values: values}).collect(f, record).values
}

// WholeValues is like AppendValues, but gives an object or an array in full, as compact JSON, and nothing inside it.
func (f Field) WholeValues(record *event.Record) []Value {
	return (&collector{keepsWhole: true}).collect(f, record).values
}

// collector gathers the values of one field in one record.
type collector struct {
	json       jsonReader
	values     []Value
	keepsWhole bool
	// isWanted, if set, chooses the values to keep. Of an array, only the first element that has one is then read.
	isWanted func(Value) bool
	// hasReplaced says that some values have been emptied, because their key came again.
	hasReplaced bool
	// These say that the path goes on inside a string that holds JSON, or inside one that equals MaskedValue.
	passedJSONString, passedMask bool
}

func (c *collector) collect(field Field, record *event.Record) *collector {
	switch field.Place {
	case InAttributes:
		c.attributes(field, record.JSON)
	case InData:
		if data := record.Fields(); data.Kind == event.JSONData {
			c.json.text = data.Text
			c.value(cursorsFor(field.Path))
		} else if cursorsFor(field.Path).hasEnded() && record.HasData() {
			c.add(Value(rawjson.Quote(data.Text)))
		}
	case InHeaders:
		c.headers(field, record.Origin)
	case InRecord:
		if value := recordValue(field.Name, record); value != "" {
			c.add(value)
		}
	case InKeys:
	}
	if c.hasReplaced {
		c.values = slices.DeleteFunc(c.values, func(value Value) bool { return value == "" })
	}
	return c
}

func (c *collector) add(value Value) {
	if c.isWanted == nil || c.isWanted(value) {
		c.values = append(c.values, value)
	}
}

func (c *collector) headers(field Field, origin *event.Origin) {
	if origin == nil {
		return
	}
	for _, header := range origin.Headers {
		if field.nameStep().matches(header.FieldName(), false) {
			c.add(HeaderValue(header))
		}
	}
}

// HeaderValue returns a header's value as its field has it.
func HeaderValue(header event.Header) Value {
	if header.IsNull {
		return "null"
	}
	return Value(rawjson.Quote(header.Text()))
}

func (c *collector) attributes(field Field, json string) {
	c.json.text = json
	var seen seenKeys
	ignoresCase := field.IsExtension()
	for _, name := range c.json.children {
		start := len(c.values)
		switch {
		case !field.namesAttribute(name, ignoresCase):
			c.json.take()
			continue
		case c.json.peek() == '[':
			c.value(cursorsFor(nil))
		case c.keepsWhole:
			c.addWhole()
		default:
			c.add(c.json.take())
		}
		c.replaceEarlier(&seen, name, start)
	}
}

// value reads the next value, which the cursors are at.
func (c *collector) value(at cursors) {
	first, hasEnded := c.json.peek(), at.hasEnded()
	switch {
	case len(at) == 0:
		c.json.take()
	case hasEnded && c.keepsWhole:
		c.addWhole()
	case first != '{' && first != '[':
		scalar := c.json.take()
		if hasEnded {
			c.add(scalar)
		}
		if at.goesOn() {
			c.passedJSONString, c.passedMask = c.passedJSONString || scalar.HoldsJSON(), c.passedMask || scalar == MaskedValue
		}
	default:
		if hasEnded {
			c.add(Value(c.json.text[c.json.at:][:1]))
		}
		c.container(at, first == '[')
	}
}

func (c *collector) container(at cursors, isArray bool) {
	var seen seenKeys
	before := len(c.values)
	for index, key := range c.json.children {
		switch start := len(c.values); {
		case !isArray:
			inner := at.member(key)
			c.value(inner)
			if len(inner) > 0 {
				c.replaceEarlier(&seen, key, start)
			}
		case c.isWanted != nil && start > before && !c.hasReplaced:
			c.json.take()
		default:
			c.value(at.element(index))
		}
	}
}

func (c *collector) addWhole() {
	value := c.json.take()
	if value.Kind()&(Object|Array) != 0 {
		value = Value(rawjson.AppendCompact(nil, string(value)))
	}
	c.values = append(c.values, value)
}

// seenKeys has the range of values that each member of an object gave. Most paths take one member, which needs no map.
type seenKeys struct {
	last    memberValues
	hasLast bool
	earlier map[string]memberValues
}

type memberValues struct {
	key        string
	start, end int
}

// replaceEarlier notes the values of a member from start on. Of a repeated key the last counts, as in most JSON parsers.
func (c *collector) replaceEarlier(seen *seenKeys, key string, start int) {
	if seen.hasLast {
		if seen.earlier == nil {
			seen.earlier = map[string]memberValues{}
		}
		seen.earlier[seen.last.key] = seen.last
	}
	if repeated, found := seen.earlier[key]; found {
		clear(c.values[repeated.start:repeated.end])
		c.hasReplaced = true
	}
	seen.last, seen.hasLast = memberValues{key, start, len(c.values)}, true
}

func recordValue(name string, record *event.Record) Value {
	switch {
	case name == Trace && record.TraceID != "":
		return Value(`"` + record.TraceID + `"`)
	case name == Size:
		return Value(strconv.Itoa(len(record.Raw())))
	case name == Warnings && len(record.Warnings) > 0:
		return Value(strconv.Itoa(len(record.Warnings)))
	case name == Invalid && len(record.Violations) > 0:
		return "true"
	case name == Undecoded && record.IsUndecoded():
		return undecodedValue(record.Decoded)
	case name == DuplicateOf && record.DuplicateOf != 0:
		return Value(strconv.FormatInt(record.DuplicateOf, 10))
	case record.Origin != nil:
		return originValue(name, record.Origin)
	}
	return ""
}

func originValue(name string, origin *event.Origin) Value {
	switch {
	case name == OriginName:
		return Value(rawjson.Quote(origin.Name))
	case name == OriginTopic:
		return Value(rawjson.Quote(origin.Topic))
	case name == OriginPartition && origin.Partition != nil:
		return Value(strconv.FormatInt(*origin.Partition, 10))
	case name == OriginOffset && origin.Offset != nil:
		return Value(strconv.FormatInt(*origin.Offset, 10))
	case name == OriginKey && origin.Key != nil:
		return Value(rawjson.Quote(origin.KeyText()))
	}
	return ""
}
