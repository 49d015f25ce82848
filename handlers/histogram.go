package handlers

import (
	"context"
	"time"

	"github.com/labstack/echo/v4"

	"cloudevent-player/internal/fault"
	"cloudevent-player/internal/timeline"
	"cloudevent-player/views"
)

// histogramPause is the shortest time between two updates of the bars above the list.
const histogramPause = 2 * time.Second

// histogramFeed draws the small chart above the list. Only the stream does so, which keeps it from delaying the rows.
func (h *handlers) histogramFeed(c echo.Context) (feed, error) {
	filter, err := filterOf(c)
	events, request := h.events(c), timeline.Request{Filter: filter, Zone: viewersZone(c)}
	return func(ctx context.Context, out *stream) error {
		var sender changedHTMLSender
		return followThrottled(ctx, events.Changed(), histogramPause, func() (bool, error) {
			counted, err := timeline.Count(ctx, events, request)
			tooLong := fault.Is(err, fault.Invalid) || len(counted.Buckets) > views.MaxHistogramBars
			if err != nil && !tooLong {
				return false, err
			}
			return filter.Slides() || events.HasMaxAge(), sender.send(ctx, out, views.HistogramUpdate(counted, tooLong))
		})
	}, err
}
