package query

import (
	"slices"
	"strings"
)

// Effect is what a mask does to the values at one location, which is a field with one step for each key or array.
type Effect int

// The effects.
const (
	// Unaffected values stay as they are, except for a string that holds an event.
	Unaffected Effect = iota
	// OnPath values stay as they are, except for a string that holds JSON.
	OnPath
	// Replaced values become MaskedValue, and Removed ones are inside such a value.
	Replaced
	Removed
	// Mixed says that the mask's effect on an event with such a value can be told only from the whole event.
	Mixed
)

// EffectOn says what Apply does at a location of an event whose data is plain JSON. kinds are those of the values there.
func (m Mask) EffectOn(location Field, kinds Kinds) Effect {
	switch {
	case location.Place == InAttributes && m.HasAttribute(location.Name):
		return Replaced
	case location.Place != InData || len(m) == 0:
		return Unaffected
	case len(location.Path) > 0 && strings.EqualFold(location.Path[len(location.Path)-1].Key, eventMarker):
		return Mixed
	}
	start := m.cursors()
	effect := start.effectAt(location.Path, noIndex, kinds)
	switch ifPicked := start.effectAt(location.Path, everyIndex, kinds); {
	case effect == ifPicked:
		return effect
	case max(effect, ifPicked) == OnPath:
		return OnPath
	}
	return Mixed
}

func (cs cursors) effectAt(location []Step, index int, kinds Kinds) Effect {
	for i := range location {
		if cs.hasEnded() {
			return Removed
		}
		cs = cs.at(location[i:i+1], index)
	}
	switch {
	case cs.hasEnded():
		return Replaced
	case len(cs) == 0:
		return Unaffected
	case kinds&^(Object|Array) != 0 && slices.ContainsFunc(cs, cursor.endsAtScalar):
		return Mixed
	}
	return OnPath
}

// Reveals reports whether a filter's text could tell a reader with the mask a value that is hidden from them.
func (m Mask) Reveals(filter Filter) (reveals bool) {
	if len(m) == 0 || !filter.HasTerms() {
		return false
	}
	walk(*filter.Expr(), false, func(term Expr, _ bool) {
		test, isTest := term.(*Test)
		reveals = reveals || !isTest || !test.hasNoValue && m.MayHide(test.Field) || m.HidesName(test.Field)
	})
	return reveals
}

// HidesName reports whether a field lies inside a masked value, whose keys are as secret as the rest of it.
func (m Mask) HidesName(field Field) bool {
	return len(field.Path) > 0 && m.cursors().at(field.Path[:len(field.Path)-1], everyIndex).hasEnded()
}

// MayHide reports whether any of a field's values could be masked or withheld.
func (m Mask) MayHide(field Field) bool {
	switch field.Place {
	case InRecord, InHeaders:
		return m.Withholds(field)
	case InAttributes:
		return m.HasAttribute(field.Name) ||
			slices.ContainsFunc(m, func(f Field) bool { return field.namesAttribute(f.Name, true) || f.isPattern && field.isPattern })
	default:
	}
	for i, step := range field.Path {
		// The field may be one of an event inside the data.
		isAttribute := slices.ContainsFunc(m, func(f Field) bool { return !f.isPattern && f.Name != "" && step.matches(f.Name, true) })
		if isAttribute && step != anyChild || strings.EqualFold(step.Key, "data") && m.cursors().mayMeet(field.Path[i+1:]) {
			return true
		}
	}
	return m.cursors().mayMeet(field.Path)
}

// mayMeet reports whether a mask's paths could name a value that another path does, or one above or inside it.
func (cs cursors) mayMeet(path []Step) bool {
	for _, step := range path {
		var inner cursors
		for _, c := range cs {
			switch {
			case c.hasEnded() || step == anyDepth:
				return true
			case step.IsPattern:
				inner = inner.with(c).with(c.next())
				if c.rest[0] == anyDepth && len(c.rest) > 1 && step != anyChild {
					inner = inner.with(c.next().next())
				}
			case step.IsIndex():
				inner = inner.afterIndex(c, everyIndex).afterKey(c, step.Key)
			default:
				inner = append(inner, cursors{c}.member(step.Key)...)
			}
		}
		cs = inner
	}
	return slices.ContainsFunc(cs, func(c cursor) bool { return c.hasEnded() || c.rest[0] != anyDepth })
}
