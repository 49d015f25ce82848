package handlers

import (
	"net/http"

	"github.com/a-h/templ"
	"github.com/labstack/echo/v4"

	"cloudevent-player/internal/query"
	"cloudevent-player/internal/reader"
	"cloudevent-player/views"
)

// rowsPerLoad is how many rows the first HTML holds, and each scroll adds.
const rowsPerLoad = 100

func (h *handlers) loadSize() int { return min(rowsPerLoad, h.Config.PageRows) }

func (h *handlers) eventsPage(c echo.Context) error {
	search, err := h.search(c, h.eventList)
	if err != nil {
		return err
	}
	if search.Mistake == nil {
		if search.Fields, err = h.fieldsForPage(c, search.Filter); err != nil {
			return err
		}
	}
	return h.renderResultsPage(c, views.EventsPage, search)
}

func (h *handlers) eventList(c echo.Context, filter query.Filter) (templ.Component, error) {
	ctx := c.Request().Context()
	scope, err := h.scopeOf(ctx, c, filter)
	if err != nil {
		return nil, err
	}
	list := views.List{Scope: scope, Cursor: h.Events.Extent().Newest, MaxRows: h.Config.PageRows}
	list.FieldsOpen = isFieldsPanelOpen(c)
	list.Rows, err = h.readRows(ctx, h.events(c), reader.Span{Before: list.Cursor + 1}, filter, list.Columns, h.loadSize())
	if err != nil {
		return nil, err
	}
	if len(list.Rows.HTML) == 0 {
		list.Unmatched = unmatchedForPage(ctx, h.events(c), filter)
	}
	if list.OffersOwnTime, err = h.shouldOfferOwnTime(c, filter, rowsPerLoad); err != nil {
		return nil, err
	}
	list.Count, err = firstCount(ctx, h.events(c), filter)
	return views.EventList(h.page(c), list), err
}

// olderRows serves the end of the list, and the events that the live view skipped.
func (h *handlers) olderRows(c echo.Context) error {
	span, err := spanOf(c)
	if err != nil {
		return err
	}
	filter, err := filterOf(c)
	if err != nil {
		return err
	}
	if c.QueryParams().Has("event") {
		return h.rowsDownToEvent(c, filter, span.Before)
	}
	if span.NewestFirst {
		rows, err := h.readRows(c.Request().Context(), h.events(c), span, filter, columnsOf(c), h.loadSize())
		if err != nil {
			return err
		}
		return render(c, http.StatusOK, views.OlderRows(rows))
	}
	rows, err := h.readRowsAndGap(c.Request().Context(), h.events(c), span, filter, columnsOf(c), h.loadSize())
	if err != nil {
		return err
	}
	return render(c, http.StatusOK, views.RowsAndGap(rows, span.After))
}

// rowsDownToEvent continues the list from the parameter before to an event, and a little beyond. It sends nothing if the
// filter leaves that event out. Rows in between that would overfill the list become a gap.
func (h *handlers) rowsDownToEvent(c echo.Context, filter query.Filter, before int64) error {
	seq, err := seqParam(c, "event")
	if err != nil {
		return err
	}
	ctx, events, columns := c.Request().Context(), h.events(c), columnsOf(c)
	matches, err := events.Count(ctx, reader.Span{After: max(seq-1, 0), Before: seq + 1}, filter)
	if err != nil {
		return err
	}
	if matches == 0 {
		return c.NoContent(http.StatusNoContent)
	}
	room := max(1, min(maxRowsAtOnce, h.Config.PageRows-2*h.loadSize()-1))
	newer, err := h.readRowsAndGap(ctx, events, reader.Span{After: seq, Before: before}, filter, columns, room)
	if err != nil {
		return err
	}
	rows, err := h.readRows(ctx, events, reader.Span{Before: seq + 1}, filter, columns, h.loadSize())
	if err != nil {
		return err
	}
	return render(c, http.StatusOK, templ.Join(views.RowsAndGap(newer, seq), views.OlderRows(rows)))
}

func (h *handlers) detailOf(c echo.Context) (views.Detail, error) {
	record, err := h.recordOf(c)
	if err != nil {
		return views.Detail{}, err
	}
	filter, _ := filterOf(c) // An invalid filter highlights nothing.
	return views.Detail{
		Record: record, Request: record.ShownRequest(), Duplicate: record.IsDuplicate(h.Events.Extent().Oldest),
		Marker: filter.Highlighter(),
	}, nil
}

func (h *handlers) eventPage(c echo.Context) error {
	detail, err := h.detailOf(c)
	if err != nil {
		return err
	}
	return render(c, http.StatusOK, views.EventPage(h.page(c), detail))
}

func (h *handlers) eventPane(c echo.Context) error {
	detail, err := h.detailOf(c)
	if err != nil {
		return err
	}
	return render(c, http.StatusOK, views.EventPane(h.page(c), detail))
}
