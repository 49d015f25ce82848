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

// couldMatch gives each term that reads the data the result that favours a match, and reports whether there was such a term.
func couldMatch(expr Expr) (relaxed Expr, readsData bool) {
	relaxed = replaceTerms(expr, false, func(term Expr, isNegated bool) Expr {
		if !isOnData(term) {
			return term
		}
		readsData = true
		if isNegated {
			return Or{}
		}
		return And{}
	})
	return relaxed, readsData
}

func isOnData(term Expr) bool {
	switch term := term.(type) {
	case *Test:
		return term.Field.Place == InData
	case *Text:
		return true
	}
	return false
}
