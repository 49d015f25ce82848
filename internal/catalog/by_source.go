package catalog

import (
	"context"
	"maps"
	"slices"
)

// MaxComparedSources is the most sources that a type may have for their shapes to be compared. More are likely to be ids.
const MaxComparedSources = 50

// addSourceShapes describes each source by itself, for the types that have several.
func (s Selection) addSourceShapes(ctx context.Context, types []Type, shapes map[string]*Shape) error {
	isWanted := map[shapeKey]bool{}
	for _, listed := range types {
		count := len(listed.Sources)
		if count < 2 || count > MaxComparedSources || len(isWanted)+count > MaxTypes || shapes[listed.Name] == nil {
			continue
		}
		shapes[listed.Name].bySource = map[string]*Shape{}
		for _, source := range listed.Sources {
			isWanted[shapeKey{listed.Name, source}] = true
		}
	}
	if len(isWanted) == 0 {
		return nil
	}
	found, err := s.shapesOf(ctx, isWanted, true)
	for key, shape := range found {
		if whole := shapes[key.eventType]; whole != nil && isWanted[key] {
			whole.bySource[key.source] = shape
		}
	}
	return err
}

// markDroppedBySource marks the fields that some sources have dropped while others still send them. The type as a whole
// cannot tell that from an optional field. A field that is optional in any source is left alone, since among many sources
// one would soon seem to have dropped it.
func (s *Shape) markDroppedBySource(fields []Field) {
	dropped, isOptional := map[string][]Change{}, map[string]bool{}
	for _, source := range slices.Sorted(maps.Keys(s.bySource)) {
		for _, field := range s.bySource[source].Fields() {
			isOptional[field.Name] = isOptional[field.Name] || field.hasGaps
			if field.hasVanished() {
				dropped[field.Name] = append(dropped[field.Name], Change{Kind: Vanished, At: field.Last, Source: source})
			}
		}
	}
	for i, field := range fields {
		if !isOptional[field.Name] && !field.hasVanished() {
			fields[i].Changes = append(fields[i].Changes, dropped[field.Name]...)
		}
	}
}

func (f Field) hasVanished() bool {
	return slices.ContainsFunc(f.Changes, func(change Change) bool { return change.Kind == Vanished })
}

// ChangedFields returns the number of fields that have changed, for each type that has any. It reads the events.
func (s Selection) ChangedFields(ctx context.Context) (map[string]int, error) {
	s, err := s.Fixed(ctx)
	if err != nil {
		return nil, err
	}
	list, err := s.Types(ctx)
	if err != nil {
		return nil, err
	}
	shapes, err := s.Shapes(ctx, list.Types)
	if err != nil {
		return nil, err
	}
	if err := s.addSourceShapes(ctx, list.Types, shapes); err != nil {
		return nil, err
	}
	counts := map[string]int{}
	for name, shape := range shapes {
		for _, field := range shape.Fields() {
			if len(field.Changes) > 0 {
				counts[name]++
			}
		}
	}
	return counts, nil
}
