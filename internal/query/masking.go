package query

import (
	"slices"
	"strings"

	"github.com/tidwall/gjson"

	"cloudevent-player/internal/event"
)

// wholeData is the name under which a record lists data that was masked because no path can reach into it.
const wholeData = "data"

// encodedData is the name under which a record lists the withheld bytes of decoded data.
const encodedData = "data_base64"

// masking is the work of a mask on one record.
type masking struct {
	mask Mask
	// names lists the fields that have been masked.
	names []string
	// found is nil unless the work is for Finds. It then has a flag for each field of the mask.
	found []bool

	json jsonReader
	// masked is the new data, up to the offset copiedTo of the old. offsets says where its masked values are.
	masked   []byte
	copiedTo int
	offsets  []int
	inner    innerEvents
	// decoded is set if the mask applies to decoded data.
	decoded *event.Decoded
}

// event returns the masked JSON. It masks every member of a repeated name, and not only the one that counts.
func (w *masking) event(record *event.Record) string {
	var members []string
	data, isDataMasked := w.data(record)
	for name, value := range gjson.Parse(record.JSON).ForEach {
		switch {
		case w.findAttribute(name.Str):
			w.list(Attribute(name.Str).String())
			members = append(members, name.Raw+":"+string(MaskedValue))
		case !event.IsDataMember(name.Str) || !isDataMasked:
			members = append(members, name.Raw+":"+value.Raw)
		case data == "": // A second data member is left out, since only the one that counts has been masked.
			w.list(wholeData)
		default:
			members, data = append(members, `"data":`+data), ""
		}
	}
	if len(w.names) == 0 {
		return record.JSON
	}
	return "{" + strings.Join(members, ",") + "}"
}

func (w *masking) list(name string) {
	if !slices.Contains(w.names, name) {
		w.names = append(w.names, name)
	}
}

func (w *masking) findAttribute(name string) (isMasked bool) {
	for i, field := range w.mask {
		if field.namesAttribute(name, true) {
			isMasked = true
			w.note(i)
		}
	}
	return isMasked
}

func (w *masking) note(field int) {
	if w.found != nil {
		w.found[field] = true
	}
}

// data returns the JSON that takes the place of the record's data, if the mask applies to that.
func (w *masking) data(record *event.Record) (json string, applies bool) {
	if !record.HasData() && !record.IsDecoded() {
		return "", false
	}
	if record.IsUndecoded() && record.Type == event.WrappedType && len(w.mask) > 0 {
		w.list(wholeData) // Without its schema, the payload may be an event that has the masked attributes.
		return string(MaskedValue), true
	}
	json, applies = w.payload(record.Readable())
	if applies && record.IsDecoded() { // The bytes can hold fields that the schema does not know, so they are withheld.
		w.decoded = new(*record.Decoded)
		w.decoded.Data, json = json, string(MaskedValue)
		w.list(encodedData)
	}
	return json, applies
}

func (w *masking) payload(data event.Data) (json string, applies bool) {
	start := w.mask.cursors()
	if data.Kind == event.JSONData {
		w.json, w.inner = jsonReader{text: data.Text}, findInnerEvents(data.Text)
		w.eventData(start)
	} else if len(start) > 0 || mentionsEvent(data.Text) {
		w.json = jsonReader{text: `""`}
		w.hide(start, cursor.hasEnded, wholeData)
	}
	if len(w.offsets) == 0 {
		return data.Text, len(start) > 0
	}
	return string(w.masked) + w.json.text[w.copiedTo:], true
}

// eventData reads the data of an event. A string may be JSON that was serialised twice, with any text around it.
func (w *masking) eventData(at cursors) {
	if ahead := w.json; len(at) > 0 && ahead.peek() == '"' && strings.ContainsAny(ahead.take().Text(), "{[") {
		w.hide(at, cursor.hasEnded, wholeData)
	} else {
		w.value(at)
	}
}

// value reads the next value, which the cursors are at.
func (w *masking) value(at cursors) {
	first := w.json.peek()
	switch {
	case at.hasEnded():
		w.hide(at, cursor.hasEnded, "")
	case len(at) == 0 && w.inner.areNone():
		w.json.take()
	case first == '{' || first == '[':
		w.container(at)
	case slices.ContainsFunc(at, cursor.endsAtScalar):
		w.hide(at, cursor.endsAtScalar, "")
	default:
		w.scalar(at)
	}
}

func (w *masking) container(at cursors) {
	isArray, isEvent := w.json.peek() == '[', w.inner.objects[w.json.at]
	for index, key := range w.json.children {
		switch {
		case isArray:
			w.value(at.element(index))
		case isEvent:
			w.memberOfEvent(key, at.member(key))
		default:
			w.value(at.member(key))
		}
	}
}

// scalar masks a string that holds JSON, if a path goes on inside it or if it is an event.
func (w *masking) scalar(at cursors) {
	ahead := w.json
	switch value := ahead.take(); {
	case len(at) > 0 && value.HoldsJSON():
		// With **, any such string is on the path, so it says nothing about whether the field is spelt correctly.
		w.hide(at, func(c cursor) bool { return c.rest[0] != anyDepth }, w.mask[at[0].field].String())
	case w.inner.areInStrings && value.HoldsEvent():
		w.hide(nil, nil, wholeData)
	default:
		w.json = ahead
	}
}

// memberOfEvent applies the whole mask again to a member of an event that is inside the data.
func (w *masking) memberOfEvent(key string, at cursors) {
	name := strings.ToLower(key)
	switch {
	case w.findAttribute(name):
		w.hide(nil, nil, Field{Place: InData, Path: []Step{anyDepth, {Key: key}}}.String())
	case !event.IsDataMember(name):
		w.value(at)
	case w.json.peek() == '"' && w.mask.HasData(): // This is text or Base64, which no path reaches into.
		w.hide(w.mask.cursors(), cursor.hasEnded, wholeData)
	default:
		for _, c := range w.mask.cursors() {
			at = at.with(c)
		}
		w.value(at)
	}
}

// hide replaces the next value, and lists the fields of the cursors that are the cause. If none is, it lists another name.
func (w *masking) hide(at cursors, isCause func(cursor) bool, otherName string) {
	for _, c := range at {
		if isCause(c) {
			w.list(w.mask[c.field].String())
			w.note(c.field)
			otherName = ""
		}
	}
	if otherName != "" {
		w.list(otherName)
	}
	if first := w.json.peek(); w.found != nil && (first == '{' || first == '[') {
		w.container(slices.DeleteFunc(slices.Clone(at), cursor.hasEnded)) // Other fields of the mask may be inside this one.
		return
	}
	w.masked = append(w.masked, w.json.text[w.copiedTo:w.json.at]...)
	w.offsets = append(w.offsets, len(w.masked))
	w.masked = append(w.masked, MaskedValue...)
	w.json.take()
	w.copiedTo = w.json.at
}
