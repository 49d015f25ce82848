package handlers

import (
	"fmt"
	"strconv"

	"github.com/labstack/echo/v4"

	"cloudevent-player/internal/event"
	"cloudevent-player/internal/fault"
	"cloudevent-player/internal/reader"
)

const (
	defaultPageEvents = 100
	maxPageEvents     = 1000
)

// spanOf reads the query parameters before and after.
// The order is oldest first if after is given, and otherwise newest first.
func spanOf(c echo.Context) (span reader.Span, err error) {
	if span.After, err = seqParam(c, "after"); err != nil {
		return span, err
	}
	if span.Before, err = seqParam(c, "before"); err != nil {
		return span, err
	}
	if c.QueryParam("before") != "" {
		span.Before = max(span.Before, 1) // The store would take 0 to mean the end of the log.
	}
	span.NewestFirst = c.QueryParam("after") == ""
	return span, nil
}

func pageLimit(c echo.Context) (int64, error) {
	limit, err := parseWholeNumber("limit", c.QueryParam("limit"), defaultPageEvents, 1)
	return min(limit, maxPageEvents), err
}

// listEvents writes each event as soon as it is read, because a thousand large events would not fit in memory.
func (h *handlers) listEvents(c echo.Context) error {
	span, err := spanOf(c)
	if err != nil {
		return err
	}
	limit, err := pageLimit(c)
	if err != nil {
		return err
	}
	filter, err := filterOf(c)
	if err != nil {
		return err
	}
	if err := h.awaitMatch(c, span, filter); err != nil {
		return err
	}

	out := newDownload(c, echo.MIMEApplicationJSON)
	_, _ = out.WriteString(`{"events":[`)
	oldest := h.Events.Extent().Oldest
	next := "null"
	var count, lastSeq int64
	for record, err := range h.events(c).Find(c.Request().Context(), span, filter) {
		if err != nil {
			return err
		}
		if count == limit {
			next, span = strconv.FormatInt(lastSeq, 10), span.UpTo(lastSeq)
			break
		}
		count++
		if count > 1 {
			_ = out.WriteByte(',')
		}
		err := h.responses.withRecord(record, sharedRecord, func() error { return record.WriteJSON(out, oldest) })
		if err != nil {
			return err
		}
		lastSeq = record.Seq
	}
	skipped, err := h.skipped(c, span, filter)
	if err != nil {
		return err
	}
	_, _ = out.WriteString(`],"next":` + next)
	if skipped.Unreadable > 0 {
		_, _ = out.WriteString(`,"unreadable":` + strconv.FormatInt(skipped.Unreadable, 10))
	}
	if skipped.Undecoded > 0 {
		_, _ = out.WriteString(`,"undecoded":` + strconv.FormatInt(skipped.Undecoded, 10))
	}
	_, _ = out.WriteString("}\n")
	return out.Flush()
}

func (h *handlers) recordOf(c echo.Context) (*event.Record, error) {
	seq, err := parseWholeNumber("seq", c.Param("seq"), 0, 0)
	if err != nil {
		failure := fault.New(fault.NotFound, "there is no such event: a seq is a whole number")
		if c.Request().URL.Path == SinkPath {
			failure.Message = "this path only receives events"
			failure.Hint = "Send events here with POST or PUT."
		}
		return nil, failure
	}
	return h.events(c).Get(c.Request().Context(), seq)
}

func (h *handlers) getEvent(c echo.Context) error {
	record, err := h.recordOf(c)
	if err != nil {
		return err
	}
	return h.responses.withRecord(record, sharedRecord, func() error {
		out := newDownload(c, echo.MIMEApplicationJSON)
		_ = record.WriteJSON(out, h.Events.Extent().Oldest)
		_ = out.WriteByte('\n')
		return out.Flush()
	})
}

func (h *handlers) downloadRaw(c echo.Context) error {
	record, err := h.recordOf(c)
	if err != nil {
		return err
	}
	return h.responses.withRecord(record, copyMode(record.Mode == event.Binary), func() error {
		setAttachmentHeaders(c, record.FileName())
		// Never use the sender's content type: it could be one that a browser executes.
		return sendText(c, echo.MIMEOctetStream, record.Raw())
	})
}

func (h *handlers) downloadJSON(c echo.Context) error {
	record, err := h.recordOf(c)
	if err != nil {
		return err
	}
	return h.responses.withRecord(record, copyMode(record.Mode == event.Binary), func() error {
		setAttachmentHeaders(c, fmt.Sprintf("event-%d.json", record.Seq))
		return sendText(c, event.StructuredType, record.AsStructured())
	})
}
