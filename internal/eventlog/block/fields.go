package block

import (
	"cmp"
	"context"
	"math/bits"
	"slices"
	"strings"

	"cloudevent-player/internal/event"
	"cloudevent-player/internal/query"
)

// Fields returns the fields that some rows have. It may list a name twice, for different rows.
func (b *Block) Fields(ctx context.Context, rows Rows) (fields []query.FieldCount, err error) {
	byRecord := rows
	if b.HasColumns() {
		d, err := b.directory(ctx)
		if err != nil {
			return nil, err
		}
		byRecord = d.rowsFlagged(rows, hasOverflow, needsDataScan, needsAttributeScan)
		if fields, err = b.fieldsInColumns(ctx, d, rows.without(byRecord)); err != nil {
			return nil, err
		}
	}
	places, start := map[string]int{}, len(fields)
	for record, err := range b.Records(ctx, byRecord.All) {
		if err != nil {
			return nil, err
		}
		for name, kinds := range query.FieldsOf(record) {
			place, known := places[name]
			if !known && len(places) == query.MaxCollectedFields {
				continue
			}
			if !known {
				place, places[name] = len(fields), len(fields)
				fields = append(fields, query.FieldCount{Name: name})
			}
			fields[place].Count++
			fields[place].Kinds |= kinds
		}
	}
	// The commonest come first, since a caller may keep only so many.
	slices.SortFunc(fields[start:], func(a, b query.FieldCount) int {
		return cmp.Or(b.Count-a.Count, strings.Compare(a.Name, b.Name))
	})
	return fields, nil
}

func (b *Block) fieldsInColumns(ctx context.Context, d *directory, rows Rows) (fields []query.FieldCount, err error) {
	for i := range d.columns {
		info := &d.columns[i]
		field := query.FieldCount{Name: info.name, Count: info.present.And(rows).Count(), Kinds: info.kinds}
		if field.Count == 0 || !info.isListed() {
			continue
		}
		if bits.OnesCount8(uint8(info.kinds)) > 1 && field.Count < info.present.Count() {
			column, err := b.column(ctx, info)
			if err != nil {
				return nil, err
			}
			field.Kinds = kindsIn(column, rows)
		}
		fields = append(fields, field)
	}
	return fields, nil
}

func kindsIn(column *column, rows Rows) (kinds query.Kinds) {
	for index := range column.length {
		if rows.Has(column.row(index)) {
			kinds |= query.Value(column.value(column.code(index))).Kind()
		}
	}
	return kinds
}

// isListed agrees with query.FieldsOf.
func (f *namedField) isListed() bool {
	switch f.field.Place {
	case query.InRecord:
		return slices.Contains(query.FieldNames(), f.name)
	case query.InData:
		return len(f.field.Path) > 0
	default:
		return !event.IsDataMember(f.field.Name)
	}
}
