package handlers

import (
	"cmp"
	"maps"
	"net/url"
	"slices"
	"time"

	"github.com/a-h/templ"
	"github.com/labstack/echo/v4"

	"cloudevent-player/internal/api"
	"cloudevent-player/internal/fault"
	"cloudevent-player/internal/flow"
	"cloudevent-player/internal/query"
	"cloudevent-player/internal/timeline"
	"cloudevent-player/views"
)

// flowResults proposes a key if the URL has none. A refusal takes the place of its own part, so that the controls stay.
func (h *handlers) flowResults(c echo.Context, filter query.Filter) (templ.Component, error) {
	ctx := c.Request().Context()
	scope, err := h.scopeOf(ctx, c, filter)
	if err != nil {
		return nil, err
	}
	view := views.Flows{Scope: scope, Asked: url.Values{}, ReadAt: time.Now()}
	for _, name := range []string{"key", "by", "detail", "step", "within", "split"} {
		if c.QueryParam(name) != "" {
			view.Asked[name] = c.QueryParams()[name]
		}
	}
	if view.Proposal, err = flow.ProposeKeys(ctx, h.events(c), filter); err != nil {
		return nil, err
	}
	if len(view.Proposal.Fields) == 0 {
		view.Unmatched = unmatchedForPage(ctx, h.events(c), filter)
	}
	if !view.Asked.Has("key") && len(view.Proposal.Keys) > 0 {
		view.Asked.Set("key", view.Proposal.Keys[0])
	}
	if view.Asked.Has("key") {
		view.MapRefusal, err = asRefusal(h.readMap(c, &view))
	}
	if err == nil && view.Asked.Has("key") && view.Asked.Has("step") {
		view.FunnelRefusal, err = asRefusal(h.readFunnel(c, &view))
	}
	if view.FunnelRefusal != nil && view.MapRefusal != nil && view.FunnelRefusal.Message == view.MapRefusal.Message {
		view.FunnelRefusal = nil
	}
	return views.FlowResults(h.page(c), view), err
}

// asRefusal tells a failure that the user can correct on the page from any other.
func asRefusal(err error) (*fault.Error, error) {
	if fault.Is(err, fault.Invalid) || fault.Is(err, fault.Forbidden) {
		return fault.From(err), nil
	}
	return nil, err
}

func (h *handlers) readMap(c echo.Context, view *views.Flows) (err error) {
	key, keyErr := flow.ParseKey(view.Asked)
	by, byErr := flow.ParseNodes(view.Asked)
	if err := cmp.Or(keyErr, byErr); err != nil {
		return err
	}
	ctx, scope := c.Request().Context(), flow.Scope{Filter: view.Filter, Key: key}
	if view.Undecoded, err = (flow.Question{Scope: scope}).Undecoded(ctx, h.events(c)); err != nil {
		return err
	}
	view.Map, err = flow.DrawMap(ctx, h.events(c), scope, by)
	return err
}

func (h *handlers) readFunnel(c echo.Context, view *views.Flows) error {
	given := maps.Clone(c.QueryParams())
	given.Set("key", view.Asked.Get("key"))
	given.Set("split", cmp.Or(given.Get("split"), "source"))
	question, err := flow.ParseQuestion(given)
	if err != nil {
		return err
	}
	if view.Listed, err = question.ParseSelection(given); err != nil {
		return err
	}
	if view.Listed != nil {
		view.Listed.Limit = defaultListed
	}
	view.ReadAt, view.Before = time.Now(), h.Events.Extent().Newest+1
	question.Filter, question.Span.Before, question.At = view.Filter, view.Before, view.ReadAt
	question.Keys, question.KeepsTimes = view.Listed, true
	if view.Funnel, err = flow.Follow(c.Request().Context(), h.events(c), question); err != nil {
		return err
	}
	undecoded, err := question.Undecoded(c.Request().Context(), h.events(c))
	if err != nil {
		return err
	}
	view.Undecoded = max(view.Undecoded, undecoded)
	if i := slices.IndexFunc(view.Funnel.Steps, func(step api.FlowStep) bool { return step.Reached == 0 }); i >= 0 {
		view.UnmatchedInStep = unmatchedForPage(c.Request().Context(), h.events(c), question.Steps[i])
	}
	missingAt := view.Funnel.MissingAt
	worst := slices.MaxFunc(missingAt, func(a, b []int64) int { return cmp.Compare(len(a), len(b)) })
	if len(worst) == 0 {
		return nil
	}
	view.WorstStep = 1 + slices.IndexFunc(missingAt, func(times []int64) bool { return len(times) == len(worst) })
	if view.Listed != nil && view.Listed.State == flow.Missing && len(missingAt[view.Listed.Step-1]) > 0 {
		view.WorstStep = view.Listed.Step
	}
	view.MissingOverTime, err = timeline.Of(missingAt[view.WorstStep-1], viewersZone(c))
	return err
}
