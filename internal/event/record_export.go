package event

import (
	"bufio"
	"bytes"
	"cmp"
	"encoding/json"
	"time"

	"cloudevent-player/internal/rawjson"
)

// exactPart is what a line of the export format records has beyond the API's record.
type exactPart struct {
	TraceID string `json:"trace_id,omitempty"`
	Request string `json:"request,omitempty"`
	// Bytes are those that were received. They are left out if the member event gives them already.
	Bytes  []byte       `json:"bytes_base64,omitempty"`
	Origin *exactOrigin `json:"origin,omitempty"`
}

type exactOrigin struct {
	Binding    Binding   `json:"binding"`
	Key        *[]byte   `json:"key_base64,omitempty"`
	Time       time.Time `json:"timestamp,omitzero"`
	BodyIsNull bool      `json:"value_is_null,omitempty"`
	IsWithheld bool      `json:"withheld,omitempty"`
}

// WriteExact writes the API's record with the further member exact, from which ImportRecord restores the event as it came.
func (r *Record) WriteExact(out *bufio.Writer, oldest int64) error {
	exact := exactPart{TraceID: r.TraceID, Request: string(r.Request)}
	if r.Original != "" || compactJSON(r.JSON) != r.JSON {
		exact.Bytes = []byte(r.Raw())
	}
	if o := r.Origin; o != nil {
		exact.Origin = &exactOrigin{Binding: o.Binding, BodyIsNull: o.BodyIsNull, IsWithheld: o.IsWithheld}
		if year := o.Time.UTC().Year(); year >= 0 && year <= 9999 { // RFC 3339 has no other years.
			exact.Origin.Time = o.Time.UTC()
		}
		if o.Key != nil {
			exact.Origin.Key = new([]byte(*o.Key))
		}
	}
	exactJSON, err := json.Marshal(exact)
	var record bytes.Buffer
	buffered := bufio.NewWriter(&record)
	if err := cmp.Or(err, r.WriteJSON(buffered, oldest), buffered.Flush()); err != nil {
		return err
	}
	_, _ = out.Write(bytes.TrimSuffix(record.Bytes(), []byte("}"))) // The last write returns the same error.
	_, _ = out.WriteString(`,"exact":`)
	_, _ = out.Write(exactJSON)
	return out.WriteByte('}')
}

func compactJSON(text string) string { return string(rawjson.AppendCompact(nil, text)) }
