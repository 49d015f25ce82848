package flow

import (
	"slices"
	"strings"

	"cloudevent-player/internal/aggregate"
	"cloudevent-player/internal/reader"
)

// The nodes of a map, or the values of a split, are at most this many, and take at most this much memory.
const (
	maxLabels     = 10_000
	maxLabelBytes = 8 << 20
)

// labels numbers the values of the field that a map or a split goes by. An event without the field has the empty label, and
// one with several values has them joined.
type labels struct {
	texts aggregate.Texts
	// areTooMany says that some events have the wrong label, because a limit was reached.
	areTooMany bool
}

func (l *labels) add(text string) int32 {
	if l.areTooMany {
		return 0
	}
	label := l.texts.Add(text, aggregate.Hash(text))
	l.areTooMany = l.texts.Len() > maxLabels || l.texts.Bytes() > maxLabelBytes
	return int32(label) //nolint:gosec // at most maxLabels
}

func (l *labels) name(label int) string { return string(l.texts.At(label)) }

// inBlock returns the function that gives a row's label. values may be nil.
func (l *labels) inBlock(values *reader.Coded) func(row int) int32 {
	if values == nil {
		return func(int) int32 { return 0 }
	}
	known := make([]int32, len(values.Values)+1) // Each is a label plus one, at its code plus one.
	joined := func(row int) int32 {
		var texts []string
		for _, code := range values.AppendDistinct(nil, row) {
			texts = append(texts, values.Values[code].CanonicalText())
		}
		slices.Sort(texts)
		return l.add(strings.Join(texts, ", "))
	}
	return func(row int) int32 {
		code, isOnly := values.Only(row)
		if !isOnly {
			return joined(row)
		}
		if known[code+1] == 0 {
			known[code+1] = joined(row) + 1
		}
		return known[code+1] - 1
	}
}
