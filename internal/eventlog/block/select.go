package block

import (
	"context"
	"slices"
	"strings"

	"cloudevent-player/internal/query"
)

// Select returns those of some rows that match an expression, and never a hole. With no expression, all match.
func (b *Block) Select(ctx context.Context, expr query.Expr, rows Rows, env *query.Env) (Rows, error) {
	s := selector{ctx: ctx, block: b, env: env}
	if !b.HasColumns() && expr != nil {
		return s.testRecords(expr, rows.without(b.holes))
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
	return matches, s.ctx.Err() // A match that was interrupted means nothing.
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
	case query.OwnTime:
		return s.findOwnTimes(expr, rows)
	case query.Unreadable:
		return s.findUnreadable(expr.Field, rows)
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

// minBytesWorthProbing is the size of a column from which asking the Bloom filter is cheaper than reading the column.
const minBytesWorthProbing = 4 << 10

func (s *selector) testField(test *query.Test, rows Rows) (verdict, error) {
	plan, err := s.block.planField(s.ctx, s.directory, test.Field, rows)
	if err != nil {
		return verdict{}, err
	}
	var found verdict
	for i, info := range slices.Concat(plan.exact, plan.partial) {
		mayPass, err := s.mayPass(test, info)
		if err != nil {
			return verdict{}, err
		}
		if !mayPass {
			continue
		}
		passing, err := s.rowsPassing(test, plan, info)
		if err != nil {
			return verdict{}, err
		}
		found.possible = found.possible.with(passing)
		if i < len(plan.exact) {
			found.certain = found.possible
		}
	}
	found = verdict{found.certain.And(rows).without(plan.rowsToScan), found.possible.And(rows).with(plan.rowsToScan)}
	return found, s.ctx.Err()
}

// findUnreadable rules out the rows whose data is plain JSON, with no string on a field's path that holds more JSON.
func (s *selector) findUnreadable(field query.Field, rows Rows) (verdict, error) {
	possible := s.rowsFlagged(rows, needsTextScan, needsDataScan)
	for i := range s.columns {
		info := &s.columns[i]
		steps, _ := field.StepsFrom(info.field)
		var inColumn Rows
		var err error
		switch {
		case info.isWholeData():
			inColumn, err = s.block.rowsWithString(s.ctx, info)
		case info.field.Place == query.InKeys:
			inColumn, err = s.block.rowsWithKey(s.ctx, info, field.KeyTestAt(info.field.Path))
		case len(steps) > 0:
			inColumn, err = s.block.rowsWithOpaqueString(s.ctx, info)
		}
		if err != nil {
			return verdict{}, err
		}
		possible = possible.with(rows.And(inColumn))
	}
	return verdict{possible: possible}, nil
}

func (s *selector) mayPass(test *query.Test, info *columnInfo) (bool, error) {
	if info.present.IsEmpty() {
		return false, nil
	}
	if test.Number != "" && info.mayRespell(test) {
		return true, nil
	}
	return s.block.mayHave(s.ctx, info, test.Needle, test.Equals)
}

// mayHave reports whether a column could have a value that contains a needle, and that equals wholeValue if that is not nil.
func (b *Block) mayHave(ctx context.Context, info *columnInfo, needle string, wholeValue *string) (bool, error) {
	switch {
	case !info.byteSet.includes(byteSetOf(needle)):
		return false, nil
	case info.storedBytes < minBytesWorthProbing:
		return true, nil
	}
	return b.mayContain(ctx, probesFor(needle, wholeValue))
}

// mayRespell reports whether the column could have the number that a test looks for, written in another way than the test's.
func (info *columnInfo) mayRespell(test *query.Test) bool {
	hasOnlyIntegers := !info.byteSet.includes(byteSetOf(".")) && !info.byteSet.includes(byteSetOf("e"))
	isOnlySpelling := *test.Equals == test.Number && test.Number != "0" && !strings.Contains(test.Number, "e")
	return info.kinds&query.Number != 0 && (!hasOnlyIntegers || !isOnlySpelling)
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
