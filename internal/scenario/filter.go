package scenario

import (
	"fmt"
	"slices"
	"strings"

	"cloudevent-player/internal/query"
)

// filter is a filter as it was typed, with its placeholders.
type filter struct {
	place place
	text
}

// query returns the filter with its values.
func (f *filter) query(s scope) (query.Parsed, error) {
	values := make([]string, len(f.references))
	for i, ref := range f.references {
		value, err := ref.valueIn(s)
		if err == nil && value.Kind()&(query.Object|query.Array) != 0 {
			err = fmt.Errorf("{{%s}} is an object or an array, which a filter cannot compare", ref.typed)
		}
		if err != nil {
			return query.Parsed{}, err
		}
		values[i] = value.Text()
	}
	return f.with(values)
}

// sample returns the filter with a number for each value, which is enough to tell its syntax and its fields.
func (f *filter) sample() (query.Parsed, error) {
	return f.with(slices.Repeat([]string{"1"}, len(f.references)))
}

func (f *filter) with(values []string) (query.Parsed, error) {
	filled, err := query.Fill(f.parts, values)
	if err != nil {
		return query.Parsed{}, err
	}
	return query.Parse(filled)
}

// withoutRandomTerms returns the conditions that are the same in every run. The filter must have passed query.
func (f *filter) withoutRandomTerms(s scope) query.Parsed {
	const standIn = "4816273950617283" // A number is valid after every operator.
	values := make([]string, len(f.references))
	for i, ref := range f.references {
		value, _ := ref.valueIn(s)
		if values[i] = value.Text(); ref.isRandom {
			values[i] = standIn
		}
	}
	all, _ := f.with(values)
	return query.Parsed{Conditions: slices.DeleteFunc(all.Conditions, func(c query.Condition) bool {
		return strings.Contains(c.Text, standIn)
	})}
}
