package block

import (
	"context"
	"iter"
	"slices"

	"cloudevent-player/internal/event"
	"cloudevent-player/internal/query"
)

// FirstElement is the first of the rows that stand for elements of arrays. It follows the rows of events.
const FirstElement = MaxEvents

// Unnested is the values of several fields, the first of which are keys to group by. Where a key goes through the same array as
// another field, each element has a row of its own with the values inside it, so that these stay together.
type Unnested struct {
	Fields []*Coded
	keys   int
	// inner has, for each row and key, the rows of the elements directly inside it that this key is the first to go through.
	// Those of one key exclude each other even if they are in different arrays, since a group has one value of each key.
	inner map[rowAndKey][]int32
}

type rowAndKey struct{ row, key int32 }

// HasElements reports whether some of an event's values are in the rows of its elements.
func (u *Unnested) HasElements(row int) bool {
	for key := 0; len(u.inner) > 0 && key < u.keys; key++ {
		if u.inner[rowAndKey{int32(row), int32(key)}] != nil { //nolint:gosec // A block has far fewer than 2^31 rows.
			return true
		}
	}
	return false
}

// Joined yields an event's row with each way to choose one element of each of its arrays, as SQL's unnest does.
// The next step overwrites the slice.
func (u *Unnested) Joined(row int) iter.Seq[[]int32] {
	return func(yield func([]int32) bool) {
		u.join([]int32{int32(row)}, 0, yield) //nolint:gosec // at most MaxEvents
	}
}

// join makes the choices from one on. There is a choice for each of the rows and each key, so a chosen element adds some.
func (u *Unnested) join(rows []int32, choice int, yield func([]int32) bool) bool {
	for ; choice < len(rows)*u.keys; choice++ {
		elements := u.inner[rowAndKey{rows[choice/u.keys], int32(choice % u.keys)}] //nolint:gosec // There are few keys.
		if elements != nil {
			return !slices.ContainsFunc(elements, func(element int32) bool { return !u.join(append(rows, element), choice+1, yield) })
		}
	}
	return yield(rows)
}

// Unnest returns the values of some fields, of which the first ones are keys. The columns do not say which element a value is
// in, so it rebuilds the events in which that matters.
func (b *Block) Unnest(ctx context.Context, fields []query.Field, keys int, rows Rows) (*Unnested, error) {
	toRebuild, err := b.rowsWithSharedArray(ctx, fields, keys, rows)
	u := &Unnested{Fields: make([]*Coded, len(fields)), keys: keys}
	for i := 0; i < len(fields) && err == nil; i++ {
		u.Fields[i], err = b.Coded(ctx, fields[i], rows.without(toRebuild))
	}
	if err != nil || toRebuild.IsEmpty() {
		return u, err
	}
	u.inner = map[rowAndKey][]int32{}
	builder, codes := unnester{Unnested: u}, make([]valueCodes, len(fields))
	for i, coded := range u.Fields {
		codes[i], coded.first = valueCodes{}, append(coded.first, make([]int32, FirstElement-b.Len())...)
	}
	for record, err := range b.Records(ctx, toRebuild.All) {
		if err != nil {
			return nil, err
		}
		builder.event, builder.keyOf, builder.rows = int(record.Seq-b.First), map[int]int{}, map[int]int{}
		for i, field := range fields {
			if err := builder.add(record, field, i, codes[i]); err != nil {
				return nil, err
			}
		}
	}
	return u, nil
}

// rowsWithSharedArray returns those of some rows in which a key may go through the same array as another field.
func (b *Block) rowsWithSharedArray(ctx context.Context, fields []query.Field, keys int, rows Rows) (shared Rows, err error) {
	isShared := func(has func(query.Field) bool) bool {
		first := slices.IndexFunc(fields[:keys], has)
		return first >= 0 && slices.ContainsFunc(fields[first+1:], has)
	}
	if !isShared(func(field query.Field) bool { return field.Place == query.InData }) {
		return nil, nil
	}
	if !b.HasColumns() {
		return rows, nil
	}
	d, err := b.directory(ctx)
	if err != nil {
		return nil, err
	}
	for _, key := range fields[:keys] {
		plan, err := b.planField(ctx, d, key, rows)
		if err != nil {
			return nil, err
		}
		shared = shared.with(plan.rowsToScan)
	}
	for i := range d.columns {
		if info := &d.columns[i]; isShared(func(field query.Field) bool { return field.GoesThroughAll(info.field, info.kinds) }) {
			shared = shared.with(rows.And(info.present))
		}
	}
	return shared, nil
}

// unnester gives rows to the elements of one event. It must get the keys' values first.
type unnester struct {
	*Unnested
	event int
	// keyOf has the first key that goes through the array at an offset, and rows the row of the element at an offset.
	keyOf, rows map[int]int
}

func (u *unnester) add(record *event.Record, field query.Field, index int, codes valueCodes) error {
	values, elements := field.ValuesInElements(record)
	if err := u.Fields[index].checkRoom(len(values), len(values)); err != nil {
		return err
	}
	for i, value := range values {
		row := u.event // An element without a value of any field is in no group, and so gets no row.
		if value.Kind()&(query.Null|query.Object|query.Array) == 0 {
			row = u.rowOf(elements[i], index)
		}
		u.Fields[index].addValue(row, value, codes)
	}
	return nil
}

// rowOf returns the row for a field's value in an element. An array that no key goes through stays whole in the row around it.
//
//nolint:gosec // A block has far fewer than 2^31 rows.
func (u *unnester) rowOf(element *query.Element, field int) int {
	if element == nil {
		return u.event
	}
	if row, exists := u.rows[element.Start]; exists {
		return row
	}
	outer := u.rowOf(element.Outer, field)
	key, hasKey := u.keyOf[element.Container]
	if !hasKey && field >= u.keys {
		return outer
	} else if !hasKey {
		key, u.keyOf[element.Container] = field, field
	}
	row, place := u.Fields[0].Len(), rowAndKey{int32(outer), int32(key)}
	u.rows[element.Start], u.inner[place] = row, append(u.inner[place], int32(row))
	for _, coded := range u.Fields {
		coded.first = append(coded.first, 0)
	}
	return row
}
