package handlers

import (
	"cmp"
	"time"

	"github.com/labstack/echo/v4"

	"cloudevent-player/internal/event"
	"cloudevent-player/internal/fault"
	"cloudevent-player/internal/store"
)

// export streams the events that the log held when it began, oldest first.
func (h *handlers) export(c echo.Context) error {
	name := cmp.Or(c.QueryParam("format"), "json")
	format, known := event.FormatNamed(name)
	if !known {
		return fault.New(fault.Invalid, "format must be json, ndjson or csv")
	}

	attach(c, "events-"+time.Now().UTC().Format("20060102-150405")+"."+name)
	out := newDownload(c, format.ContentType)
	out.buffer = append(out.buffer, format.Start...)
	between := ""
	for record, err := range h.Store.Log.Events(c.Request().Context(), store.Span{}) {
		if err != nil {
			return err
		}
		out.buffer, between = format.Append(append(out.buffer, between...), record), format.Between
		if err := out.flushIfFull(); err != nil {
			return err
		}
	}
	out.buffer = append(out.buffer, format.End...)
	return out.flush()
}
