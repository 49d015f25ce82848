package handlers

import (
	"bytes"
	"context"
	"strings"
	"sync/atomic"
	"time"

	"github.com/labstack/echo/v4"

	"cloudevent-player/internal/fault"
	"cloudevent-player/internal/query"
	"cloudevent-player/internal/reader"
	"cloudevent-player/views"
)

const (
	// A page gets ten updates a second at most, of rowsPerUpdate rows on average.
	// Unused rows carry over to later updates, so that a burst or a reconnect is shown in full.
	updatePause   = 100 * time.Millisecond
	rowsPerUpdate = 100
	maxRowsAtOnce = 1000
)

// rowCache holds the HTML of the latest rows, which is the same for every viewer without a search, columns, own times,
// or a visible or masked limit.
type rowCache [2048]atomic.Pointer[cachedRow]

type cachedRow struct {
	seq       int64
	rewinds   int
	deletions int64
	// duplicateOf is the earlier copy that the row is marked for, or 0.
	duplicateOf int64
	html        string
}

// rowHTML reads the event only if it must, since that may be megabytes where its row is not.
func (h *handlers) rowHTML(
	ctx context.Context, events reader.Reader, hit reader.Hit, filter query.Filter, columns query.Columns,
) (string, error) {
	marker := filter.Highlighter()
	isShared := marker == nil && !filter.ByOwnTime && len(columns) == 0 && !events.IsRestricted()
	seq, record := hit.Seq, hit.Record
	slot, extent := &h.rows[seq%int64(len(h.rows))], h.Events.Extent()
	cached, oldest := slot.Load(), extent.Oldest
	if isShared && cached != nil && cached.seq == seq && cached.rewinds == extent.Rewinds && cached.deletions == extent.Deletions &&
		(cached.duplicateOf == 0 || cached.duplicateOf >= oldest) {
		return cached.html, nil
	}
	if record == nil {
		var err error
		if record, err = events.Get(ctx, seq); err != nil {
			return "", err
		}
	}
	at := record.ReceivedAt
	if filter.ByOwnTime {
		at = record.OwnTime()
	}
	component := views.Row(h.site, record, at, record.IsDuplicate(oldest), marker)
	if len(columns) > 0 {
		component = views.RowWithColumns(h.site, record, at, record.IsDuplicate(oldest), marker, columns)
	}
	var html strings.Builder
	if err := component.Render(ctx, &html); err != nil {
		return "", err
	}
	row := &cachedRow{seq: seq, rewinds: extent.Rewinds, deletions: extent.Deletions, html: html.String()}
	if record.IsDuplicate(oldest) {
		row.duplicateOf = record.DuplicateOf
	}
	if isShared {
		slot.Store(row)
	}
	return row.html, nil
}

// readRows renders the newest matches of a span.
func (h *handlers) readRows(
	ctx context.Context, events reader.Reader, span reader.Span, filter query.Filter, columns query.Columns, limit int,
) (rows views.Rows, err error) {
	hits, err := events.Newest(ctx, span, filter, limit+1)
	if err != nil {
		return rows, err
	}
	rows.More = len(hits) > limit
	for _, hit := range hits[:min(len(hits), limit)] {
		html, err := h.rowHTML(ctx, events, hit, filter, columns)
		if fault.Is(err, fault.NotFound) {
			if hit.Seq >= events.Extent().Oldest {
				continue // An admin has deleted it.
			}
			return views.Rows{HTML: rows.HTML}, nil // Retention has removed the rest.
		} else if err != nil {
			return rows, err
		}
		rows.HTML, rows.LastSeq = append(rows.HTML, html), hit.Seq
	}
	return rows, nil
}

// readRowsAndGap also counts the matches that did not fit.
func (h *handlers) readRowsAndGap(
	ctx context.Context, events reader.Reader, span reader.Span, filter query.Filter, columns query.Columns, limit int,
) (views.Rows, error) {
	rows, err := h.readRows(ctx, events, span, filter, columns, limit)
	if err == nil && rows.More {
		rows.Left, err = events.Count(ctx, reader.Span{After: span.After, Before: rows.LastSeq}, filter)
	}
	return rows, err
}

func (h *handlers) rowsFeed(c echo.Context) (feed, error) {
	cursor, err := h.cursorOf(c)
	if err != nil {
		return nil, err
	}
	filter, err := filterOf(c)
	columns := columnsOf(c)
	most := min(maxRowsAtOnce, h.Config.PageRows)
	allowance, updated := most, time.Now()

	return func(ctx context.Context, out *stream) error {
		return follow(ctx, h.Events.Changed(), updatePause, func() error {
			span := reader.Span{After: cursor, Before: h.Events.Extent().Newest + 1}
			defer out.Cursor.Store(span.Before - 1)
			allowance = min(most, allowance+rowsPerUpdate*max(1, int(time.Since(updated)/updatePause)))
			rows, err := h.readRowsAndGap(ctx, h.events(c), span, filter, columns, allowance)
			cursor = span.Before - 1
			if err != nil || len(rows.HTML) == 0 {
				return err
			}
			var html bytes.Buffer
			if err := views.NewRows(rows, span.After).Render(ctx, &html); err != nil {
				return err
			}
			allowance, updated = allowance-len(rows.HTML), time.Now()
			return out.write(ctx, appendData(appendID(nil, cursor), html.Bytes()))
		})
	}, err
}
