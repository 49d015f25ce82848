package catalog

import (
	"slices"

	"cloudevent-player/internal/query"
)

// Field is an attribute, or a path in the data.
type Field struct {
	// Name is as a filter writes it, except that AnyKey stands for the keys that are not listed.
	Name  string
	Kinds []Kind
	// Events counts the events that have the field. It is 0 if the path has AnyKey, since those are not counted.
	Events      int
	First, Last Sighting
	// IsMasked says that every value is ***.
	IsMasked bool
	// Limit says what is left out below the field, or is empty.
	Limit   string
	Changes []Change
	// hasGaps says that some event between First and Last could have had the field, and did not.
	hasGaps bool
}

// AnyKey is the step in a field's name for the members that are described as one.
const AnyKey = "<key>"

// Fields returns the fields of the data, parents first, and then the attributes that not every CloudEvent has.
func (s *Shape) Fields() []Field {
	fields := s.data.root.appendFields(nil, "data", s.Events(), true)
	root := &s.attributes.root
	for _, name := range root.sortedKeys() {
		fields = root.members[name].appendFields(fields, query.Attribute(name).String(), root.events, true)
	}
	if root.others != nil {
		fields = root.others.appendFields(fields, "ext."+AnyKey, 0, false)
		fields[len(fields)-1].Limit = root.limitReached()
	}
	s.markDroppedBySource(fields)
	return fields
}

// appendFields takes the number of events that could have had the field, or 0 if its absence means nothing.
func (n *node) appendFields(fields []Field, name string, possible int, isCounted bool) []Field {
	if n == nil {
		return fields
	}
	field := Field{
		Name: name, Kinds: n.shownKinds(), First: n.first, Last: n.last, IsMasked: !n.hasUnmasked, Limit: n.limitReached(),
		hasGaps: n.events < n.upTo-n.before,
	}
	if isCounted {
		field.Events, field.Changes = n.events, n.changes(possible)
	}
	fields = append(fields, field)
	for _, key := range n.sortedKeys() {
		fields = n.members[key].appendFields(fields, name+"."+query.Step{Key: key}.String(), n.eventsOfKind(Object), isCounted)
	}
	fields = n.others.appendFields(fields, name+"."+AnyKey, 0, false)
	return n.elements.appendFields(fields, name+".*", 0, isCounted)
}

// IsMixed reports whether the field has had more than one kind, not counting null.
func (f Field) IsMixed() bool {
	return len(f.Kinds) > 2 || len(f.Kinds) == 2 && !slices.Contains(f.Kinds, Null)
}
