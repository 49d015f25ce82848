package handlers

import (
	"context"
	"errors"
	"time"

	"github.com/labstack/echo/v4"

	"cloudevent-player/internal/query"
	"cloudevent-player/internal/reader"
	"cloudevent-player/views"
)

// firstCountTimeout is how long a page's rows wait for their count. After that the page's stream brings it.
const firstCountTimeout = 150 * time.Millisecond

// pageCounter counts the matches of a page's filter, and all events that its user sees.
type pageCounter struct {
	matches, all *reader.LiveCount
	isFiltered   bool
}

func newPageCounter(events reader.Reader, filter query.Filter) pageCounter {
	return pageCounter{events.LiveCount(filter), events.LiveCount(query.Filter{}), filter.IsSet()}
}

func (p pageCounter) update(ctx context.Context) (views.Count, error) {
	matches, span, err := p.matches.Update(ctx)
	if err != nil {
		return views.Count{}, err
	}
	all, _, err := p.all.Update(ctx)
	return views.Count{Known: true, Filtered: p.isFiltered, Matches: matches, All: all, Floor: span.After}, err
}

func firstCount(ctx context.Context, events reader.Reader, filter query.Filter) (views.Count, error) {
	ctx, cancel := context.WithTimeout(ctx, firstCountTimeout)
	defer cancel()
	count, err := newPageCounter(events, filter).update(ctx)
	if errors.Is(ctx.Err(), context.DeadlineExceeded) && err != nil {
		return views.Count{}, nil
	}
	return count, err
}

func (h *handlers) countFeed(c echo.Context) (feed, error) {
	filter, err := filterOf(c)
	events := h.events(c)
	return func(ctx context.Context, out *stream) error {
		counter := newPageCounter(events, filter)
		var sender changedHTMLSender
		return followThrottled(ctx, events.Changed(), 2*updatePause, func() (bool, error) {
			count, err := counter.update(ctx)
			if err != nil {
				return false, err
			}
			return filter.Slides() || events.HasMaxAge(), sender.send(ctx, out, views.CountUpdate(count))
		})
	}, err
}
