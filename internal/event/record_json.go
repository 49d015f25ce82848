package event

import (
	"strconv"
	"time"
)

// TimeLayout writes the time of arrival with a fixed width, so that it sorts as text.
const TimeLayout = "2006-01-02T15:04:05.000000Z07:00"

// AppendJSON appends the record as the API gives it, on one line.
// It is written by hand because encoding/json would parse and escape the event again.
func (r *Record) AppendJSON(dst []byte, oldest int64) []byte {
	dst = strconv.AppendInt(append(dst, `{"seq":`...), r.Seq, 10)
	dst = appendTime(append(dst, `,"received_at":`...), r.ReceivedAt)
	dst = AppendCompact(append(dst, `,"event":`...), r.JSON)
	dst = append(dst, `,"warnings":[`...)
	for i, warning := range r.Warnings {
		if i > 0 {
			dst = append(dst, ',')
		}
		dst = appendString(dst, validUTF8(warning))
	}
	dst = appendString(append(dst, `],"mode":`...), string(r.Mode))
	dst = strconv.AppendBool(append(dst, `,"duplicate":`...), r.IsDuplicate(oldest))
	return append(dst, '}')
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

func appendTime(dst []byte, t time.Time) []byte {
	return append(t.UTC().AppendFormat(append(dst, '"'), TimeLayout), '"')
}
