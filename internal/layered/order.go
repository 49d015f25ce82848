package layered

import (
	"cmp"
	"slices"
)

const orderingSweeps = 12

// order sorts each column by where its vertices' neighbours are, back and forth, and keeps the order with the fewest crossings.
func (g *graph) order() {
	var best [][]*vertex
	fewest := -1
	for sweep := 0; sweep < orderingSweeps && fewest != 0; sweep++ {
		side := sweep % 2
		for i := range g.columns {
			sortByNeighbours(g.columns[[...]int{i, len(g.columns) - 1 - i}[side]], side)
		}
		for _, column := range g.columns {
			swapNeighbours(column, sweep%4 >= 2)
		}
		if crossings := g.crossings(); fewest < 0 || crossings < fewest {
			best, fewest = nil, crossings
			for _, column := range g.columns {
				best = append(best, slices.Clone(column))
			}
		}
	}
	g.columns = best
}

// sortByNeighbours leaves a vertex without neighbours on that side where it is.
func sortByNeighbours(column []*vertex, side int) {
	centre := func(v *vertex) (sum float64) {
		for _, l := range v.links[side] {
			sum += float64(l.to.order)
		}
		return sum / float64(len(v.links[side]))
	}
	linked := slices.DeleteFunc(slices.Clone(column), func(v *vertex) bool { return len(v.links[side]) == 0 })
	slices.SortStableFunc(linked, func(a, b *vertex) int { return cmp.Compare(centre(a), centre(b)) })
	for i, v := range column {
		if len(v.links[side]) > 0 {
			column[i], linked = linked[0], linked[1:]
		}
		column[i].order = i
	}
}

// swapNeighbours swaps adjacent vertices where that saves crossings. Swapping on a tie too lets a later sweep find more.
func swapNeighbours(column []*vertex, swapsOnTie bool) {
	for i := 1; i < len(column); i++ {
		upper, lower := column[i-1], column[i]
		now := crossingsOf(upper, lower, 0) + crossingsOf(upper, lower, 1)
		swapped := crossingsOf(lower, upper, 0) + crossingsOf(lower, upper, 1)
		if swapped < now || swapsOnTie && swapped == now && now > 0 {
			column[i-1], column[i], lower.order, upper.order = lower, upper, i-1, i
		}
	}
}

func crossingsOf(upper, lower *vertex, side int) (crossings int) {
	for _, a := range upper.links[side] {
		for _, b := range lower.links[side] {
			if a.to.order > b.to.order {
				crossings++
			}
		}
	}
	return crossings
}

// crossings counts, for each edge of a column, the earlier ones that end below it.
func (g *graph) crossings() (crossings int) {
	for _, column := range g.columns {
		var ends []int
		for _, v := range column {
			for _, l := range v.links[1] {
				at, _ := slices.BinarySearch(ends, l.to.order+1)
				crossings += len(ends) - at
			}
			for _, l := range v.links[1] {
				at, _ := slices.BinarySearch(ends, l.to.order+1)
				ends = slices.Insert(ends, at, l.to.order)
			}
		}
	}
	return crossings
}
