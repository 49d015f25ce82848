package layered

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

func TestNothingOverlapsAndEveryRouteGoesRight(t *testing.T) {
	t.Parallel()
	random := rand.New(rand.NewPCG(1, 2))
	for _, count := range []int{1, 5, 30, 120} {
		var edges []Edge
		for range 2 * count {
			if from, to := random.IntN(count), random.IntN(count); from != to {
				edges = append(edges, Edge{from, to, random.Float64() + 0.01, Size{40, 30}})
			}
		}
		layout := Arrange(slices.Repeat([]Size{{100, 50}}, count), edges)
		boxes := slices.Clone(layout.Nodes)
		for i, route := range layout.Routes {
			boxes = append(boxes, route.Label)
			if layout.Nodes[route.Left].Right() >= layout.Nodes[route.Right].Left() || route.IsBackward != (route.Left == edges[i].To) {
				t.Fatalf("%d nodes: the edge %v has the route %v", count, edges[i], route)
			}
		}
		for i, a := range boxes {
			overlaps := func(b Box) bool {
				return a.Left() < b.Right() && b.Left() < a.Right() && math.Abs(a.Y-b.Y) < (a.Height+b.Height)/2
			}
			if slices.ContainsFunc(boxes[:i], overlaps) || a.Right() > layout.Width || a.Y < a.Height/2 || a.Y+a.Height/2 > layout.Height {
				t.Fatalf("%d nodes: %v overlaps another box or the border", count, a)
			}
		}
	}
}

func TestTheLightestEdgeOfACycleGoesBackAndPathsDoNotCross(t *testing.T) {
	t.Parallel()
	layout := Arrange(slices.Repeat([]Size{{100, 50}}, 4), []Edge{{From: 3, To: 0, Weight: 1}, {From: 0, To: 3, Weight: 9},
		{From: 1, To: 2, Weight: 5}})
	if !layout.Routes[0].IsBackward || layout.Routes[1].IsBackward {
		t.Errorf("the routes are %v", layout.Routes)
	}
	if nodes := layout.Nodes; nodes[0].Y < nodes[1].Y != (nodes[3].Y < nodes[2].Y) {
		t.Errorf("the paths cross: %v", nodes)
	}
}
