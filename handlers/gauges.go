package handlers

import (
	"cmp"
	"fmt"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"time"

	"github.com/labstack/echo/v4"

	"cloudevent-player/internal/access"
	"cloudevent-player/internal/api"
	"cloudevent-player/internal/event"
	"cloudevent-player/internal/fault"
	"cloudevent-player/internal/gauges"
	"cloudevent-player/internal/store"
	"cloudevent-player/middleware"
)

// gaugesToShow returns none unless the caller is an admin.
func (h *handlers) gaugesToShow(c echo.Context) []api.Gauge {
	shown := []api.Gauge{}
	if middleware.Caller(c).Can(access.Administer) {
		for _, gauge := range h.Store.Overrides().Gauges {
			shown = append(shown, gauge.Gauge)
		}
	}
	return shown
}

func (h *handlers) listGauges(c echo.Context) error {
	return c.JSON(http.StatusOK, api.GaugeList{Gauges: h.gaugesToShow(c)})
}

// changeGauges makes a change from the dialog of saved searches, whose route asks only for the right to save one.
func (h *handlers) changeGauges(c echo.Context, form url.Values, change func(echo.Context, url.Values) (string, error)) error {
	if err := middleware.Caller(c).Require(access.Administer); err != nil {
		return err
	}
	summary, err := change(c, form)
	if err == nil {
		h.audit(c, store.ActionChange, "%s", summary)
	}
	return err
}

// copyOfSearch returns the gauge for a shared search, once it has been computed without an error.
func (h *handlers) copyOfSearch(c echo.Context, owner, name string) (store.Gauge, error) {
	caller := middleware.Caller(c)
	searches, err := h.searchesToShow(c, caller.ID)
	if err != nil {
		return store.Gauge{}, err
	}
	at := slices.IndexFunc(searches, func(s api.SavedSearch) bool { return s.Shared && s.Owner == owner && s.Name == name })
	if at < 0 {
		return store.Gauge{}, fault.New(fault.NotFound, "there is no such shared search")
	}
	view := searches[at].SearchView
	if view.Page == "flows" && len(view.Steps) < 2 || len(view.Steps) == 1 {
		return store.Gauge{}, fault.New(fault.Invalid, "a flow needs at least two steps to be published")
	}
	gauge := store.Gauge{Owner: owner, View: view, Publisher: access.SnapshotOf(caller), Gauge: api.Gauge{
		Name: name, IsFlow: len(view.Steps) > 0, PublishedBy: event.Clip(caller.Username, 200), PublishedAt: time.Now().UTC(),
	}}
	_, err = gauges.Compute(c.Request().Context(), h.events(c), gauge)
	return gauge, err
}

func (h *handlers) publishGauge(c echo.Context, form url.Values) (string, error) {
	gauge, err := h.copyOfSearch(c, cmp.Or(form.Get("owner"), middleware.Caller(c).ID), form.Get("name"))
	if err != nil {
		return "", err
	}
	summary := fmt.Sprintf("published the gauge %q", gauge.Name)
	return summary, h.Store.Override(c.Request().Context(), func(o *store.Overrides) error {
		at, exists := slices.BinarySearchFunc(o.Gauges, gauge.Name, func(g store.Gauge, name string) int {
			return strings.Compare(g.Name, name)
		})
		switch {
		case exists && o.Gauges[at].Owner != gauge.Owner:
			return fault.New(fault.Invalid, "another person's search is published under this name; remove that gauge first")
		case exists:
			o.Gauges[at] = gauge
		case len(o.Gauges) >= gauges.Max:
			return fault.New(fault.TooLarge, "%d gauges are published, which is the limit", gauges.Max)
		default:
			o.Gauges = slices.Insert(o.Gauges, at, gauge)
		}
		return nil
	})
}

func (h *handlers) removeGauge(c echo.Context, form url.Values) (string, error) {
	name := form.Get("name")
	return fmt.Sprintf("removed the gauge %q", name), h.Store.Override(c.Request().Context(), func(o *store.Overrides) error {
		at := slices.IndexFunc(o.Gauges, func(g store.Gauge) bool { return g.Name == name })
		if at < 0 {
			return fault.New(fault.NotFound, "there is no such gauge")
		}
		o.Gauges = slices.Delete(o.Gauges, at, at+1)
		return nil
	})
}
