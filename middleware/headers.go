package middleware

import (
	"net/http"
	"strings"

	"github.com/labstack/echo/v4"
)

const contentSecurityPolicy = "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; " +
	"connect-src 'self'; form-action 'self'; base-uri 'none'; frame-ancestors 'none'"

// SecurityHeaders stops content from senders from running in a reader's browser, and keeps responses out of caches.
func SecurityHeaders(next echo.HandlerFunc) echo.HandlerFunc {
	return func(c echo.Context) error {
		if IsSink(c.Request()) { // The sink's responses are never cached, and only its errors have a body.
			return next(c)
		}
		header := c.Response().Header()
		header.Set(echo.HeaderXContentTypeOptions, "nosniff")
		header.Set("Content-Security-Policy", contentSecurityPolicy)
		header.Set("Referrer-Policy", "same-origin")
		header.Set("Cache-Control", "no-store")
		return next(c)
	}
}

// SinkPath is where producers post events.
const SinkPath = "/events/pub"

// IsSink reports whether a request is addressed to the sink.
func IsSink(r *http.Request) bool {
	return r.Method != http.MethodGet && (r.URL.Path == "/" || strings.HasPrefix(r.URL.Path, SinkPath))
}
