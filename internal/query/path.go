package query

import (
	"slices"
	"strconv"
	"strings"
	"unicode"
)

// Step is one part of a path: a member's name, an array's index, or a pattern.
type Step struct {
	Key string
	// IsPattern says that each * in the key is a wildcard.
	IsPattern bool
}

// The patterns that have a meaning of their own.
var (
	anyChild = Step{Key: "*", IsPattern: true}
	anyDepth = Step{Key: "**", IsPattern: true}
)

// EveryElement is the step that leads into an array in a location, which is a path with one step for each key or array.
func EveryElement() Step { return anyChild }

// String quotes a key that would otherwise be read as something else.
func (s Step) String() string {
	if s.IsPattern || s.Key != "" && !strings.ContainsAny(s.Key, `.*"[]():=!<>\`) && !strings.ContainsFunc(s.Key, unicode.IsSpace) {
		return s.Key
	}
	return `"` + strings.NewReplacer(`\`, `\\`, `"`, `\"`).Replace(s.Key) + `"`
}

// IsIndex reports whether the step could pick an element of an array.
func (s Step) IsIndex() bool {
	return s.Key != "" && !strings.ContainsFunc(s.Key, func(r rune) bool { return r < '0' || r > '9' })
}

func (s Step) matches(key string, ignoresCase bool) bool {
	switch {
	case !s.IsPattern && ignoresCase:
		return strings.EqualFold(s.Key, key)
	case !s.IsPattern:
		return s.Key == key
	case s == anyChild:
		return true
	case ignoresCase:
		return pattern(strings.Split(Fold(s.Key), "*")).matches(Fold(key))
	}
	return pattern(strings.Split(s.Key, "*")).matches(key)
}

// cursor is a path that has been followed part of the way into some data.
type cursor struct {
	// rest is the steps that remain.
	rest []Step
	// field tells the paths of a mask apart.
	field int
	// isForMask makes the path reach further: it ignores letter case, and takes a single value for a list of one.
	isForMask bool
	// skippedArray says that the next step has gone through an array, so it can be a key but no longer an index.
	skippedArray bool
}

// hasEnded reports whether the path names the value that the cursor is at.
func (c cursor) hasEnded() bool { return len(c.rest) == 0 || len(c.rest) == 1 && c.rest[0] == anyDepth }

func (c cursor) next() cursor {
	c.rest, c.skippedArray = c.rest[1:], false
	return c
}

// takesValueAsList reports whether the next step would pick a value that is no array, had it been the element of one.
func (c cursor) takesValueAsList() bool {
	return c.isForMask && len(c.rest) > 0 && (c.rest[0] == anyChild || c.rest[0].Key == "0" && !c.skippedArray)
}

// endsAtScalar is like hasEnded, for a value that is neither an object nor an array.
func (c cursor) endsAtScalar() bool {
	return c.hasEnded() || (c.takesValueAsList() || c.rest[0] == anyDepth) && c.next().endsAtScalar()
}

// cursors are all the ways in which some paths lead to one value. This is the one meaning of a path: filters, values,
// columns and masks all follow it through data, and blocks follow it through the locations of their columns.
//
// To save allocations, a child's cursors use the spare capacity of its parent's, so they last until the next child is made.
type cursors []cursor

func cursorsFor(path []Step) cursors { return append(make(cursors, 0, 8), cursor{rest: path}) }

func (cs cursors) hasEnded() bool { return slices.ContainsFunc(cs, cursor.hasEnded) }

// goesOn reports whether a path continues inside the value.
func (cs cursors) goesOn() bool {
	return slices.ContainsFunc(cs, func(c cursor) bool { return len(c.rest) > 0 })
}

// with adds a cursor unless it is there. They are kept in order, so a duplicate is near the end.
func (cs cursors) with(added cursor) cursors {
	at := len(cs)
	for at > 0 && (cs[at-1].field > added.field || cs[at-1].field == added.field && len(cs[at-1].rest) <= len(added.rest)) {
		at--
		if cs[at].field == added.field && len(cs[at].rest) == len(added.rest) && cs[at].skippedArray == added.skippedArray {
			return cs
		}
	}
	return slices.Insert(cs, at, added)
}

// member returns the cursors at an object's member. A key with dots in it also counts as one step for each of its parts.
func (cs cursors) member(key string) cursors {
	inner := cs[len(cs):]
	for _, c := range cs {
		inner = inner.afterKey(c, key)
	}
	if !strings.Contains(key, ".") {
		return inner
	}
	byParts := slices.Clip(cs)
	for part := range strings.SplitSeq(key, ".") {
		if byParts = byParts.member(part); len(byParts) == 0 {
			break
		}
	}
	for _, c := range byParts {
		inner = inner.with(c)
	}
	return inner
}

// afterKey adds the cursors that one leads to through a key.
func (cs cursors) afterKey(c cursor, key string) cursors {
	switch {
	case len(c.rest) == 0 && c.isForMask: // Whatever is inside a masked value is masked.
		return cs.with(c)
	case len(c.rest) == 0:
		return cs
	case c.rest[0] == anyDepth:
		return cs.with(c).afterKey(c.next(), key)
	case c.rest[0].matches(key, c.isForMask):
		cs = cs.with(c.next())
	}
	if c.takesValueAsList() {
		return cs.afterKey(c.next(), key)
	}
	return cs
}

// These stand for the index of an element in a location, where it is not known.
const (
	noIndex    = -1
	everyIndex = -2
)

// element returns the cursors at an array's element.
func (cs cursors) element(index int) cursors {
	inner := cs[len(cs):]
	for _, c := range cs {
		inner = inner.afterIndex(c, index)
	}
	return inner
}

// afterIndex adds the cursors that one leads to through an element. A step that picks no element goes on to each of them.
func (cs cursors) afterIndex(c cursor, index int) cursors {
	switch {
	case len(c.rest) == 0:
	case c.rest[0] == anyDepth:
		return cs.with(c).afterIndex(c.next(), index)
	case c.rest[0] == anyChild && c.isForMask:
		return cs.with(c).with(c.next())
	case c.rest[0] == anyChild:
		return cs.with(c.next())
	case c.rest[0].IsIndex() && !c.skippedArray:
		if index == everyIndex || index >= 0 && c.rest[0].Key == strconv.Itoa(index) {
			cs = cs.with(c.next())
		}
		c.skippedArray = true
	}
	return cs.with(c)
}

// at returns the cursors at a location, taking each of its arrays' elements to have an index.
func (cs cursors) at(location []Step, index int) cursors {
	for _, step := range location {
		switch {
		case len(cs) == 0:
			return nil
		case step == anyChild:
			cs = cs.element(index)
		default:
			cs = cs.member(step.Key)
		}
	}
	return cs
}
