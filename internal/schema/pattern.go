package schema

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"regexp"
	"strings"
	"time"
	"unicode"

	"github.com/dlclark/regexp2"
	"github.com/dlclark/regexp2/syntax"
	"github.com/santhosh-tekuri/jsonschema/v6"
)

// pattern is a compiled pattern. Messages quote it as the schema has it, and not as it was translated.
type pattern struct {
	source  string
	matches func(text string) bool
}

func (p *pattern) String() string               { return p.source }
func (p *pattern) MatchString(text string) bool { return p.matches(text) }

// compilePattern prefers RE2, whose time is linear. JSON Schema also allows lookaheads, which need backtracking.
func (b *budget) compilePattern(source string) (jsonschema.Regexp, error) {
	if b.isRunning { // With "format": "regex", the pattern comes from the data.
		if len(source) > maxDataPatternBytes {
			b.abort(errHugePattern)
		}
		defer b.spendPatternTime(time.Now())
	}
	if linear, err := regexp.Compile(linearDialect.translate(source)); err == nil {
		return &pattern{source, linear.MatchString}, nil
	}
	backtracking, err := regexp2.Compile(backtrackingDialect.translate(source), regexp2.ECMAScript|regexp2.Unicode)
	if mistake, isMistake := errors.AsType[*syntax.Error](err); isMistake {
		mistake.Expr = source
	}
	if err != nil {
		return nil, fmt.Errorf("not a regular expression: %w", err)
	}
	backtracking.MatchTimeout = maxPatternTime
	return &pattern{source, func(text string) bool {
		defer b.spendPatternTime(time.Now())
		matches, err := backtracking.MatchString(text)
		if err != nil {
			b.abort(errSlowPattern)
		}
		return matches
	}}, nil
}

// dialect holds replacements for the parts of a pattern that an engine reads differently from ECMA-262.
type dialect struct{ outsideClass, inClass map[string]string }

// Both start with a class and end with a range, so that a dash beside them cannot make a new range.
const (
	spaces    = `\p{Zs}\x{FEFF}\x{2028}\x{2029}\t-\r`
	nonSpaces = `\d\x00-\x08\x0E-\x1F!-\x9F\xA1-\x{167F}\x{1681}-\x{1FFF}\x{200B}-\x{2027}\x{202A}-\x{202E}` +
		`\x{2030}-\x{205E}\x{2060}-\x{2FFF}\x{3001}-\x{FEFE}\x{FF00}-\x{10FFFF}`
)

var (
	linearDialect = dialect{
		outsideClass: map[string]string{`\s`: "[" + spaces + "]", `\S`: "[^" + spaces + "]", `[]`: `[^\s\S]`, `[^]`: `[\s\S]`},
		inClass:      map[string]string{`\s`: spaces, `\S`: nonSpaces},
	}
	backtrackingDialect = dialect{outsideClass: map[string]string{
		`\b`: `(?:(?<=\w)(?!\w)|(?<!\w)(?=\w))`, `\B`: `(?:(?<=\w)(?=\w)|(?<!\w)(?!\w))`,
	}}

	// An escape is a surrogate pair, a Unicode property or one character. A token is an escape, a whole class or a dot.
	patternEscape = regexp.MustCompile(`(?s)\\u[dD][89abAB][[:xdigit:]]{2}\\u[dD][c-fC-F][[:xdigit:]]{2}|\\[pP]\{[\w=]+\}|\\.`)
	patternToken  = regexp.MustCompile(patternEscape.String() + `|\[(?:\[:\^?[a-z]+:\]|\\.|[^\\\]])*\]|\.`)
	dotAllFlag    = regexp.MustCompile(`\(\?[im]*s`)
)

func (d dialect) translate(source string) string {
	dotMatchesAll := dotAllFlag.MatchString(source)
	return patternToken.ReplaceAllStringFunc(source, func(token string) string {
		switch {
		case d.outsideClass[token] != "":
			return d.outsideClass[token]
		case token == "." && !dotMatchesAll:
			return "[^\n\r\u2028\u2029]"
		}
		return patternEscape.ReplaceAllStringFunc(token, func(escape string) string {
			return cmp.Or(d.inClass[escape], translateUnicode(escape))
		})
	})
}

// translateUnicode joins a surrogate pair, and gives a property such as \p{Script=Greek} the name that both engines know.
func translateUnicode(escape string) string {
	var character string
	switch {
	case strings.Contains(escape, "p{") || strings.Contains(escape, "P{"):
		name := escape[strings.LastIndexAny(escape, "{=")+1 : len(escape)-1]
		return escape[:len(`\p{`)] + cmp.Or(unicode.CategoryAliases[name], name) + "}"
	case len(escape) == len(`\uD83D\uDE00`) && json.Unmarshal([]byte(`"`+escape+`"`), &character) == nil:
		return character
	}
	return escape
}
