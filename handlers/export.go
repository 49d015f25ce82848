package handlers

import (
	"cmp"
	"net/url"
	"time"

	"github.com/labstack/echo/v4"

	"cloudevent-player/internal/event"
	"cloudevent-player/internal/eventfile"
	"cloudevent-player/internal/fault"
	"cloudevent-player/internal/query"
	"cloudevent-player/internal/store"
)

// export streams the matching events that were in the log when the export began, oldest first.
func (h *handlers) export(c echo.Context) error {
	name := cmp.Or(c.QueryParam("format"), "json")
	format, err := h.exportFormat(name, c.QueryParams())
	if err != nil {
		return err
	}

	span, err := spanOf(c)
	if err != nil {
		return err
	}
	filter, err := filterOf(c)
	if err != nil {
		return err
	}

	h.audit(c, store.ActionExport, "events as %s, with %s", name, filter.Outline())
	ctx, release, err := h.registerLongRequest(c, time.Time{})
	if err != nil {
		return err
	}
	defer release()
	setAttachmentHeaders(c, "events-"+time.Now().UTC().Format("20060102-150405")+"."+name)
	out := newDownload(c, format.ContentType)
	_, _ = out.WriteString(format.Start)
	separator := ""
	records := h.currentEvents(c).untilChanged(ctx, h.events(c).FindWhole(ctx, span, filter))
	err = h.responses.withEachRecord(records, copyMode(format.Copies), func(record *event.Record) error {
		_, _ = out.WriteString(separator)
		separator = format.Between
		return format.Write(out, record)
	})
	if err != nil {
		return err
	}
	_, _ = out.WriteString(format.End)
	return out.Flush()
}

// exportFormat applies the parameter columns to CSV. The JSON formats always hold whole events.
func (h *handlers) exportFormat(name string, parameters url.Values) (eventfile.Format, error) {
	if name == "records" {
		return eventfile.Records(h.Events.Extent().Oldest), nil
	}
	format, known := eventfile.FormatNamed(name)
	if !known {
		return format, fault.New(fault.Invalid, "format must be json, ndjson, records or csv")
	}
	if name != "csv" {
		return format, nil
	}
	columns, err := query.ColumnsFromURL(parameters)
	if err != nil || len(columns) == 0 {
		return format, err
	}
	return eventfile.CSVWithColumns(columns.Names(), func(record *event.Record, column int) eventfile.Cell {
		values := columns[column].WholeValues(record)
		return eventfile.Cell{Text: query.JoinValues(values), IsNumber: len(values) == 1 && values[0].Kind() == query.Number}
	}), nil
}

func (h *handlers) exportStorage(c echo.Context) error {
	h.audit(c, store.ActionExport, "the whole storage")
	ctx, release, err := h.registerLongRequest(c, time.Time{})
	if err != nil {
		return err
	}
	defer release()
	setAttachmentHeaders(c, "storage-"+time.Now().UTC().Format("20060102-150405")+".zip")
	out := newDownload(c, "application/zip")
	if err := (archive{h.Store, h.events(c)}).write(ctx, out); err != nil {
		return err
	}
	return out.Flush()
}
