package block

import (
	"context"
	"slices"
	"strconv"

	"cloudevent-player/internal/event"
	"cloudevent-player/internal/query"
)

// Select returns those of some rows that match an expression, and never a hole. With no expression, all match.
func (b *Block) Select(ctx context.Context, expr query.Expr, rows Rows, env *query.Env) (Rows, error) {
	s := selector{ctx: ctx, block: b, env: env}
	if !b.HasColumns() && expr == nil {
		return rows, nil
	}
	if !b.HasColumns() {
		return s.testRecords(expr, rows)
	}
	if expr == nil {
		holes, err := b.Holes(ctx)
		return rows.without(holes), err
	}
	var err error
	if s.directory, err = b.directory(ctx); err != nil {
		return nil, err
	}
	rows = rows.without(s.flagged[isHole])
	found, err := s.evaluate(expr, rows.without(s.alwaysScan))
	if err != nil {
		return nil, err
	}
	found.possible = rows.And(s.alwaysScan).with(found.possible)
	confirmed, err := s.testRecords(expr, found.possible.without(found.certain))
	if err != nil {
		return nil, err
	}
	return found.certain.with(confirmed), nil
}

// selector evaluates an expression on one block.
type selector struct {
	*directory
	ctx   context.Context //nolint:containedctx // it lives for one call of Select
	block *Block
	env   *query.Env
}

// verdict is what the columns say about some rows: those that certainly match, and those that may, which include them.
type verdict struct{ certain, possible Rows }

// testRecords is the plain scan, by which the meaning of a filter is defined.
func (s *selector) testRecords(expr query.Expr, rows Rows) (Rows, error) {
	if rows.IsEmpty() {
		return nil, s.ctx.Err()
	}
	matches := newRows(s.block.Len())
	for record, err := range s.block.Records(s.ctx, rows.All) {
		if err != nil {
			return nil, err
		}
		if !s.env.MayProceed() {
			break
		}
		if expr.Matches(record, s.env) {
			matches.add(int(record.Seq - s.block.First))
		}
	}
	return matches, s.ctx.Err() // a match that was interrupted means nothing
}

func (s *selector) evaluate(expr query.Expr, rows Rows) (verdict, error) {
	if !s.env.MayProceed() || rows.IsEmpty() {
		return verdict{rows, rows}, s.ctx.Err()
	}
	switch expr := expr.(type) {
	case query.And:
		return s.evaluateAll(expr, rows)
	case query.Or:
		var found verdict
		for _, part := range expr {
			ofPart, err := s.evaluate(part, rows.without(found.certain))
			if err != nil {
				return found, err
			}
			found = verdict{found.certain.with(ofPart.certain), found.possible.with(ofPart.possible)}
		}
		return found, nil
	case query.Not:
		opposite, err := s.evaluate(expr.Operand, rows)
		return verdict{rows.without(opposite.possible), rows.without(opposite.certain)}, err
	case *query.Text:
		return s.findText(expr.Needle, rows)
	case *query.Test:
		return s.testField(expr, rows)
	}
	return verdict{possible: rows}, nil
}

// evaluateAll tests fields first, since each reads one column and often leaves no row for the text terms.
func (s *selector) evaluateAll(parts query.And, rows Rows) (verdict, error) {
	found := verdict{rows, rows}
	for _, fieldsNow := range [...]bool{true, false} {
		for _, part := range parts {
			if _, isField := part.(*query.Test); isField != fieldsNow {
				continue
			}
			ofPart, err := s.evaluate(part, found.possible)
			if err != nil {
				return found, err
			}
			found = verdict{found.certain.And(ofPart.certain), ofPart.possible}
		}
	}
	return found, nil
}

// fieldPlan says where the values of a field are, for some rows.
type fieldPlan struct {
	columns []*columnInfo
	// isExact says that the field's values are just those of the column, if there is one. Otherwise they are among them.
	isExact bool
	// element is the index that the field picks from the one column's array, or -1.
	element int
	// rowsToScan are the rows that may have values which the columns lack.
	rowsToScan Rows
}

func (d *directory) planField(field query.Field, rows Rows) fieldPlan {
	plan := fieldPlan{isExact: true, element: -1}
	for i := range d.columns {
		if some, all := field.Covers(d.columns[i].field); some && !event.IsDataMember(field.Name) {
			plan.columns = append(plan.columns, &d.columns[i])
			plan.isExact = all && len(plan.columns) == 1
		}
	}
	if len(plan.columns) == 1 && !plan.isExact && plan.columns[0].flags&isInEveryElement != 0 {
		plan.element = pickedIndex(field.Path, plan.columns[0].field.Path)
		plan.isExact = plan.element >= 0
	}
	var flags []rowFlag
	switch {
	case field.Place == query.InAttributes:
		flags = append(flags, needsAttributeScan)
	case field.Place == query.InData && len(field.Path) == 0:
		flags = append(flags, needsTextScan)
	case field.Place == query.InData:
		flags = append(flags, needsDataScan)
	}
	// An index or a * can be a key in one event and pick from an array in another, and only one of those may have a column.
	isAmbiguous := slices.ContainsFunc(field.Path, func(step query.Step) bool { return step.IsIndex() }) ||
		len(plan.columns) == 1 && !slices.Equal(field.Path, plan.columns[0].field.Path)
	if field.Place != query.InRecord && (len(plan.columns) != 1 || isAmbiguous) {
		flags = append(flags, hasOverflow)
	}
	plan.rowsToScan = d.rowsFlagged(rows, flags...)
	for _, info := range plan.columns {
		plan.rowsToScan = plan.rowsToScan.with(rows.And(info.changed))
	}
	return plan
}

// pickedIndex returns the index that a path has where a column's path has its array, or -1 if that is not plain to see.
func pickedIndex(path, ofColumn []query.Step) int {
	at := slices.Index(ofColumn, query.EveryElement())
	if at < 0 || len(path) != len(ofColumn) {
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

// minBytesWorthProbing is the size of a column from which asking the Bloom filter is cheaper than reading the column.
const minBytesWorthProbing = 4 << 10

func (s *selector) testField(test *query.Test, rows Rows) (verdict, error) {
	plan := s.planField(test.Field, rows)
	var passing Rows
	for _, info := range plan.columns {
		mayPass, err := s.mayPass(test, info)
		if err != nil {
			return verdict{}, err
		}
		if !mayPass {
			continue
		}
		inColumn, err := s.rowsPassing(test, plan, info)
		if err != nil {
			return verdict{}, err
		}
		passing = passing.with(inColumn)
	}
	found := verdict{possible: passing.And(rows)}
	if plan.isExact {
		found.certain = found.possible.without(plan.rowsToScan)
	}
	found.possible = found.possible.with(plan.rowsToScan)
	return found, s.ctx.Err()
}

func (s *selector) mayPass(test *query.Test, info *columnInfo) (bool, error) {
	switch {
	case !info.byteSet.includes(byteSetOf(test.Needle)):
		return false, nil
	case info.storedBytes < minBytesWorthProbing:
		return true, nil
	}
	return s.block.mayContain(s.ctx, probesFor(test.Needle, test.Equals))
}

// rowsPassing tests each distinct value of a column once, or bisects them if they are sorted.
func (s *selector) rowsPassing(test *query.Test, plan fieldPlan, info *columnInfo) (Rows, error) {
	source := s.block.cachingUpTo(maxCachedFilterBytes)
	passes := func(value string) bool { return test.Passes(query.Value(value), s.env) }
	if test.IsThreshold && info.flags&isSorted != 0 {
		return source.rowsPastThreshold(s.ctx, plan, info, passes)
	}
	column, err := source.column(s.ctx, info)
	if err != nil {
		return nil, err
	}
	marked := make([]byte, column.size)
	for code := range marked {
		if code%128 == 127 && !s.env.MayProceed() {
			break
		}
		if passes(column.value(code)) {
			marked[code] = 1
		}
	}
	return plan.pickFrom(column).rowsWith(marked, s.block.Len()), nil
}
