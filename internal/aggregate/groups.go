package aggregate

import (
	"encoding/binary"
	"strings"

	"cloudevent-player/internal/reader"
)

// maxCachedCombinations is the most combinations of codes for which a block keeps the group of each.
const maxCachedCombinations = 1 << 15

// A group's key is its part in four bytes, and then each of its values with an end mark. Keys sort as their values do.
// The marks are bytes that UTF-8 does not have, or that are escaped.
const (
	partBytes = 4
	endMark   = "\x00\x01"
	// missingMark stands for no value, and sorts last.
	missingMark = "\xff\x00\x02"
	escapedZero = "\x00\xff"
)

// valuesOfKey undoes what groupOf does.
func valuesOfKey(key string) (part int, values []*string) {
	part, values = int(binary.BigEndian.Uint32([]byte(key[:partBytes]))), []*string{}
	for rest := key[partBytes:]; rest != ""; {
		var text string
		if text, rest, _ = strings.Cut(rest, endMark); text == missingMark {
			values = append(values, nil)
		} else {
			values = append(values, new(strings.ReplaceAll(text, escapedZero, "\x00")))
		}
	}
	return part, values
}

// grouping finds the groups of one block's events.
type grouping struct {
	pass   Pass
	groups *Texts
	values *reader.Unnested
	by     []*reader.Coded
	series []string
	// cached has, for each combination of codes in cachedPart, its group plus two. It is nil if there are too many.
	cached     []int32
	cachedPart int32
	// key and choices are reused from event to event.
	key     []byte
	choices [MaxBy][]int32
}

func (t *totals) newGrouping(values *reader.Unnested) *grouping {
	g := &grouping{pass: t.pass, groups: &t.groups, values: values, by: values.Fields[:len(t.By)], series: t.Series}
	combinations := 1
	for _, field := range g.by {
		combinations = min(combinations*(len(field.Values)+1), maxCachedCombinations+1)
	}
	if combinations <= maxCachedCombinations {
		g.cached = make([]int32, combinations)
	}
	return g
}

// appendMembers appends an event once for each group of the pass that it is in.
//
//nolint:gosec // A block has at most 4,096 rows.
func (g *grouping) appendMembers(members []member, row int, part int32) ([]member, error) {
	var codes [MaxBy]int32
	combination, hasElements := 0, g.values.HasElements(row)
	for i, field := range g.by {
		code, isOnly := field.Only(row)
		if !isOnly || hasElements {
			if g.series != nil {
				return g.appendToFirstSeries(members, row, part), nil
			}
			return g.appendCombinations(members, row, part)
		}
		codes[i], combination = code, combination*(len(field.Values)+1)+int(code)+1
	}
	var group int32
	if g.cached == nil {
		group = g.groupOf(part, codes)
	} else {
		if part != g.cachedPart {
			clear(g.cached)
			g.cachedPart = part
		}
		if g.cached[combination] == 0 {
			g.cached[combination] = g.groupOf(part, codes) + 2
		}
		group = g.cached[combination] - 2
	}
	if group < 0 {
		return members, nil
	}
	return append(members, member{int32(row), group}), nil
}

// groupOf returns -1 for a group of another pass.
//
//nolint:gosec // A part is not negative, and groups are far fewer than 2^31.
func (g *grouping) groupOf(part int32, codes [MaxBy]int32) int32 {
	g.key = binary.BigEndian.AppendUint32(g.key[:0], uint32(part))
	for i, field := range g.by {
		text := missingMark
		if codes[i] >= 0 && (g.series == nil || g.seriesOf(codes[i]) < len(g.series)) {
			text = strings.ReplaceAll(field.Values[codes[i]].CanonicalText(), "\x00", escapedZero)
		}
		g.key = append(append(g.key, text...), endMark...)
	}
	key := string(g.key)
	if hash := Hash(key); g.pass.Has(hash) {
		return int32(g.groups.Add(key, hash))
	}
	return -1
}
