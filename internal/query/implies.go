package query

import (
	"slices"

	"cloudevent-player/internal/rawjson"
)

// Implies reports whether every event that matches narrow is sure to match wide. False can also mean that it cannot tell.
func Implies(narrow, wide Expr) bool {
	if all, isAnd := wide.(And); isAnd {
		return !slices.ContainsFunc(all, func(part Expr) bool { return !Implies(narrow, part) })
	}
	if either, isOr := narrow.(Or); isOr {
		return !slices.ContainsFunc(either, func(part Expr) bool { return !Implies(part, wide) })
	}
	if all, isAnd := narrow.(And); isAnd && slices.ContainsFunc(all, func(part Expr) bool { return Implies(part, wide) }) {
		return true
	}
	if either, isOr := wide.(Or); isOr {
		return slices.ContainsFunc(either, func(part Expr) bool { return Implies(narrow, part) })
	}
	exact, isTest := narrow.(*Test)
	test, isAlsoTest := wide.(*Test)
	if isTest && isAlsoTest && exact.Equals != nil && exact.Number == "" && exact.Field.String() == test.Field.String() {
		return test.Passes(Value(rawjson.Quote(*exact.Equals)), &Env{})
	}
	return narrow.String() == wide.String()
}

// HidesUnreadableMatches reports whether the limit visible could hide an event that meets some conditions, because its data
// cannot be read. It cannot if a condition asks for a field in the data.
func HidesUnreadableMatches(visible Expr, conditions []Condition) bool {
	return slices.ContainsFunc(Exclusions(visible), isOnData) && !slices.ContainsFunc(conditions, func(c Condition) bool {
		test, isTest := c.Expr.(*Test)
		return isTest && len(test.Field.Path) > 0
	})
}

// Obscures returns a term of an expression that may have another result for a reader with the mask, or "".
func (m Mask) Obscures(expr Expr) (obscured string) {
	walk(expr, false, func(term Expr, _ bool) {
		test, isTest := term.(*Test)
		if obscured == "" && len(m) > 0 && (!isTest || m.Hides(test.Field)) {
			obscured = term.String()
		}
	})
	return obscured
}

// Hides reports whether a field may have other values for a reader with the mask.
func (m Mask) Hides(field Field) bool {
	if field.Place == InRecord && field.Name == Warnings {
		return slices.ContainsFunc(m, func(f Field) bool { return f.Place == InAttributes })
	}
	return len(m) > 0 && (m.MayHide(field) || field.Place == InRecord && field.Name == Size)
}
