package middleware

import (
	"net/url"

	"github.com/labstack/echo/v4"

	"cloudevent-player/internal/fault"
)

// RefuseMalformedQuery fails a request whose query string cannot be read whole. Echo would leave out the malformed
// parameters, and a request that has lost its filter applies to every event.
func RefuseMalformedQuery(next echo.HandlerFunc) echo.HandlerFunc {
	return func(c echo.Context) error {
		if _, err := url.ParseQuery(c.QueryString()); err != nil {
			return fault.New(fault.Invalid, "the URL's parameters are malformed").
				WithHint("Percent-encode each value. For example, write % as %25 and ; as %3B.")
		}
		return next(c)
	}
}
