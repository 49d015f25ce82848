package handlers

import (
	"cmp"
	"context"
	"encoding/json"
	"net/http"
	"strconv"
	"strings"
	"time"

	"github.com/a-h/templ"
	"github.com/labstack/echo/v4"

	"cloudevent-player/internal/access"
	"cloudevent-player/internal/api"
	"cloudevent-player/internal/fault"
	"cloudevent-player/internal/store"
	"cloudevent-player/internal/wait"
	"cloudevent-player/middleware"
	"cloudevent-player/views"
)

const (
	taskUpdateInterval = 200 * time.Millisecond
	// finishedTasksShown is how many finished tasks the Task Manager lists. The store keeps more.
	finishedTasksShown = 50
)

// taskList brings the rows up to date, and returns what the Task Manager shows.
func (h *handlers) taskList(ctx context.Context, c echo.Context, rows *taskRows) (views.Tasks, error) {
	active, finished, err := h.Tasks.List(ctx, middleware.Caller(c), finishedTasksShown)
	if err != nil {
		return views.Tasks{}, err
	}
	*rows = rows.update(active, finished, time.Now())
	return views.Tasks{Rows: rows.reports(), HasActive: len(active) > 0, Finished: finished}, nil
}

func (h *handlers) tasksPage(c echo.Context) error {
	list, err := h.taskList(c.Request().Context(), c, &taskRows{})
	if err != nil {
		return err
	}
	return render(c, http.StatusOK, views.TasksPage(h.page(c), list))
}

func (h *handlers) taskListFeed(c echo.Context) (feed, error) {
	rows := rowsShown(c.QueryParams()["task-row"])
	return renderOnChange(&h.Store.TasksChanged, taskUpdateInterval, func(ctx context.Context) (templ.Component, error) {
		list, err := h.taskList(ctx, c, &rows)
		return views.TaskListUpdate(h.site, list), err
	}), middleware.Caller(c).Require(access.ManageTasks)
}

func (h *handlers) listTasks(c echo.Context) error {
	active, finished, err := h.Tasks.List(c.Request().Context(), middleware.Caller(c), store.MaxFinishedTasks)
	if err != nil {
		return err
	}
	byID := make(map[string]api.Task, len(active))
	for _, report := range active {
		byID[report.ID] = report
	}
	return c.JSON(http.StatusOK, api.TaskList{Active: byID, Finished: finished})
}

func (h *handlers) getTask(c echo.Context) error {
	report, err := h.Tasks.Get(c.Request().Context(), middleware.Caller(c), c.Param("id"))
	if err != nil {
		return err
	}
	return c.JSON(http.StatusOK, report)
}

func (h *handlers) taskStream(c echo.Context) error {
	caller := middleware.Caller(c)
	id := c.Param("id")
	awaitsReturns, err := strconv.ParseBool(cmp.Or(c.QueryParam("round_trip"), "false"))
	if err != nil {
		return fault.New(fault.Invalid, "round_trip must be true or false")
	}
	if _, err := h.Tasks.Follow(c.Request().Context(), caller, id); err != nil {
		return err
	}
	return h.serveStream(c, func(ctx context.Context, out *stream) error {
		for {
			changed := h.Store.TasksChanged.Next()
			report, err := h.Tasks.Follow(ctx, caller, id)
			if err != nil {
				return err
			}
			if err := out.writeJSON(ctx, report); err != nil {
				return err
			}
			if report.Status.Finished() && (!awaitsReturns || !report.AwaitsReturns()) {
				return errStreamEnded
			}
			wait.Pause(ctx, taskUpdateInterval)
			if report.Status.Finished() { // Returning events do not signal a change, so the report is read again.
				continue
			}
			select {
			case <-changed:
			case <-ctx.Done():
				return ctx.Err()
			}
		}
	})
}

func (s *stream) writeJSON(ctx context.Context, value any) error {
	data, err := json.Marshal(value)
	if err != nil {
		return err
	}
	return s.write(ctx, appendData(nil, data))
}

func (h *handlers) cancelTask(c echo.Context) error {
	report, err := h.Tasks.Cancel(c.Request().Context(), middleware.Caller(c), c.Param("id"))
	if err != nil {
		return err
	}
	outcome := "The task is cancelled"
	if !report.Status.Finished() {
		outcome = "The replica that runs the task has been asked to cancel it"
	} else if report.Status != api.Cancelled {
		outcome = "The task had already " + strings.ToLower(string(report.Status))
	}
	h.audit(c, store.ActionCancel, "task %s of %s, which is %s", report.ID, report.Owner, report.Status)
	return c.JSON(http.StatusOK, api.TaskCancelled{Message: outcome, TaskID: report.ID})
}

func (h *handlers) cancelAllTasks(c echo.Context) error {
	count, err := h.Tasks.CancelAll(c.Request().Context(), middleware.Caller(c))
	if err != nil {
		return err
	}
	h.audit(c, store.ActionCancel, "all tasks (%d)", count)
	return c.JSON(http.StatusOK, api.TasksCancelled{Message: "Cancelled " + views.Pluralize(count, "task"), Count: count})
}
