package handlers

import (
	"cmp"
	"encoding/json"
	"net/http"
	"strconv"

	"github.com/labstack/echo/v4"

	"cloudevent-player/internal/api"
	"cloudevent-player/internal/fault"
	"cloudevent-player/internal/query"
	"cloudevent-player/internal/reader"
)

const (
	defaultValues = 10
	maxValues     = 1000
)

// selectionOf reads the filter, and the parameters before and after.
func selectionOf(c echo.Context) (reader.Span, query.Filter, error) {
	span, spanErr := spanOf(c)
	filter, err := filterOf(c)
	return span, filter, cmp.Or(spanErr, err)
}

// skipped counts the unreadable and undecoded events of the request's selection. It must follow the read whose answer it
// qualifies. shown are the fields that the answer reads besides the filter's.
func (h *handlers) skipped(c echo.Context, span reader.Span, filter query.Filter, shown ...query.Field) (api.Skipped, error) {
	ctx, events := c.Request().Context(), h.events(c)
	unreadable, err := events.Unreadable(ctx, span, filter)
	skipped := api.Skipped{Unreadable: unreadable.Count()}
	if err == nil && (filter.ReadsData() || query.Mask(shown).HasData()) {
		skipped.Undecoded, err = events.Count(ctx, span, filter.Undecoded())
	}
	return skipped, err
}

func fieldParam(c echo.Context, name string) (query.Field, error) {
	field, err := query.ParseField(c.QueryParam(name))
	if err != nil {
		return field, fault.From(err).At("%s", name)
	}
	return field, nil
}

func (h *handlers) countEvents(c echo.Context) error {
	span, filter, err := selectionOf(c)
	if err != nil {
		return err
	}
	explains, err := strconv.ParseBool(cmp.Or(c.QueryParam("explain"), "false"))
	if err != nil {
		return fault.New(fault.Invalid, "explain must be true or false")
	}
	var answer api.Count
	if answer.Count, err = h.events(c).Count(c.Request().Context(), span, filter); err != nil {
		return err
	}
	if explains && answer.Count == 0 {
		unmatched, err := h.events(c).Unmatched(c.Request().Context(), filter)
		if err != nil {
			return err
		}
		for _, term := range unmatched {
			answer.Unmatched = append(answer.Unmatched, unmatchedForAPI(term))
		}
	}
	if answer.Skipped, err = h.skipped(c, span, filter); err != nil {
		return err
	}
	return c.JSON(http.StatusOK, answer)
}

func (h *handlers) listValues(c echo.Context) error {
	span, filter, err := selectionOf(c)
	field, fieldErr := fieldParam(c, "field")
	limit, limitErr := parseWholeNumber("limit", c.QueryParam("limit"), defaultValues, 1)
	if err := cmp.Or(err, fieldErr, limitErr); err != nil {
		return err
	}
	values, err := h.events(c).Values(c.Request().Context(), span, filter, field, int(min(limit, maxValues)))
	if err != nil {
		return err
	}
	answer := api.Values{Values: []api.ValueCount{}, Missing: values.Missing, TooMany: values.TooMany, Distinct: values.Distinct}
	for _, value := range values.Commonest {
		answer.Values = append(answer.Values, api.ValueCount{Value: value.Text, Count: value.Count})
	}
	if values.Min != "" {
		answer.Min, answer.Max = json.Number(query.NumberJSON(values.Min)), json.Number(query.NumberJSON(values.Max))
	}
	if answer.Skipped, err = h.skipped(c, span, filter, field); err != nil {
		return err
	}
	return c.JSON(http.StatusOK, answer)
}

func (h *handlers) listFields(c echo.Context) error {
	span, filter, err := selectionOf(c)
	if err != nil {
		return err
	}
	fields, tooMany, err := h.events(c).Fields(c.Request().Context(), span, filter)
	if err != nil {
		return err
	}
	answer := api.Fields{Fields: make([]api.Field, len(fields)), TooMany: tooMany}
	for i, field := range fields {
		answer.Fields[i] = api.Field{Name: field.Name, Count: field.Count, Kinds: field.Kinds.Names()}
	}
	if answer.Skipped, err = h.skipped(c, span, filter, query.Field{Place: query.InData}); err != nil {
		return err
	}
	return c.JSON(http.StatusOK, answer)
}
