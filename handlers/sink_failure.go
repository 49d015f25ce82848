package handlers

import (
	"context"
	"fmt"
	"math/rand/v2"
	"net/http"
	"net/url"
	"time"

	"github.com/labstack/echo/v4"

	"cloudevent-player/internal/fault"
	"cloudevent-player/internal/store"
	"cloudevent-player/middleware"
	"cloudevent-player/views"
)

const (
	maxFailureDelay   = time.Minute
	maxFailureMinutes = 24 * 60
)

func strikes(failure store.SinkFailure) bool {
	return failure.IsOn() && rand.IntN(100) < failure.Percent //nolint:gosec // a simulation
}

// simulate refuses a request that the sink would have taken.
func (h *handlers) simulate(c echo.Context, failure store.SinkFailure, body string) error {
	select {
	case <-time.After(failure.Delay):
	case <-c.Request().Context().Done():
	case <-h.Streams.Closed():
	}
	refusal := fault.New(fault.Invalid, "a simulated failure, which an admin has turned on")
	h.reject(c, failure.Status, body, refusal)
	setStatusHeaders(c, failure.Status)
	return h.sendError(c, refusal, failure.Status)
}

func (h *handlers) startFailure(c echo.Context, form url.Values) (string, error) {
	var mistakes []fault.Field
	number := func(name string, fallback, least, most int64) int {
		value, err := wholeNumber(name, form.Get(name), fallback, least)
		if err != nil || value < least || value > most {
			mistakes = append(mistakes, fault.Field{Name: name, Message: fmt.Sprintf("must be a whole number from %d to %d", least, most)})
		}
		return int(value)
	}
	failure := store.SinkFailure{
		Status: number("status", 0, http.StatusBadRequest, 599), Percent: number("percent", 100, 1, 100),
		Delay: time.Duration(number("delay", 0, 0, maxFailureDelay.Milliseconds())) * time.Millisecond,
		Until: time.Now().Add(time.Duration(number("minutes", 10, 1, maxFailureMinutes)) * time.Minute),
		By:    middleware.Caller(c).Username,
	}
	if mistakes != nil {
		return "", fault.InFields(mistakes...)
	}
	done := fmt.Sprintf("made the sink answer %d to %d%% of requests until %s",
		failure.Status, failure.Percent, failure.Until.UTC().Format(time.RFC3339))
	return done, h.override(c, func(o *store.Overrides) { o.Failure = failure })
}

func (h *handlers) endFailure(c echo.Context, _ url.Values) (string, error) {
	return "ended the simulated sink failure", h.override(c, func(o *store.Overrides) { o.Failure = store.SinkFailure{} })
}

func (h *handlers) bannerFeed(echo.Context) (feed, error) {
	return func(ctx context.Context, out *stream) error {
		var last lastHTML
		return followGently(ctx, &h.Store.Overridden, 0, func() (bool, error) {
			failure := h.Store.Overrides().Failure
			return failure.IsOn(), last.send(ctx, out, views.BannerUpdate(failure))
		})
	}, nil
}
