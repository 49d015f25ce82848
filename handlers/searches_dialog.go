package handlers

import (
	"net/http"
	"net/url"
	"slices"
	"strings"

	"github.com/labstack/echo/v4"

	"cloudevent-player/internal/api"
	"cloudevent-player/internal/fault"
	"cloudevent-player/internal/query"
	"cloudevent-player/middleware"
	"cloudevent-player/views"
)

// searchesList serves the list in the dialog of saved searches.
func (h *handlers) searchesList(c echo.Context) error {
	searches, err := h.searchesToShow(c, middleware.Caller(c).ID)
	if err != nil {
		return err
	}
	return render(c, http.StatusOK, views.SavedSearches(h.page(c), searches, h.gaugesToShow(c)))
}

// editSearches handles the dialog's buttons, and responds with the updated list.
// A failure is shown in the dialog, which would cover a notice on the page.
func (h *handlers) editSearches(c echo.Context) error {
	form, err := readForm(c, maxSmallFormBytes)
	if err != nil {
		return err
	}
	switch {
	case form.Has("delete"):
		err = h.removeSearch(c, form.Get("owner"), form.Get("delete"))
	case form.Has("publish"):
		err = h.changeGauges(c, form, h.publishGauge)
	case form.Has("unpublish"):
		err = h.changeGauges(c, form, h.removeGauge)
	default:
		err = h.saveSearchFromForm(c, form)
	}
	if err == nil {
		return h.searchesList(c)
	}
	if !slices.Contains([]fault.Kind{fault.Invalid, fault.BadFields, fault.TooLarge, fault.NotFound}, fault.From(err).Kind) {
		return err
	}
	c.Response().Header().Set("HX-Retarget", "#searches-status")
	return render(c, fault.From(err).Kind.Status(), views.Toast(fault.From(err)))
}

// saveSearchFromForm saves the page's query string. Parameters such as type become terms of the filter.
func (h *handlers) saveSearchFromForm(c echo.Context, form url.Values) error {
	parameters, err := url.ParseQuery(form.Get("view"))
	if err != nil {
		return fault.InFields(fault.Field{Name: "view", Message: "must be a query string"})
	}
	filter, err := query.FromURL(parameters)
	if err != nil {
		return err
	}
	values := filter.Values()
	view := api.SearchViewOf(parameters)
	view.Filter = filter.Query()
	var terms []string
	for _, name := range query.ExactParameters() {
		for _, value := range values[name] {
			terms = append(terms, query.TermFor(name, value))
		}
	}
	if len(terms) > 0 {
		view.Filter = strings.TrimSpace(strings.Join(terms, " ") + " " + filter.JoinedText(-1))
	}
	request := api.SearchRequest{SearchView: view}
	// An empty checkbox ends the sharing only if the dialog had shown the search as shared, so that the user has cleared it.
	if form.Has("shared") || form.Get("shown_as_shared") != "" {
		request.Shared = new(form.Has("shared"))
	}
	return h.saveSearch(c, strings.TrimSpace(form.Get("name")), request)
}
