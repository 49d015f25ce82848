package access

import (
	"fmt"
	"maps"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"
)

// isUnusualSpace reports whether a character looks like a space or is invisible, but is not a plain space. Such characters
// appear when a policy is copied from a web page or a chat.
func isUnusualSpace(r rune) bool {
	return r == '\t' || r > unicode.MaxASCII && unicode.In(r, unicode.Zs, unicode.Zl, unicode.Zp, unicode.Cf)
}

// withUnusualSpaces adds the places of the first unusual spaces to a policy's error, since no editor shows them.
func withUnusualSpaces(failure error, text string) error {
	const maxPlaces = 3
	var places []string
	for i, line := range strings.Split(text, "\n") {
		line, _, _ = strings.Cut(line, " #")
		if at := strings.IndexFunc(line, isUnusualSpace); at >= 0 && line[0] != '#' && len(places) < maxPlaces {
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

// checkUTF8 names the first byte that is not UTF-8. YAML refuses such a byte too, but without saying where it is.
func checkUTF8(text string) error {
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

// checkSpaces refuses the names that are valid YAML with an unusual space, but would silently match nothing.
func (f policyFile) checkSpaces() error {
	for _, name := range slices.AppendSeq(slices.Collect(maps.Keys(f.Groups)), maps.Keys(f.Users)) {
		if name != strings.TrimFunc(name, isUnusualSpace) {
			return fmt.Errorf("the name %q would match nobody", name)
		}
	}
	for i, gateway := range f.Gateways {
		headerNames := strings.Join(slices.Collect(maps.Keys(gateway.Headers)), "")
		if strings.IndexFunc(gateway.URL, isUnusualSpace) == 0 || strings.IndexFunc(gateway.CAFile, isUnusualSpace) == 0 ||
			strings.ContainsFunc(headerNames, isUnusualSpace) {
			return fmt.Errorf("gateways: entry %d: its url, its ca_file or the name of a header is not valid", i+1)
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
