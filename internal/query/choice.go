package query

import (
	"slices"
	"strings"
)

// Choice is the part of a filter that lists the wanted values of a field, such as type:(a OR b).
type Choice struct {
	// Rest is the filter without the choice.
	Rest Filter
	// Unchosen is the filter with the opposite of the choice. It matches the events that a wider choice can add.
	Unchosen Filter

	field Field
	// values are written as in a filter.
	values []string
}

// ChoiceOf returns the filter's choice among the values of a field, if it has exactly one.
func (f Filter) ChoiceOf(field Field) (Choice, bool) {
	choice, rest, found := Choice{field: field}, f.Values(), 0
	if name := field.String(); slices.Contains(ExactParameters(), name) && rest.Has(name) {
		choice.values, found = []string{pattern{rest.Get(name)}.String()}, len(rest[name])
		rest.Del(name)
	}
	for i, condition := range f.Conditions {
		if values := chosenValues(condition.Expr, field); values != nil {
			choice.values, found = values, found+1
			rest.Set("filter", f.JoinedText(i))
		}
	}
	if found != 1 {
		return Choice{}, false
	}
	var restErr, unchosenErr error
	choice.Rest, restErr = FromURL(rest)
	rest.Add("filter", "-"+choice.term(choice.values))
	choice.Unchosen, unchosenErr = FromURL(rest)
	return choice, restErr == nil && unchosenErr == nil
}

// chosenValues returns nil unless the expression only asks whether the field has one of some values.
func chosenValues(expr Expr, field Field) (values []string) {
	switch expr := expr.(type) {
	case *Test:
		if value, found := strings.CutPrefix(expr.spelling, field.String()+":"); found && strings.IndexAny(value, "<>~") != 0 {
			return []string{value}
		}
	case Or:
		for _, part := range expr {
			more := chosenValues(part, field)
			if more == nil {
				return nil
			}
			values = append(values, more...)
		}
	}
	return values
}

// QueryWith returns the text of the whole filter, with one more value to choose from.
func (c Choice) QueryWith(value string) string {
	term := c.term(append(slices.Clone(c.values), pattern{value}.String()))
	return strings.TrimSpace(c.Rest.JoinedText(-1) + " " + term)
}

func (c Choice) term(values []string) string {
	values = slices.Clone(values)
	for i, value := range values {
		if isOperator(value) {
			values[i] = `"` + value + `"`
		}
	}
	return c.field.String() + ":(" + strings.Join(values, " OR ") + ")"
}
