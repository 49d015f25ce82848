package handlers

import (
	"net/http"

	"github.com/labstack/echo/v4"

	"cloudevent-player/internal/fault"
	"cloudevent-player/middleware"
	"cloudevent-player/tasks"
	"cloudevent-player/views"
)

// encodings lists the schemas that the generator's form offers for its gateway.
func (h *handlers) encodings(c echo.Context) error {
	registry := h.Tasks.Gateways.RegistryOf(middleware.Caller(c).Limits, c.QueryParam("event_gateway"))
	names, _ := h.Payloads.Names(c.Request().Context(), registry) // Using a subject says why the registry cannot be read.
	return render(c, http.StatusOK, views.Encodings(names))
}

// encodingSample responds with 200 even if there is no such schema, so that the form shows why.
func (h *handlers) encodingSample(c echo.Context) error {
	request := tasks.Request{Delivery: tasks.Delivery{Gateway: c.QueryParam("event_gateway")}, Encode: c.QueryParam("encode")}
	if request.Encode == "" {
		return render(c, http.StatusOK, views.SampleError("choose a schema first"))
	}
	request, err := h.Tasks.WithEncoder(c.Request().Context(), middleware.Caller(c), request)
	if err != nil {
		return render(c, http.StatusOK, views.SampleError(fault.From(err).Fields[0].Message))
	}
	return render(c, http.StatusOK, views.Sample(request.Sample()))
}
