package query

import (
	"regexp"
	"strings"
)

// foreignForm is a way in which other query languages test a field. Here it is valid too, but is taken literally.
type foreignForm struct {
	// pattern's first group is the field. translation is a template of its groups.
	pattern     *regexp.Regexp
	translation string
	isList      bool
}

// formPattern reads FIELD, VALUE and NUMBER as a group each.
func formPattern(pattern string) *regexp.Regexp {
	groups := strings.NewReplacer("FIELD", `([^\s:"()=!]+?)`, "VALUE", `("[^"]*"|[^\s()=][^\s()]*)`, "NUMBER", `(-?\d+(?:\.\d+)?)`)
	return regexp.MustCompile("^" + groups.Replace(pattern))
}

var foreignForms = []foreignForm{
	{pattern: formPattern(`FIELD:!=?VALUE`), translation: `$1 != $2`},
	{pattern: formPattern(`FIELD:=([<>])VALUE`), translation: `$1:$2=$3`},
	{pattern: formPattern(`FIELD:==?VALUE`), translation: `$1:$2`},
	{pattern: formPattern(`FIELD(:|\s*[!=]?=\s*)['‘“]([^"'’”]*)['’”]`), translation: `$1$2"$3"`},
	{pattern: formPattern(`FIELD:NUMBER\.\.NUMBER\b`), translation: `($1:>=$2 $1:<=$3)`},
	{pattern: formPattern(`FIELD:\[NUMBER TO NUMBER\]`), translation: `($1:>=$2 $1:<=$3)`},
	{pattern: formPattern(`FIELD\[\]([.:][^\s()]*)`), translation: `$1[*]$2`},
	{pattern: formPattern(`!FIELD:VALUE`), translation: `-$1:$2`},
	{pattern: formPattern(`(?:\$\.|[+•]\s*)FIELD:VALUE`), translation: `$1:$2`},
	{pattern: formPattern(`['‘“]FIELD:([^'’”]+)['’”]`), translation: `$1:$2`},
	{pattern: formPattern(`FIELD (?i:in) ?\(([^()]+)\)`), translation: `$1:($2)`, isList: true},
	{pattern: formPattern(`FIELD:\(((?:"[^",]*"|[^\s",()]+),[^()]+)\)`), translation: `$1:($2)`, isList: true},
}

var commasToOr = strings.NewReplacer(", ", " OR ", ",", " OR ")

// noticeForeignForm reports whether the term at start has one of the forms.
func (p *parser) noticeForeignForm(start int) bool {
	for _, form := range foreignForms {
		match := form.pattern.FindStringSubmatch(p.query[start:])
		if match == nil {
			continue
		}
		if _, err := ParseField(match[1]); err != nil || match[1] == "data" {
			continue
		}
		term := form.pattern.ReplaceAllString(match[0], form.translation)
		if form.isList {
			term = commasToOr.Replace(term)
		}
		rewrite := p.rewrite(term, start, start+len(match[0]))
		p.addNotice(Notice{Text: match[0], Rewrite: []Rewrite{rewrite}, isForeign: true})
		return true
	}
	return false
}
