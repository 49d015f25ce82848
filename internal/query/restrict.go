package query

import (
	"slices"
	"strings"

	"cloudevent-player/internal/event"
)

// ParseVisible reads the limit visible, and returns nil if that is empty. It refuses what was probably meant otherwise,
// since an exclusion that is taken literally hides nothing.
func ParseVisible(text string) (Expr, error) {
	parsed, err := Parse(text)
	if err != nil {
		return nil, err
	}
	return parsed.Expr(), parsed.CheckStrictly()
}

// Exclusions returns the terms of an expression that leave events out.
func Exclusions(expr Expr) (terms []Expr) {
	walk(expr, false, func(term Expr, isNegated bool) {
		if isNegated {
			terms = append(terms, term)
		}
	})
	return terms
}

// Certain returns the filter without the events that match only because a negated term cannot read their data.
func (f Filter) Certain() Filter {
	if f.readsData {
		f.expr = &And{failClosed(*f.expr)}
	}
	return f
}

// Uncertain returns the filter for the events that Certain leaves out. The filter must have terms.
func (f Filter) Uncertain() Filter {
	f.expr = &And{*f.expr, Not{*f.Certain().expr}}
	return f
}

// Restrict returns the test for the events that a reader with some limits may see, or nil if there is no limit.
// Unlike the filter visible itself, it fails closed: it does not hold where the limits cannot be applied.
func Restrict(visible Expr, mask Mask) Expr {
	switch {
	case visible != nil:
		return And{failClosed(visible), Not{isBrokenEvent(mask)}}
	case len(mask) > 0:
		return Not{isBrokenEvent(mask)}
	}
	return nil
}

// failClosed makes each negated term also match the events whose data it cannot read. Any other term already misses those.
func failClosed(expr Expr) Expr {
	return replaceTerms(expr, false, func(term Expr, isNegated bool) Expr {
		if !isNegated {
			return term
		}
		switch term := term.(type) {
		case *Text:
			return Or{term, Unreadable{}}
		case *Test:
			if len(term.Field.Path) > 0 {
				return Or{term, Unreadable{term.Field}}
			}
		}
		return term
	})
}

// Unreadable holds if an event has data that a field's path cannot be followed through: data that is not JSON, or a string
// on the way that holds JSON or is masked. Without a field, it holds for data that is not even text.
type Unreadable struct{ Field Field }

// Matches implements Expr.
func (u Unreadable) Matches(record *event.Record, _ *Env) bool {
	shown := record.Readable()
	switch {
	case record.IsUndecoded():
		return true
	case len(u.Field.Path) == 0 || shown.Bytes == "":
		return shown.Kind == event.BinaryData
	case shown.Kind != event.JSONData || record.Fields().Kind != event.JSONData:
		return true
	}
	found := new(collector).collect(u.Field, record)
	return found.passedJSONString || found.passedMask && len(record.Masked) > 0
}

func (u Unreadable) String() string { return "unreadable(" + u.Field.String() + ")" }

// isBrokenEvent matches a broker's message that was meant as an event, but was kept as the data of a wrapper. Its attributes
// are not where a limit looks for them. A copy that has been exported or replayed has lost the warning, but not the text.
func isBrokenEvent(mask Mask) Expr {
	const protobufMarker = "spec_version"
	has := func(key string) Expr { return hasTest(Field{Place: InData, Path: []Step{{Key: key}}}) }
	signs := Or{
		And{has("type"), has("source"), Or{has("id"), has("data")}}, // This is an event that lacks its specversion.
		And{keywordTest("is:warned"), hasRefusalWarning{}},
		&Text{Needle: eventMarker, typed: eventMarker}, &Text{Needle: protobufMarker, typed: protobufMarker},
	}
	if len(mask) == 0 { // Without its schema, any payload may be an event. A mask withholds it anyway.
		signs = append(signs, keywordTest(isUndecoded))
	}
	return And{matchTest(Attribute("type"), pattern{event.WrappedType}), signs}
}

type hasRefusalWarning struct{}

func (hasRefusalWarning) Matches(record *event.Record, _ *Env) bool {
	return slices.ContainsFunc(record.Warnings, func(warning string) bool {
		return strings.HasPrefix(warning, event.RefusalWarning)
	})
}

func (hasRefusalWarning) String() string { return "refused()" }
