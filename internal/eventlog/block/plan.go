package block

import (
	"context"
	"slices"
	"strconv"

	"cloudevent-player/internal/query"
)

// fieldPlan says where the values of a field are, for some rows.
type fieldPlan struct {
	// exact has the columns whose values are just the field's. Of the values in partial, the field picks some by an index.
	exact, partial []*columnInfo
	// element is the index that the field picks from the array of the one exact column, or -1.
	element int
	// rowsToScan are the rows that may have values which the columns lack.
	rowsToScan Rows
}

func (b *Block) planField(ctx context.Context, d *directory, field query.Field, rows Rows) (fieldPlan, error) {
	plan := fieldPlan{element: -1, rowsToScan: d.rowsOutsideColumns(field, rows)}
	for i := range d.columns {
		info := &d.columns[i]
		if info.field.Place == query.InKeys { // The columns of a map answer only for the keys that the field does not name.
			named, err := b.rowsWithKey(ctx, info, field.KeyTestAt(info.field.Path))
			if err != nil {
				return plan, err
			}
			plan.rowsToScan = plan.rowsToScan.with(rows.And(named))
		}
		some, all := field.Covers(info.field)
		switch {
		case !some:
			continue
		case all:
			plan.exact = append(plan.exact, info)
		default:
			plan.partial = append(plan.partial, info)
		}
		plan.rowsToScan = plan.rowsToScan.with(rows.And(info.changed))
		if field.Place == query.InAttributes && info.kinds&query.Array != 0 { // An attribute's array is stored whole.
			plan.rowsToScan = plan.rowsToScan.with(rows.And(info.present))
		}
	}
	if len(plan.exact) == 0 && len(plan.partial) == 1 && plan.partial[0].flags&isInEveryElement != 0 {
		if plan.element = pickedIndex(field.Path, plan.partial[0].field.Path); plan.element >= 0 {
			plan.exact, plan.partial = plan.partial, nil
		}
	}
	return plan, nil
}

// pickedIndex returns the index that a path has where a column's path has its array, or -1 if they differ in more.
func pickedIndex(path, ofColumn []query.Step) int {
	at := slices.Index(ofColumn, query.EveryElement())
	if at < 0 || len(path) != len(ofColumn) || !slices.Equal(path[:at], ofColumn[:at]) ||
		!slices.Equal(path[at+1:], ofColumn[at+1:]) {
		return -1
	}
	index, err := strconv.Atoi(path[at].Key)
	if err != nil || strconv.Itoa(index) != path[at].Key {
		return -1
	}
	return index
}

// pickFrom returns one of the plan's columns with only the values that the field picks.
func (p fieldPlan) pickFrom(c *column) *column {
	if p.element < 0 {
		return c
	}
	return c.pick(p.element)
}

// rowsOutsideColumns returns those of some rows for which the columns may lack values of a field, or have wrong ones.
func (d *directory) rowsOutsideColumns(field query.Field, rows Rows) Rows {
	switch field.Place {
	case query.InAttributes, query.InHeaders:
		return d.rowsFlagged(rows, needsAttributeScan)
	case query.InData:
	default:
		return d.rowsFlagged(rows)
	}
	flags := []rowFlag{needsDataScan}
	if coversWholeData, _ := field.Covers(query.Field{Place: query.InData}); coversWholeData {
		flags = append(flags, needsTextScan)
	}
	if !d.flagged[hasOverflow].IsEmpty() && slices.ContainsFunc(d.columns, func(info columnInfo) bool {
		return d.mayLack(field, info)
	}) {
		flags = append(flags, hasOverflow)
	}
	return d.rowsFlagged(rows, flags...)
}

// mayLack reports whether a field could lead to something at a column's path that is in the overflow column.
func (d *directory) mayLack(field query.Field, info columnInfo) bool {
	if info.flags&(lacksValues|lacksChildren) == 0 {
		return false
	}
	steps, getsThere := field.StepsFrom(info.field)
	lacks := func(step query.Step) bool {
		return !d.hasColumn(query.Field{Place: query.InData, Path: append(slices.Clip(info.field.Path), step)})
	}
	return getsThere && (info.flags&lacksValues != 0 || info.kinds&query.Array != 0 && lacks(query.EveryElement()) ||
		slices.ContainsFunc(steps, func(step query.Step) bool { return step.IsPattern || lacks(step) }))
}

func (d *directory) hasColumn(location query.Field) bool {
	return slices.ContainsFunc(d.columns, func(info columnInfo) bool {
		return info.field.Place == location.Place && info.field.Name == location.Name && slices.Equal(info.field.Path, location.Path)
	})
}
