package query

import (
	"regexp"
	"slices"
	"strings"

	"cloudevent-player/internal/spelling"
)

// Term is a part of a query that can be tried alone, to find out why the whole matches nothing.
type Term struct {
	// Expr and Text leave out any negation before the term.
	Expr Expr
	Text string
	// Negations counts the minus signs, NOTs and != that apply to the term.
	Negations int
	// IsGroup says that the term is a negated group of others, which are listed too.
	IsGroup bool
	// Field is nil unless the term was typed with the name of one.
	Field *Field

	query                string
	fieldSpan, valueSpan span
}

// span is a range of byte offsets in a query.
type span struct{ start, end int }

// Matching returns the filter that has only this expression.
func Matching(expr Expr) Filter { return Filter{expr: &And{expr}} }

// Having returns the filter for the events that have a field, even if its value is null.
func Having(field Field) Filter {
	return Matching(&Test{Field: field, spelling: "has:" + field.String(), Passes: func(Value, *Env) bool { return true }})
}

// WithNearestField returns the term with the known field that was most likely meant in place of its own.
func (t Term) WithNearestField(known []string) (Rewrite, bool) {
	name, found := nearestField(t.Field.String(), known)
	if !found {
		return Rewrite{}, false
	}
	return Rewrite{
		Term:  strings.Replace(t.Text, t.query[t.fieldSpan.start:t.fieldSpan.end], name, 1),
		Query: t.query[:t.fieldSpan.start] + name + t.query[t.fieldSpan.end:],
	}, true
}

// nearestField prefers a name that is spelt almost the same to one that has the same last key in another place.
func nearestField(typed string, known []string) (string, bool) {
	place, path, _ := strings.Cut(typed, ".")
	var inSamePlace []string
	for _, name := range known {
		if rest, found := strings.CutPrefix(name, place+"."); found {
			inSamePlace = append(inSamePlace, rest, strings.ReplaceAll(rest, ".*", ""))
		}
	}
	if nearest, found := spelling.Nearest(path, inSamePlace); found && nearest != path {
		return place + "." + nearest, true
	}
	lastKey := func(name string) string { return name[strings.LastIndexByte(name, '.')+1:] }
	at := slices.IndexFunc(known, func(name string) bool {
		return name != typed && strings.EqualFold(lastKey(name), lastKey(typed))
	})
	if at < 0 {
		return "", false
	}
	return known[at], true
}

// AsList returns the term with its value read as several that have commas between them, if it can be.
func (t Term) AsList() (Rewrite, bool) {
	value := t.query[t.valueSpan.start:t.valueSpan.end]
	if !strings.Contains(value, ",") || strings.ContainsAny(value, `"()`) || slices.Contains(strings.Split(value, ","), "") {
		return Rewrite{}, false
	}
	return t.withValue("(" + strings.ReplaceAll(value, ",", " OR ") + ")"), true
}

// WithNearestValue returns the term with the known value that was most likely meant in place of its own. That must have the
// same digits, since the next id or version is always near.
func (t Term) WithNearestValue(known []string) (Rewrite, bool) {
	typed := t.query[t.valueSpan.start:t.valueSpan.end]
	nearest, found := spelling.Nearest(strings.Trim(typed, `"`), known)
	if !found || len(typed) < minMisspeltLength || digitsOf(nearest) != digitsOf(typed) {
		return Rewrite{}, false
	}
	return t.withValue(pattern{nearest}.String()), true
}

// minMisspeltLength keeps short codes apart, of which any two are near each other.
const minMisspeltLength = 4

var notDigits = regexp.MustCompile(`\D`)

func digitsOf(text string) string { return notDigits.ReplaceAllString(text, "") }

func (t Term) withValue(value string) Rewrite {
	return Rewrite{
		Term:  strings.TrimSuffix(t.Text, t.query[t.valueSpan.start:t.valueSpan.end]) + value,
		Query: t.query[:t.valueSpan.start] + value + t.query[t.valueSpan.end:],
	}
}
