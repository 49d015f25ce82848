// Package catalog describes the types of the events that a reader sees: their fields, and how those have changed.
package catalog

import (
	"context"
	"maps"
	"net/url"
	"slices"
	"strings"
	"time"

	"cloudevent-player/internal/event"
	"cloudevent-player/internal/query"
	"cloudevent-player/internal/reader"
)

// Some producers put ids into types and sources. Beyond these limits, those that were seen last are listed.
const (
	MaxTypes   = 5000
	MaxSources = 1000
	// maxNameBytes bounds the memory for the types, and again for the sources of all types.
	maxNameBytes = 16 << 20
	// nameOverhead is about what a name takes in a map, besides its text.
	nameOverhead = 64
)

// Selection is the events that are described.
type Selection struct {
	Events reader.Reader
	Span   reader.Span
	Filter query.Filter
}

// Fixed returns a selection that leaves out the events that arrive from now on, so that several scans agree.
func (s Selection) Fixed(ctx context.Context) (_ Selection, err error) {
	s.Events = s.Events.Frozen()
	s.Span, err = s.Events.Narrow(ctx, s.Span, s.Filter)
	s.Filter = s.Filter.Timeless()
	return s, err
}

// Type is the events that have one value in the attribute type.
type Type struct {
	Name string
	// Invalid counts those that break their schema.
	Count, Invalid int64
	// Sources is sorted. TooManySources says that it is not complete.
	Sources        []string
	TooManySources bool
	// FirstSeen and LastSeen are times of arrival.
	FirstSeen, LastSeen time.Time
}

// Rate returns the average number of events in a second, from the first one until now.
func (t Type) Rate(now time.Time) float64 {
	return float64(t.Count) / max(1, now.Sub(t.FirstSeen).Seconds())
}

// List is types, sorted by name. TooMany says that there are others.
type List struct {
	Types   []Type
	TooMany bool
}

// Types lists the types of the selected events. It reads the blocks' columns, and not the events.
func (s Selection) Types(ctx context.Context) (List, error) {
	invalid, err := query.FromURL(url.Values{"filter": {"is:invalid"}})
	if err != nil {
		return List{}, err
	}
	s.Span.NewestFirst = true
	var counter typeCounter
	err = s.Events.WithinBudget(ctx, func(hold func(int) error) error {
		counter = typeCounter{byName: map[string]*countedType{}}
		return reader.Scan(ctx, s.Events, s.Span, s.Filter, func(matches reader.Matches) (typedRows, error) {
			return readTypes(ctx, matches, *invalid.Expr())
		}, func(rows typedRows) error {
			counter.add(rows)
			return hold(counter.typeBytes + counter.sourceBytes)
		})
	})
	list := List{TooMany: counter.tooMany}
	for _, name := range slices.Sorted(maps.Keys(counter.byName)) {
		counted := counter.byName[name]
		counted.Sources = slices.Sorted(maps.Keys(counted.sources))
		counted.FirstSeen, counted.LastSeen = time.UnixMicro(counted.firstMicros), time.UnixMicro(counted.lastMicros)
		list.Types = append(list.Types, counted.Type)
	}
	return list, err
}

// typedRows is the matches of a block, with the type and the source of each row.
type typedRows struct {
	reader.Matches
	invalid        reader.Matches
	types, sources []string
	arrivals       []event.Arrival
}

func readTypes(ctx context.Context, matches reader.Matches, isInvalid query.Expr) (rows typedRows, err error) {
	rows.Matches = matches
	if rows.invalid, err = matches.Matching(ctx, isInvalid); err != nil {
		return rows, err
	}
	if rows.types, err = matches.AttributeTexts(ctx, "type"); err != nil {
		return rows, err
	}
	if rows.sources, err = matches.AttributeTexts(ctx, "source"); err != nil {
		return rows, err
	}
	rows.arrivals, err = matches.Arrivals(ctx)
	return rows, err
}

type countedType struct {
	Type
	sources                 map[string]bool
	firstMicros, lastMicros int64
}

// typeCounter takes events one by one from the newest, so what it leaves out does not depend on where blocks begin.
type typeCounter struct {
	byName                 map[string]*countedType
	typeBytes, sourceBytes int
	tooMany                bool
}

func (c *typeCounter) add(rows typedRows) {
	arrival := len(rows.arrivals) - 1
	for row := range rows.Backward {
		for row < rows.arrivals[arrival].From {
			arrival--
		}
		counted := c.find(rows.types[row])
		if counted == nil {
			continue
		}
		counted.Count++
		if rows.invalid.Has(row) {
			counted.Invalid++
		}
		counted.firstMicros = rows.arrivals[arrival].Micros
		counted.lastMicros = max(counted.lastMicros, counted.firstMicros)
		c.addSource(counted, rows.sources[row])
	}
}

// find returns nil for a new type if there is no room for it.
func (c *typeCounter) find(name string) *countedType {
	if counted, known := c.byName[name]; known {
		return counted
	}
	if len(c.byName) == MaxTypes || c.typeBytes > maxNameBytes {
		c.tooMany = true
		return nil
	}
	counted := &countedType{Type: Type{Name: strings.Clone(name)}, sources: map[string]bool{}}
	c.byName[counted.Name] = counted
	c.typeBytes += len(name) + nameOverhead
	return counted
}

func (c *typeCounter) addSource(counted *countedType, source string) {
	switch {
	case counted.sources[source]:
	case len(counted.sources) == MaxSources || c.sourceBytes > maxNameBytes:
		counted.TooManySources = true
	default:
		counted.sources[strings.Clone(source)] = true
		c.sourceBytes += len(source) + nameOverhead
	}
}
