package catalog

import (
	"context"

	"cloudevent-player/internal/event"
	"cloudevent-player/internal/fault"
	"cloudevent-player/internal/query"
)

// Detail is all that is known about one type.
type Detail struct {
	Type
	Shape *Shape
	// Example is the newest valid event, or the newest if all are invalid.
	Example *event.Record
}

// ShapeOf describes one type.
func (s Selection) ShapeOf(ctx context.Context, name string) (*Shape, error) {
	shapes, err := s.Shapes(ctx, []Type{{Name: name}})
	if err == nil && shapes[name] == nil {
		return nil, errNoType(name)
	}
	return shapes[name], err
}

// Detail describes the type that the selection's filter names.
func (s Selection) Detail(ctx context.Context, name string) (detail Detail, err error) {
	if s, err = s.Fixed(ctx); err != nil {
		return detail, err
	}
	list, err := s.Types(ctx)
	if err != nil {
		return detail, err
	}
	if len(list.Types) == 0 {
		return detail, errNoType(name)
	}
	detail.Type = list.Types[0]
	if detail.Shape, err = s.ShapeOf(ctx, name); err != nil {
		return detail, err
	}
	if err := s.addSourceShapes(ctx, list.Types[:1], map[string]*Shape{detail.Name: detail.Shape}); err != nil {
		return detail, err
	}
	detail.Example, err = s.example(ctx, detail.Type)
	return detail, err
}

func (s Selection) example(ctx context.Context, of Type) (*event.Record, error) {
	values := s.Filter.Values()
	if of.Invalid < of.Count {
		values.Add("filter", "-is:invalid")
	}
	filter, err := query.FromURL(values)
	if err != nil {
		return nil, err
	}
	s.Span.NewestFirst = true
	for record, err := range s.Events.Find(ctx, s.Span, filter) {
		return record, err
	}
	return nil, errNoType(of.Name)
}

func errNoType(name string) error {
	return fault.New(fault.NotFound, "no event has the type %q", event.Clip(name, 200))
}
