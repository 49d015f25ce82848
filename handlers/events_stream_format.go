package handlers

import (
	"bufio"
	"cmp"
	"encoding/json"
	"iter"
	"time"

	"github.com/labstack/echo/v4"

	"cloudevent-player/internal/api"
	"cloudevent-player/internal/event"
	"cloudevent-player/internal/fault"
)

// streamFormat is what each message of the event stream holds.
type streamFormat string

const (
	eventsFormat  streamFormat = "events"
	recordsFormat streamFormat = "records"
	// structuredFormat is like recordsFormat, with each event as a replay sends it.
	structuredFormat streamFormat = "structured"
)

func streamFormatOf(c echo.Context) (streamFormat, error) {
	format := cmp.Or(streamFormat(c.QueryParam("format")), eventsFormat)
	if format != eventsFormat && format != recordsFormat && format != structuredFormat {
		return "", fault.New(fault.Invalid, "format must be events, records or structured")
	}
	return format, nil
}

// appendPosition adds nothing in the default format, whose clients may take every message for an event.
func (h *handlers) appendPosition(messages []byte, format streamFormat, seq int64) []byte {
	if format == eventsFormat {
		return messages
	}
	position := api.Position{Store: h.Events.StoreID(), Seq: seq, Newest: h.Events.Extent().Newest, Time: time.Now().UTC()}
	data, _ := json.Marshal(position) //nolint:errchkjson // its time is in range
	return appendData(append(appendID(messages, seq), "event: position\n"...), data)
}

// streamData yields the data of a record's message in pieces, so that a large event is not copied.
func (h *handlers) streamData(format streamFormat, record *event.Record) iter.Seq[string] {
	if format == eventsFormat {
		return record.StreamJSON
	}
	if format == structuredFormat {
		sendable := *record
		sendable.JSON = record.AsStructured()
		record = &sendable
	}
	return func(yield func(string) bool) {
		out := bufio.NewWriterSize(pieceWriter(yield), 1<<10)
		_ = record.WriteJSON(out, h.Events.Extent().Oldest) // It fails only if the caller has stopped.
		_ = out.Flush()
	}
}

// pieceWriter passes what is written to an iterator's yield function.
type pieceWriter func(string) bool

func (yield pieceWriter) Write(piece []byte) (int, error) { return yield.WriteString(string(piece)) }

func (yield pieceWriter) WriteString(piece string) (int, error) {
	if !yield(piece) {
		return 0, errStreamEnded
	}
	return len(piece), nil
}
