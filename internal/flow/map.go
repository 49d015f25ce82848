package flow

import (
	"cmp"
	"context"
	"slices"
	"strings"

	"cloudevent-player/internal/aggregate"
	"cloudevent-player/internal/api"
	"cloudevent-player/internal/fault"
	"cloudevent-player/internal/query"
	"cloudevent-player/internal/reader"
)

// A map has at most this many edges, whose times take at most this much memory.
const (
	maxEdges    = 100_000
	maxGapBytes = 48 << 20
)

// Map says which value of a field directly follows which within a key. Nodes and edges are sorted, the commonest first.
type Map struct {
	Coverage
	Keys  int
	Nodes []api.FlowNode
	Edges []api.FlowEdge
}

// mapper adds up the keys' histories.
type mapper struct {
	nodes []api.FlowNode
	// places finds an edge by the labels of its two ends.
	places map[uint64]int
	edges  []edge
	gaps   aggregate.Percentiles
}

type edge struct {
	from, to int32
	count    int64
}

func errMapTooLarge() error {
	return fault.New(fault.Invalid, "the map is over the limit of 10,000 nodes or 100,000 edges, or of 48 MiB for their times").
		WithHint("Narrow the filter, or choose a key that fewer events share.")
}

// DrawMap returns the map whose nodes are the values of a field.
func DrawMap(ctx context.Context, events reader.Reader, scope Scope, by query.Field) (Map, error) {
	m := &mapper{places: map[uint64]int{}}
	h := &histories{Scope: scope, events: events}
	h.annotate = func(b *blockEvents) (err error) {
		b.labels, err = b.kept.Coded(ctx, by)
		return err
	}
	h.visit = func(_ []byte, entries []entry) error {
		if h.labels.areTooMany || len(m.edges) > maxEdges || m.gaps.Bytes() > maxGapBytes {
			return errMapTooLarge()
		}
		for len(m.nodes) < h.labels.texts.Len() {
			m.nodes = append(m.nodes, api.FlowNode{Name: h.labels.name(len(m.nodes))})
		}
		m.add(entries)
		return nil
	}
	if err := h.read(ctx); err != nil {
		return Map{}, err
	}
	drawn, gaps := Map{Coverage: h.coverage, Keys: h.keys, Edges: []api.FlowEdge{}}, m.gaps.Sorted()
	for i, e := range m.edges {
		drawn.Edges = append(drawn.Edges,
			api.FlowEdge{From: m.nodes[e.from].Name, To: m.nodes[e.to].Name, Count: e.count, Seconds: *secondsOf(gaps, i)})
	}
	slices.SortFunc(drawn.Edges, func(a, b api.FlowEdge) int {
		return cmp.Or(cmp.Compare(b.Count, a.Count), strings.Compare(a.From, b.From), strings.Compare(a.To, b.To))
	})
	drawn.Nodes = slices.DeleteFunc(append([]api.FlowNode{}, m.nodes...), func(node api.FlowNode) bool { return node.Count == 0 })
	slices.SortFunc(drawn.Nodes, func(a, b api.FlowNode) int {
		return cmp.Or(cmp.Compare(b.Count, a.Count), strings.Compare(a.Name, b.Name))
	})
	return drawn, nil
}

func (m *mapper) add(entries []entry) {
	m.nodes[entries[0].label].Starts++
	m.nodes[entries[len(entries)-1].label].Ends++
	for i, e := range entries {
		m.nodes[e.label].Count++
		if i == 0 {
			continue
		}
		from := entries[i-1]
		ends := uint64(from.label)<<32 | uint64(e.label) //nolint:gosec // Labels are not negative.
		place, isKnown := m.places[ends]
		if !isKnown {
			place, m.places[ends] = len(m.edges), len(m.edges)
			m.edges = append(m.edges, edge{from: from.label, to: e.label})
		}
		m.edges[place].count++
		m.gaps.Add(place, secondsBetween(from, e))
	}
}

func secondsBetween(from, to entry) float64 { return float64(to.micros-from.micros) / 1e6 }

// secondsOf returns nil for a group without times.
func secondsOf(gaps aggregate.Ranks, group int) *api.Seconds {
	median, exists := gaps.Percentile(group, 50)
	if !exists {
		return nil
	}
	seconds := &api.Seconds{P50: median}
	seconds.P95, _ = gaps.Percentile(group, 95)
	seconds.Max, _ = gaps.Percentile(group, 100)
	return seconds
}
