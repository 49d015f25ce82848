package handlers

import (
	"bytes"
	"context"
	"strings"
	"sync/atomic"
	"time"

	"github.com/labstack/echo/v4"

	"cloudevent-player/internal/event"
	"cloudevent-player/internal/store"
	"cloudevent-player/views"
)

const (
	// A page gets ten updates a second at most, of rowsPerUpdate rows on average.
	// What it does not use adds up, so a burst or a reconnect is shown whole.
	updatePause   = 100 * time.Millisecond
	rowsPerUpdate = 100
	maxRowsAtOnce = 1000
)

// rowCache holds the HTML of the latest rows, which is the same for every viewer.
type rowCache [2048]atomic.Pointer[cachedRow]

type cachedRow struct {
	seq       int64
	duplicate bool
	html      string
}

func (h *handlers) rowHTML(ctx context.Context, record *event.Record, duplicate bool) (string, error) {
	slot := &h.rows[record.Seq%int64(len(h.rows))]
	if cached := slot.Load(); cached != nil && cached.seq == record.Seq && cached.duplicate == duplicate {
		return cached.html, nil
	}
	var html strings.Builder
	if err := views.Row(h.site, record, duplicate).Render(ctx, &html); err != nil {
		return "", err
	}
	slot.Store(&cachedRow{record.Seq, duplicate, html.String()})
	return html.String(), nil
}

// readRows renders the newest events of a span. It keeps no record, which may be megabytes where its row is not.
func (h *handlers) readRows(ctx context.Context, span store.Span, limit int) (rows views.Rows, err error) {
	span.NewestFirst = true
	oldest := h.Store.Log.Extent().Oldest
	for record, err := range h.Store.Log.Events(ctx, span) {
		if err != nil {
			return rows, err
		}
		if len(rows.HTML) == limit {
			rows.Left = record.Seq - max(span.After, oldest-1)
			break
		}
		html, err := h.rowHTML(ctx, record, record.IsDuplicate(oldest))
		if err != nil {
			return rows, err
		}
		rows.HTML, rows.LastSeq = append(rows.HTML, html), record.Seq
	}
	return rows, nil
}

func (h *handlers) rowsFeed(c echo.Context) (feed, error) {
	cursor, err := h.cursorOf(c)
	most := min(maxRowsAtOnce, h.Config.PageRows)
	allowance, updated, held := most, time.Now(), int64(-1)

	return func(ctx context.Context, out *stream) error {
		return follow(ctx, &h.Store.Log.Changed, updatePause, func() error {
			extent := h.Store.Log.Extent()
			if extent.Newest == cursor && extent.Count() == held {
				return nil
			}
			allowance = min(most, allowance+rowsPerUpdate*max(1, int(time.Since(updated)/updatePause)))
			rows, err := h.readRows(ctx, store.Span{After: cursor, Before: extent.Newest + 1}, allowance)
			if err != nil {
				return err
			}
			var html bytes.Buffer
			if err := views.NewRows(rows, cursor, extent.Count()).Render(ctx, &html); err != nil {
				return err
			}
			allowance, updated, cursor, held = allowance-len(rows.HTML), time.Now(), extent.Newest, extent.Count()
			return out.write(ctx, appendData(appendID(nil, cursor), html.Bytes()))
		})
	}, err
}
