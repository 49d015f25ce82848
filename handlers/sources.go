package handlers

import (
	"context"
	"net/http"
	"net/url"

	"github.com/a-h/templ"
	"github.com/labstack/echo/v4"

	"cloudevent-player/internal/access"
	"cloudevent-player/internal/api"
	"cloudevent-player/internal/endpoint"
	"cloudevent-player/middleware"
	"cloudevent-player/tasks"
	"cloudevent-player/views"
)

func (h *handlers) sourcesPage(c echo.Context) error {
	if _, err := h.Sources.List(c.Request().Context()); err != nil {
		return err
	}
	return render(c, http.StatusOK, views.SourcesPage(h.page(c), h.sourceCards(), h.Sources.Connections(h.listedGateways())))
}

// sourceCards gives each source the gateways at its broker.
func (h *handlers) sourceCards() (cards []views.SourceCard) {
	listed, _ := h.Tasks.Gateways.Configured()
	byBroker := map[string][]tasks.Gateway{}
	for _, gateway := range listed {
		if connection, isBroker := gateway.Definition().Connection(); isBroker {
			byBroker[connection.Address] = append(byBroker[connection.Address], gateway)
		}
	}
	for _, source := range h.Sources.Latest() {
		card := views.SourceCard{Source: source}
		card.Broker, card.Topic = h.Sources.Location(source.Name)
		card.Gateways = byBroker[card.Broker]
		cards = append(cards, card)
	}
	return cards
}

func (h *handlers) listedGateways() (gateways []endpoint.Gateway) {
	listed, _ := h.Tasks.Gateways.Configured()
	for _, gateway := range listed {
		gateways = append(gateways, gateway.Definition())
	}
	return gateways
}

// noteSourceTrouble tells any reader whether events may be missing, without naming a source.
func (h *handlers) noteSourceTrouble(ctx context.Context, storage *api.Storage) error {
	sources, err := h.Sources.List(ctx)
	for _, source := range sources {
		if source.State != api.SourceRunning {
			storage.SourcesDown++
		}
		if len(source.Gaps) > 0 && (storage.SourceGapAt == nil || source.Gaps[0].FoundAt.After(*storage.SourceGapAt)) {
			storage.SourceGapAt = new(source.Gaps[0].FoundAt.UTC())
		}
	}
	return err
}

func (h *handlers) listSources(c echo.Context) error {
	sources, err := h.Sources.List(c.Request().Context())
	if err != nil {
		return err
	}
	return c.JSON(http.StatusOK, api.SourceList{Sources: sources})
}

func (h *handlers) pauseSource(c echo.Context, form url.Values) (string, error) {
	return "paused the source " + form.Get("name"), h.Sources.SetPaused(c.Request().Context(), form.Get("name"), true)
}

func (h *handlers) resumeSource(c echo.Context, form url.Values) (string, error) {
	return "resumed the source " + form.Get("name"), h.Sources.SetPaused(c.Request().Context(), form.Get("name"), false)
}

func (h *handlers) sourcesFeed(c echo.Context) (feed, error) {
	return renderOnChange(&h.Sources.Changed, updatePause, func(context.Context) (templ.Component, error) {
		return views.SourcesUpdate(h.site, h.sourceCards()), nil
	}), middleware.Caller(c).Require(access.Administer)
}

func (h *handlers) sourceNoticeFeed(c echo.Context) (feed, error) {
	page := h.page(c)
	return renderOnChange(&h.Sources.Changed, updatePause, func(context.Context) (templ.Component, error) {
		page.Sources = h.Sources.Latest()
		return views.SourceNoticeUpdate(page), nil
	}), nil
}
