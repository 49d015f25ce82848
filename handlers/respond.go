package handlers

import (
	"bytes"
	"net/http"
	"net/url"

	"github.com/a-h/templ"
	"github.com/labstack/echo/v4"

	"cloudevent-player/internal/access"
	"cloudevent-player/internal/query"
	"cloudevent-player/internal/reader"
	"cloudevent-player/middleware"
	"cloudevent-player/views"
)

func (h *handlers) page(c echo.Context) views.Page {
	page := views.Page{
		Site: h.site, Caller: middleware.Caller(c), Path: c.Request().URL.Path, Failure: h.Store.Overrides().Failure,
		Sources: h.Sources.Latest(), DataVersion: h.pageVersion(c), IsFormResult: c.Request().Method == http.MethodPost,
	}
	page.HasSchemas = !h.Schemas.IsEmpty()
	if page.Caller.Can(access.Read) {
		// If this fails, so has any read of events that the page shows.
		unreadable, _ := h.events(c).WithCleared().Unreadable(c.Request().Context(), reader.Span{}, query.Filter{})
		page.Unreadable = unreadable.Count()
	}
	if page.Caller.Can(access.Administer) {
		page.PolicyFailure = h.Authorizer.ReloadFailure()
	}
	return page
}

// render buffers the HTML, so that the handler can still respond with an error if rendering fails.
func render(c echo.Context, status int, component templ.Component) error {
	var html bytes.Buffer
	if err := component.Render(c.Request().Context(), &html); err != nil {
		return err
	}
	return c.HTMLBlob(status, html.Bytes())
}

func isHTMX(c echo.Context) bool { return c.Request().Header.Get("HX-Request") == "true" }

// reportOutcome has the page say what a request has changed. It is a header, so that it can outlast a reload.
func reportOutcome(c echo.Context, summary string) {
	c.Response().Header().Set("X-Outcome", url.PathEscape(views.Outcome(summary)))
}

func reloadPage(c echo.Context) error {
	c.Response().Header().Set("HX-Refresh", "true")
	return c.NoContent(http.StatusNoContent)
}
