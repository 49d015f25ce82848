package reader

import (
	"context"
	"maps"
	"slices"
	"strings"

	"cloudevent-player/internal/query"
)

// MaxFields is the most fields that are listed. Some producers use ids as keys, and so have no end of them.
const MaxFields = 2000

// Fields returns the fields of the matching events by name, and whether there were more than MaxFields.
// Only then can a count be too low.
func (r Reader) Fields(ctx context.Context, span Span, filter query.Filter) (fields []query.FieldCount, tooMany bool, err error) {
	span.NewestFirst = true // so that the fields of the latest events are among those listed
	byName := map[string]query.FieldCount{}
	err = Scan(ctx, r, span, filter, func(matches Matches) ([]query.FieldCount, error) {
		return matches.Fields(ctx)
	}, func(inBlock []query.FieldCount) error {
		for _, field := range inBlock {
			earlier, known := byName[field.Name]
			if !known && len(byName) == MaxFields {
				tooMany = true
				continue
			}
			byName[field.Name] = query.FieldCount{Name: field.Name, Count: earlier.Count + field.Count, Kinds: earlier.Kinds | field.Kinds}
		}
		return nil
	})
	return slices.SortedFunc(maps.Values(byName), func(a, b query.FieldCount) int {
		return strings.Compare(a.Name, b.Name)
	}), tooMany, err
}
