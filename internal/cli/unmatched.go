package cli

import (
	"context"
	"fmt"

	"cloudevent-player/internal/api"
	"cloudevent-player/internal/client"
)

// unmatched returns the terms of a filter that no stored event matches. A failure to find them does not fail the command.
func (s *session) unmatched(ctx context.Context, filter string) []api.Unmatched {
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

// describeTermCounts returns lines that say how many events each term of the cursor's filter matches alone.
func describeTermCounts(ctx context.Context, cursor *client.Cursor) []string {
	counts, err := cursor.CountTerms(ctx)
	if len(counts) == 0 && err == nil {
		return nil
	}
	lines := []string{"Events that each term matches alone:"}
	for _, counted := range counts {
		if counted.IsInGroup {
			counted.Term = "  " + counted.Term
		}
		lines = append(lines, fmt.Sprintf("%8d  %s", counted.Count, counted.Term))
	}
	if err != nil {
		lines = append(lines, "The other terms could not be counted: "+err.Error())
	}
	return lines
}
