package event

import (
	"cmp"
	"net/http"
	"strings"
	"unicode/utf8"

	"github.com/dustin/go-humanize/english"
	"github.com/tidwall/gjson"

	"cloudevent-player/internal/event/wrapper"
	"cloudevent-player/internal/fault"
	"cloudevent-player/internal/rawjson"
)

// The content types of the JSON format.
const (
	StructuredType = "application/cloudevents+json"
	BatchType      = "application/cloudevents-batch+json"

	formatPrefix = "application/cloudevents"
)

// Decode reads the events of an HTTP request whose body has been read and decompressed.
//
// The content type decides which mode is tried first. An event that has the four required attributes is accepted, with a
// warning for each rule that it breaks. Any other request gives an error that names the cause.
func Decode(header http.Header, body string) ([]Received, error) {
	events, err := decodeAnyMode(header, body)
	if err != nil {
		if err.Kind == fault.Invalid {
			err.Hint = cmp.Or(hintForHeaders(header), err.Hint)
		}
		return nil, err
	}
	if fromHeader := traceID(header.Get("Traceparent")); fromHeader != "" {
		for i := range events {
			if events[i].TraceID == "" {
				events[i].TraceID = fromHeader
			}
		}
	}
	return events, nil
}

func decodeAnyMode(header http.Header, body string) ([]Received, *fault.Error) {
	contentType := header.Get("Content-Type")
	media := mediaType(contentType)
	declaresEventFormat := strings.HasPrefix(media, formatPrefix)

	var jsonErr *fault.Error
	if declaresEventFormat {
		var events []Received
		if events, jsonErr = decodeJSON(contentType, body); jsonErr == nil || jsonErr.Kind == fault.TooLarge {
			return events, jsonErr
		}
	}

	missing := MissingHeaders(header)
	switch {
	case len(missing) == 0:
		received, err := decodeBinary(header, body)
		if declaresEventFormat {
			received.warn("The attributes are in headers, but Content-Type %s says that the body is the whole event.", quoted(media))
		}
		return []Received{received}, err
	case declaresEventFormat && media != StructuredType && media != BatchType && !rawjson.StartsObjectOrArray(body):
		return nil, fault.New(fault.Unsupported, "the event format %s is not supported", quoted(media)).
			WithHint("Use the JSON format, " + StructuredType + ", the Protobuf format, or binary mode, which carries any data.")
	case declaresEventFormat:
		return nil, jsonErr
	}

	events, jsonErr := decodeJSON(contentType, body)
	switch {
	case len(events) > 0:
		return events, nil
	case len(missing) < len(requiredHeaders):
		return nil, fault.New(fault.Invalid, "binary mode lacks a value for %s",
			english.WordSeries(missing, "and")).WithHint(hintRequiredAttributes)
	case jsonErr != nil && (rawjson.StartsObjectOrArray(body) || jsonErr.Hint != ""):
		return nil, jsonErr
	}
	return nil, fault.New(fault.Invalid, "the request has no ce-specversion header, and its body is not an event in JSON").
		WithHint(hintRequiredAttributes)
}

// decodeJSON reads a body as one event or a batch, whichever it is.
func decodeJSON(contentType, body string) ([]Received, *fault.Error) {
	text, converted := toUTF8(contentType, body)
	text = rawjson.Trim(text)
	if text == "" {
		return nil, fault.New(fault.Invalid, "the body is empty, where an event in JSON was expected")
	}

	isBatch := text[0] == '['
	outerLevels, expectedType := 1, StructuredType
	if isBatch {
		outerLevels, expectedType = 2, BatchType
	}
	if err := rawjson.Check(text, outerLevels); err != nil {
		return nil, err.WithHint(hintForSyntax(body))
	}
	events, err := decodeValidJSON(text, body)
	if err != nil {
		return nil, err
	}

	media := mediaType(contentType)
	for i := range events {
		if media != expectedType {
			events[i].warn("Content-Type must be %s for this body, but is %s.", expectedType, quoted(media))
		}
		if converted {
			events[i].warn("The body is not in UTF-8, which JSON requires. It was converted.")
		}
	}
	return events, nil
}

func decodeValidJSON(text, body string) ([]Received, *fault.Error) {
	if text[0] == '[' {
		return decodeBatch(text)
	}
	received, err := decodeObject(text, Structured)
	if received.JSON != body {
		received.Original = body
	}
	return []Received{received}, err
}

// toUTF8 converts a JSON body that is in another character set.
func toUTF8(contentType, body string) (text string, converted bool) {
	if strings.HasPrefix(body, "\xff\xfe") || strings.HasPrefix(body, "\xfe\xff") {
		return decodeText(markedUTF16, body), true
	}
	// JSON in UTF-8 is left alone, because some clients declare a legacy character set but send UTF-8.
	if !utf8.ValidString(body) || strings.Contains(body[:min(2, len(body))], "\x00") {
		if charset := nonUTF8Charset(contentType, body); charset != nil {
			return decodeText(charset, body), true
		}
	}
	return body, false
}

// LooksLikeEvent reports whether a request was meant to deliver events, going by its headers and the start of its body.
func LooksLikeEvent(header http.Header, bodyStart string) bool {
	if len(MissingHeaders(header)) < len(requiredHeaders) || hintForHeaders(header) != "" ||
		DeclaresFormat(header.Get("Content-Type")) || strings.Contains(bodyStart, "specversion") {
		return true
	}
	first := gjson.Parse(rawjson.Trim(bodyStart))
	if first.IsArray() {
		first = first.Get("0")
	}
	// In a long Pub/Sub message, the members that identify the wrapper come after the data, and so after bodyStart ends.
	return wrapper.Of(first) != nil || strings.Contains(first.Get("message").Raw, `"data"`)
}

// DeclaresFormat reports whether a content type says that the body is a whole event, or a batch.
func DeclaresFormat(contentType string) bool {
	return strings.HasPrefix(mediaType(contentType), formatPrefix)
}

// DecodeConverted is like Decode, for a request whose body has been converted to the JSON format.
func DecodeConverted(header http.Header, body, json string) ([]Received, error) {
	converted := http.Header{"Content-Type": {StructuredType}, "Traceparent": header["Traceparent"]}
	if strings.HasPrefix(json, "[") {
		converted.Set("Content-Type", BatchType)
	}
	events, err := Decode(converted, json)
	if len(events) == 1 && events[0].Mode == Structured {
		events[0].Original = body
	}
	return events, err
}
