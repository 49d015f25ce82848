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
	// bySource has the shape of each source's events, if those were compared.
	bySource map[string]*Shape
}

func newShape(limit int) *Shape {
	return &Shape{attributes: tree{limit: limit}, data: tree{limit: limit}}
}

// Events returns the number of events that the shape describes.
func (s *Shape) Events() int { return s.data.root.events }

// Shapes describes some types by name, from all of their selected events. A type without such events is left out.
func (s Selection) Shapes(ctx context.Context, types []Type) (map[string]*Shape, error) {
	isWanted := map[shapeKey]bool{}
	for _, wanted := range types {
		isWanted[shapeKey{eventType: wanted.Name}] = true
	}
	found, err := s.shapesOf(ctx, isWanted, false)
	byName := map[string]*Shape{}
	for key, shape := range found {
		byName[key.eventType] = shape
	}
	return byName, err
}

// shapeKey has no source for the shape of a whole type.
type shapeKey struct{ eventType, source string }

func (s Selection) shapesOf(ctx context.Context, isWanted map[shapeKey]bool, bySource bool) (all shapeMap, err error) {
	limit := min(MaxFields, maxFieldsOfAllTypes/max(1, len(isWanted)))
	s.Span.NewestFirst = false
	inBlock := func(matches reader.Matches) (shapeMap, error) {
		matches, err := keepWanted(ctx, matches, isWanted, bySource)
		if err != nil {
			return nil, err
		}
		return reader.Summarize(ctx, matches, fmt.Sprint("shapes of ", limit, bySource), summarizer(limit, bySource))
	}
	err = s.Events.WithinBudget(ctx, func(hold func(int) error) error {
		all = shapeMap{}
		return reader.Scan(ctx, s.Events, s.Span, s.Filter, inBlock, func(shapes shapeMap) error {
			for key, shape := range shapes {
				all.of(key, limit).merge(shape)
			}
			return cmp.Or(ctx.Err(), hold(all.bytes()))
		})
	})
	return all, err
}

func keepWanted(ctx context.Context, matches reader.Matches, isWanted map[shapeKey]bool, bySource bool) (reader.Matches, error) {
	types, err := matches.AttributeTexts(ctx, "type")
	if err != nil {
		return matches, err
	}
	if !bySource {
		return matches.Where(func(row int) bool { return isWanted[shapeKey{eventType: types[row]}] }), nil
	}
	sources, err := matches.AttributeTexts(ctx, "source")
	if err != nil {
		return matches, err
	}
	return matches.Where(func(row int) bool { return isWanted[shapeKey{types[row], sources[row]}] }), nil
}

type shapeMap map[shapeKey]*Shape

func (shapes shapeMap) of(key shapeKey, limit int) *Shape {
	if shapes[key] == nil {
		shapes[shapeKey{strings.Clone(key.eventType), strings.Clone(key.source)}] = newShape(limit)
	}
	return shapes[key]
}

func (shapes shapeMap) bytes() (bytes int) {
	for key, shape := range shapes {
		bytes += len(key.eventType) + len(key.source) + nodeBytes*(2+shape.attributes.size+shape.data.size)
	}
	return bytes
}

func summarizer(limit int, bySource bool) func(iter.Seq2[*event.Record, error]) (shapeMap, int, error) {
	return func(records iter.Seq2[*event.Record, error]) (shapes shapeMap, bytes int, err error) {
		shapes = shapeMap{}
		for record, err := range records {
			if err != nil {
				return nil, 0, err
			}
			key := shapeKey{eventType: record.Type}
			if bySource {
				key.source = record.Source
			}
			shapes.of(key, limit).add(record)
		}
		return shapes, shapes.bytes(), nil
	}
}

func (s *Shape) add(record *event.Record) {
	s.addContentType(record.ContentType)
	at := Sighting{record.Seq, record.ReceivedAt.UnixMicro()}
	s.addAttributes(record, at)
	s.data.add(&s.data.root, valueOf(record.Readable()), at, s.Events()+1, 0)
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
