package event_test

import (
	"strings"
	"testing"

	"cloudevent-player/internal/event"
)

// brokerMessage reads headers that are written as "name=value|name=value". A header without = is null.
func brokerMessage(binding event.Binding, headers, body string) *event.Message {
	message := &event.Message{Binding: binding, Body: body, Origin: event.Origin{Name: "a b", Topic: "orders"}}
	for header := range strings.FieldsFuncSeq(headers, func(r rune) bool { return r == '|' }) {
		name, value, hasValue := strings.Cut(header, "=")
		message.Headers = append(message.Headers, event.Header{Name: name, Value: value, IsNull: !hasValue})
	}
	return message
}

func requiredWith(prefix string) string {
	return strings.ReplaceAll("@specversion=1.0|@id=1|@source=/s|@type=t|", "@", prefix)
}

func TestBrokerMessagesAreDecoded(t *testing.T) {
	const start = `{"specversion":"1.0","id":"1","source":"/s","type":"t"`
	kafka, nats, mqtt := requiredWith("ce_"), requiredWith("CE-"), requiredWith("")
	for name, c := range map[string]struct {
		binding                      event.Binding
		headers, body, rest, warning string
	}{
		"Kafka is not escaped": {event.Kafka, kafka + `ce_subject="é%20"`, "", `,"subject":"\"é%20\""`, ""},
		"Kafka data": {event.Kafka, kafka + "content-type=application/json", "1.50",
			`,"datacontenttype":"application/json","data":1.50`, ""},
		"bytes":            {event.Kafka, kafka, "\xff\x00", `,"data_base64":"/wA="`, ""},
		"Spring's prefix":  {event.Kafka, requiredWith("ce-"), "", "", "named like ce-id"},
		"Spring's quotes":  {event.Kafka, `ce_specversion="1.0"|ce_id="1"|ce_source="/s"|ce_type="t"`, "", "", "quotes"},
		"Spring's type":    {event.Kafka, kafka + "ce_datacontenttype=a/b", "", `,"datacontenttype":"a/b"`, "of its own"},
		"null":             {event.Kafka, kafka + "ce_subject", "", "", "null"},
		"repeated":         {event.Kafka, kafka + "ce_subject=a|ce_subject=b", "", `,"subject":"b"`, "repeated"},
		"no content type":  {event.Kafka, "", start + "}", "", "content type must be"},
		"structured":       {event.Kafka, kafka + "content-type=application/cloudevents+json; charset=utf-8", start + "} ", "", ""},
		"NATS is escaped":  {event.NATS, nats + "ce-subject=%C3%A9", "", `,"subject":"é"`, ""},
		"NATS data":        {event.NATS, nats + "ce-datacontenttype=text/plain", "a", `,"datacontenttype":"text/plain","data":"a"`, ""},
		"NATS, no headers": {event.NATS, "", start + "}", "", ""},
		"MQTT's example":   {event.MQTT, mqtt + "datacontenttype=a/b; c=d|Content Type=a/b", "", `,"datacontenttype":"a/b"`, ""},
		"MQTT attribute":   {event.MQTT, mqtt + "datacontenttype=a/b", "", `,"datacontenttype":"a/b"`, ""},
		"MQTT property":    {event.MQTT, mqtt + "Content-Type=a/b", "", `,"datacontenttype":"a/b"`, ""},
		"MQTT conflict":    {event.MQTT, mqtt + "datacontenttype=a/c|Content Type=a/b", "", `,"datacontenttype":"a/b"`, "which counts"},
		"MQTT":             {event.MQTT, mqtt + "X-Api-Key=secret|Content Type=a/b", "", `,"datacontenttype":"a/b"`, ""},
		"sdk-go on MQTT":   {event.MQTT, requiredWith("ce-"), "", "", "named like ce-id"},
	} {
		got, err := brokerMessage(c.binding, c.headers, c.body).Decode()
		warnings := strings.Join(got.Warnings, " ")
		if err != nil || got.JSON != start+c.rest+"}" || got.Raw() != c.body ||
			!strings.Contains(warnings, c.warning) || c.warning == "" && warnings != "" {
			t.Errorf("%s: %s with the bytes %q and the warnings %q, error %v", name, got.JSON, got.Raw(), warnings, err)
		}
	}
}

func TestBrokerMessagesThatAreNotEventsAreRefusedOrWrapped(t *testing.T) {
	for reason, message := range map[string]*event.Message{
		"no ce_specversion header":            brokerMessage(event.Kafka, "", "\xffhello"),
		"lacks a value for ce_source and":     brokerMessage(event.Kafka, "ce_specversion=1.0|ce_id=1", ""),
		"lacks a value for ce_id":             brokerMessage(event.Kafka, requiredWith("ce_")+"ce_id=", ""),
		"no batch mode":                       brokerMessage(event.NATS, "", "[]"),
		`"application/cloudevents+avro" is n`: brokerMessage(event.Kafka, "content-type=application/cloudevents+avro", "x"),
		"more than 1000 headers":              brokerMessage(event.MQTT, strings.Repeat("a=b|", 1001), ""),
	} {
		if _, err := message.Decode(); err == nil || !strings.Contains(err.Error(), reason) {
			t.Errorf("got %v, want %q", err, reason)
		}
		wrapped := message.Wrap(reason)
		if _, err := wrapped.AsBinary(); err != nil || wrapped.Type != event.WrappedType || wrapped.Raw() != message.Body {
			t.Errorf("%s: wrapped as %s, error %v", reason, wrapped.JSON, err)
		}
	}
}

func TestBrokerHeadersAreMaskedAndStayOnOneLine(t *testing.T) {
	message := brokerMessage(event.Kafka, requiredWith("ce_")+"ce_partitionkey=k|Authorization=x|note=a\nb hunter2|gone", "")
	got := message.Address("host:1").WithHeaders(message.StoredOrigin(strings.NewReplacer("hunter2", "***").Replace).Headers)
	const want = "ce_partitionkey: k\nAuthorization: ***\nnote: \"a\\nb ***\"\ngone: (null)"
	if binding, host := got.Broker(); !strings.HasSuffix(string(got), want) || binding != event.Kafka || host != "host:1" {
		t.Errorf("got %s", got)
	}
	if got := brokerMessage(event.MQTT, "id=1|token=x", "").StoredOrigin(strings.Clone).Headers[1]; got.Value != event.Masked ||
		!got.IsMasked {
		t.Errorf("got %v", got)
	}
}

func FuzzBrokerMessage(f *testing.F) {
	f.Add(requiredWith("ce_")+"ce_subject=a %|content-type=text/plain", "\xff")
	f.Add(requiredWith("ce-")+"ce-datacontenttype=application/json", `{"a":1}`)
	f.Add(requiredWith(""), "text")
	f.Fuzz(func(t *testing.T, headers, body string) {
		for _, binding := range []event.Binding{event.Kafka, event.NATS, event.MQTT} {
			message := brokerMessage(binding, headers, body)
			got, err := message.Decode()
			if err != nil {
				got = message.Wrap(err.Error())
			}
			if got.Raw() != body {
				t.Fatalf("%s: the bytes became %q", binding, got.Raw())
			}
			sent, err := binding.Encode(&got, true)
			if err != nil || got.Mode != event.Binary || len(got.Warnings) > 0 {
				continue
			}
			if again, err := sent.Decode(); err != nil || again.JSON != got.JSON {
				t.Fatalf("%s: %s came back as %s, error %v", binding, got.JSON, again.JSON, err)
			}
		}
	})
}
