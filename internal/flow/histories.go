// Package flow follows the events that share a key, such as an order's id: through given steps, or as a map of what follows what.
package flow

import (
	"cmp"
	"context"
	"errors"
	"math"
	"slices"

	"cloudevent-player/internal/aggregate"
	"cloudevent-player/internal/event"
	"cloudevent-player/internal/fault"
	"cloudevent-player/internal/query"
	"cloudevent-player/internal/reader"
)

// MaxKeys is the most keys that one question may have.
const MaxKeys = 5_000_000

// Scope says which events to follow, and by what.
type Scope struct {
	Span   reader.Span
	Filter query.Filter
	Key    query.Field
	// PassBytes replaces aggregate.PassBytes, if it is set.
	PassBytes int
}

// Coverage says what became of the matching events.
type Coverage struct {
	// Events includes the Duplicates, and those of the others that lack the key.
	Events, Duplicates, WithoutKey int64
}

// entry is one event of one key.
type entry struct {
	micros int64
	// previous is the index of the key's entry before this one, plus one.
	previous int32
	// offset is the event's seq, less the oldest that is read.
	offset uint32
	// steps has a bit for each step that the event matches, and label is the number of its node or of its value in a split.
	steps uint32
	label int32
}

// blockEvents is what a question needs of one block.
type blockEvents struct {
	Coverage
	// kept are the events that get entries.
	kept   reader.Matches
	times  []int64
	keys   *reader.Coded
	steps  []uint32
	labels *reader.Coded
	// isInRange is false for an event outside the time range.
	isInRange func(row int) bool
}

// histories reads the events of each key, in as many passes as memory needs.
type histories struct {
	Scope
	events reader.Reader
	// annotate may leave events out of a block's kept ones, and sets their steps and labels.
	annotate func(*blockEvents) error
	labels   labels
	// visit is called with each key's entries, by own time and then seq.
	visit func(key []byte, entries []entry) error
	// isOutOfRange is set if events outside the time range are read too, and earlier if some arrived before it.
	isOutOfRange func(seq, ownMicros int64) bool
	earlier      *reader.Span

	coverage Coverage
	keys     int
	// base is a seq before all that are read.
	base int64
}

// readBeyondRange has the events outside the time range read too, since a key that starts in it may take its further steps
// there. They are not part of the coverage. The range must not slide.
func (h *histories) readBeyondRange(ctx context.Context) error {
	hasEnd, startsByArrival := !h.Filter.To.IsZero(), !h.Filter.ByOwnTime && !h.Filter.From.IsZero()
	if !hasEnd && !startsByArrival {
		return nil
	}
	inRange, err := h.events.Narrow(ctx, h.Span, h.Filter)
	if startsByArrival {
		h.earlier = &reader.Span{After: h.Span.After, Before: inRange.After + 1}
	}
	end, byOwnTime := h.Filter.To.UnixMicro(), h.Filter.ByOwnTime
	h.isOutOfRange = func(seq, ownMicros int64) bool {
		return seq <= inRange.After || hasEnd && (seq >= inRange.Before || byOwnTime && ownMicros > end)
	}
	h.Filter = h.Filter.Endless()
	return err
}

func errTooManyKeys() error {
	return fault.New(fault.Invalid, "the flow is over the limit of 5,000,000 keys, or of 4,000,000 events for one key").
		WithHint("Narrow the filter or the time range, or choose another key.")
}

func (h *histories) read(ctx context.Context) (err error) {
	if h.events.MayMask(h.Key) {
		return fault.New(fault.Forbidden, "key: %s is masked for you, so events cannot be grouped by it",
			event.Clip(h.Key.String(), 80))
	}
	h.Span.NewestFirst = false
	if h.Span, err = h.events.Narrow(ctx, h.Span, h.Filter); err != nil {
		return err
	}
	h.Filter, h.base = h.Filter.Timeless(), h.events.Extent().Oldest-1
	err = aggregate.InPasses(ctx, h.events, cmp.Or(h.PassBytes, aggregate.PassBytes), true, func(pass aggregate.Pass) error {
		c := &collection{histories: h, pass: pass, firstStart: math.MaxInt64}
		h.coverage = Coverage{}
		readBlock := func(matches reader.Matches) (blockEvents, error) { return h.readBlock(ctx, matches) }
		if err := reader.ScanWithin(ctx, h.events, pass.Reserve, h.Span, h.Filter, readBlock, c.add); err != nil {
			return err
		}
		// Only a first step that arrived late can have its further steps before it, so this reads few blocks as a rule.
		if h.earlier != nil && c.firstStart < math.MaxInt64 {
			c.takesNoNewKeys = true
			late := h.Filter.SinceOwnTime(c.firstStart)
			if err := reader.ScanWithin(ctx, h.events, pass.Reserve, *h.earlier, late, readBlock, c.add); err != nil {
				return err
			}
		}
		return c.visitAll(ctx)
	})
	if errors.Is(err, aggregate.ErrTooLarge) {
		return errTooManyKeys()
	}
	return err
}

func (h *histories) readBlock(ctx context.Context, matches reader.Matches) (b blockEvents, err error) {
	if b.kept, err = matches.WithoutDuplicates(ctx); err != nil {
		return b, err
	}
	if b.keys, err = b.kept.Coded(ctx, h.Key); err != nil {
		return b, err
	}
	if b.times, err = matches.OwnTimes(ctx); err != nil {
		return b, err
	}
	b.isInRange = func(row int) bool { return h.isOutOfRange == nil || !h.isOutOfRange(matches.Seq(row), b.times[row]) }
	countInRange := func(events reader.Matches) int64 {
		if h.isOutOfRange != nil {
			events = events.Where(b.isInRange)
		}
		return int64(events.Count())
	}
	all, originals := countInRange(matches), countInRange(b.kept)
	b.kept = b.kept.Where(func(row int) bool {
		if code, isOnly := b.keys.Only(row); isOnly {
			return code >= 0 && h.isKey(b.keys.Values[code])
		}
		return slices.ContainsFunc(b.keys.Append(nil, row), func(code int32) bool { return h.isKey(b.keys.Values[code]) })
	})
	b.Coverage = Coverage{all, all - originals, originals - countInRange(b.kept)}
	return b, h.annotate(&b)
}

// isKey refuses the values that would join events which have nothing in common.
func (h *histories) isKey(value query.Value) bool {
	return value != `""` && (value != query.MaskedValue || !h.events.HasMask())
}

func (h *histories) seqOf(e entry) int64 { return h.base + int64(e.offset) }

// collection is the entries of one pass.
type collection struct {
	*histories
	pass    aggregate.Pass
	texts   aggregate.Texts
	entries aggregate.List[entry]
	// newest has the index of each key's last entry, plus one.
	newest aggregate.List[int32]
	// firstStart is the earliest own time of a first step.
	firstStart     int64
	takesNoNewKeys bool
}

//nolint:gosec // A pass holds far fewer than 2^31 entries, and the log fewer than 2^32 events.
func (c *collection) add(b blockEvents) error {
	c.coverage = Coverage{c.coverage.Events + b.Events, c.coverage.Duplicates + b.Duplicates, c.coverage.WithoutKey + b.WithoutKey}
	keys, labelOf := make([]*int32, len(b.keys.Values)), c.labels.inBlock(b.labels)
	var codes []int32
	var elsewhere int32
	for row := range b.kept.All {
		e := entry{micros: b.times[row], offset: uint32(b.kept.Seq(row) - c.base), label: labelOf(row)}
		if b.steps != nil {
			e.steps = b.steps[row]
		}
		if e.steps&1 != 0 {
			c.firstStart = min(c.firstStart, e.micros)
		}
		codes = b.keys.AppendDistinct(codes[:0], row)
		for _, code := range codes {
			if keys[code] == nil {
				keys[code] = cmp.Or(c.newestOf(b.keys.Values[code]), &elsewhere)
			}
			if newest := keys[code]; newest != &elsewhere {
				e.previous = *newest
				c.entries.Add(e)
				*newest = int32(c.entries.Len())
			}
		}
	}
	return c.pass.Hold(c.texts.Bytes() + c.entries.Bytes() + c.newest.Bytes() + c.labels.texts.Bytes())
}

// newestOf returns a key's place in newest, or nil if the value is no key of this pass.
func (c *collection) newestOf(value query.Value) *int32 {
	text := value.CanonicalText()
	hash := aggregate.Hash(text)
	if !c.isKey(value) || !c.pass.Has(hash) || c.takesNoNewKeys && !c.texts.Has(text, hash) {
		return nil
	}
	key := c.texts.Add(text, hash)
	if key == c.newest.Len() {
		c.newest.Add(0)
	}
	return c.newest.At(key)
}

func (c *collection) visitAll(ctx context.Context) error {
	if c.keys += c.texts.Len(); c.keys > MaxKeys {
		return errTooManyKeys()
	}
	var entries []entry
	for key := range c.texts.Len() {
		entries = entries[:0]
		for at := *c.newest.At(key); at != 0; at = entries[len(entries)-1].previous {
			entries = append(entries, *c.entries.At(int(at - 1)))
		}
		slices.Reverse(entries)
		slices.SortFunc(entries, func(a, b entry) int {
			if a.micros != b.micros {
				return cmp.Compare(a.micros, b.micros)
			}
			return cmp.Compare(a.offset, b.offset)
		})
		if err := c.visit(c.texts.At(key), entries); err != nil {
			return err
		}
	}
	return ctx.Err()
}
