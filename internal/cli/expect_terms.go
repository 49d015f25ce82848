package cli

import (
	"context"
	"fmt"

	"cloudevent-player/internal/client"
	"cloudevent-player/internal/query"
)

// countTerms returns lines that say how many events each term of a filter matches alone. That shows which term is wrong.
func countTerms(ctx context.Context, cursor *client.Cursor, filter string) []string {
	ctx, cancel := context.WithTimeout(ctx, explainTimeout)
	defer cancel()
	parsed, err := query.Parse(filter)
	if err != nil || len(parsed.Conditions) == 0 {
		return nil
	}
	lines := []string{"Events that each term matches alone:"}
	for _, condition := range parsed.Conditions {
		for i, term := range append([]string{condition.Text}, innerTerms(condition.Expr)...) {
			count, err := cursor.Count(ctx, term)
			if err != nil {
				return append(lines, "The other terms could not be counted: "+err.Error())
			}
			if i > 0 {
				term = "  " + term
			}
			lines = append(lines, fmt.Sprintf("%8d  %s", count, term))
		}
	}
	return lines
}

// innerTerms returns the terms of a group such as (a OR b), and nothing for a single term.
func innerTerms(expr query.Expr) (terms []string) {
	var parts []query.Expr
	switch group := expr.(type) {
	case query.And:
		parts = group
	case query.Or:
		parts = group
	case query.Not:
		return innerTerms(group.Operand)
	}
	for _, part := range parts {
		if inner := innerTerms(part); inner != nil {
			terms = append(terms, inner...)
		} else {
			terms = append(terms, part.String())
		}
	}
	return terms
}
