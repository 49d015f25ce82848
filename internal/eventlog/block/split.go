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

// slotMarker stands for a value in a shape, and is followed by the number of its column in two bytes. JSON never has it.
const slotMarker = 1

// maxSplitMemberBytes is the size of the largest member of a large event's data that is still split.
const maxSplitMemberBytes = 8 << 10

// splitter splits the JSON of one event after another into a shape and values.
type splitter struct {
	// root is the event's object, and data its member of that name.
	root    path
	data    *path
	headers map[string]*columnBuilder
	columns []*columnBuilder
	flagged [rowFlags]Rows
	objects int

	// These are of the current event. shape has what precedes copiedTo.
	record       *event.Record
	row          int
	isLarge      bool
	json         string
	at, copiedTo int
	shape        []byte
}

// reset prepares for a block, and keeps the memory of the last one. trial is the path of the data in a first split, or nil.
func (s *splitter) reset(blockLength int, trial *path) {
	*s = splitter{headers: map[string]*columnBuilder{}, columns: s.columns[:0], shape: s.shape}
	for range firstFieldColumn {
		s.newColumn(query.Field{})
	}
	for _, name := range recordFields {
		s.newColumn(query.RecordField(name))
	}
	s.data = &path{column: s.newColumn(query.Field{Place: query.InData}), members: map[string]*path{}, trial: trial}
	s.root.members = map[string]*path{"data": s.data}
	for flag := range s.flagged {
		s.flagged[flag] = newRows(blockLength)
	}
}

func (s *splitter) newColumn(field query.Field) *columnBuilder {
	s.columns = slices.Grow(s.columns, 1)[:len(s.columns)+1]
	column := cmp.Or(s.columns[len(s.columns)-1], &columnBuilder{}) // An earlier block may have left one here.
	column.reset(len(s.columns)-1, field)
	s.columns[column.number] = column
	return column
}

func (s *splitter) flag(flags ...rowFlag) {
	for _, flag := range flags {
		s.flagged[flag].add(s.row)
	}
}

// shapeOf moves the values of the current event's JSON or decoded data into columns. The JSON must be valid, as all stored
// JSON is. The result lasts until the next call.
func (s *splitter) shapeOf(json string, at *path) string {
	s.json, s.at, s.copiedTo, s.shape = json, 0, 0, s.shape[:0]
	if s.nextToken(); at == &s.root {
		s.at++
		s.members(at)
	} else {
		s.dataValue()
	}
	s.shape = append(s.shape, s.json[s.copiedTo:]...)
	return unsafe.String(unsafe.SliceData(s.shape), len(s.shape)) //nolint:gosec // The caller copies it.
}

// emit moves the text from the current position to end into a column.
func (s *splitter) emit(column *columnBuilder, end int) {
	s.shape = append(append(s.shape, s.json[s.copiedTo:s.at]...), slotMarker)
	s.shape = binary.LittleEndian.AppendUint16(s.shape, uint16(column.number)) //nolint:gosec // There are far fewer columns.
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

// overflow moves the next value to the overflow column, and notes on a path's column what that now lacks.
func (s *splitter) overflow(at *path, lack columnFlags) {
	if at == &s.root {
		s.flag(needsAttributeScan)
	} else {
		at.column.flags |= lack
	}
	s.nextToken()
	s.flag(hasOverflow, needsTextScan)
	s.emit(s.columns[overflowColumn], rawjson.ValueEnd(s.json, s.at))
}

// dataValue reads the event's data. That of a large event is split only if it is an object without too many members.
func (s *splitter) dataValue() {
	if s.isLarge && (s.nextToken() != '{' || hasMoreMembersThan(s.json[s.at:], maxKeysPerObject)) {
		s.overflow(s.data, lacksValues)
	} else {
		s.value(s.data)
	}
}

func hasMoreMembersThan(object string, limit int) bool {
	for range rawjson.Members(object) {
		if limit--; limit < 0 {
			return true
		}
	}
	return false
}

// value reads the next value, which is at a path.
func (s *splitter) value(at *path) {
	first := s.nextToken()
	if first != '{' && first != '[' || at.column.field.Place != query.InData {
		s.emit(at.column, rawjson.ValueEnd(s.json, s.at))
		return
	}
	s.emit(at.column, s.at+1)
	if first == '{' {
		s.members(at)
		return
	}
	for s.nextToken() != ']' {
		if element := s.element(at); element != nil {
			s.value(element)
		} else {
			s.overflow(at, lacksChildren)
		}
	}
	s.at++
}

// members reads the rest of an object after its opening brace.
func (s *splitter) members(at *path) {
	s.objects++
	object, expected := s.objects, &at.first
	var otherKeys []string
	for s.nextToken() != '}' {
		member := *expected
		if member == nil || !strings.HasPrefix(s.json[s.at:], member.rawKey) {
			rawKey := s.json[s.at:rawjson.StringEnd(s.json, s.at)]
			key := query.Value(rawKey).Text()
			if member = s.member(at, key); member == nil {
				otherKeys = append(otherKeys, key)
				s.memberOfMap(at, key, s.at+len(rawKey))
				continue
			}
			member.rawKey = rawKey
		}
		s.at += len(member.rawKey)
		*expected, expected = member, &member.next
		if member.seenIn == object {
			s.flag(needsTextScan, needsDataScan, needsAttributeScan)
		}
		member.seenIn = object
		s.memberValue(at, member)
	}
	s.at++
	if slices.Sort(otherKeys); len(slices.Compact(otherKeys)) < len(otherKeys) {
		s.flag(needsTextScan, needsDataScan, needsAttributeScan)
	}
}

func (s *splitter) memberOfMap(object *path, key string, keyEnd int) {
	if other := s.otherMember(object); other != nil {
		s.emit(object.keys, keyEnd)
		s.memberValue(object, other)
		return
	}
	if strings.Contains(key, ".") { // Such a key can be the same field as a path that has a column.
		s.flag(needsDataScan)
	}
	s.at = keyEnd
	s.overflow(object, lacksChildren)
}

func (s *splitter) memberValue(object, member *path) {
	switch s.nextToken(); {
	case object == &s.root && s.record.IsDecoded() && (member == s.data || member.column.field.Name == "data_base64"):
		s.emit(s.columns[overflowColumn], rawjson.ValueEnd(s.json, s.at)) // No search reads the bytes of decoded data.
	case member == s.data:
		s.dataValue()
	case s.isLarge && object == s.data && rawjson.ValueEnd(s.json, s.at)-s.at > maxSplitMemberBytes:
		s.overflow(member, lacksValues)
	default:
		s.value(member)
	}
}
