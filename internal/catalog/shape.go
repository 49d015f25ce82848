package catalog

import (
	"cmp"
	"context"
	"fmt"
	"iter"
	"strings"

	"github.com/tidwall/gjson"

	"cloudevent-player/internal/event"
	"cloudevent-player/internal/reader"
)

const (
	// maxFieldsOfAllTypes bounds the memory for describing many types at once. They share it equally.
	maxFieldsOfAllTypes = 250_000
	// nodeBytes is about what a node takes, with its key and its kind.
	nodeBytes = 320
	// maxContentTypeBytes is the longest content type that is kept.
	maxContentTypeBytes = 200
)

// Shape describes the attributes and the data of all events of a type.
type Shape struct {
	attributes, data tree
	// contentType is empty unless every event has the same.
	contentType string
}

func newShape(limit int) *Shape {
	return &Shape{attributes: tree{limit: limit}, data: tree{limit: limit}}
}

// Events returns the number of events that the shape describes.
func (s *Shape) Events() int { return s.data.root.events }

// Shapes describes some types by name, from all of their selected events. A type without such events is left out.
func (s Selection) Shapes(ctx context.Context, types []Type) (map[string]*Shape, error) {
	limit, isWanted := min(MaxFields, maxFieldsOfAllTypes/max(1, len(types))), map[string]bool{}
	for _, wanted := range types {
		isWanted[wanted.Name] = true
	}
	var all shapesByType
	err := s.Events.WithinBudget(ctx, func(hold func(int) error) error {
		all = shapesByType{}
		return s.addShapes(ctx, all, isWanted, limit, hold)
	})
	return all, err
}

func (s Selection) addShapes(
	ctx context.Context, all shapesByType, isWanted map[string]bool, limit int, hold func(int) error,
) error {
	s.Span.NewestFirst = false
	return reader.Scan(ctx, s.Events, s.Span, s.Filter, func(matches reader.Matches) (shapesByType, error) {
		names, err := matches.AttributeTexts(ctx, "type")
		if err != nil {
			return nil, err
		}
		matches = matches.Where(func(row int) bool { return isWanted[names[row]] })
		return reader.Summarize(ctx, matches, fmt.Sprint("shapes of ", limit), summarizer(limit))
	}, func(inBlock shapesByType) error {
		for name, shape := range inBlock {
			all.of(name, limit).merge(shape)
		}
		return cmp.Or(ctx.Err(), hold(all.bytes()))
	})
}

type shapesByType map[string]*Shape

func (shapes shapesByType) of(name string, limit int) *Shape {
	if shapes[name] == nil {
		shapes[strings.Clone(name)] = newShape(limit)
	}
	return shapes[name]
}

func (shapes shapesByType) bytes() (bytes int) {
	for name, shape := range shapes {
		bytes += len(name) + nodeBytes*(2+shape.attributes.size+shape.data.size)
	}
	return bytes
}

func summarizer(limit int) func(iter.Seq2[*event.Record, error]) (shapesByType, int, error) {
	return func(records iter.Seq2[*event.Record, error]) (shapes shapesByType, bytes int, err error) {
		shapes = shapesByType{}
		for record, err := range records {
			if err != nil {
				return nil, 0, err
			}
			shapes.of(record.Type, limit).add(record)
		}
		return shapes, shapes.bytes(), nil
	}
}

func (s *Shape) add(record *event.Record) {
	s.addContentType(record.ContentType)
	at := Sighting{record.Seq, record.ReceivedAt.UnixMicro()}
	s.addAttributes(record, at)
	s.data.add(&s.data.root, valueOf(record.Body()), at, s.Events()+1, 0)
	s.data.reduce()
}

func (s *Shape) addContentType(contentType string) {
	if s.Events() == 0 && len(contentType) <= maxContentTypeBytes {
		s.contentType = strings.Clone(contentType)
	} else if contentType != s.contentType {
		s.contentType = ""
	}
}

// addAttributes leaves out those that every event has, and the one that the generator adds.
func (s *Shape) addAttributes(record *event.Record, at Sighting) {
	root, parsed := &s.attributes.root, gjson.Parse(record.JSON)
	root.note(parsed, at, root.events+1)
	parsed.ForEach(func(name, value gjson.Result) bool {
		switch name.Str {
		case "specversion", "id", "source", "type", "data", "data_base64", event.TaskExtension:
		default:
			s.attributes.member(root, name.Str).note(value, at, root.events)
		}
		return true
	})
	s.attributes.reduce()
}

// valueOf returns data as schema checks see it: text and bytes are a string, and no data is null.
func valueOf(data event.Data) gjson.Result {
	switch data.Kind {
	case event.NoData:
		return gjson.Result{Type: gjson.Null}
	case event.JSONData:
		return gjson.Parse(data.Text)
	default:
		return gjson.Result{Type: gjson.String, Str: data.Text}
	}
}

func (s *Shape) merge(later *Shape) {
	s.addContentType(later.contentType)
	earlier := s.Events()
	s.attributes.merge(&s.attributes.root, &later.attributes.root, earlier)
	s.attributes.reduce()
	s.data.merge(&s.data.root, &later.data.root, earlier)
	s.data.reduce()
}
