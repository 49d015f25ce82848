package middleware

import (
	"log/slog"
	"math/rand/v2"
	"net/http"
	"regexp"
	"strconv"
	"strings"
	"time"

	"github.com/labstack/echo/v4"

	"cloudevent-player/internal/event"
	"cloudevent-player/internal/fault"
	"cloudevent-player/internal/metrics"
)

var requestIDPattern = regexp.MustCompile(`^[\w.:-]{1,64}$`)

// RequestID sets X-Request-ID on every response. It reuses the request's id if that is short and has only safe characters.
func RequestID(next echo.HandlerFunc) echo.HandlerFunc {
	return func(c echo.Context) error {
		id := c.Request().Header.Get(echo.HeaderXRequestID)
		if id == "" || !requestIDPattern.MatchString(id) {
			id = strconv.FormatUint(rand.Uint64(), 36) //nolint:gosec // it only labels a line of the log
		}
		c.Response().Header().Set(echo.HeaderXRequestID, id)
		return next(c)
	}
}

// Log turns a handler's error or panic into a response, records the request's metrics, and logs it. The query string is not
// logged, because it may hold a token or an authorization code.
func Log(logger *slog.Logger, registry *metrics.Metrics) echo.MiddlewareFunc {
	return func(next echo.HandlerFunc) echo.HandlerFunc {
		return func(c echo.Context) error {
			start := time.Now()
			err := fault.CatchPanic(func() error { return next(c) })
			if err != nil {
				c.Error(err)
			}

			r := c.Request()
			status := c.Response().Status
			level := slog.LevelDebug
			registry.Observe(c.Path(), status, time.Since(start), c.Response().Header().Get("Content-Type") == "text/event-stream")
			switch {
			case r.Context().Err() != nil: // The client has disconnected.
			case status >= http.StatusInternalServerError, err != nil && status < http.StatusMultipleChoices:
				level = slog.LevelError
			case status >= http.StatusBadRequest, !isRoutine(c.Path(), status):
				level = slog.LevelInfo
			}
			if logger.Enabled(r.Context(), level) {
				logger.LogAttrs(r.Context(), level, "request", logAttributes(c, time.Since(start), err)...)
			}
			// Part of the response has been sent. Aborting the connection is the only way to tell the client that it is incomplete.
			if err != nil && status == http.StatusOK {
				panic(http.ErrAbortHandler)
			}
			return nil
		}
	}
}

// isRoutine reports whether a successful request is too frequent to log at the info level, as are those for the sink,
// health probes, static files and page fragments.
func isRoutine(route string, status int) bool {
	return status == http.StatusAccepted || route == "/health" || route == "/readyz" || route == "/metrics" ||
		strings.HasPrefix(route, "/static/") || strings.HasPrefix(route, "/ui/")
}

func logAttributes(c echo.Context, duration time.Duration, err error) []slog.Attr {
	attrs := []slog.Attr{
		slog.String("method", c.Request().Method),
		slog.String("path", event.Clip(c.Request().URL.Path, 200)),
		slog.Int("status", c.Response().Status),
		slog.Duration("took", duration),
		slog.String("address", c.RealIP()),
		slog.String("request_id", c.Response().Header().Get(echo.HeaderXRequestID)),
	}
	if caller := Caller(c); caller.SignedIn() {
		attrs = append(attrs, slog.String("user", caller.Username))
	}
	if err != nil && !mayQuoteFilter(c, err) {
		attrs = append(attrs, slog.String("error", err.Error()))
	}
	return attrs
}

// mayQuoteFilter reports whether an error could repeat a value that the caller searched for. The log must not have those,
// since people with a mask can read it. The caller has the message in the response.
func mayQuoteFilter(c echo.Context, err error) bool {
	isAboutRequest := fault.Is(err, fault.Invalid) || fault.Is(err, fault.BadFields) || fault.Is(err, fault.NotFound)
	return isAboutRequest && !IsSink(c.Request()) && Section(c.Request().URL.Path) != "auth"
}
