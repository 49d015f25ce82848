package handlers

import (
	"context"
	"net/http"
	"time"

	"github.com/a-h/templ"
	"github.com/labstack/echo/v4"

	"cloudevent-player/internal/fault"
	"cloudevent-player/internal/index"
	"cloudevent-player/internal/query"
	"cloudevent-player/internal/timeline"
	"cloudevent-player/views"
)

const timelinePause = 500 * time.Millisecond

func (h *handlers) countOverTime(c echo.Context) (err error) {
	var request timeline.Request
	if request.Filter, err = h.filterOf(c); err != nil {
		return err
	}
	if request.Size, err = timeline.ParseSize(c.QueryParam("bucket")); err != nil {
		return err
	}
	if request.Zone, err = time.LoadLocation(c.QueryParam("tz")); err != nil {
		return fault.New(fault.Invalid, "tz must be the name of a time zone, such as Europe/Paris")
	}
	counted, err := timeline.Count(c.Request().Context(), h.Store.Log, request)
	if err != nil {
		return err
	}

	type bucket struct {
		Start time.Time `json:"start"`
		Count int64     `json:"count"`
	}
	buckets := make([]bucket, len(counted.Buckets))
	for i, b := range counted.Buckets {
		buckets[i] = bucket{b.Start, b.Count}
	}
	return c.JSON(http.StatusOK, struct {
		Total   int64    `json:"total"`
		Seconds int64    `json:"bucket_seconds"`
		Buckets []bucket `json:"buckets"`
	}{counted.Total, int64(counted.Size / time.Second), buckets})
}

// viewersZone reads the cookie that theme.js sets.
func viewersZone(c echo.Context) *time.Location {
	if cookie, err := c.Cookie("player_zone"); err == nil {
		if zone, err := time.LoadLocation(cookie.Value); err == nil {
			return zone
		}
	}
	return time.UTC
}

// chartOf returns a function that draws the page's chart as it is at that moment.
func (h *handlers) chartOf(c echo.Context, filter query.Filter) (func(context.Context) (views.Timeline, error), error) {
	size, err := timeline.ParseSize(c.QueryParam("bucket"))
	view, part := views.Timeline{Scope: h.scopeOf(filter), Asked: size, StackBy: "type", Zone: viewersZone(c)}, index.Types
	if c.QueryParam("stack") == "source" {
		view.StackBy, part = "source", index.Sources
	}
	return func(ctx context.Context) (_ views.Timeline, err error) {
		request := timeline.Request{Filter: filter, Size: size, Zone: view.Zone}
		view.Chart, err = timeline.Draw(ctx, h.Store.Log, request, part)
		// A live chart can outgrow its bucket size at any moment, so it says so in its own place.
		if view.Refusal = nil; fault.Is(err, fault.Invalid) {
			view.Refusal, err = fault.From(err), nil
		}
		return view, err
	}, err
}

func (h *handlers) timelineChart(c echo.Context, filter query.Filter) (templ.Component, error) {
	draw, err := h.chartOf(c, filter)
	if err != nil {
		return nil, err
	}
	view, err := draw(c.Request().Context())
	return views.TimelineResults(h.page(c), view), err
}

func (h *handlers) timelineFeed(c echo.Context) (feed, error) {
	filter, err := h.filterOf(c)
	if err != nil {
		return nil, err
	}
	draw, err := h.chartOf(c, filter)
	return func(ctx context.Context, out *stream) error {
		var last lastHTML
		return followGently(ctx, &h.Store.Log.Changed, timelinePause, func() (bool, error) {
			view, err := draw(ctx)
			if err != nil {
				return false, err
			}
			ages := view.Recent > 0 || filter.Slides() || !filter.From.IsZero() && filter.To.IsZero()
			return ages, last.send(ctx, out, views.TimelineUpdate(h.site, view))
		})
	}, err
}
