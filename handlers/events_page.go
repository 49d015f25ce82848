package handlers

import (
	"net/http"

	"github.com/labstack/echo/v4"

	"cloudevent-player/internal/store"
	"cloudevent-player/views"
)

// rowsPerLoad is how many rows the first HTML holds, and each scroll adds.
const rowsPerLoad = 100

func (h *handlers) loadSize() int { return min(rowsPerLoad, h.Config.PageRows) }

func (h *handlers) newestRows(c echo.Context) (views.List, error) {
	extent := h.Store.Log.Extent()
	rows, err := h.readRows(c.Request().Context(), store.Span{Before: extent.Newest + 1}, h.loadSize())
	return views.List{
		Rows: rows, Cursor: extent.Newest, StoreID: h.Store.Log.ID, MaxRows: h.Config.PageRows, Held: extent.Count(),
	}, err
}

func (h *handlers) eventsPage(c echo.Context) error {
	list, err := h.newestRows(c)
	if err != nil {
		return err
	}
	return render(c, http.StatusOK, views.EventsPage(h.page(c), list))
}

func (h *handlers) eventList(c echo.Context) error {
	list, err := h.newestRows(c)
	if err != nil {
		return err
	}
	return render(c, http.StatusOK, views.EventList(h.page(c), list))
}

// olderRows serves the end of the list, and the events that a flood passed over.
func (h *handlers) olderRows(c echo.Context) error {
	span, err := spanOf(c)
	if err != nil {
		return err
	}
	rows, err := h.readRows(c.Request().Context(), span, h.loadSize())
	if err != nil {
		return err
	}
	if span.NewestFirst {
		return render(c, http.StatusOK, views.OlderRows(rows))
	}
	return render(c, http.StatusOK, views.RowsAndGap(rows, span.After))
}

func (h *handlers) detailOf(c echo.Context) (views.Detail, error) {
	record, err := h.recordOf(c)
	if err != nil {
		return views.Detail{}, err
	}
	request, err := h.Store.Log.Request(c.Request().Context(), record.Seq)
	return views.Detail{Record: record, Request: request, Duplicate: record.IsDuplicate(h.Store.Log.Extent().Oldest)}, err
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
