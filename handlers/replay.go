package handlers

import (
	"cmp"
	"net/http"

	"github.com/a-h/templ"
	"github.com/labstack/echo/v4"

	"cloudevent-player/internal/fault"
	"cloudevent-player/internal/query"
	"cloudevent-player/internal/reader"
	"cloudevent-player/middleware"
	"cloudevent-player/tasks"
	"cloudevent-player/views"
)

const maxReplayBody = 1 << 20

// replay takes the filter from the body and the URL alike, so that neither is ignored and everything sent.
func (h *handlers) replay(c echo.Context) error {
	body, err := readBody(c, maxReplayBody)
	if err != nil {
		return err
	}
	request, parameters, err := tasks.ParseReplay(body)
	if err != nil {
		return err
	}
	for name, values := range c.QueryParams() {
		parameters[name] = append(parameters[name], values...)
	}
	filter, err := query.FromURL(parameters)
	if err != nil {
		return err
	}
	key, err := idempotencyKey(c)
	if err != nil {
		return err
	}
	request.Gateway = gatewayOrHeader(c, request.Gateway)
	request.Seqs = cmp.Or(request.Seqs, c.QueryParam("seqs"))
	undecoded, err := h.events(c).Undecoded(c.Request().Context(), reader.Span{}, filter)
	if err != nil {
		return err
	}
	if request.DryRun {
		result, err := h.Tasks.DryRun(c.Request().Context(), middleware.Caller(c), request, filter, h.events(c))
		if err != nil {
			return err
		}
		result.Undecoded = undecoded
		return c.JSON(http.StatusOK, result)
	}
	task, err := h.Tasks.Replay(c.Request().Context(), middleware.Caller(c), key, request, filter, h.events(c))
	if err != nil {
		return err
	}
	return h.respondTaskStarted(c, task, undecoded)
}

func (h *handlers) replayPage(c echo.Context) error {
	// Without a misspelt parameter, the page would offer to send every event.
	filter, err := filterOf(c)
	known := append(query.Parameters(), "seqs", "task")
	if err := cmp.Or(err, middleware.CheckParameters(c.QueryParams(), known)); err != nil {
		return err
	}
	return h.showReplayForm(c, c.QueryParam("seqs"), "", filter)
}

func (h *handlers) showReplayForm(c echo.Context, seqs, description string, filter query.Filter) (err error) {
	request := tasks.Replay{Seqs: seqs}
	form := views.ReplayForm{TaskForm: h.newTaskForm(c, &request.Delivery), Values: request, Filter: filter}
	form.Description = description
	form.Count, form.TopicHeaders, err = request.Survey(c.Request().Context(), h.events(c), filter)
	if fault.Is(err, fault.BadFields) {
		form.Failure = fault.From(err)
	} else if err != nil {
		return err
	}
	return render(c, http.StatusOK, views.ReplayPage(h.page(c), form, h.tasksInURL(c)))
}

func readReplayForm(c echo.Context) (tasks.Replay, query.Filter, error) {
	values, err := readForm(c, maxReplayBody)
	filter, filterErr := filterOf(c)
	return tasks.ReplayFromForm(values), filter, cmp.Or(err, filterErr)
}

func (h *handlers) submitReplay(c echo.Context) error {
	request, filter, err := readReplayForm(c)
	if err != nil {
		return err
	}
	form := views.ReplayForm{Values: request, Filter: filter, Description: c.Request().PostForm.Get("description")}
	form.TaskForm = h.newTaskForm(c, &request.Delivery)
	task, err := h.Tasks.Replay(c.Request().Context(), middleware.Caller(c), form.Key, request, filter, h.events(c))
	form.Count, form.TopicHeaders, _ = request.Survey(c.Request().Context(), h.events(c), filter) // Replay has said what is wrong.
	return h.respondToTaskForm(c, &form.TaskForm, func() templ.Component {
		if !isHTMX(c) {
			return views.ReplayPage(h.page(c), form, nil)
		}
		return views.Replay(h.page(c), form)
	}, task, err)
}

// previewReplay responds with 200 even if the form is invalid, because that is normal while the user is typing.
func (h *handlers) previewReplay(c echo.Context) error {
	request, filter, err := readReplayForm(c)
	if err != nil {
		return err
	}
	h.newTaskForm(c, &request.Delivery)
	result, err := h.Tasks.DryRun(c.Request().Context(), middleware.Caller(c), request, filter, h.events(c))
	if err == nil {
		result.Undecoded, err = h.events(c).Undecoded(c.Request().Context(), reader.Span{}, filter)
	}
	switch {
	case fault.Is(err, fault.Internal):
		return err
	case err != nil:
		return render(c, http.StatusOK, views.ReplayPreviewError(fault.From(err)))
	}
	return render(c, http.StatusOK, views.ReplayPreview(h.site, result, request))
}
