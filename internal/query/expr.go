package query

import (
	"bytes"
	"slices"
	"strings"
	"unicode"

	"cloudevent-player/internal/event"
)

// Expr is a node of a filter's expression tree: And, Or, Not, *Text or *Test. Restrict adds nodes of its own.
type Expr interface {
	// String writes the expression in the syntax of the parameter filter.
	String() string
	// Matches is the meaning of the expression. An index may only rule events out, or give the same answer.
	Matches(record *event.Record, env *Env) bool
}

// Env is what a filter depends on besides the event. Matching also writes to it, so each goroutine needs its own.
type Env struct {
	// Oldest is the first seq that the log holds.
	Oldest int64
	// EarliestCopy is set by is:duplicate, to the lowest seq of the earlier copies that it has found, or stays 0.
	// The results so far hold until retention removes that event.
	EarliestCopy int64
	CallerID     string
	// Proceed is called now and then during slow work, and may pause it. False ends the work with a meaningless result.
	Proceed func() bool
}

// MayProceed calls Proceed, if that is set.
func (e *Env) MayProceed() bool { return e == nil || e.Proceed == nil || e.Proceed() }

// And holds if all of its parts do.
type And []Expr

// Or holds if any of its parts does.
type Or []Expr

// Not holds if its operand does not.
type Not struct{ Operand Expr }

// Text holds if a substring is in any attribute value or in the data.
type Text struct {
	// Needle is the substring, folded.
	Needle string
	typed  string
}

// Test holds if any value of a field passes it. So it never holds for an event that lacks the field.
type Test struct {
	Field  Field
	Passes func(Value, *Env) bool
	// Equals is set if only this text passes. Needle is folded text that every passing value contains, and may be empty.
	Equals *string
	Needle string
	// Number is set if JSON numbers with this canonical form pass. Equals and Needle then hold only for other values.
	Number string
	// IsThreshold says that, of numbers in rising order, those that pass are all at one end.
	IsThreshold bool
	// ChangesWithRetention says that an event's result may change when older events are removed.
	ChangesWithRetention bool

	spelling string
	// hasNoValue says that the term quotes nothing from an event, as has:subject does not.
	hasNoValue bool
}

// Matches implements Expr.
func (a And) Matches(record *event.Record, env *Env) bool {
	return !slices.ContainsFunc(a, func(part Expr) bool { return !part.Matches(record, env) })
}

// Matches implements Expr.
func (o Or) Matches(record *event.Record, env *Env) bool {
	return slices.ContainsFunc(o, func(part Expr) bool { return part.Matches(record, env) })
}

// Matches implements Expr.
func (n Not) Matches(record *event.Record, env *Env) bool { return !n.Operand.Matches(record, env) }

// Matches implements Expr.
func (t *Text) Matches(record *event.Record, _ *Env) bool {
	return bytes.Contains(AppendSearchText(make([]byte, 0, len(record.JSON)), record), []byte(t.Needle))
}

// Matches implements Expr.
func (t *Test) Matches(record *event.Record, env *Env) bool {
	tested := 0
	passes := func(value Value) bool {
		const valuesPerPause = 4096
		tested++
		return (tested%valuesPerPause != 0 || env.MayProceed()) && t.Passes(value, env)
	}
	return len((&collector{isWanted: passes}).collect(t.Field, record).values) > 0
}

func (a And) String() string { return join(a, " ") }
func (o Or) String() string  { return join(o, " OR ") }
func (n Not) String() string {
	if _, isNegated := n.Operand.(Not); isNegated {
		return "-(" + n.Operand.String() + ")"
	}
	return "-" + join([]Expr{n.Operand}, "")
}
func (t *Test) String() string { return t.spelling }

func (t *Text) String() string {
	isPlain := func(r rune) bool { return unicode.IsLetter(r) || unicode.IsDigit(r) }
	if t.typed == "" || isOperator(t.typed) || strings.ContainsFunc(t.typed, func(r rune) bool { return !isPlain(r) }) {
		return pattern{t.typed}.quoted()
	}
	return t.typed
}

func join(parts []Expr, separator string) string {
	texts := make([]string, len(parts))
	for i, part := range parts {
		switch texts[i] = part.String(); part.(type) {
		case And, Or:
			texts[i] = "(" + texts[i] + ")"
		}
	}
	return strings.Join(texts, separator)
}

// walk visits each Text and Test, and says whether it is negated.
func walk(expr Expr, negated bool, visit func(term Expr, negated bool)) {
	switch expr := expr.(type) {
	case nil: // This is the expression of an empty query.
	case And:
		for _, part := range expr {
			walk(part, negated, visit)
		}
	case Or:
		walk(And(expr), negated, visit)
	case Not:
		walk(expr.Operand, !negated, visit)
	default:
		visit(expr, negated)
	}
}

// replaceTerms returns a copy of an expression in which each term has been replaced.
func replaceTerms(expr Expr, negated bool, replace func(term Expr, negated bool) Expr) Expr {
	each := func(parts []Expr) []Expr {
		replaced := make([]Expr, len(parts))
		for i, part := range parts {
			replaced[i] = replaceTerms(part, negated, replace)
		}
		return replaced
	}
	switch expr := expr.(type) {
	case And:
		return And(each(expr))
	case Or:
		return Or(each(expr))
	case Not:
		return Not{replaceTerms(expr.Operand, !negated, replace)}
	}
	return replace(expr, negated)
}

// ChangesWithRetention reports whether an event's result may change when older events are removed.
func ChangesWithRetention(expr Expr) (changes bool) {
	walk(expr, false, func(term Expr, _ bool) {
		test, isTest := term.(*Test)
		changes = changes || isTest && test.ChangesWithRetention
	})
	return changes
}

// DataFields returns the fields in the data that an expression tests.
func DataFields(expr Expr) (fields []Field) {
	walk(expr, false, func(term Expr, _ bool) {
		if test, isTest := term.(*Test); isTest && len(test.Field.Path) > 0 {
			fields = append(fields, test.Field)
		}
	})
	return fields
}

// NeedsSchemas reports whether an expression has the term is:invalid.
func NeedsSchemas(expr Expr) (needs bool) {
	walk(expr, false, func(term Expr, _ bool) {
		test, isTest := term.(*Test)
		needs = needs || isTest && test.spelling == isInvalid
	})
	return needs
}
