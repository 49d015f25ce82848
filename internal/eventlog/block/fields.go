package block

import (
	"context"
	"math/bits"
	"strings"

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
	places := map[string]int{}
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
	return fields, nil
}

func (b *Block) fieldsInColumns(ctx context.Context, d *directory, rows Rows) (fields []query.FieldCount, err error) {
	// A name with a * can stand for several columns, and counts each row once.
	type starred struct {
		place int
		rows  Rows
	}
	seen := map[string]starred{}
	for i := range d.columns {
		info := &d.columns[i]
		present := info.present.And(rows)
		if info.listedName == "" || present.IsEmpty() {
			continue
		}
		field := query.FieldCount{Name: info.listedName, Count: present.Count(), Kinds: info.kinds}
		if bits.OnesCount8(uint8(info.kinds)) > 1 && field.Count < info.present.Count() {
			column, err := b.column(ctx, info)
			if err != nil {
				return nil, err
			}
			field.Kinds = kindsIn(column, rows)
		}
		if earlier, isSeen := seen[field.Name]; isSeen {
			earlier.rows = earlier.rows.with(present)
			seen[field.Name], fields[earlier.place].Count = earlier, earlier.rows.Count()
			fields[earlier.place].Kinds |= field.Kinds
			continue
		}
		if strings.Contains(field.Name, "*") {
			seen[field.Name] = starred{len(fields), present}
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
