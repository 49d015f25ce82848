package handlers

import (
	"context"

	"github.com/a-h/templ"
	"github.com/labstack/echo/v4"

	"cloudevent-player/internal/access"
	"cloudevent-player/internal/api"
	"cloudevent-player/middleware"
	"cloudevent-player/views"
)

const maxTaskCards = 10

// visibleTasks returns the reports of the tasks with the given ids.
// It skips tasks that no longer exist or that the caller may not see, so that a shared link still opens the form.
func (h *handlers) visibleTasks(ctx context.Context, caller access.Caller, ids []string) []api.Task {
	var reports []api.Task
	for _, id := range ids[:min(len(ids), maxTaskCards)] {
		if report, err := h.Tasks.Follow(ctx, caller, id); err == nil {
			reports = append(reports, report)
		}
	}
	return reports
}

func (h *handlers) tasksInURL(c echo.Context) []api.Task {
	return h.visibleTasks(c.Request().Context(), middleware.Caller(c), c.QueryParams()["task"])
}

func (h *handlers) taskCardsFeed(c echo.Context) (feed, error) {
	page := h.page(c)
	ids := c.QueryParams()["task"]
	return renderOnChange(&h.Store.TasksChanged, taskUpdateInterval, func(ctx context.Context) (templ.Component, error) {
		return views.TaskCardUpdates(page, h.visibleTasks(ctx, page.Caller, ids)), nil
	}), page.Caller.Require(access.FollowOwnTask)
}
