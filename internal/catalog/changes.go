package catalog

import (
	"cmp"
	"slices"
)

// ChangeKind says what happened to a field.
type ChangeKind string

// The kinds of change.
const (
	Appeared    ChangeKind = "appeared"
	Vanished    ChangeKind = "vanished"
	ChangedKind ChangeKind = "changed kind"
)

// Change is a difference between a type's earlier and later events that chance does not explain.
type Change struct {
	Kind ChangeKind
	// At is the first event with the field or its new kind. For a field that vanished, it is the last event that had it.
	At Sighting
	// From and To are set for ChangedKind. KeepsOld says that the old kind still came afterwards.
	From, To Kind
	KeepsOld bool
	// Source is set if the field has vanished only from the events of that source.
	Source string
}

// A gap counts as a change if an optional field would leave it with less than this probability.
// A field that was in every event on one side of the gap has never been seen to be optional, so less evidence is needed.
const (
	maxChance         = 0.0001
	maxChanceIfSteady = 0.051
)

// changes takes the number of events that could have had the field, or 0 if its absence means nothing.
func (n *node) changes(possible int) (changes []Change) {
	if possible > 0 && n.hasAppeared(possible) {
		changes = append(changes, Change{Kind: Appeared, At: n.first})
	}
	if change, found := n.changeOfKind(); found {
		changes = append(changes, change)
	}
	if possible > 0 && n.hasVanished(possible) {
		changes = append(changes, Change{Kind: Vanished, At: n.last})
	}
	return changes
}

func (o occurrence) hasAppeared(possible int) bool {
	return o.isUnlikelyGap(o.before, o.upTo == possible)
}

// hasVanished is false for a field that came only once, since nothing says that it was to be expected again.
func (o occurrence) hasVanished(possible int) bool {
	return o.events > 1 && o.isUnlikelyGap(possible-o.upTo, o.before == 0)
}

// isUnlikelyGap judges a run of events without the thing, next to the range that has it. If the order of the events were
// random, the chance that none of the run has it would be the product below. The range's far end is an occurrence by
// definition, and so is no evidence, unless the events end there too.
func (o occurrence) isUnlikelyGap(gap int, reachesEnd bool) bool {
	length, events, limit := o.upTo-o.before, o.events, maxChance
	if !reachesEnd {
		length, events = length-1, events-1
	} else if events == length {
		limit = maxChanceIfSteady
	}
	chance := 1.0
	for i := 0; i < events && gap > 0 && chance >= limit; i++ {
		chance *= float64(length-i) / float64(length+gap-i)
	}
	return chance < limit
}

// changeOfKind returns the latest change, and prefers one from a kind other than null.
func (n *node) changeOfKind() (change Change, found bool) {
	kinds := slices.SortedStableFunc(slices.Values(n.kinds), func(a, b kindOccurrence) int {
		return cmp.Compare(a.first.Seq, b.first.Seq)
	})
	for i, later := range kinds {
		for _, earlier := range kinds[:i] {
			if n.isChange(earlier, later) && (earlier.kind != Null || !found) {
				keepsOld := earlier.last.Seq >= later.first.Seq
				from, to := n.shownKind(earlier.kind), n.shownKind(later.kind)
				change, found = Change{Kind: ChangedKind, At: later.first, From: from, To: to, KeepsOld: keepsOld}, true
			}
		}
	}
	return change, found
}

// isChange asks for more evidence where a kind is null, since that is how many producers write an optional field.
func (n *node) isChange(earlier, later kindOccurrence) bool {
	isReplaced := earlier.last.Seq < later.first.Seq
	return later.hasAppeared(n.events) || isReplaced && earlier.kind != Null && later.kind != Null
}
