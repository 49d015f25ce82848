package block

import (
	"context"
	"strings"

	"cloudevent-player/internal/query"
)

// AttributeTexts returns an attribute as text for each of some rows, indexed by row. It is empty where an event has none.
// The texts share memory with a whole column, so one that is kept for long should be cloned.
func (b *Block) AttributeTexts(ctx context.Context, name string, rows Rows) (texts []string, err error) {
	field, byRecord := query.Attribute(name), rows
	texts = make([]string, b.Len())
	if b.HasColumns() {
		if byRecord, err = b.textsInColumns(ctx, field, rows, texts); err != nil {
			return nil, err
		}
	}
	for record, err := range b.Records(ctx, byRecord.All) {
		if err != nil {
			return nil, err
		}
		for _, value := range field.AppendValues(nil, record) {
			texts[record.Seq-b.First] = strings.Clone(value.Text()) // The copy lets the event be freed.
		}
	}
	return texts, nil
}

// textsInColumns fills in what the columns can answer exactly, and returns the other rows.
func (b *Block) textsInColumns(ctx context.Context, field query.Field, rows Rows, texts []string) (byRecord Rows, err error) {
	d, err := b.directory(ctx)
	if err != nil {
		return nil, err
	}
	plan, err := b.planField(ctx, d, field, rows)
	if err != nil || len(plan.exact) != 1 {
		return rows, err
	}
	column, err := b.column(ctx, plan.exact[0])
	if err != nil {
		return nil, err
	}
	byCode, rows := make([]string, column.size), rows.without(plan.rowsToScan)
	for index := range column.length {
		if row, code := column.row(index), column.code(index); rows.Has(row) {
			if byCode[code] == "" {
				byCode[code] = query.Value(column.value(code)).Text()
			}
			texts[row] = byCode[code]
		}
	}
	return plan.rowsToScan, nil
}
