package query

import (
	"strings"
	"unicode"
	"unicode/utf8"

	"cloudevent-player/internal/event"
	"cloudevent-player/internal/index"
)

type kind int

const (
	textTerm kind = iota
	columnTerm
	attributeTerm
	dataTerm
	warnedTerm
	duplicateTerm
	generatedTerm
	mineTerm
)

// Term is one condition of a filter.
type Term struct {
	// Text is the term as it was written.
	Text string

	kind    kind
	negated bool
	// part is a columnTerm's column, and name an attribute's name or a path in the data.
	part    index.Part
	name    string
	pattern pattern
	// needles are folded texts: a textTerm has one and no more to it, and of the others' every match must have one.
	needles []string
}

// Keywords returns the terms that take no value.
func Keywords() []string { return []string{"is:warned", "is:duplicate", "is:generated", "is:mine"} }

// TermFor writes the term that matches exactly this value of a field such as "type" or "ext.tenant".
func TermFor(field, value string) string {
	if value != "" && !strings.ContainsAny(value, `"*`) && !strings.ContainsFunc(value, unicode.IsSpace) {
		return field + ":" + value
	}
	return field + `:"` + strings.NewReplacer(`\`, `\\`, `"`, `\"`, `*`, `\*`).Replace(value) + `"`
}

// FieldOf returns the field by which a term names an attribute, if the language can spell it.
func FieldOf(attribute string) (field string, ok bool) {
	switch attribute {
	case "type", "source", "subject", "id":
		return attribute, true
	}
	return "ext." + attribute, event.IsExtension(attribute) && attribute != "" && !strings.ContainsAny(attribute, `:"`) &&
		!strings.ContainsFunc(attribute, unicode.IsSpace)
}

// pattern is the literal pieces between wildcards.
type pattern []string

func (p pattern) matches(value string) bool {
	last := len(p) - 1
	if last == 0 {
		return value == p[0]
	}
	rest, found := strings.CutPrefix(value, p[0])
	for i := 1; i < last && found; i++ {
		_, rest, found = strings.Cut(rest, p[i])
	}
	return found && strings.HasSuffix(rest, p[last])
}

// needlesOfField narrows the needle of an exact value by its key, without which a short value is in nearly every event.
func (t Term) needlesOfField() []string {
	key := t.name[strings.LastIndexByte(t.name, '.')+1:]
	mayBePosition := strings.Trim(key, "0123456789") == ""
	if t.kind != dataTerm || len(t.pattern) > 1 || mayBePosition {
		return []string{t.pattern.needle()}
	}
	return []string{index.Fold(key + `":` + t.pattern[0]), index.Fold(key + `":"` + t.pattern[0] + `"`)}
}

// needle returns folded text that is in the searchable text of any value that matches.
func (p pattern) needle() string {
	if len(p) == 1 {
		return index.Fold(p[0])
	}
	// Folding can join a piece with what a wildcard stands for, such as an accent. ASCII before more ASCII is safe.
	longest := ""
	for _, piece := range p {
		for run := range strings.FieldsFuncSeq(piece, func(r rune) bool { return r >= utf8.RuneSelf }) {
			if len(run)-1 > len(longest) {
				longest = run[:len(run)-1]
			}
		}
	}
	return index.Fold(longest)
}
