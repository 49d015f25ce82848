package handlers

import (
	"cmp"
	"net/http"
	"slices"

	"github.com/labstack/echo/v4"

	"cloudevent-player/internal/reader"
	"cloudevent-player/views"
)

// relatedEachWay is how many related events are shown before an event, and after it.
const relatedEachWay = 25

// related lists the neighbours of an event among the matches of a filter.
func (h *handlers) related(c echo.Context) error {
	record, err := h.recordOf(c)
	if err != nil {
		return err
	}
	filter, err := filterOf(c)
	if err != nil {
		return err
	}
	events := h.events(c).WithCleared() // Otherwise a hidden event would seem to have no relations.
	list := views.RelatedEventList{Steps: []views.RelatedEvent{views.RelatedEventOf(record)}, Current: record.Seq}
	for _, span := range []reader.Span{{Before: record.Seq, NewestFirst: true}, {After: record.Seq}} {
		found := 0
		for other, err := range events.Find(c.Request().Context(), span, filter) {
			if err != nil {
				return err
			}
			found++
			if found > relatedEachWay {
				list.Cut = true
				break
			}
			list.Steps = append(list.Steps, views.RelatedEventOf(other))
		}
	}
	sortByTime(list.Steps)
	return render(c, http.StatusOK, views.RelatedEvents(h.site, list))
}

// sortByTime puts events in the order of their times, and those with the same time in the order of arrival.
func sortByTime(events []views.RelatedEvent) {
	slices.SortFunc(events, func(a, b views.RelatedEvent) int { return cmp.Or(a.At.Compare(b.At), cmp.Compare(a.Seq, b.Seq)) })
}
