package handlers

import (
	"context"
	"net/http"

	"github.com/a-h/templ"
	"github.com/labstack/echo/v4"

	"cloudevent-player/internal/fault"
	"cloudevent-player/internal/query"
	"cloudevent-player/internal/reader"
	"cloudevent-player/views"
)

// results renders what a filter selects: the list, or the timeline.
type results func(echo.Context, query.Filter) (templ.Component, error)

func (h *handlers) scopeOf(ctx context.Context, c echo.Context, filter query.Filter) (scope views.Scope, err error) {
	events := h.events(c)
	scope = views.Scope{Filter: filter, Version: events.Version(), ClearedUpTo: events.ClearedUpTo()}
	if scope.Columns, err = query.ColumnsFromURL(c.QueryParams()); err != nil {
		scope.ColumnsMistake = fault.From(err)
	}
	if scope.Undecoded, err = events.Undecoded(ctx, reader.Span{}, filter); err != nil {
		return scope, err
	}
	scope.Hidden, err = events.ClearedCount(ctx)
	return scope, err
}

// columnsOf leaves out the columns that are not valid. The page has already said so.
func columnsOf(c echo.Context) query.Columns {
	columns, _ := query.ColumnsFromURL(c.QueryParams())
	return columns
}
func (h *handlers) search(c echo.Context, show results) (views.Search, error) {
	filter, err := filterOf(c)
	search := views.Search{Filter: filter, Results: templ.NopComponent}
	if err == nil {
		var shown templ.Component
		if shown, err = show(c, filter); err == nil {
			search.Results = shown
		}
	}
	if fault.Is(err, fault.Invalid) {
		search.Mistake, err = fault.From(err), nil
	}
	return search, err
}

// resultsPage keeps the search box on the page when the filter is wrong, so that it can be put right.
func (h *handlers) resultsPage(frame func(views.Page, views.Search) templ.Component, show results) echo.HandlerFunc {
	return func(c echo.Context) error {
		search, err := h.search(c, show)
		if err != nil {
			return err
		}
		return h.renderResultsPage(c, frame, search)
	}
}

func (h *handlers) renderResultsPage(
	c echo.Context, frame func(views.Page, views.Search) templ.Component, search views.Search,
) error {
	page, status := h.page(c), http.StatusOK
	page.Filter = columnsOf(c).AddTo(search.Filter.Values()).Encode()
	if search.Mistake != nil {
		status = http.StatusBadRequest
	}
	return render(c, status, frame(page, search))
}

// resultsPart leaves the last results in place under a mistake, which while someone types is the usual state.
func (h *handlers) resultsPart(show results) echo.HandlerFunc {
	return func(c echo.Context) error {
		search, err := h.search(c, show)
		if err != nil {
			return err
		}
		if search.Mistake != nil {
			c.Response().Header().Set("HX-Reswap", "none")
		}
		return render(c, http.StatusOK, views.SearchUpdate(search))
	}
}

// shouldOfferOwnTime reports whether a page goes by arrival, without having been asked to, where that says little.
func (h *handlers) shouldOfferOwnTime(c echo.Context, filter query.Filter, sample int) (bool, error) {
	if filter.Values().Has("clock") {
		return false, nil
	}
	return h.events(c).IsBacklog(c.Request().Context(), filter, sample)
}
