package event

import (
	"regexp"
	"strings"
)

const (
	// urlScheme includes the forms that percent-encoding and JSON give it, and a user whose password has any characters.
	urlScheme = `\w(?:://(?:[^/?#\s"]*@)?|:\\/\\/|%3A%2F%2F)|//[\w.~%:-]+@`
	urlPath   = `/[\w./~%-]*`
	// urlQuery is a query or a fragment, up to its first name=value.
	urlQuery = `(?:` + urlPath + `[?#]|\?|%3F)(?:[\w.%-]*&)*[a-z_$][\w.%\[\]-]*(?:=|%3D)`
	// urlRest ends at a space, a quote, a tag or a byte that is not text. It passes over JSON's escapes of / & and =.
	urlRest = `(?:[^\x00-\x20"<>\\\x{FFFD}]|\\/|\\u0026|\\u003d)*`
)

var urlInText = regexp.MustCompile(`(?i)(?:` + urlScheme + `|` + urlQuery + `)` + urlRest)

// maskURLsInText masks only the URLs in a text, since a dead letter's error may well have a ? or a # elsewhere.
func maskURLsInText(text string) string {
	if !strings.ContainsAny(text, "?#@%") {
		return text
	}
	isBinary := !isPrintable(text)
	return urlInText.ReplaceAllStringFunc(text, func(found string) string {
		if isBinary && !strings.Contains(found, "/") { // Random bytes, such as an id, can have ?a= by chance.
			return found
		}
		url := strings.TrimRight(found, ".,;:')]}")
		return maskURLInHeader(url) + found[len(url):]
	})
}
