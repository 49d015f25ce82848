package reader

import (
	"context"
	"slices"

	"cloudevent-player/internal/query"
)

const (
	// maxUnmatched keeps an explanation short. Each such term also costs a search of the whole store.
	maxUnmatched = 3
	// offeredSpan is how many of the newest seqs are searched for a field or a value to offer.
	offeredSpan = 50_000
	// maxOfferedValues tells a field of types or statuses from one of ids, where a near value is another thing.
	maxOfferedValues = 500
)

// Unmatched is a term of a filter that no stored event matches.
type Unmatched struct {
	Term string
	// AbsentField is set if no stored event even has the term's field.
	AbsentField string
	// Offer is what was probably meant, or nil.
	Offer *query.Rewrite
}

// Unmatched returns the first terms of a filter that match none of the caller's events, whatever the time range.
// With an error, it returns those that it has found so far.
func (r Reader) Unmatched(ctx context.Context, filter query.Filter) (unmatched []Unmatched, err error) {
	r = r.WithCleared()
	if isEmpty, err := r.matchesNothing(ctx, query.Filter{}); isEmpty || err != nil {
		return nil, err
	}
	for _, term := range filter.Terms {
		if term.IsGroup || len(unmatched) == maxUnmatched {
			continue
		}
		if term.Negations%2 == 1 {
			term = query.Term{Expr: query.Not{Operand: term.Expr}, Text: "-" + term.Text}
		}
		found, err := r.explain(ctx, term)
		if found != nil {
			unmatched = append(unmatched, *found)
		}
		if err != nil {
			return unmatched, err
		}
	}
	return unmatched, nil
}

// UnmatchedNegation returns the first negated term of a filter that matches none of the caller's events, or nil.
// Such a term leaves nothing out, which is rarely what was meant.
func (r Reader) UnmatchedNegation(ctx context.Context, filter query.Filter) (*Unmatched, error) {
	for _, term := range filter.Terms {
		if term.Negations == 0 {
			continue
		}
		if found, err := r.WithCleared().explain(ctx, term); found != nil || err != nil {
			return found, err
		}
	}
	return nil, nil
}

// UnmatchedExclusions returns the first negated terms of an expression that match none of the caller's events.
func (r Reader) UnmatchedExclusions(ctx context.Context, expr query.Expr) (terms []string, err error) {
	r = r.WithCleared()
	if isEmpty, err := r.matchesNothing(ctx, query.Filter{}); isEmpty || err != nil {
		return nil, err
	}
	for _, term := range query.Exclusions(expr) {
		isUnmatched, err := r.matchesNothing(ctx, query.Matching(term))
		if isUnmatched && !slices.Contains(terms, term.String()) {
			terms = append(terms, term.String())
		}
		if err != nil || len(terms) == maxUnmatched {
			return terms, err
		}
	}
	return terms, nil
}

// explain returns nil if an event matches the term. With an error, the result may lack its offer.
func (r Reader) explain(ctx context.Context, term query.Term) (*Unmatched, error) {
	if isUnmatched, err := r.matchesNothing(ctx, query.Matching(term.Expr)); !isUnmatched || err != nil {
		return nil, err
	}
	unmatched := &Unmatched{Term: term.Text}
	if term.Field == nil {
		return unmatched, nil
	}
	isAbsent, err := r.matchesNothing(ctx, query.Having(*term.Field))
	if err != nil {
		return unmatched, err
	}
	offer, hasOffer := term.AsList()
	newest := Span{After: max(0, r.Extent().Newest-offeredSpan)}
	switch {
	case isAbsent:
		unmatched.AbsentField = term.Field.String()
		offer, hasOffer, err = r.nearestField(ctx, newest, term)
	case !hasOffer:
		offer, hasOffer, err = r.nearestValue(ctx, newest, term)
	}
	if hasOffer {
		unmatched.Offer = &offer
	}
	return unmatched, err
}

func (r Reader) nearestField(ctx context.Context, span Span, term query.Term) (offer query.Rewrite, found bool, err error) {
	fields, _, err := r.Fields(ctx, span, query.Filter{})
	names := make([]string, len(fields))
	for i, field := range fields {
		names[i] = field.Name
	}
	offer, found = term.WithNearestField(names)
	return offer, found, err
}

func (r Reader) nearestValue(ctx context.Context, span Span, term query.Term) (offer query.Rewrite, found bool, err error) {
	values, err := r.Values(ctx, span, query.Filter{}, *term.Field, maxOfferedValues)
	if values.Distinct > maxOfferedValues {
		return offer, false, err
	}
	texts := make([]string, len(values.Commonest))
	for i, value := range values.Commonest {
		texts[i] = value.Text
	}
	offer, found = term.WithNearestValue(texts)
	return offer, found, err
}

func (r Reader) matchesNothing(ctx context.Context, filter query.Filter) (bool, error) {
	seq, err := r.First(ctx, Span{NewestFirst: true}, filter)
	return seq == 0 && err == nil, err
}
