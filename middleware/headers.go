package middleware

import (
	"strings"

	"github.com/labstack/echo/v4"
)

const contentSecurityPolicy = "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; " +
	"connect-src 'self'; form-action 'self'; base-uri 'none'; frame-ancestors 'none'"

// SecurityHeaders keeps what senders wrote from running in a reader's browser, and out of shared caches.
func SecurityHeaders(next echo.HandlerFunc) echo.HandlerFunc {
	return func(c echo.Context) error {
		header := c.Response().Header()
		header.Set("Content-Security-Policy", contentSecurityPolicy)
		header.Set("X-Content-Type-Options", "nosniff")
		header.Set("Referrer-Policy", "same-origin")
		header.Set("Cache-Control", "no-store")
		return next(c)
	}
}

// StripBase routes a request under the public URL's path as one without it, so a proxy may keep or strip that path.
func StripBase(base string) echo.MiddlewareFunc {
	return func(next echo.HandlerFunc) echo.HandlerFunc {
		return func(c echo.Context) error {
			target := c.Request().URL
			if rest, found := strings.CutPrefix(target.Path, base); found && (rest == "" || rest[0] == '/') {
				target.Path, target.RawPath = "/"+strings.TrimPrefix(rest, "/"), ""
			}
			return next(c)
		}
	}
}
