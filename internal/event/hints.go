package event

import (
	"net/http"
	"slices"
	"strings"

	"cloudevent-player/internal/rawjson"

	"github.com/tidwall/gjson"
)

const hintRequiredAttributes = "Send a JSON object with specversion, id, source and type, " +
	"or put those in the headers ce-specversion, ce-id, ce-source and ce-type."

// memberHoldingEvent returns the name of the member that seems to hold an event or a list of events, or "".
func memberHoldingEvent(object string) string {
	for name, value := range rawjson.Members(object) {
		if value.Get("specversion").Exists() || value.Get("0.specversion").Exists() {
			return name
		}
	}
	return ""
}

// hintForObject recognises JSON objects that people mistake for CloudEvents.
func hintForObject(object string) string {
	has := func(path string) bool { return gjson.Get(object, path).Exists() }
	switch {
	case has("cloudEventsVersion"):
		return "This is CloudEvents 0.1. In 1.0, cloudEventsVersion is specversion, eventID is id and eventType is type."
	case has("eventType") && has("eventTime"):
		return "This is Event Grid's own schema. Set the subscription's event schema to CloudEvents 1.0."
	}
	withoutDashes := strings.NewReplacer("_", "", "-", "")
	for name := range rawjson.Members(object) {
		normalized := withoutDashes.Replace(strings.ToLower(Prefix(name, 40)))
		normalized = strings.TrimPrefix(normalized, "ce")
		if normalized != name && slices.Contains(requiredAttributes[:], normalized) {
			return "Attribute names are exact and in lower case: write " + quoted(normalized) + ", not " + quoted(name) + "."
		}
	}
	return hintRequiredAttributes
}

func hintForValue(value string) string {
	if inner := gjson.Parse(value); inner.Type == gjson.String && rawjson.StartsObjectOrArray(inner.Str) {
		return "The event was serialised twice, so it arrived as a string. Pass the object to your HTTP client, not its JSON."
	}
	return hintRequiredAttributes
}

// hintForSyntax recognises bodies that are nearly JSON.
func hintForSyntax(body string) string {
	start := strings.TrimLeft(Prefix(body, 200), rawjson.Space+"{[")
	switch {
	case strings.HasPrefix(body, "\x1f\x8b"):
		return "The body is compressed. Send the header Content-Encoding: gzip with it."
	case strings.HasPrefix(start, "'"):
		return "JSON needs double quotes. This looks like a printed Python dict, or like quotes that the shell kept."
	case strings.HasPrefix(start, "specversion"), strings.HasPrefix(start, `\"`):
		return "The quotes around names are missing or escaped, which shells on Windows do. " +
			"Put the event in a file and send it with --data-binary @event.json."
	case strings.Contains(body, "}\n{"), strings.Contains(body, "}\r\n{"):
		return "This looks like one event a line. Send a JSON array as application/cloudevents-batch+json, or import the file."
	}
	return ""
}

// hintForHeaders recognises attribute headers in the style of another protocol, as a bridge may copy them.
func hintForHeaders(header http.Header) string {
	const inHTTP = "Over HTTP the headers start with ce- and a hyphen, as in ce-id; "
	for _, attribute := range requiredAttributes {
		switch {
		case header.Get("ce_"+attribute) != "":
			return inHTTP + "ce_ is the Kafka binding's form."
		case header.Get("cloudEvents_"+attribute) != "":
			return inHTTP + "cloudEvents_ is the AMQP binding's form."
		}
	}
	if header.Get("specversion") != "" {
		return inHTTP + "names without a prefix are the MQTT binding's form."
	}
	return ""
}
