package handlers

import (
	"github.com/labstack/echo/v4"

	"cloudevent-player/internal/query"
	"cloudevent-player/internal/reader"
	"cloudevent-player/middleware"
)

const readerKey = "reader"

// events returns the request's reader. Only the pages honour Clear Storage, so that a program gets the same answers
// with a browser's cookies as without.
func (h *handlers) events(c echo.Context) reader.Reader {
	if events, exists := c.Get(readerKey).(reader.Reader); exists {
		return events
	}
	var clearedUpTo int64
	if !isAPISection(middleware.Section(c.Request().URL.Path)) {
		clearedUpTo = h.clearMark(c)
	}
	events := h.Events.For(middleware.Caller(c), clearedUpTo)
	c.Set(readerKey, events)
	return events
}

func filterOf(c echo.Context) (query.Filter, error) { return query.FromURL(c.QueryParams()) }
