package reader

import (
	"cmp"
	"context"
	"maps"
	"slices"
	"strings"

	"cloudevent-player/internal/query"
)

const (
	// MaxFields is the most fields that are listed.
	MaxFields = 2000
	// maxCountedFields is the number of names from which the rarer half is forgotten.
	maxCountedFields = 50_000
)

// Fields returns the commonest fields of the matching events by name, and whether there were more than MaxFields.
// Only then can a count be too low.
func (r Reader) Fields(ctx context.Context, span Span, filter query.Filter) (fields []query.FieldCount, tooMany bool, err error) {
	var byName map[string]query.FieldCount
	err = r.WithinBudget(ctx, func(hold func(int) error) error {
		byName = map[string]query.FieldCount{}
		inBlock := func(matches Matches) ([]query.FieldCount, error) { return matches.Fields(ctx) }
		return Scan(ctx, r, span, filter, inBlock, func(inBlock []query.FieldCount) error {
			for _, field := range inBlock {
				earlier := byName[field.Name]
				byName[field.Name] = query.FieldCount{Name: field.Name, Count: earlier.Count + field.Count,
					Kinds: earlier.Kinds | field.Kinds}
			}
			if len(byName) > maxCountedFields {
				for _, rare := range commonestFirst(byName)[maxCountedFields/2:] {
					delete(byName, rare.Name)
				}
			}
			return hold(2 * EntryBytes * len(byName))
		})
	})
	fields = commonestFirst(byName)[:min(len(byName), MaxFields)]
	slices.SortFunc(fields, func(a, b query.FieldCount) int { return strings.Compare(a.Name, b.Name) })
	return fields, len(byName) > MaxFields, err
}

func commonestFirst(byName map[string]query.FieldCount) []query.FieldCount {
	return slices.SortedFunc(maps.Values(byName), func(a, b query.FieldCount) int {
		return cmp.Or(b.Count-a.Count, strings.Compare(a.Name, b.Name))
	})
}
