package handlers

import (
	"context"
	"time"

	"cloudevent-player/internal/api"
	"cloudevent-player/internal/query"
	"cloudevent-player/internal/reader"
)

// explainTimeout is how long a page without results waits to learn why.
const explainTimeout = time.Second

// unmatchedForPage returns the terms that could be found in time. The page is right without them.
func unmatchedForPage(ctx context.Context, events reader.Reader, filter query.Filter) []reader.Unmatched {
	ctx, cancel := context.WithTimeout(ctx, explainTimeout)
	defer cancel()
	unmatched, _ := events.Unmatched(ctx, filter)
	return unmatched
}

func unmatchedForAPI(unmatched reader.Unmatched) api.Unmatched {
	answer := api.Unmatched{Term: unmatched.Term, AbsentField: unmatched.AbsentField}
	if unmatched.Offer != nil {
		answer.Suggestion = unmatched.Offer.Term
	}
	return answer
}
