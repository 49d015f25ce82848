package handlers

import (
	"cmp"
	"net/http"
	"strconv"
	"time"

	"github.com/labstack/echo/v4"

	"cloudevent-player/internal/api"
	"cloudevent-player/internal/eventfile"
	"cloudevent-player/internal/fault"
	"cloudevent-player/internal/flow"
)

// maxListedKeys is the most keys that an answer or a file lists.
const maxListedKeys = 500_000

func flowQuestion(c echo.Context) (flow.Question, error) {
	question, err := flow.ParseQuestion(c.QueryParams())
	span, spanErr := spanOf(c)
	question.Span = span
	return question, cmp.Or(err, spanErr)
}

// keysQuestion is a flow's question with the keys to list.
func keysQuestion(c echo.Context, limit int) (question flow.Question, err error) {
	if question, err = flowQuestion(c); err != nil {
		return question, err
	}
	if question.Keys, err = question.ParseSelection(c.QueryParams()); err != nil {
		return question, err
	}
	if question.Keys == nil {
		return question, fault.New(fault.Invalid, "give the number of a step as missing, waiting, reached, too_early or too_late")
	}
	question.Keys.Limit = limit
	return question, nil
}

func (h *handlers) skippedByFlow(c echo.Context, question flow.Question) (api.Skipped, error) {
	skipped, err := h.skipped(c, question.Span, question.Reads())
	if err == nil {
		skipped.Undecoded, err = question.Undecoded(c.Request().Context(), h.events(c))
	}
	return skipped, err
}

func (h *handlers) flowCoverage(c echo.Context, question flow.Question, coverage flow.Coverage) (api.FlowCoverage, error) {
	skipped, err := h.skippedByFlow(c, question)
	return api.FlowCoverage{
		Events: coverage.Events, Duplicates: coverage.Duplicates, WithoutKey: coverage.WithoutKey, Skipped: skipped,
	}, err
}

func (h *handlers) followFlow(c echo.Context) error {
	question, err := flowQuestion(c)
	if err != nil {
		return err
	}
	funnel, err := flow.Follow(c.Request().Context(), h.events(c), question)
	if err != nil {
		return err
	}
	if funnel.SplitIsTooLarge {
		return flow.ErrSplitTooLarge()
	}
	answer := api.Flow{Steps: funnel.Steps, Split: funnel.Split}
	if answer.FlowCoverage, err = h.flowCoverage(c, question, funnel.Coverage); err != nil {
		return err
	}
	return c.JSON(http.StatusOK, answer)
}

func (h *handlers) listFlowKeys(c echo.Context) error {
	listing, listingErr := listingOf(c, maxListedKeys)
	question, err := keysQuestion(c, listing.limit)
	if err := cmp.Or(err, listingErr); err != nil {
		return err
	}
	funnel, err := flow.Follow(c.Request().Context(), h.events(c), question)
	if err != nil {
		return err
	}
	skipped, err := h.skippedByFlow(c, question)
	if err != nil {
		return err
	}
	if !listing.isCSV {
		return c.JSON(http.StatusOK, api.FlowKeys{Keys: funnel.Keys, Total: funnel.TotalKeys, Skipped: skipped})
	}
	table, err := h.startTable(c, "keys", listing, funnel.TotalKeys, skipped.Undecoded, question.Span, question.Reads(),
		[]string{"key", "seq", "time"})
	if err != nil {
		return err
	}
	for _, key := range funnel.Keys {
		table.Write(eventfile.Cell{Text: key.Key}, eventfile.Cell{Text: strconv.FormatInt(key.Seq, 10)},
			eventfile.Cell{Text: key.Time.Format(time.RFC3339Nano)})
	}
	return table.Flush()
}

func (h *handlers) mapFlows(c echo.Context) error {
	span, filter, err := selectionOf(c)
	key, keyErr := flow.ParseKey(c.QueryParams())
	by, byErr := flow.ParseNodes(c.QueryParams())
	if err := cmp.Or(err, keyErr, byErr); err != nil {
		return err
	}
	scope := flow.Scope{Span: span, Filter: filter, Key: key}
	drawn, err := flow.DrawMap(c.Request().Context(), h.events(c), scope, by)
	if err != nil {
		return err
	}
	answer := api.FlowMap{Nodes: drawn.Nodes, Edges: drawn.Edges, Keys: drawn.Keys}
	if answer.FlowCoverage, err = h.flowCoverage(c, flow.Question{Scope: scope}, drawn.Coverage); err != nil {
		return err
	}
	return c.JSON(http.StatusOK, answer)
}
