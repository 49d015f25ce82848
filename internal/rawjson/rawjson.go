// Package rawjson checks, scans and builds JSON as text. Nothing passes through Go values, so numbers and key order survive.
package rawjson

import (
	"bufio"
	"encoding/json"
	"errors"
	"fmt"
	"iter"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf16"
	"unicode/utf8"

	"github.com/tidwall/gjson"

	"cloudevent-player/internal/fault"
	"cloudevent-player/internal/textfile"
)

// MaxDepth is the maximum nesting depth of the JSON inside an event.
const MaxDepth = 1000

// Space is the white space that JSON allows between tokens.
const Space = " \t\r\n"

// TextOf returns the content of a string, or the JSON text of anything else.
func TextOf(value gjson.Result) string {
	if value.Type == gjson.String {
		return value.Str
	}
	return value.Raw
}

// Valid reports whether text is one JSON value in UTF-8, within MaxDepth.
func Valid(text string) bool {
	return !IsNestedDeeperThan(text, MaxDepth) && gjson.Valid(text) && utf8.ValidString(text)
}

// Check validates text, which may nest outerLevels deeper than MaxDepth. It checks the depth first, because the
// validator is recursive.
func Check(text string, outerLevels int) *fault.Error {
	if IsNestedDeeperThan(text, MaxDepth+outerLevels) {
		return ErrTooDeep()
	}
	if gjson.Valid(text) {
		return nil
	}
	offset, cause := SyntaxError(text)
	return fault.New(fault.Invalid, "not valid JSON at byte %d: %s", offset, cause)
}

// ErrTooDeep returns the error for JSON beyond MaxDepth.
func ErrTooDeep() *fault.Error {
	return fault.New(fault.Invalid, "the JSON is nested more than %d levels deep", MaxDepth)
}

// SyntaxError returns where and why text is not valid JSON. It uses encoding/json, because gjson does not report that.
func SyntaxError(text string) (offset int, cause string) {
	if syntax, ok := errors.AsType[*json.SyntaxError](json.Unmarshal([]byte(text), &struct{}{})); ok {
		return int(syntax.Offset), syntax.Error()
	}
	return len(text), "unexpected content"
}

// IsNestedDeeperThan needs no valid JSON, and takes no memory.
func IsNestedDeeperThan(text string, limit int) bool {
	if len(text) <= limit || strings.Count(text, "{")+strings.Count(text, "[") <= limit { // Counting is much faster.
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
	for piece := range CompactPieces(text) {
		dst = append(dst, piece...)
	}
	return dst
}

// CompactPieces yields the pieces of JSON text that remain when the white space between tokens is removed.
func CompactPieces(text string) iter.Seq[string] {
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

// AppendString appends valid UTF-8 as a JSON string. Unlike encoding/json it leaves <, > and & as they were sent.
func AppendString(dst []byte, text string) []byte {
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

// Object builds the text of a JSON object.
type Object []byte

// Key starts a member, whose value the caller appends.
func (o Object) Key(name string) Object {
	separator := byte(',')
	if len(o) == 0 {
		separator = '{'
	}
	return append(AppendString(append(o, separator), ValidUTF8(name)), ':')
}

// WithString adds a member whose value is a string in valid UTF-8.
func (o Object) WithString(name, value string) Object { return AppendString(o.Key(name), value) }

// WithJSON adds a member whose value is JSON text.
func (o Object) WithJSON(name, value string) Object { return append(o.Key(name), value...) }

// Close returns the text of an object that has at least one member.
func (o Object) Close() string { return string(append(o, '}')) }

// ValidUTF8 replaces the bytes that a JSON string cannot hold.
func ValidUTF8(text string) string {
	if utf8.ValidString(text) { // This check is much faster than ToValidUTF8.
		return text
	}
	return strings.ToValidUTF8(text, string(utf8.RuneError))
}

// Quote writes text as a JSON string.
func Quote(text string) string { return string(AppendString(nil, ValidUTF8(text))) }

// Trim removes the byte-order mark and the white space that may surround JSON.
func Trim(text string) string {
	return strings.Trim(strings.TrimPrefix(text, textfile.Mark), Space)
}

// StartsObjectOrArray looks only at the first token.
func StartsObjectOrArray(text string) bool {
	text = strings.TrimLeft(text, Space)
	return strings.HasPrefix(text, "{") || strings.HasPrefix(text, "[")
}

// HasLoneSurrogate reports whether a JSON string has an unpaired surrogate escape. It needs the raw text, because
// unescaping replaces such an escape.
func HasLoneSurrogate(raw string) bool {
	escapeAt := func(i int) rune {
		if i+6 > len(raw) || raw[i] != '\\' || raw[i+1] != 'u' {
			return 0
		}
		code, _ := strconv.ParseUint(raw[i+2:i+6], 16, 16)
		return rune(code)
	}
	for i := 0; i < len(raw); i++ {
		if raw[i] != '\\' {
			continue
		}
		if first := escapeAt(i); utf16.IsSurrogate(first) {
			if utf16.DecodeRune(first, escapeAt(i+6)) == unicode.ReplacementChar {
				return true
			}
			i += 6
		}
		i++
	}
	return false
}

// AppendUnescaped is like AppendCompact, but writes each string's content as it is. The result is for searching.
func AppendUnescaped(dst []byte, json string) []byte {
	if !strings.Contains(json, `\`) {
		return AppendCompact(dst, json)
	}
	for {
		start := strings.IndexByte(json, '"')
		if start < 0 {
			return AppendCompact(dst, json)
		}
		end := StringEnd(json, start)
		dst = append(append(append(AppendCompact(dst, json[:start]), '"'), gjson.Parse(json[start:end]).Str...), '"')
		json = json[end:]
	}
}

// WriteCompact is like AppendCompact, but makes no copy.
func WriteCompact(out *bufio.Writer, json string) error {
	for piece := range CompactPieces(json) {
		if _, err := out.WriteString(piece); err != nil {
			return err
		}
	}
	return nil
}
