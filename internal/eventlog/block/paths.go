package block

import (
	"cmp"
	"slices"
	"strings"

	"cloudevent-player/internal/query"
)

// These bound a block's columns. A key either has its own column in a block or never does, so its values are in one place.
const (
	maxColumns       = 4000
	maxKeysPerObject = 1000
	// In a block that has run out of columns, an object with more than crowdedKeys keeps only its common ones.
	crowdedKeys = 100
	// commonCount is the number of values from which a key is common.
	commonCount = 32
	// maxValuesInBlock holds because each value takes two bytes or more, and little of a large event is split.
	maxValuesInBlock = MaxDecodedBytes/2 + 4<<20
)

// path is a place in the JSON of the block's events, and has the column of the values there.
//
// The members of an object that have no path of their own make up its map: their keys go to the column keys, and their values
// to the path other. Ids that are used as keys thus take a few columns, however many of them there are.
type path struct {
	column  *columnBuilder
	members map[string]*path
	element *path
	keys    *columnBuilder
	other   *path

	// rawKey is the key as it was last written, with its quotes. first and next are the members that came first in this object
	// and after this member last time, and are nearly always right, which saves a lookup.
	rawKey      string
	first, next *path
	// seenIn is the last object that had this member, by which a repeated key is noticed.
	seenIn int

	// trial is the same path in the first split of the block, if this is the second.
	trial *path
	// chooseKeys sets these on a trial.
	commonKeys   map[string]bool
	hasManyNames bool
}

// member returns the path of an object's member, or nil if that belongs to the map or there is no room for it.
func (s *splitter) member(parent *path, key string) *path {
	member, trial := parent.members[key], cmp.Or(parent.trial, &noTrial)
	switch {
	case member != nil || len(parent.members) == maxKeysPerObject:
		return member
	case parent != &s.root && !trial.commonKeys[key] && (trial.hasManyNames || query.LooksLikeID(key)):
		return nil
	}
	if member = s.newPath(parent, query.Step{Key: key}, cmp.Or(trial.members[key], trial.other)); member != nil {
		parent.members[key] = member
	}
	return member
}

// noTrial is only read.
var noTrial path

func (s *splitter) element(parent *path) *path {
	if parent.element == nil {
		parent.element = s.newPath(parent, query.EveryElement(), cmp.Or(parent.trial, &noTrial).element)
	}
	return parent.element
}

// otherMember returns the path of the values in an object's map, or nil if there is no room for a map.
func (s *splitter) otherMember(parent *path) *path {
	if parent.other == nil && parent != &s.root && len(s.columns)+2 <= maxColumns {
		if parent.other = s.newPath(parent, query.OtherMember(), cmp.Or(parent.trial, &noTrial).other); parent.other != nil {
			parent.keys = s.newColumn(query.Field{Place: query.InKeys, Path: parent.column.field.Path})
		}
	}
	return parent.other
}

func (s *splitter) newPath(parent *path, step query.Step, trial *path) *path {
	field := query.Attribute(step.Key)
	if parent != &s.root {
		field = query.Field{Place: query.InData, Path: append(slices.Clip(parent.column.field.Path), step)}
	}
	if len(s.columns) >= maxColumns || len(field.Path) > query.MaxListedDepth {
		return nil
	}
	column := s.newColumn(field)
	switch {
	case parent == &s.root || step == query.OtherMember():
	case step != query.EveryElement():
		column.element = parent.column.element
	case !slices.Contains(parent.column.field.Path, step):
		column.element = column
	}
	return &path{column: column, members: map[string]*path{}, trial: trial}
}

// chooseKeys decides, from a first split, which keys at and below a path deserve columns.
// It reports whether a second split would differ from the first.
func (p *path) chooseKeys(isBlockFull bool) (differs bool) {
	if p == nil {
		return false
	}
	p.commonKeys = map[string]bool{}
	p.hasManyNames = len(p.members) == maxKeysPerObject || isBlockFull && len(p.members) > crowdedKeys
	inMostObjects := min(commonCount, (len(p.column.codes)+1)/2)
	for key, member := range p.members {
		p.commonKeys[key] = len(member.column.codes) >= inMostObjects
		differs = member.chooseKeys(isBlockFull) || differs || p.hasManyNames && !p.commonKeys[key]
	}
	if p.keys != nil {
		counts := make([]int, len(p.keys.ends))
		for _, code := range p.keys.codes {
			if counts[code]++; counts[code] == commonCount {
				p.commonKeys[strings.Clone(query.Value(p.keys.value(int(code))).Text())], differs = true, true
			}
		}
	}
	inElement, inOther := p.element.chooseKeys(isBlockFull), p.other.chooseKeys(isBlockFull)
	return differs || inElement || inOther
}
