package query

import (
	"cmp"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/tidwall/gjson"

	"cloudevent-player/internal/event"
	"cloudevent-player/internal/rawjson"
)

// MaskedValue takes the place of each masked value.
const MaskedValue Value = `"` + event.Masked + `"`

// Mask is the fields whose values a reader may not see.
type Mask []Field

// foreignPath finds the signs of jq's arrays, of a list and of other quotes. Taken as part of a key, they would mask nothing.
var foreignPath = regexp.MustCompile(`\[\]|[,'‘’“”]`)

// ParseMaskedField reads the name of a field that can be masked: the subject, an extension, or the data or a path in it.
func ParseMaskedField(name string) (Field, error) {
	field, err := ParseField(name)
	isAttribute := field.Place == InAttributes && !event.IsDataMember(field.Name)
	if err != nil || field.Place != InData && (!isAttribute || field.Name != "subject" && !event.IsExtension(field.Name)) {
		return Field{}, fmt.Errorf("%q cannot be masked; name subject, ext.<name>, data or data.<path>", event.Clip(name, 80))
	}
	if mistake := foreignPath.FindString(name); mistake != "" && !strings.Contains(name, `"`) {
		return Field{}, fmt.Errorf(`%q has %s in a key; name one field, as in data.cards.number, or put the key in double quotes`,
			event.Clip(name, 80), mistake)
	}
	if slices.ContainsFunc(field.Path, func(step Step) bool { return step.Key == "" }) {
		return Field{}, fmt.Errorf("%q has an empty key in its path", event.Clip(name, 80))
	}
	return field, nil
}

// HasData reports whether the mask names the data, or anything in it.
func (m Mask) HasData() bool {
	return slices.ContainsFunc(m, func(f Field) bool { return f.Place == InData })
}

// HasAttribute reports whether the mask names an attribute.
// Letter case does not count, since binary mode turns the extension AuthID into authid.
func (m Mask) HasAttribute(name string) bool {
	return slices.ContainsFunc(m, func(f Field) bool { return f.namesAttribute(name, true) })
}

// Withholds reports whether a field of the record is removed for a reader with the mask.
func (m Mask) Withholds(field Field) bool {
	isOfMessage := field.Place == InHeaders || field.Place == InRecord && field.Name == OriginKey
	return isOfMessage && len(m) > 0 || field.Place == InRecord && field.Name == Trace && m.HasAttribute("traceparent")
}

// cursors returns those at the top of an event's data.
func (m Mask) cursors() cursors {
	start := make(cursors, 0, 3*len(m))
	for i, field := range m {
		if field.Place == InData {
			start = append(start, cursor{rest: field.Path, field: i, isForMask: true})
		}
	}
	return start
}

// Apply returns a record as a reader with the mask sees it. What cannot be masked is withheld: the request, a broker's key
// and headers, bytes that are not JSON while the mask names the data, the warnings about masked attributes, and violations'
// messages.
func (m Mask) Apply(record *event.Record) *event.Record {
	if len(m) == 0 {
		return record
	}
	masked := *record
	masked.Request = ""
	if record.Origin != nil && (record.Origin.Key != nil || len(record.Origin.Headers) > 0) {
		origin := *record.Origin
		origin.Key, origin.DecodedKey, origin.Headers, origin.IsWithheld = nil, "", nil, true
		masked.Origin = &origin
	}
	work := masking{mask: m}
	if json := work.event(record); len(work.names) > 0 {
		masked.Event, masked.Original = event.Parse(json), ""
		masked.Masked, masked.MaskedOffsets = slices.Compact(slices.Sorted(slices.Values(work.names))), work.offsets
		masked.Decoded = cmp.Or(work.decoded, record.Decoded)
	}
	if m.HasData() && masked.Mode != event.Binary && (masked.HasEncodedEnvelope() || hasRepeatedData(masked.Original)) {
		masked.Original = "" // The stored event may lack the earlier data, which then has not been tested.
	}
	if record.IsUndecoded() && (m.HasData() || record.Type == event.WrappedType) { // The reason can quote the bytes.
		masked.Decoded = new(*record.Decoded)
		masked.Decoded.Failure = "the reason is withheld, because the data is masked for you"
	}
	if m.HasAttribute("traceparent") {
		masked.TraceID = ""
	}
	masked.Warnings = slices.DeleteFunc(slices.Clone(record.Warnings), m.isSubjectOf)
	masked.Violations = placesOnly(&masked)
	return &masked
}

// Finds reports, for each field of the mask, whether a record has a value that it names.
// Data that is masked whole only because it cannot be read does not count, or a misspelt field would seem to work.
func (m Mask) Finds(record *event.Record) []bool {
	work := masking{mask: m, found: make([]bool, len(m))}
	work.event(record)
	return work.found
}

// placesOnly returns the violations of a masked record without their messages. A path ends at a masked object, since it
// would otherwise tell the keys inside.
func placesOnly(masked *event.Record) (places event.Violations) {
	for _, violation := range masked.Violations {
		place := event.Violation{Path: rawjson.ExistingPart(violation.Path, masked.Readable().Text)}
		if !slices.Contains(places, place) {
			places = append(places, place)
		}
	}
	return places
}

func hasRepeatedData(json string) bool {
	count := 0
	for name := range gjson.Parse(json).ForEach {
		if name.Str == "data" {
			count++
		}
	}
	return count > 1
}

// isSubjectOf reports whether a warning is about a masked attribute, and so could quote its value or say something of it.
func (m Mask) isSubjectOf(warning string) bool {
	lower := strings.ToLower(warning)
	return slices.ContainsFunc(m, func(f Field) bool {
		start, afterName := f.Name, " "
		if f.isPattern {
			start, afterName = start[:strings.IndexByte(start, '*')], ""
		}
		name := strconv.Quote(strings.ToLower(event.Prefix(start, 60)))
		name = name[1 : len(name)-1]
		return f.Place == InAttributes &&
			(strings.Contains(lower, `"`+name) || strings.Contains(lower, `"ce-`+name) || strings.Contains(lower, `"ce_`+name) ||
				strings.HasPrefix(lower, name+afterName))
	})
}
