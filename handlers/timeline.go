package handlers

import (
	"cmp"
	"context"
	"net/http"
	"time"

	"github.com/a-h/templ"
	"github.com/labstack/echo/v4"

	"cloudevent-player/internal/aggregate"
	"cloudevent-player/internal/api"
	"cloudevent-player/internal/fault"
	"cloudevent-player/internal/query"
	"cloudevent-player/internal/reader"
	"cloudevent-player/internal/timeline"
	"cloudevent-player/views"
)

const timelinePause = 500 * time.Millisecond

// timelineSample is how many of the newest events decide whether the timeline offers their own time.
const timelineSample = 10_000

func (h *handlers) countOverTime(c echo.Context) (err error) {
	var request timeline.Request
	if request.Span, request.Filter, err = selectionOf(c); err != nil {
		return err
	}
	if request.Size, err = timeline.ParseSize(c.QueryParam("bucket")); err != nil {
		return err
	}
	if request.Zone, err = time.LoadLocation(c.QueryParam("tz")); err != nil {
		return fault.New(fault.Invalid, "tz must be the name of a time zone, such as Europe/Paris")
	}
	var counted timeline.Timeline
	isByValue := c.QueryParam("by") != ""
	if !isByValue {
		counted, err = timeline.Count(c.Request().Context(), h.events(c), request)
	} else if field, fieldErr := fieldParam(c, "by"); fieldErr != nil {
		return fieldErr
	} else {
		counted, err = timeline.CountBy(c.Request().Context(), h.events(c), request, field)
	}
	if err != nil {
		return err
	}

	answer := api.Timeline{Total: counted.Total, BucketSeconds: int64(counted.Size / time.Second), Buckets: []api.Bucket{}}
	answer.Earlier, answer.Later = counted.Earlier, counted.Later
	for _, bucket := range counted.Buckets {
		if isByValue && bucket.ByValue == nil {
			bucket.ByValue = map[string]int64{}
		}
		answer.Buckets = append(answer.Buckets, api.Bucket{Start: bucket.Start, Count: bucket.Count, Counts: bucket.ByValue})
	}
	by, _ := query.ParseField(c.QueryParam("by"))
	if answer.Skipped, err = h.skipped(c, request.Span, request.Filter, by); err != nil {
		return err
	}
	return c.JSON(http.StatusOK, answer)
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

// drawChart puts a refusal in the chart's own place, since a live chart can outgrow its bucket size at any moment.
func (h *handlers) drawChart(
	ctx context.Context, c echo.Context, filter query.Filter, skipSubjects bool,
) (views.Timeline, error) {
	scope, err := h.scopeOf(ctx, c, filter)
	if err != nil {
		return views.Timeline{}, err
	}
	view := views.Timeline{Scope: scope, StackBy: "type", Zone: viewersZone(c)}
	stackBy, err := query.ParseField(cmp.Or(c.QueryParam("stack"), view.StackBy))
	if err == nil {
		view.StackBy = stackBy.String()
		view.Asked, err = timeline.ParseSize(c.QueryParam("bucket"))
	}
	if err == nil {
		view.Measure, err = aggregate.ParseMeasure(cmp.Or(c.QueryParam("measure"), aggregate.Count))
	}
	if err != nil {
		view.Measure = aggregate.Measure{}
	} else {
		request := timeline.Request{Filter: filter, Size: view.Asked, Zone: view.Zone, Measure: view.Measure,
			SkipSubjects: skipSubjects}
		view.Chart, err = timeline.Draw(ctx, h.events(c), request, stackBy)
	}
	if err == nil && (query.Mask{stackBy, view.Measure.Field}).HasData() {
		view.Undecoded, err = h.events(c).Count(ctx, reader.Span{}, filter.Undecoded())
	}
	if err == nil && view.Total == 0 {
		view.Unmatched = unmatchedForPage(ctx, h.events(c), filter)
	}
	if fault.Is(err, fault.Invalid) {
		view.Refusal, err = fault.From(err), nil
	}
	return view, err
}

func (h *handlers) timelineChart(c echo.Context, filter query.Filter) (templ.Component, error) {
	view, err := h.drawChart(c.Request().Context(), c, filter, true) // The page's stream brings the subjects.
	if err != nil {
		return nil, err
	}
	fields, err := h.fieldCounter(c, filter).list(c.Request().Context())
	for _, field := range fields.Fields {
		view.Fields = append(view.Fields, field.Name)
		if field.Kinds&query.Number != 0 {
			view.NumberFields = append(view.NumberFields, field.Name)
		}
	}
	if err == nil {
		view.OffersOwnTime, err = h.shouldOfferOwnTime(c, filter, timelineSample)
	}
	return views.TimelineResults(h.page(c), view), err
}

func (h *handlers) timelineFeed(c echo.Context) (feed, error) {
	filter, err := filterOf(c)
	return func(ctx context.Context, out *stream) error {
		var last changedHTMLSender
		return followThrottled(ctx, h.Events.Changed(), timelinePause, func() (bool, error) {
			view, err := h.drawChart(ctx, c, filter, false)
			if err != nil {
				return false, err
			}
			changesWithTime := view.Recent > 0 || filter.Slides() || h.events(c).HasMaxAge() || !filter.From.IsZero() && filter.To.IsZero()
			return changesWithTime, last.send(ctx, out, views.TimelineUpdate(h.site, view))
		})
	}, err
}
