package event

import (
	"encoding/json"
	"errors"
	"fmt"
	"iter"
	"strings"
	"unicode/utf8"

	"github.com/tidwall/gjson"

	"cloudevent-player/internal/fault"
)

// MaxDepth is the maximum nesting depth of the JSON inside an event.
const MaxDepth = 1000

const jsonSpace = " \t\r\n"

func textOf(value gjson.Result) string {
	if value.Type == gjson.String {
		return value.Str
	}
	return value.Raw
}

// IsJSON reports whether text is one JSON value in UTF-8, within MaxDepth.
func IsJSON(text string) bool {
	return !isNestedDeeperThan(text, MaxDepth) && gjson.Valid(text) && utf8.ValidString(text)
}

// checkJSON validates text, which may nest outerLevels deeper than MaxDepth. It checks the depth first, because the
// validator is recursive.
func checkJSON(text string, outerLevels int) *fault.Error {
	if isNestedDeeperThan(text, MaxDepth+outerLevels) {
		return errTooDeep()
	}
	if gjson.Valid(text) {
		return nil
	}
	offset, cause := SyntaxError(text)
	return fault.New(fault.Invalid, "not valid JSON at byte %d: %s", offset, cause)
}

func errTooDeep() *fault.Error {
	return fault.New(fault.Invalid, "the JSON is nested more than %d levels deep", MaxDepth)
}

// SyntaxError returns where and why text is not valid JSON. It uses encoding/json, because gjson does not report that.
func SyntaxError(text string) (offset int, cause string) {
	if syntax, ok := errors.AsType[*json.SyntaxError](json.Unmarshal([]byte(text), &struct{}{})); ok {
		return int(syntax.Offset), syntax.Error()
	}
	return len(text), "unexpected content"
}

func isNestedDeeperThan(text string, limit int) bool {
	if len(text) <= limit || strings.Count(text, "{")+strings.Count(text, "[") <= limit { // counting is much faster
		return false
	}
	depth := 0
	for i := 0; i < len(text); i++ {
		switch text[i] {
		case '"':
			i = StringEnd(text, i) - 1
		case '{', '[':
			depth++
			if depth > limit {
				return true
			}
		case '}', ']':
			depth--
		}
	}
	return false
}

// AppendCompact appends valid JSON without the white space between its tokens. The result has no line break.
func AppendCompact(dst []byte, text string) []byte {
	for piece := range compactPieces(text) {
		dst = append(dst, piece...)
	}
	return dst
}

// compactPieces yields the pieces of JSON text that remain when the white space between tokens is removed.
func compactPieces(text string) iter.Seq[string] {
	return func(yield func(string) bool) {
		start := 0
		for i := 0; i < len(text); i++ {
			switch text[i] {
			case '"':
				i = StringEnd(text, i) - 1
			case ' ', '\t', '\r', '\n':
				if i > start && !yield(text[start:i]) {
					return
				}
				start = i + 1
			}
		}
		yield(text[start:])
	}
}

// appendString appends valid UTF-8 as a JSON string. Unlike encoding/json it leaves <, > and & as they were sent.
func appendString(dst []byte, text string) []byte {
	dst = append(dst, '"')
	for i := range len(text) {
		switch c := text[i]; {
		case c == '"' || c == '\\':
			dst = append(dst, '\\', c)
		case c == '\n':
			dst = append(dst, `\n`...)
		case c == '\r':
			dst = append(dst, `\r`...)
		case c == '\t':
			dst = append(dst, `\t`...)
		case c < ' ':
			dst = fmt.Appendf(dst, `\u%04x`, c)
		default:
			dst = append(dst, c)
		}
	}
	return append(dst, '"')
}

// object builds the text of a JSON object.
type object []byte

// key starts a member, whose value the caller appends.
func (o object) key(name string) object {
	separator := byte(',')
	if len(o) == 0 {
		separator = '{'
	}
	return append(appendString(append(o, separator), validUTF8(name)), ':')
}

func (o object) withString(name, value string) object { return appendString(o.key(name), value) }
func (o object) withJSON(name, value string) object   { return append(o.key(name), value...) }
func (o object) close() string                        { return string(append(o, '}')) }

func validUTF8(text string) string {
	if utf8.ValidString(text) { // this check is much faster than ToValidUTF8
		return text
	}
	return strings.ToValidUTF8(text, string(utf8.RuneError))
}

// Clip cuts text to at most limit bytes, between characters, and marks the cut with an ellipsis.
func Clip(text string, limit int) string {
	if len(text) <= limit {
		return text
	}
	return Prefix(text, limit) + "…"
}

// Prefix returns at most limit bytes of text, ending between characters.
func Prefix(text string, limit int) string {
	if len(text) <= limit {
		return text
	}
	for back := 0; back < utf8.UTFMax-1 && limit > 0 && !utf8.RuneStart(text[limit]); back++ {
		limit--
	}
	return text[:limit]
}

// quoted shortens and quotes a sender's text for use in a message.
func quoted(text string) string { return fmt.Sprintf("%q", Clip(text, 80)) }
