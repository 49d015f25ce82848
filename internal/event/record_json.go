package event

import (
	"bufio"
	"strconv"

	"cloudevent-player/internal/rawjson"
)

// TimeLayout formats the time of arrival with a fixed width, so that times sort correctly as text.
const TimeLayout = "2006-01-02T15:04:05.000000Z07:00"

// WriteJSON writes the record in the API's format, on one line and without copying the event. It does not use
// encoding/json, which would parse and escape the event again.
func (r *Record) WriteJSON(out *bufio.Writer, oldest int64) error {
	dst := strconv.AppendInt(append(out.AvailableBuffer(), `{"seq":`...), r.Seq, 10)
	dst = r.ReceivedAt.UTC().AppendFormat(append(dst, `,"received_at":"`...), TimeLayout)
	_, _ = out.Write(append(dst, `","event":`...)) // The last write returns the same error.
	_ = rawjson.WriteCompact(out, r.JSON)
	dst = append(out.AvailableBuffer(), `,"warnings":[`...)
	for i, warning := range r.Warnings {
		if i > 0 {
			dst = append(dst, ',')
		}
		dst = rawjson.AppendString(dst, rawjson.ValidUTF8(warning))
	}
	if len(r.Masked) > 0 {
		dst = append(dst, `],"masked":[`...)
		for _, name := range r.Masked {
			dst = append(rawjson.AppendString(dst, name), ',')
		}
		dst = dst[:len(dst)-1]
	}
	dst = rawjson.AppendString(append(dst, `],"mode":`...), string(r.Mode))
	dst = strconv.AppendBool(append(dst, `,"duplicate":`...), r.IsDuplicate(oldest))
	if len(r.Violations) > 0 {
		dst = append(append(dst, `,"violations":`...), r.Violations.JSON()...)
	}
	if r.Decoded != nil {
		_, _ = out.Write(dst)
		r.Decoded.writeJSON(out)
		dst = out.AvailableBuffer()
	}
	if r.Origin != nil {
		dst = r.Origin.appendJSON(append(dst, `,"origin":`...))
		dst = appendHeadersJSON(dst, r.Origin.Headers)
	}
	_, err := out.Write(append(dst, '}'))
	return err
}

// writeJSON leaves any error to the next write.
func (d *Decoded) writeJSON(out *bufio.Writer) {
	members := rawjson.Object{}.WithString("format", d.Format).WithString("schema", rawjson.ValidUTF8(d.Schema))
	_, _ = out.WriteString(`,"decoded":`)
	if d.Data == "" {
		_, _ = out.WriteString(members.WithString("error", d.Failure).WithJSON("pending", strconv.FormatBool(d.IsPending)).Close())
		return
	}
	_, _ = out.Write(members.Key("data"))
	_ = rawjson.WriteCompact(out, d.Data)
	_ = out.WriteByte('}')
}

func (o *Origin) appendJSON(dst []byte) []byte {
	dst = rawjson.AppendString(append(dst, `{"name":`...), rawjson.ValidUTF8(o.Name))
	dst = rawjson.AppendString(append(dst, `,"topic":`...), rawjson.ValidUTF8(o.Topic))
	if o.Partition != nil {
		dst = strconv.AppendInt(append(dst, `,"partition":`...), *o.Partition, 10)
	}
	if o.Offset != nil {
		dst = strconv.AppendInt(append(dst, `,"offset":`...), *o.Offset, 10)
	}
	if o.Key != nil {
		text := o.KeyText()
		dst = rawjson.AppendString(append(dst, `,"key":`...), text)
		if text != *o.Key && o.DecodedKey == "" {
			dst = append(dst, `,"key_is_base64":true`...)
		}
	}
	if o.IsImported {
		dst = append(dst, `,"imported":true`...)
	}
	return append(dst, '}')
}

func appendHeadersJSON(dst []byte, headers []Header) []byte {
	if len(headers) == 0 {
		return dst
	}
	dst = append(dst, `,"headers":[`...)
	for _, header := range headers {
		dst = append(rawjson.AppendString(append(dst, `{"name":`...), rawjson.ValidUTF8(header.Name)), `,"value":`...)
		text := textOrBase64(header.Value)
		if header.IsNull {
			dst = append(dst, "null"...)
		} else {
			dst = rawjson.AppendString(dst, text)
		}
		if text != header.Value {
			dst = append(dst, `,"is_base64":true`...)
		}
		if header.IsMasked {
			dst = append(dst, `,"is_masked":true`...)
		}
		dst = append(dst, "},"...)
	}
	return append(dst[:len(dst)-1], ']')
}

// StreamJSON yields the record in the event stream's format, on one line. It yields pieces in order to avoid a copy.
func (r *Record) StreamJSON(yield func(string) bool) {
	if !yield(`{"timed":"` + r.ReceivedAt.UTC().Format(TimeLayout) + `","cloudevent":`) {
		return
	}
	for piece := range rawjson.CompactPieces(r.JSON) {
		if !yield(piece) {
			return
		}
	}
	yield("}")
}
