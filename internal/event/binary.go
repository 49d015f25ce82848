package event

import (
	"encoding/base64"
	"maps"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/tidwall/gjson"
	"golang.org/x/text/encoding/charmap"

	"cloudevent-player/internal/fault"
	"cloudevent-player/internal/rawjson"
)

const attributePrefix = "Ce-"

var requiredHeaders = [...]string{"Ce-Specversion", "Ce-Id", "Ce-Source", "Ce-Type"}

// MissingHeaders returns the headers that binary mode requires and the request lacks.
func MissingHeaders(header http.Header) []string {
	var names []string
	for _, name := range requiredHeaders {
		if value := header.Get(name); value == "" || value == `""` {
			names = append(names, strings.ToLower(name))
		}
	}
	return names
}

// decodeBinary decodes a request that has the required headers.
func decodeBinary(header http.Header, body string) (Received, *fault.Error) {
	received, err := assembleBinary(header, body)
	if err != nil {
		return Received{}, err
	}
	for name, value := range rawjson.Members(received.JSON) {
		if !IsDataMember(name) {
			(*warnings)(&received.Warnings).checkHeader(received.SpecVersion, name, value, header)
		}
	}
	return received, nil
}

// assembleBinary builds an event from headers and a body. It warns about those, but does not check the attributes' values.
func assembleBinary(header http.Header, body string) (Received, *fault.Error) {
	var problems warnings
	out := make(rawjson.Object, 0, len(body)+256)
	contentType := problems.headerText("Content-Type", header.Get("Content-Type"))
	for _, key := range attributeHeaders(header) {
		name := strings.ToLower(key[len(attributePrefix):])
		value := problems.headerValue("ce-"+name, header[key])
		switch {
		case IsDataMember(name):
			problems.add("The header ce-%s was left out of the event: that name is reserved for the data.", name)
		case name == "datacontenttype":
			problems.add("The header ce-datacontenttype must not be sent; Content-Type gives the data's type.")
			if contentType == "" {
				contentType = value
			}
		default:
			out = out.WithString(name, value)
		}
	}
	if contentType != "" {
		out = out.WithString("datacontenttype", contentType)
	}
	if IsJSONType(contentType) && rawjson.IsNestedDeeperThan(body, rawjson.MaxDepth) {
		return Received{}, rawjson.ErrTooDeep()
	}

	received := Received{Event: Parse(problems.withBody(out, contentType, body).Close()), Mode: Binary}
	if received.Body().Bytes != body {
		received.Original = body
	}
	received.Warnings = problems
	received.TraceID = traceID(received.traceParent)
	return received, nil
}

// checkHeader checks an attribute. If only percent-decoding its header made it invalid, the warning says so.
func (w *warnings) checkHeader(version, name string, value gjson.Result, header http.Header) {
	first := len(*w)
	w.checkAttribute(version, name, value)
	if len(*w) == first {
		return
	}
	sent := unquote(header.Get(attributePrefix + name))
	if sent == value.Str || !strings.Contains(sent, "%") {
		return
	}
	var undecoded warnings
	undecoded.checkAttribute(version, name, gjson.Parse(rawjson.Quote(sent)))
	for i := first; i < min(len(*w), maxWarnings); i++ {
		if undecoded == nil || len(undecoded) < len(*w)-first && !slices.Contains(undecoded, (*w)[i]) {
			(*w)[i] += " This arises only from percent-decoding the header " + quoted(sent) +
				", which the HTTP binding requires; to keep an escape, send its % as %25."
		}
	}
}

// attributeHeaders lists the required ce- headers first and the others by name, because net/http loses their order.
func attributeHeaders(header http.Header) []string {
	others := slices.DeleteFunc(slices.Collect(maps.Keys(header)), func(name string) bool {
		return !strings.HasPrefix(name, attributePrefix) || slices.Contains(requiredHeaders[:], name)
	})
	slices.Sort(others)
	return slices.Concat(requiredHeaders[:], others)
}

// withBody adds the body as JSON, as a string or as Base64, choosing the first form that fits its type and loses no bytes.
func (w *warnings) withBody(out rawjson.Object, contentType, body string) rawjson.Object {
	if body == "" {
		return out
	}
	if HasFrame(body) && charsetName(contentType) == "" { // A serializer's JSON has a frame before it, and breaks no rule.
		return out.WithString("data_base64", base64.StdEncoding.EncodeToString([]byte(body)))
	}
	isUTF8 := utf8.ValidString(body) && nonUTF8Charset(contentType, body) == nil
	if ImpliesJSON(contentType) {
		if json := rawjson.Trim(body); isUTF8 && rawjson.Valid(json) {
			return out.WithJSON("data", json)
		}
		if contentType != "" && DataOf(body, contentType).Kind != JSONData {
			w.add(warnNotJSON)
		}
	}
	if isUTF8 && (isTextType(contentType) || contentType == "" && isPrintable(body)) {
		return out.WithString("data", body)
	}
	return out.WithString("data_base64", base64.StdEncoding.EncodeToString([]byte(body)))
}

// headerValue unquotes an attribute's header and percent-decodes it once.
// A value that cannot be decoded stays as it was sent.
func (w *warnings) headerValue(name string, values []string) string {
	if len(values) > 1 {
		w.add("The header %s was sent %d times; an attribute must appear once.", quoted(name), len(values))
		values = slices.Compact(slices.Clone(values))
	}
	value := strings.Join(values, ", ")
	if strings.ContainsFunc(value, func(r rune) bool { return r > '~' }) {
		w.add("The header %s has characters beyond ASCII, which must be percent-encoded.", quoted(name))
	}
	value = unquote(w.headerText(name, value))
	decoded, err := url.PathUnescape(value)
	switch {
	case err != nil:
		w.add("The header %s has a percent sign that starts no escape; it must be sent as %%25.", quoted(name))
	case !utf8.ValidString(decoded):
		w.add("The header %s has percent escapes that are not UTF-8, so it is shown undecoded.", quoted(name))
	default:
		return decoded
	}
	return value
}

// headerText decodes a value that is not UTF-8 as Latin-1, which Python's and Node's clients send.
func (w *warnings) headerText(name, value string) string {
	if utf8.ValidString(value) {
		return value
	}
	w.add("The header %s is not UTF-8, and was read as Latin-1.", quoted(name))
	return decodeText(charmap.ISO8859_1, value)
}

// unquote decodes an HTTP quoted string. Quotes that do not enclose the whole value are kept.
func unquote(value string) string {
	if len(value) < 2 || value[0] != '"' {
		return value
	}
	var inner strings.Builder
	for i := 1; i < len(value); i++ {
		switch {
		case value[i] == '"' && i == len(value)-1:
			return inner.String()
		case value[i] == '"':
			return value
		case value[i] == '\\' && i+1 < len(value):
			i++
		}
		inner.WriteByte(value[i])
	}
	return value
}
