// Package aggregate computes totals of the matching events, by groups. Package flow shares its compact tables.
package aggregate

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"strings"

	"cloudevent-player/internal/fault"
	"cloudevent-player/internal/query"
	"cloudevent-player/internal/reader"
)

// The limits of a question.
const (
	MaxBy       = 3
	MaxMeasures = 10
	MaxGroups   = 5_000_000
)

// maxAnswerBytes bounds the values of the groups that are returned.
const maxAnswerBytes = 32 << 20

// Question says what to compute.
type Question struct {
	Span     reader.Span
	Filter   query.Filter
	By       []query.Field
	Measures []Measure
	// Limit is the number of groups to return.
	Limit int
	// Parts, if set, gives each row of a block a number that it is also grouped by. A row with -1 is left out.
	Parts func(reader.Matches) ([]int32, error)
	// Series, unless it is nil, makes the groups add up to the whole. It lists values of the one field in By. An event or an
	// element is only in the group of the first of these that it has, or else in the group without a value.
	Series []string
	// PassBytes replaces the constant of that name, if it is set.
	PassBytes int
}

// Answer has the largest groups by the first measure.
type Answer struct {
	Groups      []Group
	TotalGroups int
	// Events counts the matches, which include Duplicates. NotNumbers counts the values that a measure of numbers left out.
	Events, Duplicates, NotNumbers int64
}

// Group is the events that share their values. An event with several values in a field is in a group for each.
// Of an array that a field in By goes through, a group has only the elements with its value.
type Group struct {
	Part int
	// By has nil for a field that the events lack.
	By []*string
	// Values has each measure as a JSON number, or an empty text if the group has no numbers for it.
	Values []string
	// Rank is the first measure as a float, or -Inf.
	Rank float64
	key  string
}

func largestFirst(a, b Group) int {
	return cmp.Or(cmp.Compare(b.Rank, a.Rank), strings.Compare(a.key, b.key))
}

// Compute answers a question, which has at least one measure.
func Compute(ctx context.Context, events reader.Reader, q Question) (answer Answer, err error) {
	if len(q.By) > MaxBy || len(q.Measures) > MaxMeasures {
		return answer, fault.New(fault.Invalid, "the limits are %d fields in by, and %d measures", MaxBy, MaxMeasures)
	}
	if q.Span, err = events.Narrow(ctx, q.Span, q.Filter); err != nil {
		return answer, err
	}
	q.Filter = q.Filter.Timeless()
	isGrouped := len(q.By) > 0 || q.Parts != nil
	err = InPasses(ctx, events, cmp.Or(q.PassBytes, PassBytes), isGrouped, func(pass Pass) error {
		t := &totals{Question: q, pass: pass}
		for _, measure := range q.Measures {
			t.accumulators = append(t.accumulators, measure.newAccumulator())
		}
		if !isGrouped {
			t.newGrouping(&reader.Unnested{}).groupOf(0, [MaxBy]int32{}) // The one group exists even without events.
		}
		read := func(matches reader.Matches) (blockValues, error) { return q.read(ctx, matches) }
		if err := reader.ScanWithin(ctx, events, pass.Reserve, q.Span, q.Filter, read, t.add); err != nil {
			return err
		}
		return t.addTo(&answer)
	})
	if errors.Is(err, ErrTooLarge) {
		err = fault.New(fault.Invalid, "the totals are over the limit of 5,000,000 groups, or of %d MiB for the values of one",
			PassBytes>>20).WithHint("Narrow the filter or the time range, or choose fields with fewer values.")
	}
	return answer, err
}

// blockValues is what a question needs of one block.
type blockValues struct {
	matches  reader.Matches
	parts    []int32
	values   *reader.Unnested
	measured []fieldValues

	duplicates, notNumbers int
}

func (q Question) read(ctx context.Context, matches reader.Matches) (b blockValues, err error) {
	b = blockValues{matches: matches, measured: make([]fieldValues, len(q.Measures))}
	originals, err := matches.WithoutDuplicates(ctx)
	if err == nil && q.Parts != nil {
		b.parts, err = q.Parts(matches)
	}
	b.duplicates = matches.Count() - originals.Count()
	fields := slices.Clone(q.By)
	for i, measure := range q.Measures {
		if measure.Function != Count && q.firstWithValuesOf(measure) == i {
			fields = append(fields, measure.Field)
		}
	}
	if err == nil {
		b.values, err = matches.Unnest(ctx, fields, len(q.By))
	}
	if err != nil {
		return b, err
	}
	rest := b.values.Fields[len(q.By):]
	for i, measure := range q.Measures {
		switch first := q.firstWithValuesOf(measure); {
		case measure.Function == Count:
		case first < i:
			b.measured[i] = b.measured[first]
		case measure.takesNumbers():
			b.measured[i].Coded, rest = rest[0], rest[1:]
			b.notNumbers += b.measured[i].parseNumbers()
		default:
			b.measured[i].Coded, rest = rest[0], rest[1:]
			b.measured[i].hashValues()
		}
	}
	return b, nil
}

// firstWithValuesOf returns the index of the first measure that needs the same values in the same form.
func (q Question) firstWithValuesOf(measure Measure) int {
	return slices.IndexFunc(q.Measures, func(m Measure) bool {
		return m.Function != Count && m.takesNumbers() == measure.takesNumbers() && m.Field.String() == measure.Field.String()
	})
}

// hashValues runs beside other blocks' work, which the adding does not.
func (v *fieldValues) hashValues() {
	v.hashes = make([]uint64, len(v.Values))
	for code, value := range v.Values {
		v.hashes[code] = Hash(value.CanonicalText())
	}
}

// parseNumbers reads each distinct value once, and returns how many of the matches' values are no numbers.
func (v *fieldValues) parseNumbers() (notNumbers int) {
	v.numbers = make([]number, len(v.Values))
	areAllNumbers := true
	for code, value := range v.Values {
		v.numbers[code] = parseNumber(value)
		areAllNumbers = areAllNumbers && v.numbers[code].isNumber
	}
	if areAllNumbers {
		return v.Objects
	}
	var codes []int32
	for row := range v.Len() {
		codes = v.Append(codes[:0], row)
		for _, code := range codes {
			if !v.numbers[code].isNumber {
				notNumbers++
			}
		}
	}
	return v.Objects + notNumbers
}

// totals is the state of one pass.
type totals struct {
	Question
	pass         Pass
	groups       Texts
	accumulators []accumulator
	members      []member

	events, duplicates, notNumbers int
}

// maxMembers is how many members wait before they are added, which bounds the memory for events with long arrays.
const maxMembers = 1 << 14

func (t *totals) add(b blockValues) (err error) {
	t.events, t.duplicates, t.notNumbers = t.events+b.matches.Count(), t.duplicates+b.duplicates, t.notNumbers+b.notNumbers
	grouping := t.newGrouping(b.values)
	for row := range b.matches.All {
		var part int32
		if b.parts != nil {
			if part = b.parts[row]; part < 0 {
				continue
			}
		}
		if t.members, err = grouping.appendMembers(t.members, row, part); err == nil && len(t.members) > maxMembers {
			err = t.flush(b)
		}
		if err != nil {
			return err
		}
	}
	return t.flush(b)
}

func (t *totals) flush(b blockValues) error {
	bytes := t.groups.Bytes()
	for i, accumulator := range t.accumulators {
		accumulator.add(t.members, b.measured[i])
		bytes += accumulator.bytes()
	}
	t.members = t.members[:0]
	return t.pass.Hold(bytes)
}

// addTo merges the pass's largest groups with those of the earlier passes.
func (t *totals) addTo(answer *Answer) error {
	answer.Events, answer.Duplicates, answer.NotNumbers = int64(t.events), int64(t.duplicates), int64(t.notNumbers)
	if answer.TotalGroups += t.groups.Len(); answer.TotalGroups > MaxGroups {
		return fault.New(fault.Invalid, "there are more than the limit of 5,000,000 groups").
			WithHint("Narrow the filter or the time range, or choose fields with fewer values.")
	}
	type ranked struct {
		group int
		rank  float64
	}
	top := Top[ranked]{Limit: t.Limit, Compare: func(a, b ranked) int {
		if a.rank != b.rank {
			return cmp.Compare(b.rank, a.rank)
		}
		return slices.Compare(t.groups.At(a.group), t.groups.At(b.group))
	}}
	for group := range t.groups.Len() {
		top.Add(ranked{group, t.accumulators[0].rank(group)})
	}
	bytes := 0
	for _, found := range top.Sorted() {
		group := Group{Rank: found.rank, key: string(t.groups.At(found.group))}
		if bytes += len(group.key); bytes > maxAnswerBytes {
			return fault.New(fault.Invalid, "the values of the groups are over the limit of 32 MiB").WithHint("Set a lower limit.")
		}
		group.Part, group.By = valuesOfKey(group.key)
		for _, accumulator := range t.accumulators {
			group.Values = append(group.Values, accumulator.text(found.group))
		}
		answer.Groups = append(answer.Groups, group)
	}
	slices.SortFunc(answer.Groups, largestFirst)
	answer.Groups = answer.Groups[:min(len(answer.Groups), t.Limit)]
	return nil
}
