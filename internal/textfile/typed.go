package textfile

import (
	"fmt"
	"regexp"
	"strings"
	"unicode"
	"unicode/utf8"
)

// IsUnusualSpace reports whether a character looks like a space or is invisible, but is not a plain space. Such characters
// appear when text is copied from a web page or a chat.
func IsUnusualSpace(r rune) bool {
	return r == '\t' || r > unicode.MaxASCII && unicode.In(r, unicode.Zs, unicode.Zl, unicode.Zp, unicode.Cf)
}

// WithUnusualSpaces adds the places of the first unusual spaces to a file's error, since no editor shows them.
func WithUnusualSpaces(failure error, text string) error {
	const maxPlaces = 3
	var places []string
	for i, line := range strings.Split(text, "\n") {
		line, _, _ = strings.Cut(line, " #")
		if at := strings.IndexFunc(line, IsUnusualSpace); at >= 0 && line[0] != '#' && len(places) < maxPlaces {
			space, _ := utf8.DecodeRuneInString(line[at:])
			places = append(places, fmt.Sprintf("line %d: character %d is a %s (%U)",
				i+1, 1+utf8.RuneCountInString(line[:at]), nameOfSpace(space), space))
		}
	}
	if len(places) == 0 {
		return failure
	}
	return fmt.Errorf("%w; the cause may be a character that you cannot see: %s", failure, strings.Join(places, "; "))
}

// CheckUTF8 names the first byte that is not UTF-8. YAML refuses such a byte too, but without saying where it is.
func CheckUTF8(text string) error {
	for i, line := range strings.Split(text, "\n") {
		for at, char := range line {
			if char == utf8.RuneError && !strings.HasPrefix(line[at:], string(utf8.RuneError)) {
				return fmt.Errorf("line %d: character %d is the byte %02X, which is not UTF-8; replace it, and save the file as UTF-8",
					i+1, 1+utf8.RuneCountInString(line[:at]), line[at])
			}
		}
	}
	return nil
}

func nameOfSpace(r rune) string {
	switch {
	case r == '\t':
		return "tab"
	case r == '\u00a0', r == '\u202f', r == '\u2007':
		return "no-break space"
	case unicode.Is(unicode.Cf, r):
		return "zero-width character"
	}
	return "typographic space"
}

// yamlVersion finds the directive %YAML 1.2, which the library refuses.
var yamlVersion = regexp.MustCompile(`\A((?:\s*#.*\n)*\s*%YAML\s+1\.)2\b`)

// ForYAML returns a file's text in the form that the YAML library accepts.
func ForYAML(text string) string {
	return strings.TrimRight(yamlVersion.ReplaceAllString(text, "${1}1"), "\x1a")
}
