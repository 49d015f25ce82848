package handlers

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"net/http"
	"strings"

	"github.com/labstack/echo/v4"

	"cloudevent-player/internal/access"
	"cloudevent-player/internal/fault"
	"cloudevent-player/middleware"
	"cloudevent-player/tasks"
	"cloudevent-player/views"
)

const (
	// maxGeneratorBody leaves room for data in which every byte is escaped.
	maxGeneratorBody = 7 * tasks.MaxDataBytes
	maxRunsShown     = 10
)

func (h *handlers) generate(c echo.Context) error {
	body, err := io.ReadAll(limitedBody(c, maxGeneratorBody))
	if err != nil {
		return unreadable(err)
	}
	request, err := tasks.ParseRequest(body)
	if err != nil {
		return err
	}
	request.Gateway = cmp.Or(request.Gateway, c.Request().Header.Get("X-Gateway-URL"))
	report, err := h.Tasks.Generate(c.Request().Context(), middleware.Caller(c), request)
	if err != nil {
		return err
	}
	return c.JSON(http.StatusOK, struct {
		Status  string `json:"status"`
		Message string `json:"message"`
		TaskID  string `json:"task_id"`
	}{"success", fmt.Sprintf("Sending %s to %s", views.Counted(report.Total, "event"), report.Gateway), report.ID})
}

func (h *handlers) generatorPage(c echo.Context) error {
	sample := h.Config.Generator.Event
	form := views.GeneratorForm{Gateways: h.Tasks.Gateways.Listed, Values: tasks.Request{
		Source: sample.Source, Type: sample.Type, Subject: sample.Subject, Data: sample.Data, Iterations: "1", Delay: "100",
	}}
	runs := h.runsOf(c.Request().Context(), middleware.Caller(c), c.QueryParams()["task"])
	return render(c, http.StatusOK, views.GeneratorPage(h.page(c), form, runs))
}

func (h *handlers) submitGenerator(c echo.Context) error {
	r := c.Request()
	r.Body = limitedBody(c, maxGeneratorBody)
	if err := r.ParseForm(); err != nil {
		return unreadable(err)
	}
	field := r.PostForm.Get
	form := views.GeneratorForm{Gateways: h.Tasks.Gateways.Listed, CustomURL: field("custom_url"), Values: tasks.Request{
		Gateway: field("event_gateway"), Source: field("event_source"), Type: field("event_type"), Subject: field("event_subject"),
		Data: strings.ReplaceAll(field("event_data"), "\r\n", "\n"), Iterations: field("iterations"), Delay: field("delay"),
		RandomSource: field("randomize_source") != "", RandomType: field("randomize_type") != "",
		RandomSubject: field("randomize_subject") != "",
	}}
	request := form.Values
	if request.Gateway == views.CustomGateway {
		request.Gateway = form.CustomURL
	}

	page := h.page(c)
	report, err := h.Tasks.Generate(r.Context(), page.Caller, request)
	switch {
	case err == nil && isHTMX(c):
		return render(c, http.StatusOK, views.Submitted(page, form, report))
	case err == nil:
		return c.Redirect(http.StatusSeeOther, h.site.URL("/generate?task="+report.ID))
	case fault.Is(err, fault.Internal):
		return err
	}
	form.Failure = fault.From(err)
	if isHTMX(c) {
		return render(c, statusOf(form.Failure.Kind), views.Form(page, form))
	}
	return render(c, statusOf(form.Failure.Kind), views.GeneratorPage(page, form, nil))
}

// runsOf leaves out the tasks that are gone or that the caller may not follow: a shared link still opens the form.
func (h *handlers) runsOf(ctx context.Context, caller access.Caller, ids []string) []tasks.Report {
	var runs []tasks.Report
	for _, id := range ids[:min(len(ids), maxRunsShown)] {
		if report, err := h.Tasks.Get(ctx, caller, id); err == nil {
			runs = append(runs, report)
		}
	}
	return runs
}

func (h *handlers) runsFeed(c echo.Context) (feed, error) {
	caller, ids := middleware.Caller(c), c.QueryParams()["task"]
	return func(ctx context.Context, out *stream) error {
		var last lastHTML
		return follow(ctx, &h.Tasks.Changed, taskPause, func() error {
			return last.send(ctx, out, views.RunUpdates(h.site, h.runsOf(ctx, caller, ids)))
		})
	}, caller.Require(access.FollowOwnTask)
}
