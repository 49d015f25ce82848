package access

import (
	"fmt"
	"maps"
	"regexp"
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

// explainUnusualSpace returns an error that names an unusual space, if one is the reason why the policy is invalid or why a
// name in it would match nobody. It replaces such spaces line by line and checks whether the problem changes, so harmless
// ones in comments and values are ignored.
func explainUnusualSpace(text string, decoded policyFile, failure error) error {
	const maxLinesTried = 50
	lines := strings.SplitAfter(text, "\n")
	before := describeProblem(decoded, failure)
	tried := 0
	for i, line := range lines {
		at := strings.IndexFunc(line, isUnusualSpace)
		if at < 0 {
			continue
		}
		tried++
		if tried > maxLinesTried || before == "" {
			return nil
		}
		lines[i] = withPlainSpaces(line)
		if describeProblem(decodePolicy(strings.Join(lines, ""))) != before {
			space, _ := utf8.DecodeRuneInString(line[at:])
			return fmt.Errorf("line %d: character %d is a %s (%U), which is not allowed here; remove it or use a plain space",
				i+1, 1+utf8.RuneCountInString(line[:at]), nameOfSpace(space), space)
		}
	}
	return nil
}

// checkUTF8 names the first byte that is not UTF-8. YAML refuses such a byte too, but without saying where it is.
func checkUTF8(text string) error {
	for i, line := range strings.Split(text, "\n") {
		for at, char := range line {
			if char != utf8.RuneError || strings.HasPrefix(line[at:], string(utf8.RuneError)) {
				continue
			}
			name := fmt.Sprintf("the byte %02X", line[at])
			if line[at] == 0xa0 {
				name = "a no-break space in Windows-1252 (the byte A0)"
			}
			return fmt.Errorf("line %d: character %d is %s, which is not UTF-8; replace it, and save the file as UTF-8",
				i+1, 1+utf8.RuneCountInString(line[:at]), name)
		}
	}
	return nil
}

// describeProblem describes what is wrong with a decoded policy, and is empty if nothing is.
func describeProblem(decoded policyFile, failure error) string {
	if failure != nil {
		return failure.Error()
	}
	names := slices.AppendSeq(slices.Collect(maps.Keys(decoded.Groups)), maps.Keys(decoded.Users))
	affected := slices.DeleteFunc(names, func(name string) bool { return name == strings.TrimFunc(name, isUnusualSpace) })
	for _, gateway := range decoded.Gateways {
		for _, value := range []string{gateway.URL, gateway.CAFile} {
			if strings.IndexFunc(value, isUnusualSpace) == 0 {
				affected = append(affected, value)
			}
		}
		for name := range gateway.Headers {
			if strings.ContainsFunc(name, isUnusualSpace) {
				affected = append(affected, name)
			}
		}
	}
	slices.Sort(affected)
	return strings.Join(affected, "\n")
}

// digitSeparator matches a space between thousands, as in a number that was copied from a formatted page.
var digitSeparator = regexp.MustCompile(`(\d)[^\x00-\x7f\PZ](\d)`)

// withPlainSpaces removes the unusual spaces inside numbers, and replaces the others with plain ones.
func withPlainSpaces(line string) string {
	for digitSeparator.MatchString(line) { // Matches can overlap.
		line = digitSeparator.ReplaceAllString(line, "$1$2")
	}
	return strings.Map(func(r rune) rune {
		switch {
		case unicode.Is(unicode.Cf, r): // A zero-width character.
			return -1
		case isUnusualSpace(r):
			return ' '
		}
		return r
	}, line)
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
