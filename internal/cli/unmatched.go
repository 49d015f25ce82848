package cli

import (
	"context"
	"time"

	"cloudevent-player/internal/api"
)

// explainTimeout keeps an explanation from holding up a command whose outcome is known.
const explainTimeout = 20 * time.Second

// unmatched returns the terms of a filter that no stored event matches. A failure to find them does not fail the command.
func (s *session) unmatched(ctx context.Context, filter string) []api.Unmatched {
	ctx, cancel := context.WithTimeout(ctx, explainTimeout)
	defer cancel()
	unmatched, _ := s.player.Unmatched(ctx, filter)
	return unmatched
}

// noteUnmatched says why a filter has found nothing.
func (s *session) noteUnmatched(ctx context.Context, filter string) {
	for _, term := range s.unmatched(ctx, filter) {
		s.warn("%s", describeUnmatched(term))
	}
}

// noteMisspelt is for a command that hopes to find nothing. It points out only the terms that could not have matched.
func (s *session) noteMisspelt(ctx context.Context, filter string) {
	for _, term := range s.unmatched(ctx, filter) {
		if term.Suggestion != "" {
			s.warn("%s", describeUnmatched(term))
		}
	}
}

func describeUnmatched(unmatched api.Unmatched) string {
	text := "No stored event matches " + unmatched.Term
	if unmatched.AbsentField != "" {
		text += ", because none has that field"
	}
	if unmatched.Suggestion != "" {
		return text + ". Did you mean " + unmatched.Suggestion + "?"
	}
	return text + "."
}
