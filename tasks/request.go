package tasks

import (
	"cmp"
	"context"
	"encoding/base64"
	"math"
	"net/url"
	"strings"
	"time"

	"cloudevent-player/internal/api"
	"cloudevent-player/internal/event"
	"cloudevent-player/internal/payload"
	"cloudevent-player/internal/placeholder"
	"cloudevent-player/internal/transport"
)

const (
	maxDelay       = time.Hour
	maxConcurrency = 256
	// These two limit the memory that a task uses.
	maxRequestBytes  = 16 << 20
	maxInFlightBytes = 64 << 20
)

// Request is a request to the generator, as it was typed. It comes from the form, the API or a saved template.
type Request struct {
	Delivery
	Source, Type, Subject                   string
	RandomSource, RandomType, RandomSubject bool
	// Extensions has one line of name=value for each extension.
	Extensions, Schema, ContentType, Data string
	DataIsBase64                          bool
	// Key is that of a Kafka record. It takes the place of the extension partitionkey.
	Key         string
	KeyIsBase64 bool
	// KeySchemaID is the value of event.KeySchemaHeader, in Base64.
	KeySchemaID string
	// Template means that {{…}} in the fields is a placeholder.
	Template bool
	// Encode names the schema that turns the JSON data into bytes. WithEncoder finds it, and sets encoder.
	Encode  string
	encoder *payload.Encoder
	// KeepReplies is true or false, or empty for the player's default.
	KeepReplies string
	// Delay is in milliseconds.
	Iterations, Delay, Rate, Concurrency string
}

func (r *Request) fields() []field {
	return append(r.Delivery.fields(),
		textField("event_source", &r.Source), textField("event_type", &r.Type), textField("event_subject", &r.Subject),
		flagField("randomize_source", &r.RandomSource), flagField("randomize_type", &r.RandomType),
		flagField("randomize_subject", &r.RandomSubject),
		field{name: "extensions", text: &r.Extensions, fromJSON: extensionLines},
		textField("dataschema", &r.Schema), textField("datacontenttype", &r.ContentType),
		valueField("event_data", &r.Data), textField("key", &r.Key), flagField("key_is_base64", &r.KeyIsBase64),
		textField("key_schema_id", &r.KeySchemaID), textField("encode", &r.Encode),
		flagField("data_is_base64", &r.DataIsBase64), flagField("template", &r.Template),
		valueField("iterations", &r.Iterations), valueField("delay", &r.Delay), valueField("rate", &r.Rate),
		valueField("concurrency", &r.Concurrency), valueField("keep_replies", &r.KeepReplies),
	)
}

// ParseRequest reads the API's JSON body.
func ParseRequest(body []byte) (r Request, err error) {
	err = readJSON(r.fields(), body)
	return r, err
}

// RequestFromForm reads the generator's form.
func RequestFromForm(form url.Values) (r Request) {
	readForm(r.fields(), form)
	if r.Encode != "" { // The form shows the empty mode as structured.
		r.Mode = cmp.Or(r.Mode, string(event.Structured))
	}
	return r
}

// JSON encodes the request in the form that ParseRequest reads.
func (r Request) JSON() []byte { return writeJSON(r.fields()) }

// RequestLike returns a request that generates events like the stored one.
func RequestLike(record *event.Record) Request {
	data := record.Body()
	r := Request{
		Source: record.Source, Type: record.Type, Subject: record.Subject, ContentType: record.ContentType, Data: data.Bytes,
	}
	if r.Schema, _ = record.Attribute("dataschema"); r.Schema == "" {
		r.Schema, _ = record.Attribute("schemaurl") // Version 0.3 has this name for it.
	}
	if record.Mode == event.Binary {
		r.Mode = string(event.Binary)
	}
	r.copyKey(record.Origin)
	for name, value := range record.Extensions() {
		if name != event.TaskExtension {
			r.Extensions += extensionLine(name, value)
		}
	}
	if record.IsDecoded() {
		r.Encode, r.Data = record.Decoded.Encoding, indented(record.Decoded.Data)
		return r
	}
	// A form carries only UTF-8 and changes line ends, so any other data is given in Base64.
	survivesForm := data.Kind == event.JSONData || !strings.Contains(data.Bytes, "\r") && !event.ImpliesJSON(r.ContentType)
	if data.Kind != event.NoData && (data.Text != data.Bytes || !survivesForm) {
		r.Data = base64.StdEncoding.EncodeToString([]byte(data.Bytes))
		r.DataIsBase64 = true
	}
	return r
}

func (r Request) plan(problems *fieldErrors) plan {
	p := r.Delivery.plan(problems)
	spec := r.eventSpec(problems)
	if p.mode == event.Binary && len(*problems) == 0 {
		spec.checkBinary(problems)
	}
	p.kind = api.Generated
	p.tracksRoundTrip = true
	p.totalFieldName = "iterations"
	if !r.RandomType {
		p.eventType = r.Type
	}
	p.total = int(min(problems.wholeNumber("iterations", r.Iterations, 1, 1, 1e15), math.MaxInt32))
	p.concurrency = int(problems.wholeNumber("concurrency", r.Concurrency, 1, 1, maxConcurrency))
	delay := time.Duration(problems.wholeNumber("delay", r.Delay, 100, 0, maxDelay.Milliseconds())) * time.Millisecond
	rate := problems.rateOrSpeed("rate", r.Rate)
	p.isPaced = rate > 0 || delay > 0
	p.keepsReplies, p.keepsExchange = r.keepsReplies(problems), p.total == 1

	if r.BatchSize == "" {
		p.eventsPerSend = max(1, min(p.eventsPerSend, maxRequestBytes/4/spec.size))
	}
	if bytes := min(p.eventsPerSend, p.total) * spec.size; bytes > maxRequestBytes {
		problems.add("batch_size", "gives requests of more than 16 MiB; the maximum for this event is %d", maxRequestBytes/spec.size)
	} else if bytes*min(p.concurrency, p.total) > maxInFlightBytes {
		problems.add("concurrency", "sends more than 64 MiB at once; the maximum for these requests is %d", maxInFlightBytes/bytes)
	}

	if (rate > 0 || delay == 0) && p.total > 1 { // A delay asks for a pause after every event.
		p.maxBurst = transport.MaxPipelined / p.concurrency
	}

	p.targetRate = rate
	if rate == 0 && delay > 0 {
		p.targetRate = float64(p.eventsPerSend) / delay.Seconds()
	}
	p.open = func(_ context.Context, taskID string) (func(first, limit int) (eventGroup, error), func()) {
		var offset time.Duration
		builder := spec.builder(taskID)
		return func(first, limit int) (eventGroup, error) {
			if rate > 0 {
				offset = seconds(float64(first-1) / rate)
			} else if first > 1 {
				offset += delay
			}
			build := func(index int, id string, now time.Time) (event.Received, error) {
				return builder.build(placeholder.Context{Seq: first + index, ID: id, Now: now})
			}
			return eventGroup{first: first, count: limit, offset: offset, event: build}, nil
		}, func() {}
	}
	return p
}

// Preview returns the first events that the request would send. It ignores the gateway.
func (r Request) Preview(count int) (events []event.Received, err error) {
	var problems fieldErrors
	spec := r.eventSpec(&problems)
	taskID := event.NewTaskID("")
	tracker := newRoundTripTracker(taskID)
	for err = problems.err(); err == nil && len(events) < count; {
		var built event.Received
		number, now := len(events)+1, time.Now()
		built, err = spec.builder(taskID).build(placeholder.Context{Seq: number, ID: tracker.idOf(number, now), Now: now})
		events = append(events, event.Received{Event: event.Parse(built.JSON)})
	}
	return events, err
}
