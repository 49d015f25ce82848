package handlers

import (
	"cmp"
	"fmt"
	"net/http"

	"github.com/a-h/templ"
	"github.com/labstack/echo/v4"

	"cloudevent-player/internal/api"
	"cloudevent-player/internal/event"
	"cloudevent-player/internal/fault"
	"cloudevent-player/internal/store"
	"cloudevent-player/middleware"
	"cloudevent-player/tasks"
	"cloudevent-player/views"
)

const (
	// maxGeneratorBody leaves room for data in which every byte is escaped.
	maxGeneratorBody = 7 * api.MaxDataBytes
	previewedEvents  = 2
)

func readGeneratorRequest(c echo.Context) (tasks.Request, error) {
	body, err := readBody(c, maxGeneratorBody)
	if err != nil {
		return tasks.Request{}, err
	}
	return tasks.ParseRequest(body)
}

func (h *handlers) generate(c echo.Context) error {
	request, err := readGeneratorRequest(c)
	if err != nil {
		return err
	}
	key, err := idempotencyKey(c)
	if err != nil {
		return err
	}
	request.Gateway = gatewayOrHeader(c, request.Gateway)
	task, err := h.Tasks.Generate(c.Request().Context(), middleware.Caller(c), key, request)
	if err != nil {
		return err
	}
	return h.respondTaskStarted(c, task, 0)
}

// sendOne answers with 200 whatever the gateway said, since the body tells that.
func (h *handlers) sendOne(c echo.Context) error {
	if c.Request().Header.Get(api.IdempotencyKey) != "" {
		return fault.New(fault.Invalid, "this route keeps no record, so it cannot tell a repeat by its %s", api.IdempotencyKey).
			WithHint("Use /api/generate, or leave the header out.")
	}
	request, err := readGeneratorRequest(c)
	if err != nil {
		return err
	}
	request.Gateway = gatewayOrHeader(c, request.Gateway)
	sent, err := h.Tasks.Send(c.Request().Context(), middleware.Caller(c), request)
	if err != nil {
		return err
	}
	h.audit(c, store.ActionTask, "send event %s to %s", sent.ID, sent.Gateway)
	return c.JSON(http.StatusOK, sent)
}

func (h *handlers) listGateways(c echo.Context) error {
	list := api.GatewayList{Gateways: []api.Gateway{}}
	for _, gateway := range h.Tasks.Gateways.For(middleware.Caller(c).Limits) {
		list.Gateways = append(list.Gateways, api.Gateway{Key: gateway.Key, Name: gateway.Name, URL: gateway.Shown})
	}
	return c.JSON(http.StatusOK, list)
}

func (h *handlers) generatorPage(c echo.Context) error {
	request, origin, err := h.initialFormValues(c)
	if err != nil {
		return err
	}
	request.Iterations = cmp.Or(request.Iterations, "1")
	request.Delay = cmp.Or(request.Delay, "100")
	form := views.GeneratorForm{TaskForm: h.newTaskForm(c, &request.Delivery), Values: request, Origin: origin}
	form.KeepsReplies = h.Tasks.KeepsReplies
	saved, err := h.savedTemplates(c)
	if err != nil {
		return err
	}
	saved.Name = c.QueryParam("template")
	if _, isListed := h.Tasks.Gateways.Find(middleware.Caller(c).Limits, request.Gateway); saved.Name != "" && !isListed {
		form.Failure = errTemplateWithoutGateway(request.Gateway)
	}
	return render(c, http.StatusOK, views.GeneratorPage(h.page(c), form, saved, h.tasksInURL(c)))
}

func errTemplateWithoutGateway(key string) *fault.Error {
	message := "the template has no gateway; choose one"
	if key != "" {
		message = tasks.WhyNoGateway(key).Error()
	}
	return fault.InFields(fault.Field{Name: "event_gateway", Message: message})
}

// initialFormValues returns the values of the template or event named in the URL, or else the configured sample.
// The result origin names that template or event, and is empty for the sample.
func (h *handlers) initialFormValues(c echo.Context) (request tasks.Request, origin string, err error) {
	if name := c.QueryParam("template"); name != "" {
		request, err = h.loadTemplate(c, name)
		return request, "the template " + name, err
	}
	seq, err := seqParam(c, "event")
	if err != nil || seq == 0 {
		sample := h.Config.Generator.Event
		return tasks.Request{Source: sample.Source, Type: sample.Type, Subject: sample.Subject, Data: sample.Data}, "", err
	}
	record, err := h.events(c).Get(c.Request().Context(), seq)
	if err != nil {
		return request, "", err
	}
	if record.IsDecoded() && len(record.Decoded.Data) <= api.MaxDataBytes {
		editable := *record.Decoded
		editable.Data = h.Tasks.Payloads.Editable(c.Request().Context(), &record.Received)
		record = new(*record)
		record.Decoded = &editable
	}
	request, origin = tasks.RequestLike(record), fmt.Sprint("event ", seq)
	if c.QueryParams().Has("placeholders") {
		request, origin = tasks.TemplateLike(record), origin+", with placeholders"
	}
	if len(request.Data)+len(request.Extensions) > api.MaxDataBytes {
		err = fault.New(fault.TooLarge, "the event is larger than the generator's limit of 1 MiB").WithHint("Use Replay to send it.")
	}
	if len(record.Masked) > 0 {
		origin += ", with *** in place of the values that are masked for you"
	}
	return request, origin, err
}

func (h *handlers) submitGenerator(c echo.Context) error {
	values, err := readForm(c, maxGeneratorBody)
	if err != nil {
		return err
	}
	request := tasks.RequestFromForm(values)
	form := views.GeneratorForm{Values: request, KeepsReplies: h.Tasks.KeepsReplies}
	form.TaskForm = h.newTaskForm(c, &request.Delivery)
	task, err := h.Tasks.Generate(c.Request().Context(), middleware.Caller(c), form.Key, request)
	return h.respondToTaskForm(c, &form.TaskForm, func() templ.Component {
		if !isHTMX(c) {
			return views.GeneratorPage(h.page(c), form, views.Templates{}, nil)
		}
		return views.Generator(h.page(c), form)
	}, task, err)
}

// preview responds with 200 even if the form is invalid, because that is normal while the user is typing.
func (h *handlers) preview(c echo.Context) error {
	values, err := readForm(c, maxGeneratorBody)
	if err != nil {
		return err
	}
	var events []event.Received
	ctx, caller := c.Request().Context(), middleware.Caller(c)
	request, err := h.Tasks.WithEncoder(ctx, caller, tasks.RequestFromForm(values))
	if err == nil {
		events, err = request.Preview(previewedEvents)
	}
	if err != nil {
		return render(c, http.StatusOK, views.PreviewError(fault.From(err)))
	}
	for i := range events {
		_ = h.Payloads.Decode(ctx, &events[i], h.Tasks.Gateways.RegistryOf(caller.Limits, request.Gateway))
		events[i].Violations = h.Schemas.Check(&events[i])
	}
	return render(c, http.StatusOK, views.Preview(events))
}
