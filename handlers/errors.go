package handlers

import (
	"errors"
	"net/http"
	"net/url"
	"strings"

	"github.com/labstack/echo/v4"

	"cloudevent-player/internal/api"
	"cloudevent-player/internal/fault"
	"cloudevent-player/internal/identity"
	"cloudevent-player/middleware"
	"cloudevent-player/views"
)

// handleError turns every error into a response: JSON for a program, a page for a browser, or a toast for htmx.
func (h *handlers) handleError(err error, c echo.Context) {
	if c.Response().Committed {
		return
	}
	failure, status := classifyError(err, c.Request())
	_, hasNoRoute := errors.AsType[*echo.HTTPError](err)
	if hasNoRoute || c.Request().URL.Path == SinkPath && status == http.StatusNotFound {
		h.rejectMisdirected(c, status, failure)
	}
	// Two kinds of 401 are not audited: those from the sink, which are on the rejected list, and those for a visitor who
	// has not signed in yet.
	if status == http.StatusForbidden || status == http.StatusUnauthorized && !middleware.IsSink(c.Request()) &&
		identity.SendsToken(c.Request()) {
		h.auditDenial(c, failure)
	}
	header := c.Response().Header()
	header.Del("Content-Type")
	header.Del("Content-Disposition")
	setStatusHeaders(c, status)
	if status == http.StatusServiceUnavailable && c.Path() == "/auth/login" {
		header.Set("Refresh", "5") // The page reloads until the provider is available again.
	}
	failedLogin, _ := errors.AsType[loginError](err)
	// This fails only if the client has disconnected.
	_ = h.sendError(c, failure, status, failedLogin.next)
}

func setStatusHeaders(c echo.Context, status int) {
	header := c.Response().Header()
	switch status {
	case http.StatusUnauthorized:
		header.Set("WWW-Authenticate", "Bearer")
	case http.StatusTooManyRequests, http.StatusServiceUnavailable:
		header.Set("Retry-After", "1")
	}
}

func classifyError(err error, r *http.Request) (*fault.Error, int) {
	routingError, ok := errors.AsType[*echo.HTTPError](err)
	switch {
	case !ok:
		failure := fault.From(err)
		return failure, failure.Kind.Status()
	case routingError.Code == http.StatusMethodNotAllowed:
		return fault.New(fault.Invalid, "this path does not accept %s requests", r.Method), routingError.Code
	}
	return fault.New(fault.NotFound, "there is nothing at this path"), routingError.Code
}

func (h *handlers) sendError(c echo.Context, failure *fault.Error, status int, afterLogin string) error {
	c.Response().Header().Set(echo.HeaderXContentTypeOptions, "nosniff") // The sink sets this only on errors.
	r := c.Request()
	mustSignIn := status == http.StatusUnauthorized && h.site.OffersLogin && !identity.SendsToken(r)
	switch {
	case isHTMX(c) && mustSignIn:
		current, _ := url.Parse(r.Header.Get("HX-Current-URL"))
		if current == nil {
			current = &url.URL{}
		}
		c.Response().Header().Set("HX-Redirect", h.site.LoginURL(current.RequestURI()))
		return c.NoContent(status)
	case isHTMX(c):
		c.Response().Header().Set("HX-Retarget", "#toast")
		c.Response().Header().Set("HX-Reswap", "innerHTML")
		return render(c, status, views.Toast(failure))
	case !wantsPage(r):
		body := api.Error{Detail: failure.Message, Hint: failure.Hint}
		if failure.Kind == fault.BadFields {
			body.Errors = failure.Fields
		}
		return c.JSON(status, body)
	case mustSignIn && r.Method == http.MethodGet:
		return c.Redirect(http.StatusFound, h.site.LoginURL(h.site.Base+r.URL.RequestURI()))
	}

	page := h.page(c)
	page.AfterLogin = afterLogin
	if !middleware.Caller(c).SignedIn() {
		// No authentication middleware runs for an unknown path, but the page's navigation needs the caller.
		page.Caller, _ = h.Identity.Identify(r.Context(), r)
	}
	return render(c, status, views.ErrorPage(page, status, failure, c.Response().Header().Get(echo.HeaderXRequestID)))
}

// wantsPage reports whether an error is sent as an HTML page.
// For GET it decides by the path alone, so that a program and a browser get the same response.
func wantsPage(r *http.Request) bool {
	switch middleware.Section(r.URL.Path) {
	case "api", "stream", "ui", "health", "readyz", "metrics":
		return false
	}
	if r.Method == http.MethodGet {
		return true
	}
	return !middleware.IsSink(r) && strings.Contains(r.Header.Get("Accept"), "text/html")
}
