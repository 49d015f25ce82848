package handlers

import (
	"cmp"
	"context"
	"fmt"

	"github.com/labstack/echo/v4"

	"cloudevent-player/internal/query"
	"cloudevent-player/internal/store"
)

// cursorOf returns the seq that a stream goes on from: Last-Event-ID, else after=, else the end of the log.
func (h *handlers) cursorOf(c echo.Context) (int64, error) {
	newest := h.Store.Log.Extent().Newest
	cursor, err := wholeNumber("after", c.QueryParam("after"), newest, 0)
	if err != nil {
		return 0, err
	}
	// A browser cannot change the id that it resumes from, so one that is not ours is dropped and not refused.
	if resumed, err := wholeNumber("", cmp.Or(c.Request().Header.Get("Last-Event-ID"), "none"), 0, 0); err == nil {
		cursor = resumed
	}
	return min(cursor, newest), nil
}

// eventStream sends every match, in order, as fast as the reader takes them.
func (h *handlers) eventStream(c echo.Context) error {
	cursor, err := h.cursorOf(c)
	if err != nil {
		return err
	}
	filter, err := h.filterOf(c)
	if err != nil {
		return err
	}
	return h.serveStream(c, func(ctx context.Context, out *stream) error {
		return follow(ctx, &h.Store.Log.Changed, 0, func() (err error) {
			out.Cursor.Store(cursor)
			cursor, err = h.sendEventsAfter(ctx, out, cursor, filter)
			out.Cursor.Store(cursor)
			return err
		})
	})
}

func (h *handlers) sendEventsAfter(ctx context.Context, out *stream, cursor int64, filter query.Filter) (int64, error) {
	var messages []byte
	newest, lost := h.Store.Log.Extent().Newest, false
	// reportGap says what retention took before seq. Under a filter, not all of that need have matched.
	reportGap := func(seq int64) {
		if last := min(seq, h.Store.Log.Extent().Oldest) - 1; lost && last > cursor {
			messages = fmt.Appendf(appendID(messages, last), "event: gap\ndata: {\"first\":%d,\"last\":%d,\"missed\":%d}\n\n",
				cursor+1, last, last-cursor)
		}
		lost = false
	}

	span := store.Span{After: cursor, Before: newest + 1, OnLoss: func() { lost = true }}
	for record, err := range h.Store.Log.Find(ctx, span, filter) {
		if err != nil {
			return cursor, err
		}
		reportGap(record.Seq)
		cursor = record.Seq
		messages = append(record.AppendStreamJSON(append(appendID(messages, cursor), "data: "...)), "\n\n"...)
		if len(messages) >= 64<<10 {
			if err := out.write(ctx, messages); err != nil {
				return cursor, err
			}
			messages = messages[:0]
			out.Cursor.Store(cursor)
		}
	}
	reportGap(newest + 1)
	return newest, out.write(ctx, messages)
}
