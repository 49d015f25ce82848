package handlers

import (
	"cmp"
	"context"
	"fmt"

	"github.com/labstack/echo/v4"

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

// eventStream sends every event, in order, as fast as the reader takes them.
func (h *handlers) eventStream(c echo.Context) error {
	cursor, err := h.cursorOf(c)
	if err != nil {
		return err
	}
	return h.serveStream(c, func(ctx context.Context, out *stream) error {
		return follow(ctx, &h.Store.Log.Changed, 0, func() (err error) {
			cursor, err = h.sendEventsAfter(ctx, out, cursor)
			return err
		})
	})
}

func (h *handlers) sendEventsAfter(ctx context.Context, out *stream, cursor int64) (int64, error) {
	var messages []byte
	skipTo := func(seq int64) {
		if seq > cursor {
			messages = fmt.Appendf(appendID(messages, seq), "event: gap\ndata: {\"first\":%d,\"last\":%d,\"missed\":%d}\n\n",
				cursor+1, seq, seq-cursor)
			cursor = seq
		}
	}

	extent := h.Store.Log.Extent()
	skipTo(extent.Oldest - 1)
	for record, err := range h.Store.Log.Events(ctx, store.Span{After: cursor, Before: extent.Newest + 1}) {
		if err != nil {
			return cursor, err
		}
		skipTo(record.Seq - 1)
		cursor = record.Seq
		messages = append(record.AppendStreamJSON(append(appendID(messages, cursor), "data: "...)), "\n\n"...)
		if len(messages) >= 64<<10 {
			if err := out.write(ctx, messages); err != nil {
				return cursor, err
			}
			messages = messages[:0]
		}
	}
	return cursor, out.write(ctx, messages)
}
