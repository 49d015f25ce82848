package query

import (
	"regexp"
	"slices"
	"strings"
)

// Outline names the fields that a filter tests, for a log that must have neither its values nor its text.
func (f Filter) Outline() string {
	var names []string
	if f.HasTerms() {
		walk(*f.expr, false, func(term Expr, _ bool) {
			name := "text"
			if test, isTest := term.(*Test); isTest && test.hasNoValue {
				name = test.spelling
			} else if isTest {
				name = withoutIDs(test.Field).String()
			}
			if !slices.Contains(names, name) {
				names = append(names, name)
			}
		})
	}
	if !f.From.IsZero() || !f.To.IsZero() || f.Last > 0 {
		names = append(names, map[bool]string{false: "the time of arrival", true: "the event's own time"}[f.ByOwnTime])
	}
	if len(names) == 0 {
		return "no filter"
	}
	return "a filter on " + strings.Join(names, ", ")
}

var plainKey = regexp.MustCompile(`^[\pL_*-]*\d{0,2}$`)

// withoutIDs puts * in place of each key that may be a value itself, such as an e-mail address or a customer's number.
func withoutIDs(field Field) Field {
	field.Path = slices.Clone(field.Path)
	for i, step := range field.Path {
		if !plainKey.MatchString(step.Key) {
			field.Path[i] = anyChild
		}
	}
	return field
}
