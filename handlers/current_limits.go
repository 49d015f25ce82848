package handlers

import (
	"context"
	"iter"
	"sync"
	"time"

	"github.com/labstack/echo/v4"

	"cloudevent-player/internal/access"
	"cloudevent-player/internal/event"
	"cloudevent-player/internal/fault"
	"cloudevent-player/internal/reader"
	"cloudevent-player/middleware"
)

// limitsMaxAge is how often a long request asks for its caller's limits although none has changed here.
// Asking is what makes the authorizer consult the Authorization Manager again.
const limitsMaxAge = 10 * time.Second

// currentEvents gives a long request a reader under the limits that hold now, which may not be those that it began with.
type currentEvents struct {
	source     *reader.Source
	authorizer *access.Authorizer
	caller     access.Caller

	mu        sync.Mutex
	reader    reader.Reader
	hash      string
	version   int64
	checkedAt time.Time
}

func (h *handlers) currentEvents(c echo.Context) *currentEvents {
	// The version starts at one that the authorizer never has, since the limits may have changed since the guard read them.
	return &currentEvents{source: h.Events, authorizer: h.Authorizer, caller: middleware.Caller(c), reader: h.events(c), version: -1}
}

// get returns the reader, and whether its limits differ from those of the previous one.
func (e *currentEvents) get(ctx context.Context) (events reader.Reader, hasChanged bool) {
	e.mu.Lock()
	defer e.mu.Unlock()
	version := e.authorizer.Version()
	if version == e.version && time.Since(e.checkedAt) < limitsMaxAge {
		return e.reader, false
	}
	e.version, e.checkedAt = version, time.Now()
	e.caller.Limits = e.authorizer.Limits(ctx, e.caller)
	e.hash = accessHash(e.caller)
	if next := e.source.For(e.caller, e.reader.ClearedUpTo()); next.Limits() != e.reader.Limits() {
		e.reader, hasChanged = next, true
	}
	return e.reader, hasChanged
}

// accessHash returns the caller's accessHash as of the last call of get.
func (e *currentEvents) accessHash() string {
	e.mu.Lock()
	defer e.mu.Unlock()
	return e.hash
}

var errLimitsChanged = fault.New(fault.Unavailable, "your limits changed during the request; try again")

// untilChanged yields records that were found under the current limits, and errLimitsChanged once those no longer hold.
func (e *currentEvents) untilChanged(
	ctx context.Context, records iter.Seq2[*event.Record, error],
) iter.Seq2[*event.Record, error] {
	return func(yield func(*event.Record, error) bool) {
		for record, err := range records {
			if _, hasChanged := e.get(ctx); hasChanged {
				yield(nil, errLimitsChanged)
				return
			}
			if !yield(record, err) {
				return
			}
		}
	}
}
