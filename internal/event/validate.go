package event

import (
	"encoding/base64"
	"fmt"
	"mime"
	"net/url"
	"regexp"
	"strconv"
	"strings"
	"time"
	"unicode"

	"cloudevent-player/internal/rawjson"

	"github.com/tidwall/gjson"
)

const maxWarnings = 20

// An import finds these warnings in saved API records by their text, so their wording must not change.
const (
	warnNotJSON      = "The content type says JSON, but the data is not valid JSON in UTF-8."
	warnNotUTF8      = "The event has bytes that are not UTF-8, which JSON requires. Its download has them as they were sent."
	warnNoDataBase64 = "Version 0.3 has no data_base64; put the Base64 text in data, and set datacontentencoding to base64."
)

// warnings collects the ways in which an event breaks a MUST of the specification.
type warnings []string

func (w *warnings) add(format string, args ...any) {
	switch {
	case len(*w) < maxWarnings:
		*w = append(*w, fmt.Sprintf(format, args...))
	case len(*w) == maxWarnings:
		*w = append(*w, "There are more warnings, which are not listed.")
	}
}

// checkAttribute checks one attribute that is not null.
func (w *warnings) checkAttribute(version, name string, value gjson.Result) {
	if name == "" || strings.ContainsFunc(name, func(r rune) bool { return (r < 'a' || r > 'z') && (r < '0' || r > '9') }) {
		w.add("The attribute name %s may have only lower-case letters and digits.", quoted(name))
	}
	if value.Type == gjson.String && !rawjson.IsPlainASCII(value.Raw) &&
		(strings.ContainsFunc(value.Str, isForbiddenInAttribute) || rawjson.HasLoneSurrogate(value.Raw)) {
		w.add("The value of %s has a control character, a noncharacter or half a surrogate pair.", quoted(name))
	}
	switch {
	case !isDefinedIn(version, name):
		w.checkExtension(version, name, value)
	case value.Type != gjson.String:
		w.add("%s must be a string, but is %s.", name, Clip(string(rawjson.AppendCompact(nil, Prefix(value.Raw, 200))), 80))
	case value.Str == "":
		w.add("%s must not be empty; leave it out instead.", name)
	default:
		w.checkDefined(name, value.Str)
	}
}

func isDefinedIn(version, name string) bool {
	switch name {
	case "schemaurl", "datacontentencoding":
		return version == "0.3"
	case "dataschema":
		return version != "0.3"
	}
	return !IsExtension(name)
}

func (w *warnings) checkDefined(name, value string) {
	switch name {
	case "specversion":
		if value != "1.0" && value != "0.3" {
			w.add("specversion %s is not known; the current version is 1.0.", quoted(value))
		}
	case "source", "schemaurl":
		if !IsURIReference(value) {
			w.add("%s %s is not a URI reference; percent-encode spaces and other special characters.", name, quoted(value))
		}
	case "dataschema":
		if uri, ok := parseURIReference(value); !ok || !uri.IsAbs() {
			w.add("dataschema %s must be an absolute URI, such as https://example.com/schema.json.", quoted(value))
		}
	case "time":
		if !isTimestamp(value) {
			w.add("time %s is not an RFC 3339 timestamp with a zone, such as 2026-03-01T09:30:00Z.", quoted(value))
		}
	case "datacontenttype":
		if !IsMediaType(value) {
			w.add("datacontenttype %s is not a media type, such as application/json.", quoted(value))
		}
	}
}

func (w *warnings) checkExtension(version, name string, value gjson.Result) {
	switch {
	case value.Type == gjson.Number:
		if _, err := strconv.ParseInt(value.Raw, 10, 32); err != nil {
			w.add("The extension %s is %s, but a number must be a whole one of 32 bits; send others as strings.",
				quoted(name), Clip(value.Raw, 40))
		}
	case value.IsArray(), value.IsObject() && version != "0.3": // 0.3 has a map type
		w.add("The extension %s must be a string, a whole number or a boolean, not an object or a list.", quoted(name))
	}
}

// checkData checks the data members of an event that came in the JSON format.
func (w *warnings) checkData(e *Event) {
	if e.data != "" && e.dataBase64 != "" {
		w.add("The event has both data and data_base64; only one is allowed.")
	}
	if e.dataBase64 != "" && e.SpecVersion == "0.3" {
		w.add(warnNoDataBase64)
	}
	if e.dataBase64 != "" && !isBase64(gjson.Parse(e.dataBase64)) {
		w.add("data_base64 is not a string in standard Base64 with padding.")
	}
	isEncodedOrAbsent := e.data == "" || e.declaresBase64() && isBase64(gjson.Parse(e.data))
	if isEncodedOrAbsent && IsJSONType(e.ContentType) && e.dataInJSON().Kind > JSONData && !HasFrame(e.dataInJSON().Bytes) {
		w.add(warnNotJSON)
	}
	if e.data == "" || e.data == "null" {
		return
	}
	if e.declaresBase64() && !isBase64(gjson.Parse(e.data)) {
		w.add("datacontentencoding says Base64, but data is not a string in Base64.")
	}
	if e.data[0] != '"' && !ImpliesJSON(e.ContentType) {
		w.add("data must be a string, because datacontenttype %s is not JSON.", quoted(e.ContentType))
	}
}

func isBase64(value gjson.Result) bool { return value.Type == gjson.String && isBase64Text(value.Str) }

func isBase64Text(text string) bool {
	_, err := base64.StdEncoding.DecodeString(text)
	return err == nil && !strings.ContainsAny(text, "\r\n") // The decoder ignores line breaks, but the format forbids them.
}

// IsMediaType reports whether text is a type and a subtype, with or without parameters.
func IsMediaType(text string) bool {
	if text == "application/json" {
		return true
	}
	name, _, err := mime.ParseMediaType(text)
	return err == nil && strings.Contains(name, "/")
}

// IsAttributeText reports whether the specification allows every character of text in an attribute.
func IsAttributeText(text string) bool {
	return rawjson.ValidUTF8(text) == text && !strings.ContainsFunc(text, isForbiddenInAttribute)
}

func isForbiddenInAttribute(r rune) bool {
	return unicode.IsControl(r) || r >= 0xfdd0 && unicode.Is(unicode.Noncharacter_Code_Point, r)
}

// IsURIReference reports whether text may be an event's source.
func IsURIReference(text string) bool {
	if isPlainPath(text) {
		return true
	}
	_, ok := parseURIReference(text)
	return ok
}

// isPlainPath is a fast check that accepts most sources without parsing them.
func isPlainPath(text string) bool {
	for _, c := range []byte(text) {
		if (c|0x20)-'a' > 'z'-'a' && (c < '-' || c > '9') && c != '_' { // These are letters, digits and - . / _
			return false
		}
	}
	return true
}

// parseURIReference adds RFC 3986's rules on characters, which net/url does not enforce.
func parseURIReference(text string) (*url.URL, bool) {
	if strings.ContainsFunc(text, func(r rune) bool { return r <= ' ' || r > '~' }) ||
		strings.ContainsAny(text, "\"<>\\^`{|}") || strings.Count(text, "#") > 1 {
		return nil, false
	}
	if _, err := url.PathUnescape(text); err != nil {
		return nil, false
	}
	// net/url refuses most escapes in a host and accepts brackets anywhere. RFC 3986 says otherwise on both.
	uri, err := url.Parse(strings.ReplaceAll(text, "%", "~"))
	return uri, err == nil && !strings.ContainsAny(uri.Opaque+uri.Path+uri.Fragment, "[]")
}

var timestampPattern = regexp.MustCompile(`^\d{4}-\d\d-\d\d[Tt]\d\d:\d\d:([0-5]\d|60)(\.\d+)?([Zz]|[+-]([01]\d|2[0-3]):[0-5]\d)$`)

func isTimestamp(text string) bool {
	_, isValid := parseTimestamp(text)
	return isValid
}

// parseTimestamp follows RFC 3339. Unlike time.Parse, it accepts leap seconds and lower case, and refuses a decimal comma.
func parseTimestamp(text string) (at time.Time, isValid bool) {
	// This is a fast path for the usual form. The checks of single bytes exclude a one-digit hour and a decimal comma.
	if len(text) >= len("2006-01-02T15:04:05Z") && text[13] == ':' && text[19] != ',' && hasUsualZone(text) {
		if at, err := time.Parse(time.RFC3339, text); err == nil {
			return at, true
		}
	}
	if !timestampPattern.MatchString(text) {
		return at, false
	}
	at, err := time.Parse(time.RFC3339, strings.ToUpper(text[:17]+"00"+text[19:]))
	seconds, _ := strconv.Atoi(text[17:19])
	return at.Add(time.Duration(seconds) * time.Second), err == nil
}

// hasUsualZone excludes the offsets of 24 hours and of 60 minutes, which time.Parse accepts.
func hasUsualZone(text string) bool {
	zone := text[len(text)-len("00:00"):]
	return zone[4] == 'Z' || zone[0] < '2' && zone[3] < '6'
}
