package handlers

import (
	"net/http"

	"github.com/labstack/echo/v4"

	"cloudevent-player/internal/fault"
	"cloudevent-player/internal/query"
	"cloudevent-player/internal/scenario"
	"cloudevent-player/views"
)

const scenarioSchemaPath = "/api/v1/scenario.schema.json"

func (h *handlers) scenarioSchema(c echo.Context) error {
	return c.JSONBlob(http.StatusOK, scenario.Schema)
}

// downloadScenario turns what the trace view shows into a test.
func (h *handlers) downloadScenario(c echo.Context) error {
	shown := traceInURL(c)
	if err := h.readTrace(c, &shown); err != nil {
		return err
	}
	if !shown.IsScenario {
		return fault.New(fault.Invalid, "a scenario needs a trace of 2 to %d events, by subject, trace, an extension or a field "+
			"of the data", scenario.MaxSteps)
	}
	events := distinctEvents(shown)
	first, err := h.events(c).WithCleared().Get(c.Request().Context(), events[0].Seq)
	if err != nil {
		return err
	}
	field, _ := query.ParseField(shown.Field) // The trace was read by it.
	trace := scenario.Trace{
		Field: field, Value: shown.Value, First: first, Duration: events[len(events)-1].At.Sub(events[0].At),
		SchemaURL: h.PublicURL.String() + scenarioSchemaPath,
	}
	for _, later := range events[1:] {
		trace.Later = append(trace.Later, later.Type)
	}
	file, err := trace.YAML()
	if err != nil {
		return err
	}
	c.Response().Header().Set("Content-Disposition", `attachment; filename="scenario.yaml"`)
	return c.Blob(http.StatusOK, "application/yaml", file)
}

// distinctEvents leaves out the duplicates, as a scenario's steps do.
func distinctEvents(trace views.Trace) (events []views.RelatedEvent) {
	for _, e := range trace.Events {
		if !e.IsDuplicate {
			events = append(events, e)
		}
	}
	return events
}

func makesScenario(field query.Field, trace views.Trace) bool {
	count := len(distinctEvents(trace))
	return scenario.CanVary(field) && count >= 2 && count <= scenario.MaxSteps && !trace.Cut
}
