package views

import (
	"cmp"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strings"
	"unicode/utf8"

	"cloudevent-player/internal/api"
	"cloudevent-player/internal/layered"
)

// mapDetail says how much of a map is drawn. Each node keeps its strongest edge in and out, besides the edges that are common.
type mapDetail struct {
	value, label string
	nodes, edges int
	// share is the least part of its first node's count that a common edge has. A node needs a fiftieth of that of the commonest.
	share float64
}

func mapDetails() []mapDetail {
	return []mapDetail{{"", "Main paths", 32, 48, 0.2}, {"more", "More paths", 80, 140, 0.02},
		{"all", "Rare paths too", 250, 400, 0}}
}

// The measures of the drawing, in pixels. The widths of characters are generous ones for the stylesheet's sizes.
const (
	nodeHeight     = 58
	loopHeight     = 34
	arrowLength    = 7
	boldCharWidth  = 8.2
	smallCharWidth = 6.6
	maxNameChars   = 28
)

// mapDrawing is the part of a map that is drawn, with its positions.
type mapDrawing struct {
	layered.Size
	nodes []drawnNode
	edges []drawnEdge
	// prefix is what all names start with, and is left out of them.
	prefix                   string
	foldedNodes, foldedEdges int
}

type drawnNode struct {
	api.FlowNode
	layered.Box
	// head and tail are the two lines of the name.
	head, tail string
}

type drawnEdge struct {
	api.FlowEdge
	path, arrow string
	label       layered.Box
	width       float64
	isBackward  bool
}

// chooseShown leaves out the rare nodes and edges. Both lists have the commonest first.
func chooseShown(
	nodes []api.FlowNode, edges []api.FlowEdge, detail mapDetail, isStep func(string) bool,
) ([]api.FlowNode, []api.FlowEdge) {
	counts := map[string]int64{}
	var shown []api.FlowNode
	for i, node := range nodes {
		if i < detail.nodes && (i < detail.nodes/2 || float64(node.Count) >= detail.share/50*float64(nodes[0].Count)) ||
			isStep(node.Name) {
			shown, counts[node.Name] = append(shown, node), node.Count
		}
	}
	edges = slices.DeleteFunc(slices.Clone(edges), func(e api.FlowEdge) bool { return counts[e.From] == 0 || counts[e.To] == 0 })
	isKept, hasOut, hasIn, kept := make([]bool, len(edges)), map[string]bool{}, map[string]bool{}, 0
	for _, node := range shown { // Where most keys start or end, an edge in or out is itself the exception.
		hasIn[node.Name], hasOut[node.Name] = 4*node.Starts > 3*node.Count, 4*node.Ends > 3*node.Count
	}
	for i, e := range edges {
		if e.From != e.To && (!hasOut[e.From] || !hasIn[e.To]) {
			isKept[i], hasOut[e.From], hasIn[e.To], kept = true, true, true, kept+1
		}
	}
	var drawn []api.FlowEdge
	for i, e := range edges {
		if !isKept[i] && kept < detail.edges && float64(e.Count) >= detail.share*float64(counts[e.From]) {
			isKept[i], kept = true, kept+1
		}
		if isKept[i] {
			drawn = append(drawn, e)
		}
	}
	return shown, drawn
}

const nameSeparators = "./:"

var versionOrRegion = regexp.MustCompile(`^(?i:v?\d+|[a-z]{2})$`)

// commonPrefix returns the whole segments that all names start with.
func commonPrefix(nodes []api.FlowNode) string {
	if len(nodes) < 2 {
		return ""
	}
	prefix := nodes[0].Name
	for _, node := range nodes {
		for prefix != "" && (!strings.HasPrefix(node.Name, prefix) || node.Name == prefix) {
			prefix = prefix[:strings.LastIndexAny(prefix[:len(prefix)-1], nameSeparators)+1]
		}
	}
	return prefix
}

// splitName puts the last segment on a line of its own, together with the one before if it is only a version or a region.
// A line that is too long loses its start, since names differ at the end.
func splitName(name string) (head, tail string) {
	at := strings.LastIndexAny(strings.TrimRight(name, nameSeparators), nameSeparators) + 1
	if at > 0 && versionOrRegion.MatchString(name[at:]) {
		at = strings.LastIndexAny(name[:at-1], nameSeparators) + 1
	}
	fit := func(line string) string {
		runes := []rune(strings.Map(visibleRune, line))
		if len(runes) > maxNameChars {
			return "…" + string(runes[len(runes)-maxNameChars+1:])
		}
		return string(runes)
	}
	return fit(name[:at]), fit(cmp.Or(name[at:], "(none)"))
}

// textWidth takes a character from the East Asian scripts on for twice as wide as a Latin one.
func textWidth(text string, charWidth float64) float64 {
	chars := utf8.RuneCountInString(text)
	for _, r := range text {
		if r >= 0x2e80 {
			chars++
		}
	}
	return charWidth * float64(chars)
}

func drawMap(allNodes []api.FlowNode, allEdges []api.FlowEdge, detail mapDetail, isStep func(string) bool) (d mapDrawing) {
	nodes, edges := chooseShown(allNodes, allEdges, detail, isStep)
	d = mapDrawing{prefix: commonPrefix(nodes), foldedNodes: len(allNodes) - len(nodes), foldedEdges: len(allEdges) - len(edges)}
	indexOf, sizes := map[string]int{}, make([]layered.Size, len(nodes))
	for i, node := range nodes {
		head, tail := splitName(strings.TrimPrefix(node.Name, d.prefix))
		width := max(60, textWidth(head, smallCharWidth), textWidth(tail, boldCharWidth), textWidth(number(node.Count), smallCharWidth))
		indexOf[node.Name], sizes[i] = i, layered.Size{Width: width + 26, Height: nodeHeight}
		d.nodes = append(d.nodes, drawnNode{FlowNode: node, head: head, tail: tail})
	}
	var links []layered.Edge
	var loops []drawnEdge
	for _, e := range edges {
		share := float64(e.Count) / float64(edges[0].Count)
		drawn := drawnEdge{FlowEdge: e, width: 1.25 + 7*math.Pow(share, 0.7)}
		if e.From == e.To {
			loops, sizes[indexOf[e.From]].Height = append(loops, drawn), nodeHeight+2*loopHeight
			continue
		}
		width := max(textWidth(number(e.Count), smallCharWidth), textWidth(spanText(e.Seconds.P50), smallCharWidth))
		d.edges = append(d.edges, drawn)
		links = append(links, layered.Edge{
			From: indexOf[e.From], To: indexOf[e.To], Weight: 0.02 + share, Label: layered.Size{Width: width, Height: 28 + drawn.width},
		})
	}
	layout := layered.Arrange(sizes, links)
	d.Size = layout.Size
	for i, box := range layout.Nodes {
		box.Height = nodeHeight
		d.nodes[i].Box = box
	}
	d.route(layout.Routes)
	for _, loop := range loops {
		d.edges = append(d.edges, loopAbove(d.nodes[indexOf[loop.From]].Box, loop))
	}
	// Tab then goes through the nodes as the eye does.
	slices.SortStableFunc(d.nodes, func(a, b drawnNode) int { return cmp.Or(cmp.Compare(a.X, b.X), cmp.Compare(a.Y, b.Y)) })
	return d
}

// ports returns where each edge meets the node at one of its ends. A node's edges lie side by side, in the order in which they
// go off, and the thickest is at the middle if there is room.
func (d *mapDrawing) ports(routes []layered.Route, end func(layered.Route) (node int, towards float64)) []float64 {
	byNode, ys := map[int][]int{}, make([]float64, len(routes))
	for i, route := range routes {
		node, towards := end(route)
		byNode[node], ys[i] = append(byNode[node], i), towards
	}
	for node, edges := range byNode {
		thickest, total, middle := edges[0], 0.0, 0.0
		slices.SortStableFunc(edges, func(a, b int) int { return cmp.Compare(ys[a], ys[b]) })
		for _, i := range edges {
			ys[i], total = total+d.edges[i].width/2+4, total+d.edges[i].width+8
			if i == thickest {
				middle = ys[i]
			}
		}
		const room = nodeHeight - 6
		scale := min(1, room/total)
		top := min(max(-middle*scale, -room/2), room/2-total*scale)
		for _, i := range edges {
			ys[i] = d.nodes[node].Y + top + ys[i]*scale
		}
	}
	return ys
}

func (d *mapDrawing) route(routes []layered.Route) {
	starts := d.ports(routes, func(r layered.Route) (int, float64) { return r.Left, r.Via[0].Y })
	ends := d.ports(routes, func(r layered.Route) (int, float64) { return r.Right, r.Via[len(r.Via)-1].Y })
	for i, route := range routes {
		e := &d.edges[i]
		x, y, endX := d.nodes[route.Left].Right(), starts[i], d.nodes[route.Right].Left()
		if e.label, e.isBackward = route.Label, route.IsBackward; e.isBackward {
			e.arrow, x = arrowAt(x, y, -1, e.width), x+arrowLength
		} else {
			e.arrow, endX = arrowAt(endX, ends[i], 1, e.width), endX-arrowLength
		}
		e.path = fmt.Sprintf("M%.1f %.1f", x, y)
		for at, via := range append(route.Via, layered.Box{X: endX, Y: ends[i]}) {
			// An edge is level where it passes nodes, and bends in the columns between them.
			level := via.Width / 2
			if at%2 == 0 {
				level = via.Width / 3
			}
			middle := (x + via.X - level) / 2
			e.path += fmt.Sprintf("C%.1f %.1f %.1[1]f %.1[3]f %.1f %.1[3]f H%.1[5]f", middle, y, via.Y, via.X-level, via.X+level)
			x, y = via.X+level, via.Y
		}
	}
}

// arrowAt returns the arrowhead whose tip is at a point, and which points right for the direction 1 and left for -1.
func arrowAt(x, y, direction, lineWidth float64) string {
	half := lineWidth/2 + 3
	return fmt.Sprintf("M%.1f %.1f l%.1f %.1f v%.1f z", x, y, -direction*(arrowLength+0.5), -half, 2*half)
}

func loopAbove(node layered.Box, e drawnEdge) drawnEdge {
	top := node.Y - node.Height/2
	e.width = min(e.width, 4)
	e.path = fmt.Sprintf("M%.1f %.1f c0 -22 -32 -22 -32 -6", node.X+16, top)
	e.arrow = fmt.Sprintf("M%.1f %.1f l-5 -7 h10 z", node.X-16, top)
	e.label = layered.Box{X: node.X, Y: top - 24}
	return e
}

func pixels(value float64) string { return fmt.Sprintf("%.1f", value) }

// spanText writes a number of seconds to two or three digits.
func spanText(seconds float64) string {
	value, unit := seconds, "s"
	switch {
	case seconds >= 2*86400:
		value, unit = seconds/86400, "d"
	case seconds >= 2*3600:
		value, unit = seconds/3600, "h"
	case seconds >= 120:
		value, unit = seconds/60, "min"
	case seconds < 1 && seconds > 0:
		value, unit = seconds*1000, "ms"
	}
	if value >= 10 {
		return fmt.Sprintf("%.0f %s", value, unit)
	}
	return strings.TrimSuffix(fmt.Sprintf("%.1f", value), ".0") + " " + unit
}
