// Package placeholder fills in {{uuid}}, {{int 1 100}} and the like. The set is fixed: no loops, files or environment.
package placeholder

import (
	"fmt"
	"html"
	"net/url"
	"regexp"
	"slices"
	"strings"

	"cloudevent-player/internal/event"
)

// MaxPlaceholders is the most that one text may have.
const MaxPlaceholders = 1000

// Syntax is what a text is written in, and so how a value is escaped in it.
type Syntax int

// The syntaxes.
const (
	Plain Syntax = iota
	JSON
	XML
	URI
	Form
)

// Text is literal text with placeholders in between.
type Text struct {
	pieces []piece
	end    string
}

type piece struct {
	before string
	value  value
	escape func(string) string
}

// Literal returns a text in which braces mean nothing.
func Literal(text string) Text { return Text{end: text} }

var (
	// Of three opening braces, the first belongs to the text around.
	whole    = regexp.MustCompile(`^\{\{((?:"(?:[^"\\]|\\.)*"|[^"{}])*)\}\}`)
	argument = regexp.MustCompile(`"((?:[^"\\]|\\.)*)"|[^\s"]+`)
	escaped  = regexp.MustCompile(`\\(["\\])`)
	scalar   = regexp.MustCompile(`^(true|false|null|-?(0|[1-9]\d*)(\.\d+)?)$`)
)

// Parse finds the placeholders of a text.
func Parse(text string, syntax Syntax) (parsed Text, err error) {
	kinds, inString := Kinds(), false
	for {
		start := strings.Index(text, "{{")
		if start < 0 {
			parsed.end = text
			return parsed, nil
		}
		for strings.HasPrefix(text[start+2:], "{") {
			start++
		}
		match := whole.FindStringSubmatch(text[start:])
		if match == nil {
			return Text{}, fmt.Errorf("has a placeholder that is not closed by }}: %s", event.Clip(text[start:], 30))
		}
		if len(parsed.pieces) == MaxPlaceholders {
			return Text{}, fmt.Errorf("has more than the limit of %d placeholders", MaxPlaceholders)
		}
		kind, made, err := parseOne(kinds, match[1])
		if err != nil {
			return Text{}, err
		}
		inString = endsInString(text[:start], inString)
		parsed.pieces = append(parsed.pieces, piece{text[:start], made, escaperFor(syntax, kind, inString)})
		text = text[start+len(match[0]):]
	}
}

func parseOne(kinds []Kind, inside string) (Kind, value, error) {
	var words []string
	for _, match := range argument.FindAllStringSubmatch(inside, -1) {
		if strings.HasPrefix(match[0], `"`) {
			match[0] = escaped.ReplaceAllString(match[1], "$1")
		}
		words = append(words, match[0])
	}
	i := slices.IndexFunc(kinds, func(kind Kind) bool { return len(words) > 0 && strings.Fields(kind.Example)[0] == words[0] })
	if i < 0 {
		return Kind{}, nil, fmt.Errorf("has the unknown placeholder {{%s}}", event.Clip(inside, 40))
	}
	made, err := kinds[i].parse(words[1:])
	if err != nil {
		return Kind{}, nil, fmt.Errorf("has {{%s}}, but %s %w, as in {{%s}}", event.Clip(inside, 40), words[0], err, kinds[i].Example)
	}
	return kinds[i], made, nil
}

// endsInString follows the quotes of a stretch of JSON.
func endsInString(text string, inString bool) bool {
	for i := 0; i < len(text); i++ {
		if text[i] == '"' {
			inString = !inString
		} else if text[i] == '\\' && inString {
			i++
		}
	}
	return inString
}

func escaperFor(syntax Syntax, kind Kind, inString bool) func(string) string {
	switch {
	case syntax == XML:
		return html.EscapeString
	case syntax == Form:
		return url.QueryEscape
	case syntax == URI:
		return func(text string) string { return (&url.URL{Path: text}).EscapedPath() }
	case syntax != JSON:
		return func(text string) string { return text }
	case inString:
		return func(text string) string {
			quoted := event.Quote(text)
			return quoted[1 : len(quoted)-1]
		}
	}
	return func(text string) string {
		if kind.bare && scalar.MatchString(text) {
			return text
		}
		return event.Quote(text)
	}
}

// IsLiteral reports whether the text is the same every time.
func (t Text) IsLiteral() bool { return len(t.pieces) == 0 }

// Fill returns the text for one event.
func (t Text) Fill(moment Moment) string {
	if t.IsLiteral() {
		return t.end
	}
	var filled strings.Builder
	for _, p := range t.pieces {
		filled.WriteString(p.before)
		filled.WriteString(p.escape(p.value(moment)))
	}
	filled.WriteString(t.end)
	return filled.String()
}
