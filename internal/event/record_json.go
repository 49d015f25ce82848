package event

import (
	"bufio"
	"strconv"
)

// TimeLayout writes the time of arrival with a fixed width, so that it sorts as text.
const TimeLayout = "2006-01-02T15:04:05.000000Z07:00"

// WriteJSON writes the record as the API gives it, on one line, without a copy of the event.
// It is written by hand because encoding/json would parse and escape the event again.
func (r *Record) WriteJSON(out *bufio.Writer, oldest int64) error {
	dst := strconv.AppendInt(append(out.AvailableBuffer(), `{"seq":`...), r.Seq, 10)
	dst = r.ReceivedAt.UTC().AppendFormat(append(dst, `,"received_at":"`...), TimeLayout)
	_, _ = out.Write(append(dst, `","event":`...)) // the last write repeats any error
	_ = writeCompact(out, r.JSON)
	dst = append(out.AvailableBuffer(), `,"warnings":[`...)
	for i, warning := range r.Warnings {
		if i > 0 {
			dst = append(dst, ',')
		}
		dst = appendString(dst, validUTF8(warning))
	}
	dst = appendString(append(dst, `],"mode":`...), string(r.Mode))
	dst = strconv.AppendBool(append(dst, `,"duplicate":`...), r.IsDuplicate(oldest))
	_, err := out.Write(append(dst, '}'))
	return err
}

// StreamJSON yields the record as the event stream gives it, on one line. It comes in pieces, and copies nothing.
func (r *Record) StreamJSON(yield func(string) bool) {
	if !yield(`{"timed":"` + r.ReceivedAt.UTC().Format(TimeLayout) + `","cloudevent":`) {
		return
	}
	for piece := range compacted(r.JSON) {
		if !yield(piece) {
			return
		}
	}
	yield("}")
}

func writeCompact(out *bufio.Writer, json string) error {
	for piece := range compacted(json) {
		if _, err := out.WriteString(piece); err != nil {
			return err
		}
	}
	return nil
}
