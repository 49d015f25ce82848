package handlers

import (
	"context"
	"net/http"
	"slices"
	"strings"
	"time"

	"github.com/labstack/echo/v4"

	"cloudevent-player/internal/event"
	"cloudevent-player/internal/query"
	"cloudevent-player/internal/reader"
	"cloudevent-player/views"
)

const (
	// maxSuggestions is how many fields or values the search box offers at once.
	maxSuggestions = 12
	// suggestTime bounds each search back through the log, since it runs on every key.
	suggestTime = 100 * time.Millisecond
)

// suggest completes the word that is being typed from the fields and values of the latest events.
func (h *handlers) suggest(c echo.Context) error {
	word, negated := strings.CutPrefix(c.QueryParam("word"), "-")
	word = event.Prefix(word, query.MaxColumnName+views.MaxTermValue)
	terms, err := completions(c.Request().Context(), h.events(c), word)
	if err != nil {
		return err
	}
	for i := 0; negated && i < len(terms); i++ {
		terms[i] = "-" + terms[i]
	}
	return render(c, http.StatusOK, views.Suggestions(terms[:min(len(terms), maxSuggestions)]))
}

func completions(ctx context.Context, events reader.Reader, word string) (terms []string, err error) {
	if field, typed, found := cutField(word); found {
		return valueTerms(ctx, events, field, typed, maxSuggestions)
	}
	if typed, found := strings.CutPrefix(word, "has:"); found {
		names, err := latestFieldNames(ctx, events, typed)
		for _, name := range names {
			terms = append(terms, "has:"+name)
		}
		return terms, err
	}

	for _, known := range append(query.Keywords(), "type:", "source:", "subject:", "id:", "has:", "ext.", "data.") {
		if word != "" && word != known && strings.HasPrefix(known, word) {
			terms = append(terms, known)
		}
	}
	names, err := latestFieldNames(ctx, events, word)
	if err != nil {
		return nil, err
	}
	var values []string
	fields := []string{"type", "source", "subject"}
	for _, field := range fields {
		found, err := valueTerms(ctx, events, field, word, maxSuggestions/len(fields))
		if err != nil {
			return nil, err
		}
		values = append(values, found...)
	}
	// Names get at least half of the list, and whatever the values leave.
	for _, name := range names {
		if len(terms) < max(maxSuggestions/2, maxSuggestions-len(values)) && !slices.Contains(terms, name+":") {
			terms = append(terms, name+":")
		}
	}
	return append(terms, values...), nil
}

// cutField splits a word at the colon that ends a field's name. A quoted key may have colons of its own.
func cutField(word string) (field, value string, found bool) {
	for i, r := range word {
		if r != ':' {
			continue
		}
		if parsed, err := query.ParseField(word[:i]); err == nil {
			return parsed.String(), word[i+1:], true
		}
	}
	return "", "", false
}

// latestFieldNames returns the names that contain some text, in any letter case.
func latestFieldNames(ctx context.Context, events reader.Reader, typed string) (names []string, err error) {
	folded, until := query.Fold(typed), time.Now().Add(suggestTime)
	span := reader.Span{NewestFirst: true}
	err = reader.Scan(ctx, events, span, query.Filter{}, func(matches reader.Matches) ([]query.FieldCount, error) {
		return matches.Fields(ctx)
	}, func(fields []query.FieldCount) error {
		for _, field := range fields {
			if strings.Contains(query.Fold(field.Name), folded) && !slices.Contains(names, field.Name) && isListable(field) {
				names = append(names, field.Name)
			}
			if len(names) == maxSuggestions {
				return reader.ErrStop
			}
		}
		if time.Now().After(until) {
			return reader.ErrStop
		}
		return nil
	})
	slices.Sort(names)
	return names, err
}

func valueTerms(ctx context.Context, events reader.Reader, field, typed string, limit int) ([]string, error) {
	wanted := valueSearch{field, query.Fold(strings.Trim(typed, `"*`)), limit, time.Now().Add(suggestTime)}
	values, err := wanted.latestIn(ctx, events)
	for i, value := range values {
		values[i] = query.TermFor(field, value)
	}
	return values, err
}

// valueSearch asks for values of a field that have some folded text in them.
type valueSearch struct {
	field, folded string
	limit         int
	until         time.Time
}

func (s valueSearch) latestIn(ctx context.Context, events reader.Reader) (values []string, err error) {
	field, err := query.ParseField(s.field)
	if err != nil {
		return nil, err
	}
	span := reader.Span{NewestFirst: true}
	err = reader.Scan(ctx, events, span, query.Filter{}, func(matches reader.Matches) (query.Tally, error) {
		return matches.Tally(ctx, field)
	}, func(tally query.Tally) error {
		for _, value := range slices.Backward(tally.Values) {
			if text := value.Text; text != "" && len(text) <= views.MaxTermValue && strings.Contains(query.Fold(text), s.folded) &&
				!slices.Contains(values, text) {
				values = append(values, text)
			}
			if len(values) == s.limit {
				return reader.ErrStop
			}
		}
		if time.Now().After(s.until) {
			return reader.ErrStop
		}
		return nil
	})
	slices.Sort(values)
	return values, err
}
