// Package layered places a directed graph in columns from left to right, by Sugiyama's method: it breaks the cycles, gives each
// node a column, orders the columns to avoid crossings, and then straightens the heavy edges.
package layered

import (
	"cmp"
	"slices"
)

// Size is the room that a node or an edge's label takes.
type Size struct{ Width, Height float64 }

// Box is a size with the position of its centre.
type Box struct {
	X, Y float64
	Size
}

// Left returns the x of the box's left side.
func (b Box) Left() float64 { return b.X - b.Width/2 }

// Right returns the x of the box's right side.
func (b Box) Right() float64 { return b.X + b.Width/2 }

// Edge joins two different nodes, given by their indexes. A heavier edge is straighter, and less likely to point backwards.
type Edge struct {
	From, To int
	Weight   float64
	Label    Size
}

// Route is the way of an edge from left to right.
type Route struct {
	// Left and Right are the nodes at its ends. IsBackward says that the edge points from Right to Left.
	Left, Right int
	IsBackward  bool
	// Via are the boxes that it passes, one in each column between its ends. Label is one of them.
	Via   []Box
	Label Box
}

// Layout has a box for each node and a route for each edge.
type Layout struct {
	Size
	Nodes  []Box
	Routes []Route
}

// vertex is a node, or a point at which an edge crosses a column.
type vertex struct {
	Box
	isNode bool
	column int
	// order is its index in the column.
	order int
	// links has its neighbours in the column before it, and those in the column after.
	links [2][]link
}

type link struct {
	to     *vertex
	weight float64
}

type graph struct{ columns [][]*vertex }

// Arrange lays a graph out. Nodes are in every second column, which leaves the others to the edges' labels.
func Arrange(nodes []Size, edges []Edge) Layout {
	routes := breakCycles(len(nodes), edges)
	g, vertices := &graph{}, make([]*vertex, len(nodes))
	for node, rank := range rankNodes(len(nodes), routes) {
		vertices[node] = g.add(2*rank, nodes[node])
		vertices[node].isNode = true
	}
	chains := make([][]*vertex, len(edges))
	for i, route := range routes {
		chains[i] = g.join(vertices[route.Left], vertices[route.Right], edges[i])
	}
	g.order()
	layout := Layout{Size: g.place(), Routes: routes}
	for _, v := range vertices {
		layout.Nodes = append(layout.Nodes, v.Box)
	}
	for i, chain := range chains {
		for _, v := range chain {
			routes[i].Via = append(routes[i].Via, v.Box)
		}
		routes[i].Label = routes[i].Via[labelIndex(len(chain))]
	}
	return layout
}

// labelIndex returns a point near the middle of an edge. If it can, that is in a column of nodes, where the edge is level.
func labelIndex(points int) int { return min(points/2|1, points-1) }

// breakCycles takes the edges from the heaviest on, and turns around each that would close a cycle.
func breakCycles(nodes int, edges []Edge) []Route {
	heaviestFirst := make([]int, len(edges))
	for i := range heaviestFirst {
		heaviestFirst[i] = i
	}
	slices.SortStableFunc(heaviestFirst, func(a, b int) int { return cmp.Compare(edges[b].Weight, edges[a].Weight) })
	routes, next := make([]Route, len(edges)), make([][]int, nodes)
	for _, i := range heaviestFirst {
		route := Route{Left: edges[i].From, Right: edges[i].To}
		if leadsTo(next, route.Right, route.Left, make([]bool, nodes)) {
			route = Route{Left: route.Right, Right: route.Left, IsBackward: true}
		}
		routes[i], next[route.Left] = route, append(next[route.Left], route.Right)
	}
	return routes
}

func leadsTo(next [][]int, from, to int, visited []bool) bool {
	if from == to || visited[from] {
		return from == to
	}
	visited[from] = true
	return slices.ContainsFunc(next[from], func(node int) bool { return leadsTo(next, node, to, visited) })
}

// rankNodes puts each node after all that lead to it. One that nothing leads to stands just before the first that it leads to.
func rankNodes(nodes int, routes []Route) []int {
	ranks := make([]int, nodes)
	for hasChanged := true; hasChanged; {
		hasChanged = false
		for _, route := range routes {
			if ranks[route.Right] <= ranks[route.Left] {
				ranks[route.Right], hasChanged = ranks[route.Left]+1, true
			}
		}
	}
	nearest := map[int]int{}
	for _, route := range routes {
		if ranks[route.Left] == 0 {
			nearest[route.Left] = min(cmp.Or(nearest[route.Left], nodes), ranks[route.Right])
		}
	}
	for node, rank := range nearest {
		ranks[node] = rank - 1
	}
	return ranks
}

func (g *graph) add(column int, size Size) *vertex {
	for len(g.columns) <= column {
		g.columns = append(g.columns, nil)
	}
	v := &vertex{Box: Box{Size: size}, column: column, order: len(g.columns[column])}
	g.columns[column] = append(g.columns[column], v)
	return v
}

// join links two nodes through a new vertex in each column between them, and returns those.
func (g *graph) join(left, right *vertex, edge Edge) (chain []*vertex) {
	points := right.column - left.column - 1
	for i := range points {
		size := Size{Height: 2}
		if i == labelIndex(points) {
			size = edge.Label
		}
		chain = append(chain, g.add(left.column+1+i, size))
	}
	for _, v := range append(slices.Clone(chain), right) {
		weight := edge.Weight
		if !left.isNode && !v.isNode {
			weight *= 3 // A long edge reads best if it bends only at its ends.
		}
		left.links[1], v.links[0] = append(left.links[1], link{v, weight}), append(v.links[0], link{left, weight})
		left = v
	}
	return chain
}
