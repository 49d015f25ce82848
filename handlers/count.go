package handlers

import (
	"context"
	"errors"
	"time"

	"github.com/labstack/echo/v4"

	"cloudevent-player/internal/query"
	"cloudevent-player/internal/store"
	"cloudevent-player/views"
)

// firstCountTime is how long rows wait for their count. After that the page's stream brings it.
const firstCountTime = 150 * time.Millisecond

// counter keeps a filter's count up to date. While nothing drops out of the filter, it searches only what is new.
type counter struct {
	log     *store.Log
	filter  query.Filter
	counted store.Span
	matches int64
}

func (n *counter) update(ctx context.Context) (views.Count, error) {
	span, err := n.log.Narrow(ctx, store.Span{}, n.filter)
	if err != nil {
		return views.Count{}, err
	}
	fresh := span
	if span.After == n.counted.After {
		fresh.After = max(span.After, n.counted.Before-1)
	} else {
		n.matches = 0
	}
	added, err := n.log.Count(ctx, fresh, n.filter.Timeless())
	if err != nil {
		return views.Count{}, err
	}
	n.counted, n.matches = span, n.matches+added
	all, err := n.log.Count(ctx, store.Span{}, query.Filter{Reader: n.filter.Reader})
	return views.Count{Known: true, Filtered: n.filter.IsSet(), Matches: n.matches, All: all, Floor: span.After}, err
}

func (h *handlers) firstCount(ctx context.Context, filter query.Filter) (views.Count, error) {
	ctx, cancel := context.WithTimeout(ctx, firstCountTime)
	defer cancel()
	count, err := (&counter{log: h.Store.Log, filter: filter}).update(ctx)
	if errors.Is(ctx.Err(), context.DeadlineExceeded) && err != nil {
		return views.Count{}, nil
	}
	return count, err
}

func (h *handlers) countFeed(c echo.Context) (feed, error) {
	filter, err := h.filterOf(c)
	return func(ctx context.Context, out *stream) error {
		running := counter{log: h.Store.Log, filter: filter}
		var last lastHTML
		return followGently(ctx, &h.Store.Log.Changed, 2*updatePause, func() (bool, error) {
			count, err := running.update(ctx)
			if err != nil {
				return false, err
			}
			return filter.Slides(), last.send(ctx, out, views.CountUpdate(count))
		})
	}, err
}
