package client

import (
	"context"
	"net/url"
	"time"

	"cloudevent-player/internal/api"
	"cloudevent-player/internal/query"
)

// explainTimeout keeps an explanation from holding up a caller whose outcome is known.
const explainTimeout = 20 * time.Second

// Unmatched returns the first terms of a filter that no stored event matches. It returns none if the whole filter matches one.
func (c *Client) Unmatched(ctx context.Context, filter string) ([]api.Unmatched, error) {
	ctx, cancel := context.WithTimeout(ctx, explainTimeout)
	defer cancel()
	answer, err := get[api.Count](ctx, c, "/api/count", url.Values{"filter": {filter}, "explain": {"true"}})
	return answer.Unmatched, err
}

// Rejections returns the requests on the rejected list that have all of some words, newest first.
func (c *Client) Rejections(ctx context.Context, words string) ([]api.Rejection, error) {
	list, err := get[api.RejectionList](ctx, c, "/api/rejected", url.Values{"search": {words}})
	return list.Rejected, err
}

// TermCount is the number of events that one term of a filter matches alone.
type TermCount struct {
	Term  string
	Count int64
	// IsInGroup says that the term is a part of an earlier one, such as (a OR b).
	IsInGroup bool
}

// CountTerms counts each term of the cursor's filter in its range, which shows the term that is wrong.
// With an error, it returns the terms that it has counted so far.
func (c *Cursor) CountTerms(ctx context.Context) (counts []TermCount, err error) {
	ctx, cancel := context.WithTimeout(ctx, explainTimeout)
	defer cancel()
	parsed, err := query.Parse(c.selection.Filter)
	if err != nil {
		return nil, err
	}
	for _, condition := range parsed.Conditions {
		for i, term := range append([]string{condition.Text}, innerTerms(condition.Expr)...) {
			count, err := c.Count(ctx, term)
			if err != nil {
				return counts, err
			}
			counts = append(counts, TermCount{Term: term, Count: count, IsInGroup: i > 0})
		}
	}
	return counts, nil
}

// lacksSchemas reports whether a filter asks for invalid events from a player that checks none.
func (c *Client) lacksSchemas(ctx context.Context, filter string) (bool, error) {
	parsed, _ := query.FromURL(url.Values{"filter": {filter}})
	if !parsed.HasTerms() || !query.NeedsSchemas(*parsed.Expr()) {
		return false, nil
	}
	storage, err := c.Storage(ctx)
	return err == nil && !storage.HasSchemas, err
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
