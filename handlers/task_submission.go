package handlers

import (
	"cmp"
	"crypto/rand"
	"errors"
	"fmt"
	"net/http"

	"github.com/a-h/templ"
	"github.com/labstack/echo/v4"

	"cloudevent-player/internal/api"
	"cloudevent-player/internal/fault"
	"cloudevent-player/internal/store"
	"cloudevent-player/middleware"
	"cloudevent-player/tasks"
	"cloudevent-player/views"
)

// idempotencyKey returns an API request's key, or an empty string if it has no such header.
func idempotencyKey(c echo.Context) (string, error) {
	switch keys := c.Request().Header.Values(api.IdempotencyKey); len(keys) {
	case 0:
		return "", nil
	case 1:
		return keys[0], tasks.CheckKey(keys[0])
	}
	return "", fault.New(fault.Invalid, "the request has more than one %s header", api.IdempotencyKey)
}

// gatewayOrHeader returns the gateway in an API request's body, or else the one in its header.
func gatewayOrHeader(c echo.Context, inBody string) string {
	if inBody == "" || inBody == tasks.UnsavedGateway {
		return cmp.Or(c.Request().Header.Get("X-Gateway-URL"), inBody)
	}
	return inBody
}

func (h *handlers) auditTask(c echo.Context, task tasks.Started) {
	if task.IsRepeat {
		return
	}
	detail := fmt.Sprintf("%s %s to %s, as task %s", task.Kind, views.Pluralize(task.Total, "event"), task.Gateway, task.ID)
	if task.ChosenBy != "" {
		detail += ", with " + task.ChosenBy
	}
	h.audit(c, store.ActionTask, "%s", detail)
}

// respondTaskStarted audits a new task and sends its id to the API client.
func (h *handlers) respondTaskStarted(c echo.Context, task tasks.Started, undecoded int64) error {
	h.auditTask(c, task)
	message := fmt.Sprintf("Sending %s to %s", views.Pluralize(task.Total, "event"), task.Gateway)
	return c.JSON(http.StatusOK, api.TaskStarted{Status: "success", Message: message, TaskID: task.ID, Undecoded: undecoded})
}

// newTaskForm returns the fields that the generator and replay forms share.
// If the custom gateway is selected, it also sets delivery.Gateway to the URL that the user entered.
func (h *handlers) newTaskForm(c echo.Context, delivery *tasks.Delivery) views.TaskForm {
	submitted := c.Request().PostForm
	form := views.TaskForm{
		Gateways: h.Tasks.Gateways.For(middleware.Caller(c).Limits), Delivery: *delivery,
		CustomURL: submitted.Get("custom_url"), Key: cmp.Or(submitted.Get("submission_key"), rand.Text()),
	}
	if delivery.Gateway == views.CustomGateway {
		delivery.Gateway = form.CustomURL
	}
	return form
}

// respondToTaskForm renders a submitted form again, with its task's card or the error that prevented the task.
// It writes the outcome to form before it calls view.
func (h *handlers) respondToTaskForm(
	c echo.Context, form *views.TaskForm, view func() templ.Component, task tasks.Started, err error,
) error {
	if fault.Is(err, fault.Internal) {
		return err
	}
	if task.ID != "" {
		form.Key = rand.Text() // The key is used up, and the next click is meant to start another task.
	}
	status := http.StatusOK
	if err != nil {
		form.Failure = h.failureOfTaskForm(c, err)
		status = form.Failure.Kind.Status()
		// Without an HX- header, the page would take this response for a proxy's error page and not display it.
		c.Response().Header().Set("HX-Reswap", "outerHTML")
	} else {
		h.auditTask(c, task)
		form.WasRepeat = task.IsRepeat
	}

	switch {
	case !isHTMX(c) && err == nil:
		return c.Redirect(http.StatusSeeOther, h.site.URL("/generate?task="+task.ID))
	case !isHTMX(c) || task.ID == "":
		return render(c, status, view())
	}
	if task.IsRepeat {
		if task.Task, err = h.Tasks.Follow(c.Request().Context(), middleware.Caller(c), task.ID); err != nil {
			return render(c, status, view()) // The task may have left the history.
		}
	}
	return render(c, status, templ.Join(view(), views.NewTaskCard(h.page(c), task.Task)))
}

// failureOfTaskForm records a refusal where that is due, and returns it in the form's words.
func (h *handlers) failureOfTaskForm(c echo.Context, err error) *fault.Error {
	failure := fault.From(err)
	switch {
	case errors.Is(err, tasks.ErrKeyReused):
		return fault.New(failure.Kind, "your previous submission did start a task, so the changed form was not sent. "+
			"Submit it again to start another task")
	case failure.Kind == fault.Forbidden:
		h.auditDenial(c, failure)
	case failure.Cause != nil:
		h.Logger.Error("a task could not be started", "error", err)
	}
	return failure
}
