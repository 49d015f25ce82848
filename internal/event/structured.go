package event

import (
	"encoding/base64"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/dustin/go-humanize/english"
	"github.com/tidwall/gjson"

	"cloudevent-player/internal/event/wrapper"
	"cloudevent-player/internal/fault"
	"cloudevent-player/internal/rawjson"
)

const (
	// MaxBatch is the maximum number of events in one request.
	MaxBatch      = 10_000
	maxAttributes = 10_000
	// usualAttributes is more than most events have.
	usualAttributes = 16
)

var requiredAttributes = [...]string{"specversion", "id", "source", "type"}

// decodeBatch decodes a valid JSON array. It fails if any of the events is invalid.
func decodeBatch(array string) ([]Received, *fault.Error) {
	var elements []string
	for element := range rawjson.Items(array) {
		if len(elements) == MaxBatch {
			return nil, fault.New(fault.TooLarge, "the batch has more than %d events", MaxBatch)
		}
		elements = append(elements, element)
	}

	events := make([]Received, len(elements))
	for i, element := range elements {
		// Copy the text, or a single event would keep the whole request body in memory.
		received, err := decodeObject(strings.Clone(element), Batch)
		if err != nil {
			err.BadItem = element
			return nil, err.At("event %d of %d in the batch", i+1, len(elements))
		}
		if first := events[0].SpecVersion; i > 0 && received.SpecVersion != first {
			received.warn("All events of a batch must have one specversion, and the first has %s.", quoted(first))
		}
		events[i] = received
	}
	return events, nil
}

// decodeObject decodes one event from valid JSON without white space around it.
func decodeObject(text string, mode Mode) (Received, *fault.Error) {
	if text[0] != '{' {
		return Received{}, fault.New(fault.Invalid, "an event must be a JSON object, not %s", Clip(rawjson.ValidUTF8(text), 40)).
			WithHint(hintForValue(text))
	}

	received := Received{Event: Event{JSON: text}, Mode: mode}
	attributes := make([]member, 0, usualAttributes)
	hasNull := false
	count := 0
	for name, value := range rawjson.Members(text) {
		count++
		if count > maxAttributes {
			return Received{}, fault.New(fault.TooLarge, "the event has more than %d attributes", maxAttributes)
		}
		if value.Type == gjson.Null && name != "data" {
			hasNull = true
			continue
		}
		received.set(name, value)
		attributes = append(attributes, member{name, value})
	}
	if missing := received.missing(); len(missing) > 0 {
		return Received{}, errMissingAttributes(missing, text)
	}

	// Some serialisers write "data":null beside data_base64. It means that data is absent.
	if received.data == "null" && received.dataBase64 != "" {
		attributes = slices.DeleteFunc(attributes, func(m member) bool { return m.name == "data" })
		received.data = ""
		hasNull = true
	}
	problems := checkMembers(&received.Event, attributes)
	isUTF8 := utf8.ValidString(text)
	if !isUTF8 {
		problems.add(warnNotUTF8)
	}
	if hasNull || !isUTF8 {
		received.Event = rebuild(&received.Event, attributes)
		received.Original = text
	}
	if !isUTF8 && IsJSONType(received.ContentType) && received.Fields().Kind > JSONData &&
		!slices.Contains(problems, warnNotJSON) {
		problems.add(warnNotJSON)
	}
	received.Warnings = problems
	received.TraceID = traceID(received.traceParent)
	return received, nil
}

type member struct {
	name  string
	value gjson.Result
}

func checkMembers(e *Event, all []member) warnings {
	var problems warnings
	names := make([]string, 0, usualAttributes)
	for i := range all {
		m := &all[i]
		names = append(names, m.name)
		if !IsDataMember(m.name) {
			problems.checkAttribute(e.SpecVersion, m.name, m.value)
		}
	}
	for _, name := range repeatedNames(names) {
		problems.add("%s appears more than once; the last value counts here.", quoted(name))
	}
	problems.checkData(e)
	return problems
}

// repeatedNames returns the names that occur more than once, sorted. It may reorder names.
func repeatedNames(names []string) (repeated []string) {
	mayRepeat := len(names) > usualAttributes // For a few names, comparing all pairs is faster than sorting.
	for i := 1; i < len(names) && !mayRepeat; i++ {
		mayRepeat = slices.Contains(names[:i], names[i])
	}
	if !mayRepeat {
		return nil
	}
	slices.Sort(names)
	for i := 1; i < len(names); i++ {
		if names[i] == names[i-1] {
			repeated = append(repeated, names[i])
		}
	}
	return slices.Compact(repeated)
}

// rebuild writes an event from the given members, in valid UTF-8. Data that is not UTF-8 moves to data_base64, so that an
// export keeps its bytes.
func rebuild(e *Event, kept []member) Event {
	var out rawjson.Object
	for _, m := range kept {
		if m.name == "data" && e.dataBase64 == "" && !utf8.ValidString(m.value.Raw) {
			out = out.WithString("data_base64", base64.StdEncoding.EncodeToString([]byte(e.dataInJSON().Bytes)))
			continue
		}
		out = out.WithJSON(m.name, rawjson.ValidUTF8(m.value.Raw))
	}
	return Parse(out.Close())
}

func (e *Event) missing() []string {
	var names []string
	for i, value := range [...]string{e.SpecVersion, e.ID, e.Source, e.Type} {
		if value == "" {
			names = append(names, requiredAttributes[i])
		}
	}
	return names
}

func (r *Received) warn(format string, args ...any) {
	(*warnings)(&r.Warnings).add(format, args...)
}

func errMissingAttributes(names []string, object string) *fault.Error {
	message := "the required attribute " + names[0] + " is missing or empty"
	if len(names) > 1 {
		message = "the required attributes " + english.WordSeries(names, "and") + " are missing or empty"
	}
	if w := wrapper.Of(gjson.Parse(object)); w != nil {
		return fault.New(fault.Invalid, "%s", message).WithHint("This is " + w.Name + ". " + w.Advice)
	}
	if parent := memberHoldingEvent(object); parent != "" {
		return fault.New(fault.Invalid, "%s; there are attributes under %s", message, quoted(parent)).
			WithHint("Attributes belong at the top level of the event. Unwrap it before you send it.")
	}
	return fault.New(fault.Invalid, "%s", message).WithHint(hintForObject(object))
}
