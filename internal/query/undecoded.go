package query

import (
	"cloudevent-player/internal/event"
)

const isUndecoded = "is:undecoded"

const pendingValue Value = `"pending"`

var everyUndecoded = And{keywordTest(isUndecoded)}

func undecodedValue(decoded *event.Decoded) Value {
	if decoded.IsPending {
		return pendingValue
	}
	return "true"
}

// Pending matches the undecoded events that the player tries to decode again by itself.
func Pending() Expr {
	return &Test{Field: RecordField(Undecoded), spelling: "pending()", Passes: func(v Value, _ *Env) bool {
		return v == pendingValue
	}}
}

// ReadsData reports whether the filter has a term on the data, or a text, which is also looked for there.
func (f Filter) ReadsData() bool { return f.readsData }

// Undecoded returns the filter for the undecoded events that could match this one if they were decoded.
func (f Filter) Undecoded() Filter {
	f.expr = f.undecoded
	if f.expr == nil {
		f.expr = &everyUndecoded
	}
	return f
}

// UndecodedFor is like Undecoded, for the events that could also match one of some other filters.
func (f Filter) UndecodedFor(others []Filter) Filter {
	var anyOther Or
	for _, other := range others {
		anyOther = append(anyOther, *other.Undecoded().expr)
	}
	if f = f.Undecoded(); len(others) > 0 {
		f.expr = &And{*f.expr, anyOther}
	}
	return f
}

// couldMatch gives each term that reads the data the result that favours a match.
func couldMatch(expr Expr, isNegated bool, readsData *bool) Expr {
	each := func(parts []Expr) []Expr {
		relaxed := make([]Expr, len(parts))
		for i, part := range parts {
			relaxed[i] = couldMatch(part, isNegated, readsData)
		}
		return relaxed
	}
	switch expr := expr.(type) {
	case And:
		return And(each(expr))
	case Or:
		return Or(each(expr))
	case Not:
		return Not{couldMatch(expr.Operand, !isNegated, readsData)}
	case *Test:
		if expr.Field.Place != InData {
			return expr
		}
	case *Text:
	default:
		return expr
	}
	*readsData = true
	if isNegated {
		return Or{}
	}
	return And{}
}
