package aggregate

import (
	"cmp"
	"slices"

	"cloudevent-player/internal/fault"
)

// maxGroupsOfEvent bounds the combinations of one event's values, when several of the fields are arrays.
const maxGroupsOfEvent = 100_000

// appendCombinations is appendMembers for an event with several values. It also appends the event's elements.
func (g *grouping) appendCombinations(members []member, row int, part int32) ([]member, error) {
	start, left := len(members), maxGroupsOfEvent
	choices := &g.choices
	for rows := range g.values.Joined(row) {
		combinations := 1
		for i, field := range g.by {
			choices[i] = choices[i][:0]
			for _, row := range rows {
				choices[i] = field.AppendDistinct(choices[i], int(row))
			}
			if len(choices[i]) == 0 {
				choices[i] = append(choices[i], -1)
			}
			if combinations *= len(choices[i]); combinations > left {
				return nil, fault.New(fault.Invalid, "by: one event has more than the limit of 100,000 combinations of values").
					WithHint("Group by fewer fields that are in arrays.")
			}
		}
		left -= combinations
		for combination := range combinations {
			var codes [MaxBy]int32
			for i, choice := range choices[:len(g.by)] {
				codes[i], combination = choice[combination%len(choice)], combination/len(choice)
			}
			members = appendRows(members, rows, g.groupOf(part, codes))
		}
	}
	if !g.values.HasElements(row) {
		return members, nil
	}
	// Several elements can lead to one group, in which the rows around them must count once.
	slices.SortFunc(members[start:], func(a, b member) int { return int(cmp.Or(a.row-b.row, a.group-b.group)) })
	return members[:start+len(slices.Compact(members[start:]))], nil
}

// appendToFirstSeries is like appendCombinations, but appends the event and each of its elements only once.
func (g *grouping) appendToFirstSeries(members []member, row int, part int32) []member {
	bySeries := func(a, b int32) int { return g.seriesOf(a) - g.seriesOf(b) }
	firstOf := func(rows []int32) int32 {
		g.choices[0] = append(g.choices[0][:0], -1)
		for _, row := range rows {
			g.choices[0] = g.by[0].Append(g.choices[0], int(row))
		}
		return slices.MinFunc(g.choices[0], bySeries)
	}
	if !g.values.HasElements(row) {
		event := []int32{int32(row)} //nolint:gosec // as in appendMembers
		return appendRows(members, event, g.groupOf(part, [MaxBy]int32{firstOf(event)}))
	}
	firstCodes := map[int32]int32{}
	for rows := range g.values.Joined(row) {
		first := firstOf(rows)
		for _, row := range rows {
			if earlier, exists := firstCodes[row]; !exists || bySeries(first, earlier) < 0 {
				firstCodes[row] = first
			}
		}
	}
	for row, code := range firstCodes {
		members = appendRows(members, []int32{row}, g.groupOf(part, [MaxBy]int32{code}))
	}
	return members
}

// seriesOf returns the place of a value in the series, or their number if it is not among them.
func (g *grouping) seriesOf(code int32) int {
	if code >= 0 {
		if place := slices.Index(g.series, g.by[0].Values[code].CanonicalText()); place >= 0 {
			return place
		}
	}
	return len(g.series)
}

// appendRows leaves out the group of another pass.
func appendRows(members []member, rows []int32, group int32) []member {
	for i := 0; i < len(rows) && group >= 0; i++ {
		members = append(members, member{rows[i], group})
	}
	return members
}
