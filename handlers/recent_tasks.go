package handlers

import (
	"context"

	"github.com/a-h/templ"
	"github.com/labstack/echo/v4"

	"cloudevent-player/internal/access"
	"cloudevent-player/internal/api"
	"cloudevent-player/internal/fault"
	"cloudevent-player/tasks"
	"cloudevent-player/views"
)

const (
	// maxRecentTasks is how many ids a browser may ask about. It matches maxRemembered in static/js/recent.js.
	maxRecentTasks = 50
	// maxFinishedRecentTasks keeps the list short. Unfinished tasks are all shown.
	maxFinishedRecentTasks = 5
)

// recentTasksFeed shows the tasks whose ids the browser sends, newest first. It never adds other tasks.
func (h *handlers) recentTasksFeed(c echo.Context) (feed, error) {
	page := h.page(c)
	ids := c.QueryParams()["recent"]
	recent := recentTasks{manager: h.Tasks, caller: page.Caller, ids: ids[:min(len(ids), maxRecentTasks)]}
	return renderOnChange(&h.Store.TasksChanged, taskUpdateInterval, func(ctx context.Context) (templ.Component, error) {
		reports, err := recent.read(ctx)
		return views.RecentTasksUpdate(page, reports), err
	}), page.Caller.Require(access.FollowOwnTask)
}

type recentTasks struct {
	manager *tasks.Manager
	caller  access.Caller
	ids     []string
}

// read returns the reports to show.
// It forgets the other ids, so that later updates do not query the store for them again.
func (r *recentTasks) read(ctx context.Context) ([]api.Task, error) {
	var reports []api.Task
	var shownIDs []string
	finished := 0
	for _, id := range r.ids {
		report, err := r.manager.Follow(ctx, r.caller, id)
		if fault.Is(err, fault.NotFound) || fault.Is(err, fault.Forbidden) {
			continue
		}
		if err != nil {
			return nil, err
		}
		if report.Status.Finished() {
			finished++
			if finished > maxFinishedRecentTasks {
				continue
			}
		}
		reports = append(reports, report)
		shownIDs = append(shownIDs, id)
	}
	r.ids = shownIDs
	return reports, nil
}
