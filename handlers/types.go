package handlers

import (
	"cmp"
	"net/http"
	"net/url"
	"time"

	"github.com/labstack/echo/v4"

	"cloudevent-player/internal/api"
	"cloudevent-player/internal/catalog"
	"cloudevent-player/internal/fault"
	"cloudevent-player/internal/query"
	"cloudevent-player/internal/reader"
	"cloudevent-player/middleware"
	"cloudevent-player/views"
)

// catalogSelection reads the filter, and the parameters before and after.
func (h *handlers) catalogSelection(c echo.Context) (catalog.Selection, error) {
	span, filter, err := selectionOf(c)
	return catalog.Selection{Events: h.events(c), Span: span, Filter: filter}, err
}

func (h *handlers) listTypes(c echo.Context) error {
	selection, err := h.catalogSelection(c)
	if err != nil {
		return err
	}
	list, err := selection.Types(c.Request().Context())
	if err != nil {
		return err
	}
	answer := api.TypeList{Types: make([]api.Type, len(list.Types)), TooMany: list.TooMany}
	for i, listed := range list.Types {
		answer.Types[i] = api.Type{
			Type: listed.Name, Count: listed.Count, Invalid: listed.Invalid,
			Sources: listed.Sources, TooManySources: listed.TooManySources,
			FirstSeen: listed.FirstSeen.UTC(), LastSeen: listed.LastSeen.UTC(),
		}
	}
	if answer.Skipped, err = h.skipped(c, selection.Span, selection.Filter); err != nil {
		return err
	}
	return c.JSON(http.StatusOK, answer)
}

// inferSchema indents its answer, which is meant to be saved and edited.
func (h *handlers) inferSchema(c echo.Context) error {
	name := c.QueryParam("type")
	if name == "" || len(c.QueryParams()["type"]) > 1 {
		return fault.New(fault.Invalid, "type must name one type of event").WithHint("/api/types lists the types.")
	}
	selection, err := h.catalogSelection(c)
	if err != nil {
		return err
	}
	shape, err := selection.ShapeOf(c.Request().Context(), name)
	if err == nil {
		err = selection.Events.CheckReadable(c.Request().Context(), selection.Span, selection.Filter)
	}
	if err != nil {
		return err
	}
	return c.JSONPretty(http.StatusOK, shape.Schema(name), "  ")
}

func (h *handlers) describeEvents(c echo.Context) error {
	selection, err := h.catalogSelection(c)
	if err != nil {
		return err
	}
	document, err := selection.AsyncAPI(c.Request().Context(), h.Config.Title, h.Version)
	if err == nil {
		err = selection.Events.CheckReadable(c.Request().Context(), selection.Span, selection.Filter)
	}
	if err != nil {
		return err
	}
	return c.JSON(http.StatusOK, document)
}

// typesPage shows the list, or one type if the URL names it.
func (h *handlers) typesPage(c echo.Context) error {
	if c.QueryParams().Has("changed") && isHTMX(c) {
		return h.changedTypes(c)
	}
	name, ctx := c.QueryParam("type"), c.Request().Context()
	filter, err := query.FromURL(url.Values{"type": {name}})
	if err := cmp.Or(err, middleware.CheckParameters(c.QueryParams(), []string{"type"})); err != nil {
		return err
	}
	selection := catalog.Selection{Events: h.events(c), Filter: filter}
	scope := views.TypesScope{ReadAt: time.Now(), ClearedUpTo: selection.Events.ClearedUpTo(), HasMask: selection.Events.HasMask()}
	if name == "" {
		scope.Before = h.Events.Extent().Newest + 1
		list, err := selection.Types(ctx)
		if err != nil {
			return err
		}
		return render(c, http.StatusOK, views.TypesPage(h.page(c), scope, list))
	}
	detail, err := selection.Detail(ctx, name)
	if fault.Is(err, fault.NotFound) && scope.ClearedUpTo > 0 {
		hidden, err := selection.Events.WithCleared().Count(ctx, reader.Span{}, filter)
		if err != nil {
			return err
		}
		if hidden > 0 {
			return render(c, http.StatusOK, views.ClearedTypePage(h.page(c), name, hidden))
		}
	}
	if err != nil {
		return err
	}
	return render(c, http.StatusOK, views.TypePage(h.page(c), scope, detail))
}

func (h *handlers) changedTypes(c echo.Context) error {
	before, err := seqParam(c, "before")
	if err != nil {
		return err
	}
	selection := catalog.Selection{Events: h.events(c), Span: reader.Span{Before: before}}
	changedFields, err := selection.ChangedFields(c.Request().Context())
	if err != nil {
		return err
	}
	return render(c, http.StatusOK, views.ChangedTypes(h.site, changedFields))
}
