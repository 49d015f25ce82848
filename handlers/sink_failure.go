package handlers

import (
	"context"
	"math/rand/v2"
	"time"

	"github.com/labstack/echo/v4"

	"cloudevent-player/internal/fault"
	"cloudevent-player/internal/store"
	"cloudevent-player/views"
)

func shouldSimulateFailure(failure store.SinkFailure) bool {
	return failure.IsOn() && rand.IntN(100) < failure.Percent //nolint:gosec // a simulation
}

// simulateFailure rejects a valid request with the configured delay and status. An invalid request gets its usual error.
func (h *handlers) simulateFailure(c echo.Context, failure store.SinkFailure, body string) error {
	message := messageOf(c, body)
	if _, err := h.Ingest.Check(c.Request().Context(), message); err != nil {
		return err
	}
	select {
	case <-time.After(failure.Delay):
	case <-c.Request().Context().Done():
	case <-h.Streams.Closed():
	}
	simulated := fault.New(fault.Invalid, "this is a simulated failure that an admin turned on")
	h.Ingest.Reject(c.Request().Context(), message, failure.Status, simulated)
	setStatusHeaders(c, failure.Status)
	return h.sendError(c, simulated, failure.Status, "")
}

func (h *handlers) bannerFeed(echo.Context) (feed, error) {
	return func(ctx context.Context, out *stream) error {
		var sender changedHTMLSender
		return followThrottled(ctx, &h.Store.Overridden, 0, func() (bool, error) {
			failure := h.Store.Overrides().Failure
			return failure.IsOn(), sender.send(ctx, out, views.BannerUpdate(failure))
		})
	}, nil
}
