package event

import (
	"cmp"
	"encoding/base64"
	"encoding/json"
	"slices"
	"strings"

	"github.com/tidwall/gjson"

	"cloudevent-player/internal/fault"
	"cloudevent-player/internal/rawjson"
)

const (
	// ImportedBy starts the request of an imported event. It is stored, so it must not change.
	ImportedBy = "Imported from a file by "

	maxImportedWarningBytes = 2000
)

// Exported is what a record in a file says of its event, and only a schema can confirm.
type Exported struct {
	// Envelope is the bytes of a whole event in another format than JSON. Data is the data as it was decoded at that time.
	Envelope, Data string
}

// exportedRecord is the members of a record that an import reads. Violations and decoded data are derived anew.
type exportedRecord struct {
	Event    json.RawMessage `json:"event"`
	Mode     Mode            `json:"mode"`
	Warnings []string        `json:"warnings"`
	Masked   []string        `json:"masked"`
	Origin   struct {
		Name      string `json:"name"`
		Topic     string `json:"topic"`
		Partition *int64 `json:"partition"`
		Offset    *int64 `json:"offset"`
	} `json:"origin"`
	Headers []struct {
		Name     string  `json:"name"`
		Value    *string `json:"value"`
		IsBase64 bool    `json:"is_base64"`
		IsMasked bool    `json:"is_masked"`
	} `json:"headers"`
	Decoded struct {
		Data json.RawMessage `json:"data"`
	} `json:"decoded"`
	Exact exactPart `json:"exact"`
}

// IsExactRecord reports whether an object is one that WriteExact wrote.
func IsExactRecord(object gjson.Result) bool {
	return object.Get("exact").IsObject() && object.Get("event").IsObject()
}

// ImportRecord decodes what WriteExact wrote. If the member event has been edited, it counts and the exact bytes are dropped,
// so that no reader or gateway gets bytes that differ from the event that is shown.
func ImportRecord(text string) (Received, *fault.Error) {
	var record exportedRecord
	if err := json.Unmarshal([]byte(text), &record); err != nil {
		return Received{}, fault.New(fault.Invalid, "the record is damaged: %s", Clip(err.Error(), 200))
	}
	if !rawjson.StartsObjectOrArray(string(record.Event)) {
		return Received{}, fault.New(fault.Invalid, "the record is damaged: its event is not an object")
	}
	if !slices.Contains([]Mode{Binary, Structured, Batch, Imported}, record.Mode) {
		return Received{}, fault.New(fault.Invalid, "the record has the unknown mode %s", quoted(string(record.Mode)))
	}
	received, err := Import(compactJSON(string(record.Event)))
	if err != nil {
		return Received{}, err
	}
	if record.Mode == Binary {
		received.Original = "" // In this mode it would be taken for the body.
	}
	received.Mode, received.Request = record.Mode, Request(record.Exact.Request)
	received.TraceID = cmp.Or(received.TraceID, traceID("00-"+record.Exact.TraceID))
	if record.Exact.Origin != nil {
		if err := received.restoreOrigin(&record); err != nil {
			return Received{}, err
		}
	}
	received.Exported = &Exported{Data: compactJSON(string(record.Decoded.Data))}
	if len(record.Exact.Bytes) > 0 {
		received.restoreBytes(string(record.Exact.Bytes))
	}
	received.restoreWarnings(&record)
	return received, nil
}

func (r *Received) restoreOrigin(record *exportedRecord) *fault.Error {
	exact, place := record.Exact.Origin, record.Origin
	if !exact.Binding.IsKnown() {
		return fault.New(fault.Invalid, "the record's origin has the unknown binding %s", quoted(string(exact.Binding)))
	}
	r.Origin = &Origin{
		Binding: exact.Binding, Name: place.Name, Topic: place.Topic, Partition: place.Partition, Offset: place.Offset,
		Time: exact.Time, BodyIsNull: exact.BodyIsNull && r.Mode == Binary && !r.HasData(), IsImported: true,
	}
	if exact.Key != nil {
		r.Origin.Key = new(string(*exact.Key))
	}
	for _, listed := range record.Headers {
		header := Header{Name: listed.Name, IsNull: listed.Value == nil, IsMasked: listed.IsMasked}
		if listed.Value != nil {
			header.Value = *listed.Value
		}
		if listed.IsBase64 {
			value, err := base64.StdEncoding.DecodeString(header.Value)
			if err != nil {
				return fault.New(fault.Invalid, "the record's header %s is not Base64", quoted(listed.Name))
			}
			header.Value = string(value)
		}
		r.Origin.Headers = append(r.Origin.Headers, header)
	}
	binding, host := r.Request.Broker()
	if binding != exact.Binding { // A mask withholds the address.
		host = "broker.invalid"
	}
	r.Request = (&Message{Binding: exact.Binding, Origin: *r.Origin}).Address(host)
	return nil
}

// restoreBytes decodes the bytes as they were decoded on arrival, and takes them if that gives the same event.
func (r *Received) restoreBytes(raw string) {
	if r.Mode == Binary {
		var attributes rawjson.Object
		for name, value := range rawjson.Members(r.JSON) {
			if !IsDataMember(name) {
				attributes = attributes.WithJSON(name, value.Raw)
			}
		}
		r.takeIfSame(Parse(new(warnings).withBody(attributes, r.ContentType, raw).Close()), raw)
		return
	}
	switch events, _ := decodeJSON(r.EnvelopeType(), raw); {
	case len(events) == 0:
		r.Exported.Envelope = raw
	case len(events) == 1 && events[0].Mode == Structured:
		r.takeIfSame(events[0].Event, raw)
	}
}

// RestoreEnvelope takes the exported envelope as the event's bytes, if the JSON that it converts to is the same event.
func (r *Received) RestoreEnvelope(json string) {
	if events, _ := decodeJSON(StructuredType, json); len(events) == 1 {
		r.takeIfSame(events[0].Event, r.Exported.Envelope)
	}
}

// EnvelopeType returns the content type of the request or the message that brought the event.
func (r *Received) EnvelopeType() string {
	if r.Origin != nil {
		return (&Message{Binding: r.Origin.Binding, Headers: r.Origin.Headers}).contentType()
	}
	return r.Request.Header("Content-Type")
}

func (r *Received) takeIfSame(restored Event, raw string) {
	if compactJSON(restored.JSON) != r.JSON {
		return
	}
	r.Event, r.Original = restored, ""
	if r.Raw() != raw {
		r.Original = raw
	}
}

// restoreWarnings keeps the record's own, since those about the delivery cannot be derived again.
func (r *Received) restoreWarnings(record *exportedRecord) {
	all := slices.Concat(record.Warnings, r.Warnings)
	if len(record.Masked) > 0 {
		all = append(all, "These fields were masked for whoever exported the event: "+strings.Join(record.Masked, ", ")+".")
	}
	if record.Exact.Origin != nil && record.Exact.Origin.IsWithheld {
		all = append(all, "The message's key and headers were withheld from whoever exported it.")
	}
	r.Warnings = nil
	for _, warning := range all {
		if warning = Clip(warning, maxImportedWarningBytes); !slices.Contains(r.Warnings, warning) {
			r.warn("%s", warning)
		}
	}
}

// IsImported reports whether the event came from a file. One from the format records keeps the mode in which it first came.
func (r *Received) IsImported() bool {
	return r.Mode == Imported || r.Origin != nil && r.Origin.IsImported || strings.HasPrefix(string(r.Request), ImportedBy)
}

// NoteImporter names who imports a record in its request. A record with an origin keeps its broker's address there.
func (r *Received) NoteImporter(username string) {
	if r.Origin != nil || r.Request == "" {
		return
	}
	line := ImportedBy + username
	if !strings.HasPrefix(string(r.Request), ImportedBy) {
		line += "; it first came as " + r.Request.Line()
	}
	r.Request = Request(line) + r.Request[len(r.Request.Line()):]
}
