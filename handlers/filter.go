package handlers

import (
	"net/url"
	"time"

	"github.com/labstack/echo/v4"

	"cloudevent-player/internal/fault"
	"cloudevent-player/internal/query"
	"cloudevent-player/middleware"
	"cloudevent-player/tasks"
)

// filterFrom is where every route gets its filter, so none can forget what depends on the caller.
// Only the pages honour Clear Storage: a program gets the same answers with a browser's cookies as without.
func (h *handlers) filterFrom(c echo.Context, values url.Values) (query.Filter, error) {
	filter, err := query.FromURL(values)
	caller := middleware.Caller(c)
	filter.Horizon = caller.Limits.Horizon
	filter.IsMine = func(taskID string) bool { return tasks.IsOwner(taskID, caller.ID) }
	if section := middleware.Section(c.Request().URL.Path); section != "api" && section != "stream" {
		filter.Cleared = h.clearMark(c)
	}
	return filter, err
}

func (h *handlers) filterOf(c echo.Context) (query.Filter, error) {
	return h.filterFrom(c, c.QueryParams())
}

// unfiltered matches all that the caller sees.
func (h *handlers) unfiltered(c echo.Context) query.Filter {
	filter, _ := h.filterFrom(c, nil) // only parameters can be wrong
	return filter
}

// horizonOf returns the earliest time of arrival that the caller may see, or the zero time.
func (h *handlers) horizonOf(c echo.Context) time.Time { return h.unfiltered(c).Earliest(time.Now()) }

func errBeyondHorizon() error {
	return fault.New(fault.NotFound, "this is older than your limit retention_seconds lets you see")
}
