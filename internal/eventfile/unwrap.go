package eventfile

import (
	"encoding/base64"
	"net/http"
	"slices"
	"strconv"
	"strings"

	"github.com/dustin/go-humanize/english"
	"github.com/tidwall/gjson"

	"cloudevent-player/internal/event"
	"cloudevent-player/internal/event/wrapper"
	"cloudevent-player/internal/fault"
	"cloudevent-player/internal/rawjson"
)

// maxWrapperDepth is how many wrappers may surround an event. A message that went from SNS to SQS to Lambda has three.
const maxWrapperDepth = 5

// unwrap decodes one JSON value of a file, which is an event or a known wrapper around any number of events.
func unwrap(text string, depth int) ([]event.Received, *fault.Error) {
	received, notAnEvent := event.Import(text)
	if notAnEvent == nil {
		return []event.Received{received}, nil
	}
	object := gjson.Parse(text)
	if event.IsExactRecord(object) {
		received, err := event.ImportRecord(text)
		return []event.Received{received}, err
	}
	w := wrapper.Of(object)
	if w == nil || w.List == "" && w.Body == "" || depth >= maxWrapperDepth {
		return nil, notAnEvent
	}
	if w.List != "" {
		return unwrapEach(object.Get(w.List), w.Item, depth)
	}
	return unwrapMessage(w, object, depth)
}

// unwrapEach decodes the items of a list. If itemWrapper is nil, each item is recognised by its own members.
func unwrapEach(list gjson.Result, itemWrapper *wrapper.Wrapper, depth int) (all []event.Received, err *fault.Error) {
	for i, item := range list.Array() {
		var events []event.Received
		if itemWrapper == nil {
			events, err = unwrap(strings.Clone(item.Raw), depth+1)
		} else {
			events, err = unwrapMessage(itemWrapper, item, depth+1)
		}
		if err != nil {
			return nil, err.At("item %d", i+1)
		}
		all = append(all, events...)
	}
	return all, nil
}

// unwrapMessage is like decodeMessage, but its error names the wrapper.
func unwrapMessage(w *wrapper.Wrapper, object gjson.Result, depth int) ([]event.Received, *fault.Error) {
	events, err := decodeMessage(w, object, depth)
	if err != nil {
		return nil, err.At("this is %s, but its message is not a CloudEvent", w.Name)
	}
	return events, nil
}

// decodeMessage decodes the wrapper's message, in binary mode if its headers have the attributes.
func decodeMessage(w *wrapper.Wrapper, object gjson.Result, depth int) ([]event.Received, *fault.Error) {
	body, err := bodyOf(w, object)
	if err != nil {
		return nil, err
	}
	if w.IsAPIRecord {
		body = event.RestoreData(body, object)
	}
	header, prefix := httpHeaderOf(w, object)
	missing := event.MissingHeaders(header)
	isStructured := event.DeclaresFormat(header.Get("Content-Type"))
	if len(missing) == 0 && !isStructured {
		return event.ImportBinary(header, body)
	}

	events, err := unwrapBody(body, depth)
	switch {
	case err == nil:
		return events, nil
	case !isStructured && len(missing) < len(event.MissingHeaders(nil)):
		return nil, fault.New(fault.Invalid, "its headers lack a value for %s",
			strings.ReplaceAll(english.WordSeries(missing, "and"), "ce-", prefix))
	case w.IsKafka && object.Get(w.Body).Type == gjson.Null:
		return nil, fault.New(fault.Invalid, "it is a tombstone, which has no value and marks its key as deleted").
			WithHint("Remove the tombstone from the file.")
	}
	return nil, err
}

// unwrapBody decodes a message body that holds JSON. Some tools write that JSON in Base64 without saying so.
func unwrapBody(body string, depth int) ([]event.Received, *fault.Error) {
	if decoded, err := base64.StdEncoding.DecodeString(body); err == nil && rawjson.StartsObjectOrArray(string(decoded)) {
		body = string(decoded)
	}
	body = rawjson.Trim(body)
	if !rawjson.StartsObjectOrArray(body) {
		return nil, fault.New(fault.Invalid, "it has no CloudEvents headers, and its body is %s", strconv.Quote(event.Clip(body, 80)))
	}
	if err := rawjson.Check(body, 2); err != nil {
		return nil, err
	}
	if body[0] == '[' {
		return unwrapEach(gjson.Parse(body), nil, depth)
	}
	return unwrap(strings.Clone(body), depth+1)
}

func bodyOf(w *wrapper.Wrapper, object gjson.Result) (string, *fault.Error) {
	value := object.Get(w.Body)
	switch {
	case value.Type == gjson.Null:
		return "", nil
	case value.Type == gjson.String && rawjson.HasLoneSurrogate(value.Raw):
		return "", fault.New(fault.Invalid, "%s has half a surrogate pair, which stands for no bytes", w.Body)
	case w.IsBase64 == nil || !w.IsBase64(object):
		return rawjson.TextOf(value), nil
	}
	// Some of Google's tools use the URL-safe Base64 alphabet.
	decoded, err := base64.StdEncoding.DecodeString(strings.NewReplacer("-", "+", "_", "/").Replace(value.Str))
	if err != nil {
		return "", fault.New(fault.Invalid, "%s is not Base64", w.Body)
	}
	return string(decoded), nil
}

// httpHeaderOf converts the message's headers to those of the HTTP binding, so that the HTTP decoder can read them.
// It also returns the prefix that the attributes had in the message.
func httpHeaderOf(w *wrapper.Wrapper, object gjson.Result) (header http.Header, usedPrefix string) {
	header = http.Header{}
	if w.Headers == "" {
		return header, ""
	}
	headers := headersIn(object.Get(w.Headers))
	// MQTT's attributes have no prefix.
	isMQTT := slices.ContainsFunc(headers, func(h event.Attribute) bool { return h.Name == "specversion" })
	for _, h := range headers {
		name := strings.ToLower(h.Name)
		isAttribute := isMQTT
		for _, prefix := range []string{"ce_", "ce-", "cloudevents_", "cloudevents:"} {
			if rest, found := strings.CutPrefix(name, prefix); found {
				name = rest
				isAttribute = true
				usedPrefix = prefix
				break
			}
		}
		if name == "content-type" || name == "datacontenttype" && isAttribute {
			header.Set("Content-Type", h.Value)
		} else if isAttribute {
			key := http.CanonicalHeaderKey("ce-" + name)
			header[key] = append(header[key], event.PercentEncode(h.Value))
		}
	}
	// Consumers read the last value of a repeated header. The count is kept so that the decoder warns about it.
	for _, values := range header {
		for i := range values {
			values[i] = values[len(values)-1]
		}
	}
	if contentType := object.Get(w.ContentType).Str; w.ContentType != "" && contentType != "" {
		header.Set("Content-Type", contentType)
	}
	return header, usedPrefix
}

// headersIn reads headers from an object, a list of objects, or a list of alternating names and values. It skips nulls.
func headersIn(value gjson.Result) (headers []event.Attribute) {
	add := func(name, value gjson.Result) bool {
		if value.Type != gjson.Null {
			headers = append(headers, event.Attribute{Name: name.Str, Value: headerValueIn(value)})
		}
		return true
	}
	items := value.Array()
	for i := 0; i < len(items); i++ {
		switch item := items[i]; {
		case value.IsArray() && item.Get("key").Exists() && item.IsObject():
			add(item.Get("key"), item.Get("value"))
		case item.IsObject():
			item.ForEach(add)
		case i+1 < len(items):
			i++
			add(item, items[i])
		}
	}
	return headers
}

// headerValueIn reads a header's value, which AWS Lambda writes as a list of byte values.
func headerValueIn(value gjson.Result) string {
	if !value.IsArray() {
		return rawjson.TextOf(value)
	}
	var bytes []byte
	for _, item := range value.Array() {
		if item.Type != gjson.Number {
			return value.Raw
		}
		bytes = append(bytes, byte(item.Int())) //nolint:gosec // Java writes bytes above 127 as negative numbers
	}
	return string(bytes)
}
