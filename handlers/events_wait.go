package handlers

import (
	"context"
	"errors"
	"time"

	"github.com/labstack/echo/v4"

	"cloudevent-player/internal/config"
	"cloudevent-player/internal/fault"
	"cloudevent-player/internal/query"
	"cloudevent-player/internal/reader"
)

const maxWait = time.Minute

// awaitMatch returns once the span has a match, or when the time in wait= is over.
func (h *handlers) awaitMatch(c echo.Context, span reader.Span, filter query.Filter) error {
	text := c.QueryParam("wait")
	if text == "" || text == "0" || text == "0s" {
		return nil
	}
	wait, err := config.ParseDuration(text)
	if err != nil || wait > maxWait {
		return fault.New(fault.Invalid, "wait must be a duration such as 10s, of at most 60s")
	}
	ctx, release, err := h.registerLongRequest(c, time.Now().Add(wait))
	if err != nil {
		return err
	}
	defer release()

	current, start := h.currentEvents(c), span.After
	defer func() {
		events, _ := current.get(c.Request().Context())
		c.Set(readerKey, events) // The answer that follows the wait uses this reader.
	}()
	err = follow(ctx, h.Events.Changed(), 0, func() error {
		newest := h.Events.Extent().Newest
		events, hasChanged := current.get(ctx)
		if hasChanged {
			span.After = start
		}
		if seq, err := events.First(ctx, span, filter); err != nil || seq == 0 {
			span.After = max(span.After, newest)
			return err
		}
		return reader.ErrStop
	})
	switch {
	case errors.Is(err, reader.ErrStop), errors.Is(err, context.DeadlineExceeded):
		return nil
	case errors.Is(err, context.Canceled):
		return fault.New(fault.Unavailable, "the wait was cut short by a shutdown or the end of the login")
	}
	return err
}
