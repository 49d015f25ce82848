package handlers

import (
	"net/http"

	"github.com/labstack/echo/v4"

	"cloudevent-player/internal/api"
	"cloudevent-player/views"
)

func (h *handlers) describeAPI(c echo.Context) error {
	description, err := api.OpenAPI(h.PublicURL.String(), h.Version)
	if err != nil {
		return err
	}
	return c.JSONBlob(http.StatusOK, description)
}

func (h *handlers) apiPage(c echo.Context) error {
	description, err := api.OpenAPI(h.PublicURL.String(), h.Version)
	if err != nil {
		return err
	}
	page := h.page(c)
	page.Caller, _ = h.Identity.Identify(c.Request().Context(), c.Request()) // Only the navigation needs the caller.
	return render(c, http.StatusOK, views.APIPage(page, api.ReadManual(description)))
}
