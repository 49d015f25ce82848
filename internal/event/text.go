package event

import (
	"fmt"
	"unicode/utf8"
)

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
