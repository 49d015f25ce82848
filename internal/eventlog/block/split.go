package block

import (
	"cmp"
	"encoding/binary"
	"slices"
	"strings"
	"unsafe"

	"cloudevent-player/internal/event"
	"cloudevent-player/internal/query"
	"cloudevent-player/internal/rawjson"
)

// These bound a block's columns, since some producers use ids as keys. What does not fit goes to the overflow column.
// A path that was refused a column once is refused for the whole block, so a column has all the values at its path.
const (
	maxColumns       = 1000
	maxKeysPerObject = 100
	// maxValuesInBlock holds because each value takes a byte or more, and the data of a large event is not split.
	maxValuesInBlock = MaxBytes + 1<<20
)

// slotMarker stands for a value in a shape, and is followed by the number of its column in two bytes. JSON never has it.
const slotMarker = 1

// path is a place in the JSON of the block's events, and has the column of the values there.
type path struct {
	column  *columnBuilder
	members map[string]*path
	element *path
	// rawKey is the key as it was last written, with its quotes. first and next are the members that came first in this object
	// and after this member last time, and are nearly always right, which saves a lookup.
	rawKey      string
	first, next *path
	// seenIn is the last object that had this member, by which a repeated key is noticed.
	seenIn int
}

// splitter splits the JSON of one event after another into a shape and values.
type splitter struct {
	root    path
	columns []*columnBuilder
	flagged [rowFlags]Rows
	objects int

	// These are of the current event. shape has what precedes copiedTo.
	row          int
	json         string
	isLarge      bool
	at, copiedTo int
	shape        []byte
}

func (s *splitter) newColumn(field query.Field) *columnBuilder {
	s.columns = slices.Grow(s.columns, 1)[:len(s.columns)+1]
	column := cmp.Or(s.columns[len(s.columns)-1], &columnBuilder{}) // an earlier block may have left one here
	column.reset(len(s.columns)-1, field)
	s.columns[column.number] = column
	return column
}

func (s *splitter) flag(flags ...rowFlag) {
	for _, flag := range flags {
		s.flagged[flag].add(s.row)
	}
}

// split takes an event whose JSON is valid, as all stored JSON is.
func (s *splitter) split(row int, record *event.Record) {
	s.row, s.json, s.isLarge = row, record.JSON, record.IsLarge()
	s.at, s.copiedTo, s.shape = strings.IndexByte(s.json, '{'), 0, s.shape[:0]
	s.object(&s.root)
	s.shape = append(s.shape, s.json[s.copiedTo:]...)
	s.columns[shapeColumn].add(row, unsafe.String(unsafe.SliceData(s.shape), len(s.shape))) //nolint:gosec // add copies it
}

// emit moves the text from the current position to end into a column.
func (s *splitter) emit(column *columnBuilder, end int) {
	s.shape = append(append(s.shape, s.json[s.copiedTo:s.at]...), slotMarker)
	s.shape = binary.LittleEndian.AppendUint16(s.shape, uint16(column.number)) //nolint:gosec // there are far fewer columns
	column.add(s.row, s.json[s.at:end])
	s.at, s.copiedTo = end, end
}

// nextToken skips white space, commas and colons.
func (s *splitter) nextToken() byte {
	for {
		if c := s.json[s.at]; c > ' ' && c != ',' && c != ':' {
			return c
		}
		s.at++
	}
}

// value reads the next value, which is at a path or has none.
func (s *splitter) value(at *path) {
	switch first := s.nextToken(); {
	case at == nil:
		s.flag(hasOverflow, needsTextScan)
		s.emit(s.columns[overflowColumn], rawjson.ValueEnd(s.json, s.at))
	case first != '{' && first != '[', at.column.field.Place != query.InData:
		s.emit(at.column, rawjson.ValueEnd(s.json, s.at))
	case first == '{':
		s.object(at)
	default:
		s.array(at)
	}
}

func (s *splitter) array(at *path) {
	s.emit(at.column, s.at+1)
	for s.nextToken() != ']' {
		if at.element == nil {
			at.element = s.newPath(at, query.EveryElement())
		}
		s.value(at.element)
	}
	s.at++
}

func (s *splitter) object(at *path) {
	if at == &s.root {
		s.at++
	} else {
		s.emit(at.column, s.at+1)
	}
	s.objects++
	object, expected := s.objects, &at.first
	for s.nextToken() != '}' {
		member := *expected
		if member != nil && strings.HasPrefix(s.json[s.at:], member.rawKey) {
			s.at += len(member.rawKey)
		} else {
			rawKey := s.json[s.at:rawjson.StringEnd(s.json, s.at)]
			s.at += len(rawKey)
			member = s.member(at, rawKey)
		}
		if member == nil {
			s.value(nil)
			continue
		}
		*expected, expected = member, &member.next
		if member.seenIn == object {
			s.flag(needsTextScan, needsDataScan, needsAttributeScan)
		}
		member.seenIn = object
		if s.isLarge && member.column.field.Place == query.InData {
			s.flag(needsDataScan)
			member = nil
		}
		s.value(member)
	}
	s.at++
}

// member returns the path of an object's member, or nil if there is no room for it.
func (s *splitter) member(parent *path, rawKey string) *path {
	key := query.Value(rawKey).Text()
	member := parent.members[key]
	if member == nil && len(parent.members) < maxKeysPerObject && len(key) <= query.MaxKeyBytes {
		if member = s.newPath(parent, query.Step{Key: key}); member != nil {
			parent.members[key] = member
		}
	}
	if member != nil {
		member.rawKey = rawKey
	} else if strings.Contains(key, ".") || key == "*" {
		s.flag(needsDataScan) // such a key can be the same field as a path that has a column
	}
	return member
}

func (s *splitter) newPath(parent *path, step query.Step) *path {
	var field query.Field
	switch {
	case len(s.columns) >= maxColumns:
		return nil
	case parent == &s.root && step.Key == "data":
		field = query.Field{Place: query.InData}
	case parent == &s.root:
		field = query.Attribute(step.Key)
	case len(parent.column.field.Path) == query.MaxListedDepth:
		return nil
	default:
		field = query.Field{Place: query.InData, Path: append(slices.Clip(parent.column.field.Path), step)}
	}
	column := s.newColumn(field)
	switch isElement := step == query.EveryElement(); {
	case isElement && !slices.Contains(parent.column.field.Path, step):
		column.element = column
	case !isElement && parent != &s.root:
		column.element = parent.column.element
	}
	return &path{column: column, members: map[string]*path{}}
}
