package handlers

import (
	"context"
	"net/http"

	"github.com/labstack/echo/v4"

	"cloudevent-player/internal/api"
	"cloudevent-player/internal/query"
	"cloudevent-player/internal/reader"
	"cloudevent-player/middleware"
	"cloudevent-player/views"
)

func (h *handlers) storageFigures(c echo.Context) (views.Storage, error) {
	ctx, events := c.Request().Context(), h.Events.For(middleware.Caller(c), h.clearMark(c))
	figures := views.Storage{Limits: events.Retention()}
	totals, err := events.Totals(ctx)
	if err != nil {
		return figures, err
	}
	figures.Events = totals.Events
	if !events.IsRestricted() {
		figures.Bytes = &totals.Bytes
	}
	if figures.Hidden, err = events.ClearedCount(ctx); err != nil {
		return figures, err
	}
	oldest, err := events.WithCleared().First(ctx, reader.Span{}, query.Filter{})
	if err == nil && oldest > 0 {
		figures.Oldest, err = events.ArrivalOf(ctx, oldest)
	}
	return figures, err
}

// diskBytes returns the size of the database, or nil if that would tell the reader of events that they cannot see.
func (h *handlers) diskBytes(ctx context.Context, events reader.Reader) (*int64, error) {
	if events.IsRestricted() {
		return nil, nil //nolint:nilnil // the size is withheld
	}
	size, err := h.Store.DiskBytes(ctx)
	return &size, err
}
func (h *handlers) storage(c echo.Context) error {
	figures, err := h.storageFigures(c)
	if err != nil {
		return err
	}
	body := api.Storage{
		Events: figures.Events, Bytes: figures.Bytes, MaxEvents: figures.Limits.Events, MaxBytes: figures.Limits.Bytes,
		Hidden: figures.Hidden, HasSchemas: !h.Schemas.IsEmpty(),
	}
	if body.DiskBytes, err = h.diskBytes(c.Request().Context(), h.events(c)); err != nil {
		return err
	}
	if err := h.noteSourceTrouble(c.Request().Context(), &body); err != nil {
		return err
	}
	if body.RejectedAt, err = h.Store.LastRejectedAt(c.Request().Context()); err != nil {
		return err
	}
	if figures.Limits.Age > 0 {
		body.MaxAgeSeconds = new(figures.Limits.Age.Seconds())
	}
	if !figures.Oldest.IsZero() {
		body.Oldest = new(figures.Oldest.UTC())
	}
	return c.JSON(http.StatusOK, body)
}
