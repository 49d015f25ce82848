package scenario

import (
	"cmp"
	"slices"
)

// compareEvents orders events by their own time, and those with the same time by their arrival. Were equal times in order
// either way, a service whose times have whole seconds could do its steps backwards and pass.
func compareEvents(a, b arrived) int {
	return cmp.Or(a.OwnTime().Compare(b.OwnTime()), cmp.Compare(a.Seq, b.Seq))
}

// assign gives each filter an event of its own from its candidates, so that the latest of them is as early as can be.
// A filter that has to go without gets the zero value.
func assign(candidates [][]arrived) []arrived {
	var events []arrived
	filtersOf := map[int64][]int{}
	for filter, its := range candidates {
		for _, e := range its {
			if filtersOf[e.Seq] == nil {
				events = append(events, e)
			}
			filtersOf[e.Seq] = append(filtersOf[e.Seq], filter)
		}
	}
	slices.SortFunc(events, compareEvents)

	// An event may take a filter from an earlier event, if that one can move to another filter.
	taken := make([]arrived, len(candidates))
	var place func(e arrived, isTried []bool) bool
	place = func(e arrived, isTried []bool) bool {
		for _, filter := range filtersOf[e.Seq] {
			if isTried[filter] {
				continue
			}
			isTried[filter] = true
			if taken[filter].Record == nil || place(taken[filter], isTried) {
				taken[filter] = e
				return true
			}
		}
		return false
	}
	for i, open := 0, len(candidates); i < len(events) && open > 0; i++ {
		if place(events[i], make([]bool, len(candidates))) {
			open--
		}
	}
	return taken
}
