package schema

import (
	"errors"
	"net/netip"
	"regexp"
	"strings"
	"sync"
	"time"
	"unicode/utf8"

	"github.com/santhosh-tekuri/jsonschema/v6"
	"golang.org/x/net/idna"
)

// registerFormats replaces the library's checks that differ from the standards, and adds those that it lacks.
// The library reads addresses with net/url and numbers with strconv, which both take more than the grammars allow.
func registerFormats(compiler *jsonschema.Compiler) {
	for _, format := range []struct {
		name, standard string
		isValid        func(string) bool
	}{
		{"uri", "RFC 3986", isReference(uriGrammar, true)},
		{"uri-reference", "RFC 3986", isReference(uriGrammar, false)},
		{"iri", "RFC 3987", isReference(iriGrammar, true)},
		{"iri-reference", "RFC 3987", isReference(iriGrammar, false)},
		{"uri-template", "RFC 6570", func(text string) bool { return templateGrammar().MatchString(text) }},
		{"ipv4", "RFC 2673", isIPv4},
		{"time", "RFC 3339", isTime},
		{"date-time", "RFC 3339", isDateTime},
		{"email", "RFC 5321", func(text string) bool { return isASCII(text) && isMailbox(text, hostnamePattern.MatchString) }},
		{"idn-email", "RFC 6531", func(text string) bool { return isMailbox(text, isInternationalHostname) }},
		{"idn-hostname", "RFC 5890", isInternationalHostname},
	} {
		mistake := errors.New("it does not follow " + format.standard)
		compiler.RegisterFormat(&jsonschema.Format{Name: format.name, Validate: func(value any) error {
			if text, isText := value.(string); isText && !format.isValid(text) {
				return mistake
			}
			return nil
		}})
	}
}

// These are the productions ucschar and iprivate of RFC 3987, as parts of a class.
const (
	internationalCharacters = `\x{A0}-\x{D7FF}\x{F900}-\x{FDCF}\x{FDF0}-\x{FFEF}\x{10000}-\x{DFFFD}\x{E1000}-\x{EFFFD}`
	privateCharacters       = `\x{E000}-\x{F8FF}\x{F0000}-\x{FFFFD}\x{100000}-\x{10FFFD}`
	percentEncoded          = `%[[:xdigit:]]{2}`
)

var (
	uriGrammar      = sync.OnceValue(func() *regexp.Regexp { return referenceGrammar("", "") })
	iriGrammar      = sync.OnceValue(func() *regexp.Regexp { return referenceGrammar(internationalCharacters, privateCharacters) })
	templateGrammar = sync.OnceValue(func() *regexp.Regexp {
		literal := `[!#$&-;=?-\[\]_a-z~` + internationalCharacters + privateCharacters + `]|` + percentEncoded
		name := `(?:\w|` + percentEncoded + `)+`
		variable := name + `(?:\.` + name + `)*(?::[1-9]\d{0,3}|\*)?`
		return regexp.MustCompile(`^(?:` + literal + `|\{[+#./;?&=,!@|]?` + variable + `(?:,` + variable + `)*\})*$`)
	})

	schemePattern   = regexp.MustCompile(`^[A-Za-z][A-Za-z0-9+.-]*$`)
	futureIPPattern = regexp.MustCompile(`^[vV][[:xdigit:]]+\.[\w.~!$&'()*+,;=:-]+$`)
	timePattern     = regexp.MustCompile(`^(\d\d:\d\d):([0-5]\d|60)(?:\.\d+)?([zZ]|[+-](?:[01]\d|2[0-3]):[0-5]\d)$`)
	hostnamePattern = regexp.MustCompile(`^(?:` + hostLabel + `\.)*` + hostLabel + `$`)
	mailboxPattern  = regexp.MustCompile(`^(` + mailAtom + `(?:\.` + mailAtom + `)*|"(?:[^"\\\x00-\x1F\x7F]|\\[ -~])*")@(.+)$`)
)

const (
	hostLabel = `[[:alnum:]](?:[[:alnum:]-]{0,61}[[:alnum:]])?`
	mailAtom  = `[^\x00- "(),.:;<>@\[\\\]\x7F]+`
)

// referenceGrammar matches what follows the scheme. Its one group is the address in brackets, if the host is one.
func referenceGrammar(letters, queryLetters string) *regexp.Regexp {
	anyOf := func(more string) string {
		return `(?:[\w.~!$&'()*+,;=\-` + letters + more + `]|` + percentEncoded + `)`
	}
	authority := `(?:` + anyOf(":") + `*@)?(?:\[([^\]]+)\]|` + anyOf("") + `*)(?::\d*)?`
	pathRest := anyOf(":@/") + `*`
	return regexp.MustCompile(`^(?://` + authority + `(?:/` + pathRest + `)?|/?(?:` + anyOf(":@") + pathRest + `)?)` +
		`(?:\?` + anyOf(":@/?"+queryLetters) + `*)?(?:#` + anyOf(":@/?") + `*)?$`)
}

func isReference(grammar func() *regexp.Regexp, needsScheme bool) func(string) bool {
	return func(text string) bool {
		if end := strings.IndexAny(text, ":/?#"); end >= 0 && text[end] == ':' {
			if !schemePattern.MatchString(text[:end]) {
				return false
			}
			text = text[end+1:]
		} else if needsScheme {
			return false
		}
		match := grammar().FindStringSubmatch(text)
		return match != nil && (match[1] == "" || isIPv6(match[1]) || futureIPPattern.MatchString(match[1]))
	}
}

func isIPv4(text string) bool {
	address, err := netip.ParseAddr(text)
	return err == nil && address.Is4()
}

func isIPv6(text string) bool {
	address, err := netip.ParseAddr(text)
	return err == nil && address.Is6() && address.Zone() == ""
}

// isTime allows a leap second only in the last minute of a day in UTC.
func isTime(text string) bool {
	parts := timePattern.FindStringSubmatch(text)
	if parts == nil {
		return false
	}
	minute, err := time.Parse("15:04Z07:00", parts[1]+strings.ToUpper(parts[3]))
	return err == nil && (parts[2] != "60" || minute.UTC().Format("15:04") == "23:59")
}

func isDateTime(text string) bool {
	if end := strings.IndexAny(text, "Tt"); end >= 0 {
		_, err := time.Parse(time.DateOnly, text[:end])
		return err == nil && isTime(text[end+1:])
	}
	return false
}

func isASCII(text string) bool { return utf8.RuneCountInString(text) == len(text) }

func isMailbox(text string, isHostname func(string) bool) bool {
	const maxMailboxBytes, maxLocalBytes = 254, 64
	parts := mailboxPattern.FindStringSubmatch(text)
	if parts == nil || len(text) > maxMailboxBytes || len(parts[1]) > maxLocalBytes {
		return false
	}
	domain := parts[2]
	if !strings.HasPrefix(domain, "[") || !strings.HasSuffix(domain, "]") {
		return isHostname(domain)
	}
	address, isVersion6 := strings.CutPrefix(domain[1:len(domain)-1], "IPv6:")
	return isVersion6 && isIPv6(address) || !isVersion6 && isIPv4(address)
}

func isInternationalHostname(text string) bool {
	const maxHostnameCharacters = 253 // Encoding a longer text would take quadratic time, only to fail.
	if utf8.RuneCountInString(text) > maxHostnameCharacters {
		return false
	}
	encoded, err := idna.Lookup.ToASCII(text)
	return err == nil && len(encoded) <= maxHostnameCharacters && hostnamePattern.MatchString(encoded)
}
