package query

import (
	"slices"
	"strings"

	"github.com/tidwall/gjson"

	"cloudevent-player/internal/event"
)

// MaxListedDepth is how many steps the longest path has that a list of fields names. A filter can go deeper.
const MaxListedDepth = 16

// MaxCollectedFields bounds the memory that listing the fields of one event, or of one block, can take.
const MaxCollectedFields = 5000

// FieldsOf returns the name of each field that a record has, with the types of its values. It stops at MaxCollectedFields.
func FieldsOf(record *event.Record) map[string]Kinds {
	fields := map[string]Kinds{}
	for _, name := range namedRecordFields {
		if value := recordValue(name, record); value != "" {
			fields[name] = value.Kind()
		}
	}
	for name, member := range gjson.Parse(record.JSON).ForEach {
		if !event.IsDataMember(name.Str) {
			fields[Attribute(name.Str).String()] = Value(member.Raw).Kind()
		}
	}
	if record.Origin != nil {
		for _, header := range record.Origin.Headers[:min(len(record.Origin.Headers), MaxCollectedFields)] {
			if name := ListedName(Field{Place: InHeaders, Name: header.FieldName()}); name != "" {
				fields[name] |= HeaderValue(header).Kind()
			}
		}
	}
	if data := record.Fields(); data.Kind == event.JSONData {
		addChildren(fields, "data", gjson.Parse(data.Text), 1)
	}
	return fields
}

func addChildren(fields map[string]Kinds, parentName string, parent gjson.Result, depth int) {
	if parent.Type != gjson.JSON || depth > MaxListedDepth || len(fields) >= MaxCollectedFields {
		return
	}
	members, elementName := map[string]gjson.Result{}, parentName+".*"
	for key, child := range parent.ForEach {
		if parent.IsArray() {
			fields[elementName] |= valueOf(child).Kind()
			addChildren(fields, elementName, child, depth+1)
		} else if len(members) < MaxCollectedFields {
			members[key.Str] = child // Of a repeated key, the last counts.
		}
	}
	for key, child := range members {
		if len(fields) >= MaxCollectedFields {
			return
		}
		name := parentName + listedStep(Step{Key: key})
		fields[name] |= valueOf(child).Kind()
		addChildren(fields, name, child, depth+1)
	}
}

// MaxListedKeyBytes is the longest key in the data that a list of fields names.
const MaxListedKeyBytes = 200

// ListedName returns the name that FieldsOf has for the values at a location, or the empty string if it has none.
func ListedName(location Field) string {
	switch {
	case location.Place == InData && len(location.Path) > 0:
		name := "data"
		for _, step := range location.Path {
			name += listedStep(step)
		}
		return name
	case location.Place == InRecord && slices.Contains(namedRecordFields, location.Name),
		location.Place == InAttributes && !event.IsDataMember(location.Name):
		return location.String()
	case location.Place == InHeaders && !strings.HasPrefix(location.Name, "ce_") && !strings.HasPrefix(location.Name, "ce-"):
		return location.String() // The others repeat attributes.
	}
	return ""
}

func listedStep(step Step) string {
	if step == OtherMember() || LooksLikeID(step.Key) {
		return ".*"
	}
	return "." + step.String()
}
