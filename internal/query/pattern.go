package query

import (
	"strings"
	"unicode"
	"unicode/utf8"
)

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

// needle returns folded text that is in the folded text of any value that matches.
func (p pattern) needle() string {
	if len(p) == 1 {
		return Fold(p[0])
	}
	// Folding can join a piece with what a wildcard stands for, such as an accent. ASCII before more ASCII is safe.
	longest := ""
	for _, piece := range p {
		for ascii := range strings.FieldsFuncSeq(piece, func(r rune) bool { return r >= utf8.RuneSelf }) {
			if len(ascii)-1 > len(longest) {
				longest = ascii[:len(ascii)-1]
			}
		}
	}
	return Fold(longest)
}

// String writes the pattern without quotes, if it is then read the same.
func (p pattern) String() string {
	text := strings.Join(p, "*")
	if text == "" || strings.ContainsAny(text[:1], "<>~") || strings.ContainsAny(strings.Join(p, ""), `"*()`) ||
		strings.ContainsFunc(text, unicode.IsSpace) {
		return p.quoted()
	}
	return text
}

func (p pattern) quoted() string {
	escape, pieces := strings.NewReplacer(`\`, `\\`, `"`, `\"`, `*`, `\*`), make([]string, len(p))
	for i, piece := range p {
		pieces[i] = escape.Replace(piece)
	}
	return `"` + strings.Join(pieces, "*") + `"`
}

// TextTerm writes the term that finds a text anywhere in an event.
func TextTerm(text string) string { return pattern{text}.quoted() }

// TermFor writes the term that matches exactly this value of a field such as "type" or "ext.tenant".
func TermFor(field, value string) string { return field + ":" + pattern{value}.String() }
