package handlers

import (
	"cmp"
	"net/http"
	"net/url"
	"strings"
	"time"

	"github.com/labstack/echo/v4"

	"cloudevent-player/internal/fault"
	"cloudevent-player/internal/query"
	"cloudevent-player/internal/reader"
	"cloudevent-player/views"
)

// maxTraceEvents is how many events the trace view shows.
const maxTraceEvents = 500

// tracePage shows the events that have one value in a field. After a mistake, it keeps the form on the page.
func (h *handlers) tracePage(c echo.Context) error {
	trace := traceInURL(c)
	status := http.StatusOK
	if err := h.readTrace(c, &trace); fault.Is(err, fault.Invalid) {
		trace.Mistake, status = fault.From(err).Message, http.StatusBadRequest
	} else if err != nil {
		return err
	}
	return render(c, status, views.TracePage(h.page(c), trace))
}

func traceInURL(c echo.Context) views.Trace {
	field := cmp.Or(strings.TrimSpace(c.QueryParam("field")), query.Trace)
	return views.Trace{Field: field, Value: c.QueryParam("value"), ReadAt: time.Now()}
}

func (h *handlers) readTrace(c echo.Context, trace *views.Trace) error {
	field, err := query.ParseField(trace.Field)
	if err != nil || trace.Value == "" {
		return err
	}
	if trace.Filter, err = query.FromURL(url.Values{"filter": {query.TermFor(field.String(), trace.Value)}}); err != nil {
		return fault.New(fault.Invalid, "the field and the value must be text of at most %d characters together", query.MaxLength)
	}
	// Like the related events that link here, a trace includes the events that Clear Storage hides.
	for record, err := range h.events(c).WithCleared().Find(c.Request().Context(), reader.Span{NewestFirst: true}, trace.Filter) {
		if err != nil {
			return err
		}
		if len(trace.Events) == maxTraceEvents {
			trace.Cut = true
			break
		}
		shown := views.RelatedEventOf(record)
		shown.IsDuplicate = record.IsDuplicate(h.Events.Extent().Oldest)
		trace.Events = append(trace.Events, shown)
	}
	sortByTime(trace.Events)
	trace.IsScenario = makesScenario(field, *trace)
	return nil
}
