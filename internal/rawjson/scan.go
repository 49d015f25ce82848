package rawjson

import (
	"iter"
	"math/bits"
	"strings"

	"github.com/tidwall/gjson"
)

// The functions of this file find their way through JSON that has been validated. They skip strings eight bytes at a time,
// which gjson does not. Invalid JSON gives meaningless results, but no panic.

// Members yields the members of a JSON object in order, and nothing for any other value.
func Members(object string) iter.Seq2[string, gjson.Result] {
	return func(yield func(string, gjson.Result) bool) {
		start := skipSeparators(object, 0)
		if !strings.HasPrefix(object[start:], "{") {
			return
		}
		for at := skipSeparators(object, start+1); at < len(object) && object[at] == '"'; {
			name, nameEnd := valueAt(object, at)
			value, end := valueAt(object, skipSeparators(object, nameEnd))
			if !yield(name.Str, value) {
				return
			}
			at = skipSeparators(object, end)
		}
	}
}

// Items yields the text of each element of a JSON array that starts at its bracket.
func Items(array string) iter.Seq[string] {
	return func(yield func(string) bool) {
		for at := skipSeparators(array, 1); at < len(array) && array[at] != ']'; {
			end := ValueEnd(array, at)
			if !yield(array[at:end]) {
				return
			}
			at = skipSeparators(array, end)
		}
	}
}

// skipSeparators skips white space, commas and colons.
func skipSeparators(json string, at int) int {
	for at < len(json) && (json[at] <= ' ' || json[at] == ',' || json[at] == ':') {
		at++
	}
	return at
}

func valueAt(json string, start int) (value gjson.Result, end int) {
	if start < len(json) && json[start] == '"' {
		if end = nextQuoteOrEscape(json, start+1); end < len(json) && json[end] == '"' {
			return gjson.Result{Type: gjson.String, Raw: json[start : end+1], Str: json[start+1 : end]}, end + 1
		}
	}
	end = ValueEnd(json, start)
	return gjson.Parse(json[start:end]), end
}

// ValueEnd returns the offset after the JSON value that starts at start, or len(json) if it never ends.
func ValueEnd(json string, start int) int {
	switch {
	case start == len(json):
		return start
	case json[start] == '"':
		return StringEnd(json, start)
	case json[start] == '{', json[start] == '[':
		return containerEnd(json, start)
	}
	end := start + 1
	for end < len(json) && json[end] > ' ' && json[end] != ',' && json[end] != '}' && json[end] != ']' {
		end++
	}
	return end
}

func containerEnd(json string, start int) int {
	for at, depth := start, 0; at < len(json); at++ {
		switch json[at] {
		case '"':
			at = StringEnd(json, at) - 1
		case '{', '[':
			depth++
		case '}', ']':
			depth--
			if depth == 0 {
				return at + 1
			}
		}
	}
	return len(json)
}

// StringEnd returns the offset after the JSON string that opens at start, or len(json) if it never closes.
func StringEnd(json string, start int) int {
	for at := start + 1; at < len(json); at += len(`\"`) {
		if at = nextQuoteOrEscape(json, at); at < len(json) && json[at] == '"' {
			return at + 1
		}
	}
	return len(json)
}

// A word is eight bytes of text. These have a 1 in each byte's lowest bit, and in its highest.
const (
	lowBits  = 0x0101010101010101
	highBits = 0x8080808080808080
)

func firstWord(text string) uint64 {
	_ = text[7] // With one bounds check, the compiler makes this one load.
	return uint64(text[0]) | uint64(text[1])<<8 | uint64(text[2])<<16 | uint64(text[3])<<24 |
		uint64(text[4])<<32 | uint64(text[5])<<40 | uint64(text[6])<<48 | uint64(text[7])<<56
}

// bytesBelow sets the highest bit of the first byte that is below a limit of at most 128. It may also set those of later bytes.
func bytesBelow(word, limit uint64) uint64 { return (word - limit*lowBits) &^ word & highBits }

// bytesEqual is like bytesBelow, for the first byte that equals another.
func bytesEqual(word, wanted uint64) uint64 { return bytesBelow(word^wanted*lowBits, 1) }

// nextQuoteOrEscape returns the offset of the next quote or backslash, or len(json).
func nextQuoteOrEscape(json string, at int) int {
	for ; at+8 <= len(json); at += 8 {
		word := firstWord(json[at : at+8])
		if found := bytesEqual(word, '"') | bytesEqual(word, '\\'); found != 0 {
			return at + bits.TrailingZeros64(found)/8
		}
	}
	for at < len(json) && json[at] != '"' && json[at] != '\\' {
		at++
	}
	return at
}

// IsPlainASCII reports whether JSON text has only printable ASCII characters, and no escape.
func IsPlainASCII(json string) bool {
	const del = 0x7f
	for ; len(json) >= 8; json = json[8:] {
		if word := firstWord(json); word&highBits|bytesBelow(word, ' ')|bytesEqual(word, del)|bytesEqual(word, '\\') != 0 {
			return false
		}
	}
	for _, c := range []byte(json) {
		if c < ' ' || c >= del || c == '\\' {
			return false
		}
	}
	return true
}
