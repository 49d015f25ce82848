package handlers

import (
	"context"
	"net/http"
	"runtime"
	"strings"
	"time"

	"github.com/labstack/echo/v4"

	"cloudevent-player/internal/access"
	"cloudevent-player/internal/api"
	"cloudevent-player/internal/fault"
	"cloudevent-player/internal/live"
	"cloudevent-player/internal/metrics"
	"cloudevent-player/internal/query"
	"cloudevent-player/internal/reader"
	"cloudevent-player/internal/store"
	"cloudevent-player/internal/timeline"
	"cloudevent-player/internal/wait"
	"cloudevent-player/middleware"
	"cloudevent-player/views"
)

func (h *handlers) statistics(ctx context.Context, events reader.Reader) (api.Stats, error) {
	stats := api.Stats{
		Version: h.Version, StartedAt: h.StartedAt.UTC(), MemoryBytes: metrics.ResidentBytes(),
		Goroutines: runtime.NumGoroutine(), Received: h.Metrics.Received.Load(), Rejected: h.Metrics.Rejected.Load(),
		Unindexed: h.Events.Unindexed(), Erasure: h.erasure(),
		Sent: h.Tasks.Sent.Load(), Failed: h.Tasks.Failed.Load(), Clients: h.Streams.Count(),
	}
	totals, err := events.Totals(ctx)
	if err != nil {
		return stats, err
	}
	stats.Events = totals.Events
	if !events.IsRestricted() {
		stats.Bytes = &totals.Bytes
	}
	recent, err := events.WithCleared().Count(ctx, reader.Span{}, query.Filter{Last: timeline.RateWindow})
	if err != nil {
		return stats, err
	}
	stats.Rate = float64(recent) / timeline.RateWindow.Seconds()
	if stats.UnreadableSeqs, err = events.WithCleared().Unreadable(ctx, reader.Span{}, query.Filter{}); err != nil {
		return stats, err
	}
	stats.Unreadable = stats.UnreadableSeqs.Count()
	unfinished, err := h.Store.UnfinishedTasks(ctx)
	stats.Tasks = len(unfinished)
	if err != nil {
		return stats, err
	}
	stats.DatabaseBytes, err = h.diskBytes(ctx, events)
	return stats, err
}

func (h *handlers) erasure() api.Erasure {
	erasure := h.Events.Erasure()
	switch {
	case !erasure.IsPending:
		return api.Erasure{State: api.ErasureDone}
	case erasure.Obstacle == nil:
		return api.Erasure{State: api.ErasurePending}
	}
	state := api.ErasureWaiting
	if erasure.HasFailed() {
		state = api.ErasureFailed
	}
	return api.Erasure{State: state, Reason: h.Secrets.Mask(erasure.Obstacle.Error()), Since: erasure.BlockedSince.UTC()}
}

func (h *handlers) connections() []api.Connection {
	connections := []api.Connection{}
	newest := h.Events.Extent().Newest
	for _, liveStream := range h.Streams.All() {
		connection := api.Connection{
			ID: liveStream.ID, User: liveStream.Caller.Username, Path: liveStream.Path,
			Address: liveStream.Address, Since: liveStream.Since.UTC(),
		}
		if cursor := liveStream.Cursor.Load(); cursor >= 0 {
			connection.Lag = max(0, newest-cursor)
		}
		connections = append(connections, connection)
	}
	return connections
}

func (h *handlers) statsPage(c echo.Context) error {
	stats, err := h.statistics(c.Request().Context(), h.events(c))
	if err != nil {
		return err
	}
	return render(c, http.StatusOK, views.StatsPage(h.page(c), stats, h.connections()))
}

func (h *handlers) statsFeed(c echo.Context) (feed, error) {
	return func(ctx context.Context, out *stream) error {
		var sender changedHTMLSender
		return followThrottled(ctx, &wait.Signal{}, time.Second, func() (bool, error) {
			stats, err := h.statistics(ctx, h.events(c))
			if err != nil {
				return false, err
			}
			return true, sender.send(ctx, out, views.StatsUpdate(h.site, stats, h.connections()))
		})
	}, middleware.Caller(c).Require(access.Administer)
}

func (h *handlers) getStats(c echo.Context) error {
	stats, err := h.statistics(c.Request().Context(), h.events(c))
	if err != nil {
		return err
	}
	return c.JSON(http.StatusOK, stats)
}

func (h *handlers) listConnections(c echo.Context) error {
	connections := h.connections()
	return c.JSON(http.StatusOK, api.ConnectionList{Total: len(connections), Clients: connections})
}

func (h *handlers) disconnect(c echo.Context) error {
	id := c.Param("id")
	if h.Streams.End(func(liveStream *live.Stream) bool { return liveStream.ID == id }) == 0 {
		if !h.Store.Shared || !strings.HasPrefix(id, live.IDPrefix) || len(id) > 64 {
			return fault.New(fault.NotFound, "there is no such connection")
		}
		// The stream may be connected to another replica.
		if err := h.Store.Revoke(c.Request().Context(), id, time.Now(), time.Minute); err != nil {
			return err
		}
	}
	h.audit(c, store.ActionChange, "disconnected the stream %s", id)
	reportOutcome(c, "disconnected the stream. Its client can connect again, unless you end its user's logins")
	return c.JSON(http.StatusOK, api.Message{Message: "The stream is disconnected"})
}

func (h *handlers) serveMetrics(c echo.Context) error {
	h.Metrics.Handler().ServeHTTP(c.Response(), c.Request())
	return nil
}
