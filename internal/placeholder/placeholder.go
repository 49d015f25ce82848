// Package placeholder fills in placeholders such as {{uuid}} and {{int 1 100}}. The set of placeholders is fixed, so a
// template cannot loop or read files or the environment.
package placeholder

import (
	"fmt"
	"html"
	"net/url"
	"regexp"
	"slices"
	"strings"

	"cloudevent-player/internal/event"
	"cloudevent-player/internal/rawjson"
)

// MaxPlaceholders is the maximum number of placeholders in one text.
const MaxPlaceholders = 1000

// Syntax is the format of a text, which decides how values are escaped in it.
type Syntax int

// The supported syntaxes.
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
	suffix string
}

type piece struct {
	prefix   string
	generate generator
	escape   func(string) string
}

// Literal returns a text without placeholders, in which braces are ordinary characters.
func Literal(text string) Text { return Text{suffix: text} }

var (
	placeholderPattern = regexp.MustCompile(`^\{\{((?:"(?:[^"\\]|\\.)*"|[^"{}])*)\}\}`)
	argumentPattern    = regexp.MustCompile(`"((?:[^"\\]|\\.)*)"|[^\s"]+`)
	escapePattern      = regexp.MustCompile(`\\(["\\])`)
	scalarPattern      = regexp.MustCompile(`^(true|false|null|-?(0|[1-9]\d*)(\.\d+)?)$`)
)

// Parse finds the placeholders of a text.
func Parse(text string, syntax Syntax) (parsed Text, err error) {
	kinds := Kinds()
	inString := false
	for {
		start := strings.Index(text, "{{")
		if start < 0 {
			parsed.suffix = text
			return parsed, nil
		}
		// In a sequence of opening braces, only the last two start the placeholder.
		for strings.HasPrefix(text[start+2:], "{") {
			start++
		}
		match := placeholderPattern.FindStringSubmatch(text[start:])
		if match == nil {
			return Text{}, fmt.Errorf("has a placeholder that is not closed by }}: %s", event.Clip(text[start:], 30))
		}
		if len(parsed.pieces) == MaxPlaceholders {
			return Text{}, fmt.Errorf("has more than the limit of %d placeholders", MaxPlaceholders)
		}
		kind, generate, err := parseOne(kinds, match[1])
		if err != nil {
			return Text{}, err
		}
		inString = endsInString(text[:start], inString)
		parsed.pieces = append(parsed.pieces, piece{text[:start], generate, escaperFor(syntax, kind, inString)})
		text = text[start+len(match[0]):]
	}
}

func parseOne(kinds []Kind, inside string) (Kind, generator, error) {
	var words []string
	for _, match := range argumentPattern.FindAllStringSubmatch(inside, -1) {
		if strings.HasPrefix(match[0], `"`) {
			match[0] = escapePattern.ReplaceAllString(match[1], "$1")
		}
		words = append(words, match[0])
	}
	i := slices.IndexFunc(kinds, func(kind Kind) bool { return len(words) > 0 && strings.Fields(kind.Example)[0] == words[0] })
	if i < 0 {
		return Kind{}, nil, fmt.Errorf("has the unknown placeholder {{%s}}", event.Clip(inside, 40))
	}
	generate, err := kinds[i].parse(words[1:])
	if err != nil {
		return Kind{}, nil, fmt.Errorf("has {{%s}}, but %s %w, as in {{%s}}", event.Clip(inside, 40), words[0], err, kinds[i].Example)
	}
	return kinds[i], generate, nil
}

// endsInString reports whether a piece of JSON ends inside a string, given whether it starts inside one.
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
			quoted := rawjson.Quote(text)
			return quoted[1 : len(quoted)-1]
		}
	}
	return func(text string) string {
		if kind.isUnquoted && scalarPattern.MatchString(text) {
			return text
		}
		return rawjson.Quote(text)
	}
}

// IsLiteral reports whether the text is the same every time.
func (t Text) IsLiteral() bool { return len(t.pieces) == 0 }

// Fill returns the text for one event.
func (t Text) Fill(context Context) string {
	if t.IsLiteral() {
		return t.suffix
	}
	var filled strings.Builder
	for _, p := range t.pieces {
		filled.WriteString(p.prefix)
		filled.WriteString(p.escape(p.generate(context)))
	}
	filled.WriteString(t.suffix)
	return filled.String()
}
