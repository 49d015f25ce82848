package block

import (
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

func (d *directory) planField(field query.Field, rows Rows) fieldPlan {
	plan := fieldPlan{element: -1, rowsToScan: d.rowsOutsideColumns(field, rows)}
	for i := range d.columns {
		info := &d.columns[i]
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
	return plan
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
	if field.Place == query.InRecord {
		return d.rowsFlagged(rows)
	}
	flags := []rowFlag{needsAttributeScan}
	if field.Place == query.InData {
		flags = []rowFlag{needsDataScan}
	}
	if coversWholeData, _ := field.Covers(query.Field{Place: query.InData}); coversWholeData {
		flags = append(flags, needsTextScan)
	}
	if !d.flagged[hasOverflow].IsEmpty() && d.mayBeInOverflow(field) {
		flags = append(flags, hasOverflow)
	}
	return d.rowsFlagged(rows, flags...)
}

// mayBeInOverflow reports whether a field could lead to a location that was refused a column.
func (d *directory) mayBeInOverflow(field query.Field) bool {
	if field.Place == query.InAttributes {
		return d.mayLackAttribute(field)
	}
	if !d.hasColumn(query.Field{Place: query.InData}) {
		return true
	}
	for _, info := range d.columns {
		steps, getsThere := field.StepsFrom(info.field)
		lacks := func(step query.Step) bool {
			return !d.hasColumn(query.Field{Place: query.InData, Path: append(slices.Clip(info.field.Path), step)})
		}
		lacksMember := func(step query.Step) bool { return step.IsPattern || lacks(step) }
		if getsThere && info.kinds&query.Array != 0 && lacks(query.EveryElement()) ||
			info.kinds&query.Object != 0 && slices.ContainsFunc(steps, lacksMember) {
			return true
		}
	}
	return false
}

func (d *directory) mayLackAttribute(field query.Field) bool {
	if !field.IsExtension() {
		return !d.hasColumn(field)
	}
	// An extension has many spellings, so it is known to be in the columns only if no attribute lacked the room for one.
	members := 1 // This counts the data.
	for _, info := range d.columns {
		if info.field.Place == query.InAttributes {
			members++
		}
	}
	isFull := members >= maxKeysPerObject || firstFieldColumn+len(d.columns) >= maxColumns
	return isFull || field.IsPattern() || len(field.Name) > query.MaxKeyBytes
}

func (d *directory) hasColumn(location query.Field) bool {
	return slices.ContainsFunc(d.columns, func(info columnInfo) bool {
		return info.field.Place == location.Place && info.field.Name == location.Name && slices.Equal(info.field.Path, location.Path)
	})
}
