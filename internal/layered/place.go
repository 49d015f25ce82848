package layered

import "math"

const (
	margin        = 12
	columnGap     = 18
	nodeGap       = 24
	edgeGap       = 12
	placingSweeps = 60
)

// place gives each vertex its position, and returns the size of the whole.
func (g *graph) place() Size {
	for sweep := range placingSweeps {
		for i := range g.columns {
			alignColumn(g.columns[[...]int{i, len(g.columns) - 1 - i}[sweep%2]])
		}
	}
	top, bottom := math.Inf(1), math.Inf(-1)
	for _, column := range g.columns {
		for _, v := range column {
			top, bottom = min(top, v.Y-v.Height/2), max(bottom, v.Y+v.Height/2)
		}
	}
	for _, column := range g.columns {
		for _, v := range column {
			v.Y += margin - top
		}
	}
	return Size{g.placeColumns(), max(0, bottom-top) + 2*margin}
}

// placeColumns leaves more room between two columns where an edge is steep, and returns the width of the whole.
func (g *graph) placeColumns() float64 {
	x := float64(margin)
	for _, column := range g.columns {
		width, rise := 0.0, 0.0
		for _, v := range column {
			width = max(width, v.Width)
			for _, l := range v.links[1] {
				rise = max(rise, math.Abs(l.to.Y-v.Y))
			}
		}
		for _, v := range column {
			v.X, v.Width = x+width/2, width
		}
		x += width + min(max(columnGap, 0.45*rise), 4*columnGap)
	}
	return x - columnGap + margin
}

// alignColumn moves the vertices as near to their neighbours as their order and their heights allow. With the room that each
// needs above it taken away, this is an isotonic regression, which pooling adjacent violators solves.
func alignColumn(column []*vertex) {
	type pool struct {
		sum, weight float64
		count       int
	}
	var pools []pool
	offsets := make([]float64, len(column))
	for i, v := range column {
		if i > 0 {
			offsets[i] = offsets[i-1] + distance(column[i-1], v)
		}
		y, weight := v.wantedY()
		next := pool{(y - offsets[i]) * weight, weight, 1}
		for last := len(pools) - 1; last >= 0 && pools[last].sum/pools[last].weight > next.sum/next.weight; last-- {
			next, pools = pool{next.sum + pools[last].sum, next.weight + pools[last].weight, next.count + pools[last].count}, pools[:last]
		}
		pools = append(pools, next)
	}
	for _, p := range pools {
		for i := range p.count {
			column[i].Y = p.sum/p.weight + offsets[i]
		}
		column, offsets = column[p.count:], offsets[p.count:]
	}
}

func distance(upper, lower *vertex) float64 {
	if upper.isNode && lower.isNode {
		return (upper.Height+lower.Height)/2 + nodeGap
	}
	return (upper.Height+lower.Height)/2 + edgeGap
}

// wantedY returns the weighted mean of the neighbours' positions. Squared weights let the main path win, and stay straight.
func (v *vertex) wantedY() (y, weight float64) {
	weight = 1e-9
	for _, side := range v.links {
		for _, l := range side {
			y, weight = y+l.to.Y*l.weight*l.weight, weight+l.weight*l.weight
		}
	}
	return y / weight, weight
}
