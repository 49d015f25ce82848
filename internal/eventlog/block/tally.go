package block

import (
	"context"
	"slices"
	"strings"

	"cloudevent-player/internal/query"
)

// Tally counts a field's values in some rows. An event with a value in several elements of an array counts once for it.
func (b *Block) Tally(ctx context.Context, field query.Field, rows Rows) (tally query.Tally, err error) {
	byRecord := rows
	if b.HasColumns() {
		if byRecord, err = b.tallyColumns(ctx, field, rows, &tally); err != nil {
			return tally, err
		}
	}
	var values []query.Value
	counts := map[string]int{}
	for record, err := range b.Records(ctx, byRecord.All) {
		if err != nil {
			return tally, err
		}
		values = field.AppendValues(values[:0], record)
		values = slices.DeleteFunc(values, func(value query.Value) bool { return value.Kind() == query.Null })
		tally.Present += min(1, len(values))
		var texts []string
		for _, value := range slices.DeleteFunc(values, query.Value.IsContainer) {
			texts = append(texts, value.CanonicalText())
		}
		slices.Sort(texts)
		for _, text := range slices.Compact(texts) {
			if counts[text] == 0 {
				text = strings.Clone(text) // The copy lets the event be freed.
			}
			counts[text]++
		}
	}
	for text, count := range counts {
		tally.Values, tally.IsSorted = append(tally.Values, query.ValueCount{Text: text, Count: count}), false
	}
	return tally, nil
}

// exactColumns returns the columns with a field's values. They answer for all of some rows but the plan's rowsToScan.
func (b *Block) exactColumns(ctx context.Context, field query.Field, rows Rows) (columns []*column, plan fieldPlan, err error) {
	d, err := b.directory(ctx)
	if err != nil {
		return nil, plan, err
	}
	if plan, err = b.planField(ctx, d, field, rows); err != nil {
		return nil, plan, err
	}
	for _, info := range plan.partial {
		plan.rowsToScan = plan.rowsToScan.with(info.present.And(rows))
	}
	columns = make([]*column, len(plan.exact))
	for i, info := range plan.exact {
		if columns[i], err = b.column(ctx, info); err != nil {
			return nil, plan, err
		}
		columns[i] = plan.pickFrom(columns[i])
	}
	return columns, plan, nil
}

// tallyColumns counts what the columns can answer exactly, and returns the other rows.
func (b *Block) tallyColumns(ctx context.Context, field query.Field, rows Rows, tally *query.Tally) (byRecord Rows, err error) {
	columns, plan, err := b.exactColumns(ctx, field, rows)
	if err != nil {
		return nil, err
	}
	rows = rows.without(plan.rowsToScan)
	if len(columns) == 1 && (plan.element >= 0 || columns[0].length == plan.exact[0].present.Count()) {
		*tally = tallyColumn(columns[0], plan.exact[0], rows)
	} else if len(columns) > 0 {
		*tally = tallyOncePerRow(columns, rows)
	}
	return plan.rowsToScan, nil
}

// tallyColumn is for a column in which no row has several values.
func tallyColumn(column *column, info *columnInfo, rows Rows) query.Tally {
	tally := query.Tally{IsSorted: info.flags&isSorted != 0}
	var counts []int32
	switch {
	case column.rows == nil && column.codeWidth <= 1 && !column.isUnique && 2*rows.Count() > column.length:
		// It is quicker to start from the counts of all rows, and to take away the others.
		all := rowRange(column.length, 0, column.length)
		column.counting.Do(func() { column.counts = countCodes(column, all) })
		counts = slices.Clone(column.counts)
		for row := range all.without(rows).All {
			counts[column.code(row)]--
		}
	default:
		counts = countCodes(column, rows)
	}
	tally.Values = make([]query.ValueCount, 0, min(len(counts), rows.Count()))
	for code, count := range counts {
		if count == 0 {
			continue
		}
		value := query.Value(column.value(code))
		if value.Kind() == query.Null {
			continue
		}
		tally.Present += int(count)
		if !value.IsContainer() {
			tally.Values = append(tally.Values, query.ValueCount{Text: value.CanonicalText(), Count: int(count)})
		}
	}
	return tally
}

func countCodes(column *column, rows Rows) []int32 {
	counts := make([]int32, column.size)
	if column.rows == nil {
		for row := range rows.All {
			counts[column.code(row)]++
		}
	}
	for index, row := range column.rows {
		if rows.Has(int(row)) {
			counts[column.code(index)]++
		}
	}
	return counts
}

// tallyOncePerRow is for rows that can have several values, in one column or in many.
func tallyOncePerRow(columns []*column, rows Rows) (tally query.Tally) {
	// places has, for each code of each column, the place of its text in tally.Values. Both 1 and "1" have the same.
	const isNull, isContainer = -1, -2
	places, byText := make([][]int, len(columns)), map[string]int{}
	for i, column := range columns {
		places[i] = make([]int, column.size)
		for code := range places[i] {
			value := query.Value(column.value(code))
			text := value.CanonicalText()
			place, isKnown := byText[text]
			switch {
			case value.Kind() == query.Null:
				place = isNull
			case value.IsContainer():
				place = isContainer
			case !isKnown:
				place, byText[text] = len(tally.Values), len(tally.Values)
				tally.Values = append(tally.Values, query.ValueCount{Text: text})
			}
			places[i][code] = place
		}
	}
	next, countedUpTo := make([]int, len(columns)), make([]int, len(tally.Values))
	for row := range rows.All {
		present := 0
		for i, column := range columns {
			for ; next[i] < column.length && column.row(next[i]) <= row; next[i]++ {
				place := places[i][column.code(next[i])]
				if column.row(next[i]) < row || place == isNull {
					continue
				}
				present = 1
				if place != isContainer && countedUpTo[place] <= row {
					countedUpTo[place] = row + 1
					tally.Values[place].Count++
				}
			}
		}
		tally.Present += present
	}
	tally.Values = slices.DeleteFunc(tally.Values, func(value query.ValueCount) bool { return value.Count == 0 })
	return tally
}
