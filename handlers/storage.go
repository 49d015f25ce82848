package handlers

import (
	"net/http"
	"time"

	"github.com/labstack/echo/v4"

	"cloudevent-player/internal/query"
	"cloudevent-player/internal/store"
	"cloudevent-player/middleware"
	"cloudevent-player/views"
)

func (h *handlers) storageFigures(c echo.Context) (views.Storage, error) {
	extent := h.Store.Log.Extent()
	figures := views.Storage{Events: extent.Count(), Bytes: extent.Bytes(), Limits: h.Store.Log.Retention()}
	figures.Hidden = h.hiddenBy(h.clearMark(c))
	// The totals are the store's, but the oldest event is one that the caller may see.
	visible, err := h.Store.Log.Narrow(c.Request().Context(), store.Span{},
		query.Filter{Reader: query.Reader{Horizon: middleware.Caller(c).Limits.Horizon}})
	if err == nil {
		figures.Oldest, err = h.Store.Log.ArrivalOf(c.Request().Context(), visible.After+1)
	}
	return figures, err
}

func (h *handlers) storage(c echo.Context) error {
	figures, err := h.storageFigures(c)
	if err != nil {
		return err
	}
	body := struct {
		Events        int64      `json:"events"`
		Bytes         int64      `json:"bytes"`
		MaxEvents     int64      `json:"max_events"`
		MaxBytes      int64      `json:"max_bytes"`
		MaxAgeSeconds *float64   `json:"max_age_seconds"`
		Oldest        *time.Time `json:"oldest"`
		Hidden        int64      `json:"hidden"`
	}{
		Events: figures.Events, Bytes: figures.Bytes, MaxEvents: figures.Limits.Events, MaxBytes: figures.Limits.Bytes,
		Hidden: figures.Hidden,
	}
	if figures.Limits.Age > 0 {
		body.MaxAgeSeconds = new(figures.Limits.Age.Seconds())
	}
	if !figures.Oldest.IsZero() {
		body.Oldest = new(figures.Oldest.UTC())
	}
	return c.JSON(http.StatusOK, body)
}
