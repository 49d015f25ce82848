package client

import (
	"encoding/base64"
	"encoding/json"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/transform"

	"cloudevent-player/internal/event"
	"cloudevent-player/internal/textfile"
)

// setData sets the data and, unless the caller or the template has given one that fits, its content type.
func (g *Generation) setData(data string, isTypeGiven bool) {
	if g.Encode != "" {
		g.Data, g.DataIsBase64 = withoutByteOrderMark(data, g.Placeholders), false
		return
	}
	if event.ImpliesJSON(g.ContentType) {
		data = withoutByteOrderMark(data, g.Placeholders)
	}
	g.Data, g.DataIsBase64 = data, !utf8.ValidString(data)
	if g.DataIsBase64 {
		g.Data = base64.StdEncoding.EncodeToString([]byte(data))
	}
	switch {
	case isTypeGiven || !event.ImpliesJSON(g.ContentType):
	case g.DataIsBase64:
		g.ContentType = "application/octet-stream"
	case data != "" && !isMeantAsJSON(data, g.Placeholders):
		g.ContentType = "text/plain"
	}
}

// withoutByteOrderMark gives plain UTF-8 for JSON as editors and Windows PowerShell save it. Any other data stays as it is.
func withoutByteOrderMark(data string, hasPlaceholders bool) string {
	text, _, _ := transform.String(textfile.Decoder(), data) // The decoder replaces what it cannot read.
	// A few bytes can look like a digit or a brace in UTF-16 by chance, so only a whole object or array counts there.
	trimmed := strings.TrimSpace(text)
	isText := utf8.ValidString(data) || strings.HasSuffix(trimmed, "}") || strings.HasSuffix(trimmed, "]")
	if isText && utf8.ValidString(text) && !strings.Contains(text, "\x00") && isMeantAsJSON(text, hasPlaceholders) {
		return text
	}
	return data
}

// isMeantAsJSON is also true for a broken object, so that the server refuses it and it is not sent as text.
func isMeantAsJSON(data string, hasPlaceholders bool) bool {
	data = strings.TrimSpace(data)
	startsObject := strings.HasPrefix(data, "{") && !strings.HasPrefix(data, "{{")
	return startsObject || hasPlaceholders && strings.HasPrefix(data, "[") || json.Valid([]byte(data))
}
