package tasks

import (
	"strings"

	"cloudevent-player/internal/api"
	"cloudevent-player/internal/event"
	"cloudevent-player/internal/placeholder"
	"cloudevent-player/internal/rawjson"
)

// TemplateLike returns a request that generates events like a stored one, with placeholders for ids, times and people.
// Each value keeps its kind, so the events pass the type's schema. An attribute that the generator would refuse is left out.
func TemplateLike(record *event.Record) Request {
	copied := RequestLike(record)
	request := Request{Template: true, Source: "/cloudevent-player", Type: "type"}
	keepIfValid := func(change func(*Request)) {
		changed := request
		change(&changed)
		if _, err := changed.Preview(1); err == nil {
			request = changed
		}
	}
	keepIfValid(func(r *Request) { r.Source = escapeBraces(copied.Source) })
	keepIfValid(func(r *Request) { r.Subject = textTemplate(copied.Subject) })
	keepIfValid(func(r *Request) {
		r.Key, r.KeyIsBase64, r.KeySchemaID = escapeBraces(copied.Key), copied.KeyIsBase64, copied.KeySchemaID
	})
	keepIfValid(func(r *Request) { r.Schema = copied.Schema })
	keepIfValid(func(r *Request) { r.ContentType = copied.ContentType })
	for line := range strings.Lines(event.Prefix(copied.Extensions, maxExtensionBytes)) {
		// A new event is not a span of the example's trace.
		if name, _, _ := strings.Cut(line, "="); name != "traceparent" && name != "tracestate" && strings.HasSuffix(line, "\n") {
			keepIfValid(func(r *Request) { r.Extensions += uuidPattern.ReplaceAllString(escapeBraces(line), "{{uuid}}") })
		}
	}
	request.Type = escapeBraces(copied.Type)
	setTemplateData(&request, record, copied)
	return request
}

// maxExtensionBytes bounds the time for trying the extensions one by one.
const maxExtensionBytes = 8 << 10

func setTemplateData(request *Request, record *event.Record, copied Request) {
	data := record.Body()
	switch {
	case record.IsDecoded() && len(copied.Data) <= api.MaxDataBytes:
		request.Encode, request.Mode, request.Data = copied.Encode, copied.Mode, jsonTemplate(record.Decoded.Data, record.ID)
	case data.Kind == event.NoData:
	case len(data.Text) > api.MaxDataBytes: // The generator refuses it, and deep data would take long to rewrite.
		request.Data = data.Text
	case data.Kind == event.JSONData:
		if !event.ImpliesJSON(request.ContentType) || data.Text != data.Bytes {
			request.ContentType = "application/json"
		}
		request.Data = jsonTemplate(data.Text, record.ID)
	case copied.DataIsBase64 && event.DataOf(data.Bytes, request.ContentType).Kind == data.Kind:
		request.Data, request.DataIsBase64 = copied.Data, true
	case data.Text == "" || copied.DataIsBase64 || strings.Count(data.Text, "{{") > placeholder.MaxPlaceholders:
		// As text, this would arrive as no data or as another kind.
		request.ContentType, request.Data = "application/json", escapeJSON(rawjson.Quote(data.Text))
	default:
		if request.ContentType == "" {
			request.ContentType = "text/plain"
		}
		request.Data = escapeBraces(data.Text)
	}
}

// escapeBraces keeps braces in text from being read as a placeholder.
func escapeBraces(text string) string { return strings.ReplaceAll(text, "{{", `{{pick "{{"}}`) }

// escapeJSON does the same in a JSON string, and needs no placeholder for it.
func escapeJSON(quoted string) string { return strings.ReplaceAll(quoted, "{{", `{\u007b`) }
