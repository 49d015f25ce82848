package query

import (
	"slices"
	"strings"

	"cloudevent-player/internal/event"
)

// Place is the part of a record that a field is in. The values are stored.
type Place uint8

// The places.
const (
	// InAttributes is an attribute or an extension.
	InAttributes Place = iota
	// InData is a path in JSON data.
	InData
	// InRecord is something that the player knows about an event, such as its size.
	InRecord
	// InHeaders is a header of a broker's message. Its name is in lower case.
	InHeaders
	// InKeys is the keys of the object at a path in the data. No filter names it.
	InKeys
)

// Field names something that an event can have values for.
type Field struct {
	Place Place
	// Name is set unless the field is in the data.
	Name string
	Path []Step
	// afterExt says that an attribute was named with "ext.", even if it has a name of its own.
	afterExt bool
	// isPattern says that each * in the name is a wildcard.
	isPattern bool
}

// Attribute returns the field of an attribute or an extension.
func Attribute(name string) Field { return Field{Place: InAttributes, Name: name} }

// The names of the fields of a record. People can name the first two; the others serve keywords such as is:warned.
const (
	Trace       = "trace"
	Size        = "size"
	Warnings    = "warnings"
	Invalid     = "invalid"
	Undecoded   = "undecoded"
	DuplicateOf = "duplicate_of"
)

// The names of the fields of a record's origin.
const (
	OriginName      = "origin.name"
	OriginTopic     = "origin.topic"
	OriginPartition = "origin.partition"
	OriginOffset    = "origin.offset"
	OriginKey       = "origin.key"
)

// namedRecordFields are those that people can name.
var namedRecordFields = []string{Trace, Size, OriginName, OriginTopic, OriginPartition, OriginOffset, OriginKey}

// RecordField returns the field of a record with one of those names.
func RecordField(name string) Field { return Field{Place: InRecord, Name: name} }

// namedAttributes are those that a filter names without "ext.".
var namedAttributes = []string{"type", "source", "subject", "id", "time", "specversion", "datacontenttype", "dataschema"}

// FieldNames returns the fields that have a name of their own, unlike extensions and paths in the data.
func FieldNames() []string { return slices.Concat(namedAttributes, namedRecordFields) }

// String returns the field as a filter names it.
func (f Field) String() string {
	switch {
	case f.Place == InRecord, f.Place == InAttributes && !f.IsExtension():
		return f.Name
	case f.Place == InHeaders:
		return "header." + f.nameStep().String()
	case f.Place == InAttributes:
		return "ext." + f.nameStep().String()
	}
	var name strings.Builder
	name.WriteString("data")
	for _, step := range f.Path {
		name.WriteString("." + step.String())
	}
	return name.String()
}

// IsExtension reports whether the field is named with "ext.", and so in any letter case.
func (f Field) IsExtension() bool {
	return f.Place == InAttributes && (f.afterExt || !slices.Contains(namedAttributes, f.Name))
}

func (f Field) nameStep() Step { return Step{Key: f.Name, IsPattern: f.isPattern} }

// namesAttribute reports whether the field has the values of an event's member. A wildcard stands only for extensions.
func (f Field) namesAttribute(name string, ignoresCase bool) bool {
	return f.Place == InAttributes && f.nameStep().matches(name, ignoresCase) && !event.IsDataMember(name) &&
		(!f.isPattern || event.IsExtension(name))
}

// Covers reports whether the field can have values at a location, which is a field with one step for each key or array.
// It has all of the values there unless it picks an element by its index.
func (f Field) Covers(location Field) (some, all bool) {
	switch {
	case f.Place != location.Place:
		return false, false
	case f.Place == InAttributes:
		some = f.namesAttribute(location.Name, f.IsExtension())
		return some, some
	case f.Place == InHeaders:
		some = f.nameStep().matches(location.Name, false)
		return some, some
	case f.Place == InRecord:
		return f.Name == location.Name, f.Name == location.Name
	case f.startsElsewhere(location):
		return false, false
	}
	start := cursorsFor(f.Path)
	some = start.at(location.Path, everyIndex).hasEnded()
	return some, some && start.at(location.Path, noIndex).hasEnded()
}

// startsElsewhere is a quick test that rules out most of a block's columns.
func (f Field) startsElsewhere(location Field) bool {
	for i := range min(len(f.Path), len(location.Path)) {
		if step, there := f.Path[i], location.Path[i]; step.IsPattern || there.IsPattern {
			return false
		} else if step != there {
			return !strings.HasPrefix(there.Key, step.Key+".")
		}
	}
	return false
}

// StepsFrom returns the steps with which the field's path can continue at a location, and whether it gets there at all.
func (f Field) StepsFrom(location Field) (steps []Step, getsThere bool) {
	if f.Place != InData || location.Place != InData || f.startsElsewhere(location) {
		return nil, false
	}
	there := cursorsFor(f.Path).at(location.Path, everyIndex)
	for _, c := range there {
		steps = append(steps, c.rest[:min(1, len(c.rest))]...)
	}
	return steps, len(there) > 0
}
