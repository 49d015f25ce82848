package query

import (
	"slices"
	"strings"
	"unicode/utf8"
)

// OtherMember is the step that leads to the members of a map in a location. It stands for any key that only a wildcard
// matches, and is no real key, since it is not UTF-8.
func OtherMember() Step { return Step{Key: "\xff"} }

// KeyTest finds the keys of one object that some paths treat otherwise than OtherMember.
type KeyTest struct {
	cursors   cursors
	isForMask bool
}

// KeyTestAt returns the test for the object at a location.
func (f Field) KeyTestAt(object []Step) KeyTest {
	if f.Place != InData || f.startsElsewhere(Field{Path: object}) {
		return KeyTest{}
	}
	return KeyTest{cursors: cursorsFor(f.Path).at(object, everyIndex)}
}

// KeyTestAt returns the test for the object at a location. It also finds the key that marks an event inside the data.
func (m Mask) KeyTestAt(object []Step) KeyTest {
	return KeyTest{m.cursors().at(object, everyIndex), true}
}

// Passes reports whether a key is one of those.
func (t KeyTest) Passes(key string) bool {
	if t.isForMask && strings.EqualFold(key, eventMarker) {
		return true
	}
	var room [2][8]cursor
	return slices.ContainsFunc(t.cursors, func(c cursor) bool {
		named, other := append(cursors(room[0][:0]), c).member(key), append(cursors(room[1][:0]), c).member(OtherMember().Key)
		return !slices.EqualFunc(named, other, func(a, b cursor) bool {
			return len(a.rest) == len(b.rest) && a.skippedArray == b.skippedArray
		})
	})
}

// Needles returns folded texts, of which every key that passes contains one. An index can rule out keys by them.
func (t KeyTest) Needles() (needles []string) {
	switch {
	case t.isForMask && len(t.cursors) == 0:
		return []string{eventMarker}
	case t.isForMask:
		return []string{""}
	}
	for _, c := range t.cursors {
		at := slices.IndexFunc(c.rest, func(step Step) bool { return step != anyDepth })
		switch {
		case at < 0:
		case c.rest[at] == anyChild: // Only a key with dots differs, because it also counts as several steps.
			needles = append(needles, ".")
		case c.rest[at].IsPattern:
			needles = append(needles, pattern(strings.Split(c.rest[at].Key, "*")).needle())
		default:
			needles = append(needles, pattern{c.rest[at].Key}.needle())
		}
	}
	return needles
}

// LooksLikeID reports whether a key is more likely an id than the name of a field. Lists of fields write it as *.
func LooksLikeID(key string) bool {
	digits, hexadecimal, changes := 0, 0, 0
	isDigit := func(c byte) bool { return c-'0' <= 9 }
	for i := range len(key) {
		if isDigit(key[i]) {
			digits++
		}
		if isDigit(key[i]) || key[i]|0x20-'a' <= 'f'-'a' || key[i] == '-' {
			hexadecimal++
		}
		if i > 0 && isDigit(key[i]) != isDigit(key[i-1]) {
			changes++
		}
	}
	isNumbered := digits > 0 && digits == len(key) || digits >= 5 && 2*digits >= len(key)
	isRandom := len(key) >= 16 && (hexadecimal == len(key) || changes >= 7)
	return isNumbered || isRandom || endsInID(key) || strings.IndexByte(key, '@') > 0 || len(key) > MaxListedKeyBytes
}

// endsInID recognises a prefix with a number, as in SKU-1234, or with random characters, as in cus_0QxvGVmVTKD761.
// Those change between digits, capitals and small letters far more often than words do.
func endsInID(key string) bool {
	end := key[strings.LastIndexAny(key, "-_:")+1:]
	if len(end) == len(key) || len(end) < 4 || utf8.RuneCountInString(end) < len(end) {
		return false
	}
	changes := 0
	for i := 1; i < len(end); i++ {
		if end[i]>>5 != end[i-1]>>5 { // In ASCII, each of the three kinds has its own range of 32.
			changes++
		}
	}
	isNumber := changes == 0 && end[0]-'0' <= 9
	return isNumber || len(end) >= 10 && 3*changes >= len(end)
}
