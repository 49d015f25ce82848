package handlers

import (
	"net/http"

	"github.com/labstack/echo/v4"

	"cloudevent-player/internal/api"
	"cloudevent-player/internal/reader"
	"cloudevent-player/internal/store"
	"cloudevent-player/views"
)

// decodeAgain decodes and checks the stored events that match the URL's filter. Running it twice does no harm.
func (h *handlers) decodeAgain(c echo.Context) error {
	filter, err := filterOf(c)
	if err != nil {
		return err
	}
	ctx, events := c.Request().Context(), h.events(c).WithCleared()
	h.Payloads.Forget()
	var answer api.Redecoded
	answer.Changed, err = events.Rederive(ctx, filter, h.Ingest.Again(ctx))
	h.audit(c, store.ActionChange, "decoded and checked stored events again, which changed %d", answer.Changed)
	if err != nil {
		return err
	}
	if answer.Undecoded, err = events.Count(ctx, reader.Span{}, filter.Undecoded()); err != nil {
		return err
	}
	if isHTMX(c) {
		return render(c, http.StatusOK, views.Redecoded(h.site, answer))
	}
	return c.JSON(http.StatusOK, answer)
}
