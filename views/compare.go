package views

import (
	"fmt"
	"unicode/utf8"

	"cloudevent-player/internal/diff"
	"cloudevent-player/internal/event"
)

const (
	// A changed value that is longer than shortValueBytes has its differing part marked, with this much text around it.
	shortValueBytes  = 120
	diffContextBytes = 60
	// comparedTextBytes is how much of a value is shown, from where it differs.
	comparedTextBytes = 600
)

// Comparison holds two events and their differences. A is nil if B has no previous event to be compared with.
type Comparison struct {
	A, B             *event.Record
	Attributes, Data diff.Section
}

func (s Site) compareWithPreviousURL(seq int64) string { return s.URL(fmt.Sprint("/compare?b=", seq)) }

func (s Site) compareURL(a, b int64) string { return s.URL(fmt.Sprintf("/compare?a=%d&b=%d", a, b)) }

// changedText is the part of a value that is shown.
type changedText struct{ before, differing, after string }

// changedTextOf shortens a long value around the part in which it differs from the other, so that the difference shows.
func changedTextOf(value, other string) changedText {
	if other == "" || max(len(value), len(other)) <= shortValueBytes {
		return changedText{before: displayLine(value, comparedTextBytes)}
	}
	shorter, start, suffix := min(len(value), len(other)), 0, 0
	for start < shorter && value[start] == other[start] {
		start++
	}
	start = len(event.Prefix(value, start))
	for start+suffix < shorter && value[len(value)-1-suffix] == other[len(other)-1-suffix] {
		suffix++
	}
	end := len(value) - suffix
	for end < len(value) && !utf8.RuneStart(value[end]) {
		end++
	}
	before := value[:start]
	if start > diffContextBytes {
		before = "…" + before[len(event.Prefix(before, start-diffContextBytes)):]
	}
	return changedText{
		displayLine(before, comparedTextBytes), displayLine(value[start:end], comparedTextBytes),
		displayLine(value[end:], diffContextBytes),
	}
}
