package handlers

import (
	"github.com/labstack/echo/v4"

	"cloudevent-player/static"
)

func (h *handlers) asset(c echo.Context) error {
	if !static.Has(c.Param("*")) {
		return echo.ErrNotFound
	}
	if c.Param("version") == h.site.Assets {
		c.Response().Header().Set("Cache-Control", "public, max-age=31536000, immutable")
	}
	static.Serve(c.Response(), c.Request(), c.Param("*"))
	return nil
}
