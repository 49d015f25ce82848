package handlers

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"iter"
	"slices"

	"github.com/labstack/echo/v4"

	"cloudevent-player/internal/api"
	"cloudevent-player/internal/event"
	"cloudevent-player/internal/query"
	"cloudevent-player/internal/reader"
)

// cursorOf returns the seq after which a stream starts.
// It uses the Last-Event-ID header, then the parameter after, and then the end of the log.
func (h *handlers) cursorOf(c echo.Context) (int64, error) {
	newest := h.Events.Extent().Newest
	cursor, err := parseWholeNumber("after", c.QueryParam("after"), newest, 0)
	if err != nil {
		return 0, err
	}
	// A browser cannot change the id that it resumes from, so an invalid id is ignored instead of rejected.
	if resumed, err := parseWholeNumber("", cmp.Or(c.Request().Header.Get("Last-Event-ID"), "none"), 0, 0); err == nil {
		cursor = resumed
	}
	return min(cursor, newest), nil
}

// eventStream sends every matching event, in order, as fast as the client reads them.
func (h *handlers) eventStream(c echo.Context) error {
	cursor, err := h.cursorOf(c)
	if err != nil {
		return err
	}
	filter, err := filterOf(c)
	if err != nil {
		return err
	}
	format, err := streamFormatOf(c)
	if err != nil {
		return err
	}
	if err := h.events(c).Err(); err != nil {
		return err // The stream has not begun, so the error can still be a status.
	}
	current := h.currentEvents(c)
	return h.serveStream(c, func(ctx context.Context, out *stream) error {
		if err := out.write(ctx, h.appendPosition(nil, format, cursor)); err != nil {
			return err
		}
		return follow(ctx, h.Events.Changed(), 0, func() error {
			for {
				out.Cursor.Store(cursor)
				cursor, err = h.sendEventsAfter(ctx, out, current, cursor, filter, format)
				out.Cursor.Store(cursor)
				if !errors.Is(err, errLimitsChanged) {
					return err
				}
			}
		})
	})
}

func (h *handlers) sendEventsAfter(
	ctx context.Context, out *stream, current *currentEvents, cursor int64, filter query.Filter, format streamFormat,
) (int64, error) {
	var messages []byte
	newest := h.Events.Extent().Newest
	lost := false
	events, _ := current.get(ctx)
	// These are looked for first, so that an event that is decoded meanwhile is found by one of the two searches.
	undecoded, err := events.UndecodedSeqs(ctx, reader.Span{After: cursor, Before: newest + 1}, filter)
	if err != nil {
		return cursor, err
	}
	hasUndecoded := len(undecoded) > 0
	// reportGaps reports the events before seq that retention deleted before they could be sent, and the unreadable ones.
	// The counts include events that would not have matched the filter.
	reportGaps := func(seq int64) error {
		if last := min(seq, h.Events.Extent().Oldest) - 1; lost && last > cursor {
			messages = appendGap(messages, api.Gap{First: cursor + 1, Last: last, Missed: last - cursor})
		}
		lost = false
		if seq <= cursor+1 {
			return nil
		}
		unreadable, err := events.Unreadable(ctx, reader.Span{After: cursor, Before: seq}, filter)
		for _, seqs := range unreadable {
			count := api.SeqRanges{seqs}.Count()
			messages = appendGap(messages, api.Gap{First: seqs.First, Last: seqs.Last, Missed: count,
				Skipped: api.Skipped{Unreadable: count}})
		}
		messages, undecoded = appendPassedOver(messages, undecoded, cursor, seq)
		return err
	}

	span := reader.Span{After: cursor, Before: newest + 1, OnLoss: func() { lost = true }}
	records := current.untilChanged(ctx, events.Find(ctx, span, filter))
	err = h.responses.withEachRecord(records, copyMode(format == structuredFormat), func(record *event.Record) (err error) {
		if err := reportGaps(record.Seq); err != nil {
			return err
		}
		cursor = record.Seq
		messages, err = out.writeRecord(ctx, messages, record.Seq, h.streamData(format, record))
		return err
	})
	if err == nil {
		err = reportGaps(newest + 1)
	}
	if err != nil {
		_ = out.write(ctx, messages) // The earlier messages are complete, and the client resumes after them.
		return cursor, err
	}
	if newest > cursor || hasUndecoded { // The client speaks of undecoded events when it gets a position.
		messages = h.appendPosition(messages, format, newest)
	}
	return newest, out.write(ctx, messages)
}

// appendPassedOver reports those of some undecoded events that lie between two seqs, and returns the later ones.
func appendPassedOver(messages []byte, undecoded []int64, after, before int64) ([]byte, []int64) {
	from, _ := slices.BinarySearch(undecoded, after+1)
	to, _ := slices.BinarySearch(undecoded, before)
	if count := int64(to - from); count > 0 {
		messages = appendGap(messages,
			api.Gap{First: undecoded[from], Last: undecoded[to-1], Missed: count, Skipped: api.Skipped{Undecoded: count}})
	}
	return messages, undecoded[to:]
}

func appendGap(messages []byte, gap api.Gap) []byte {
	data, _ := json.Marshal(gap) //nolint:errchkjson // It has only numbers.
	return appendData(append(appendID(messages, gap.Last), "event: gap\n"...), data)
}

// writeRecord appends a record to the pending messages, and returns the bytes that are still unsent.
// A large record is written in chunks, so that no copy of it is held for a stalled client.
func (s *stream) writeRecord(ctx context.Context, pending []byte, seq int64, data iter.Seq[string]) ([]byte, error) {
	s.mu.Lock() // A heartbeat must not be written between two chunks.
	defer s.mu.Unlock()
	pending = append(appendID(pending, seq), "data: "...)
	partlyWritten := false
	for part := range data {
		for len(pending)+len(part) > chunkBytes {
			room := max(0, chunkBytes-len(pending))
			pending = append(pending, part[:room]...)
			if err := s.writeLocked(ctx, pending); err != nil {
				return nil, err
			}
			pending = pending[:0]
			part = part[room:]
			partlyWritten = true
		}
		pending = append(pending, part...)
	}
	pending = append(pending, "\n\n"...)
	if !partlyWritten {
		return pending, nil
	}
	defer s.Cursor.Store(seq)
	return pending[:0], s.writeLocked(ctx, pending)
}
