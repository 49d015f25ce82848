package tasks

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"math"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"

	"cloudevent-player/internal/event"
	"cloudevent-player/internal/fault"
	"cloudevent-player/internal/rawjson"
)

// field links a name in the form and the API to a field of a request struct. Either text or flag is set.
type field struct {
	name string
	text *string
	flag *bool
	// fromJSON converts a JSON value that is not a string to text. If it is nil, only strings are accepted.
	fromJSON func(raw string) (string, error)
}

func textField(name string, text *string) field { return field{name: name, text: text} }
func flagField(name string, flag *bool) field   { return field{name: name, flag: flag} }

// valueField accepts any JSON value and keeps its text, so a number may be quoted or not, as in the Python player.
func valueField(name string, text *string) field {
	return field{name: name, text: text, fromJSON: func(raw string) (string, error) { return raw, nil }}
}

func readForm(fields []field, form url.Values) {
	for _, f := range fields {
		if f.flag != nil {
			*f.flag = form.Get(f.name) != ""
		} else {
			*f.text = strings.ReplaceAll(form.Get(f.name), "\r\n", "\n")
		}
	}
}

func readJSON(fields []field, body []byte) error {
	var given map[string]json.RawMessage
	if err := json.Unmarshal(body, &given); err != nil || given == nil {
		return fault.InFields(fault.Field{Name: "body", Message: "must be a JSON object"})
	}
	var problems fieldErrors
	for _, f := range fields {
		if raw, ok := given[f.name]; ok {
			if err := f.read(raw); err != nil {
				problems.add(f.name, "%s", err)
			}
		}
		delete(given, f.name)
	}
	if len(given) > 0 { // Reporting one unknown field is enough, and keeps the response small.
		problems.add(event.Clip(slices.Min(slices.Collect(maps.Keys(given))), 60), "is not a field of this request")
	}
	return problems.err()
}

func (f field) read(raw json.RawMessage) (err error) {
	var text string
	isString := json.Unmarshal(raw, &text) == nil // Null counts as an empty string.
	switch {
	case !utf8.Valid(raw) || isString && rawjson.HasLoneSurrogate(string(raw)): // Decoding would silently replace these.
		return errors.New("must be UTF-8, without half a surrogate pair")
	case f.flag != nil:
		if !isString {
			text = string(raw)
		}
		if *f.flag, err = strconv.ParseBool(cmp.Or(text, "false")); err != nil {
			return errors.New("must be true or false")
		}
	case isString:
		*f.text = text
	case f.fromJSON == nil:
		return errors.New("must be a string")
	default:
		*f.text, err = f.fromJSON(string(raw))
	}
	return err
}

// writeJSON encodes the fields that are set, in the form that readJSON reads.
func writeJSON(fields []field) []byte {
	var members []string
	for _, f := range fields {
		if f.flag != nil && *f.flag {
			members = append(members, rawjson.Quote(f.name)+":true")
		} else if f.text != nil && *f.text != "" {
			members = append(members, rawjson.Quote(f.name)+":"+rawjson.Quote(*f.text))
		}
	}
	return []byte("{" + strings.Join(members, ",") + "}")
}

// fieldErrors collects everything that is wrong with a request, so that one response can report it all.
type fieldErrors []fault.Field

func (e *fieldErrors) add(field, format string, args ...any) {
	*e = append(*e, fault.Field{Name: field, Message: fmt.Sprintf(format, args...)})
}

func (e fieldErrors) err() error {
	if len(e) == 0 {
		return nil
	}
	failure := fault.InFields(e...)
	// A form shows no hint beside a field's error, and has its own for this one.
	if strings.Contains(failure.Message, errUnfilledPlaceholders.Error()) {
		return failure.WithHint("Give --placeholders in the client, or set template in the API.")
	}
	return failure
}

// wholeNumber parses an integer. It returns the fallback if the text is empty or invalid.
func (e *fieldErrors) wholeNumber(field, text string, fallback, minimum, limit int64) int64 {
	if text = strings.TrimSpace(text); text == "" {
		return fallback
	}
	number, err := strconv.ParseFloat(text, 64) // JSON may spell a whole number 1e3 or 100.0.
	switch {
	case err != nil || number != math.Trunc(number) || number < float64(minimum):
		e.add(field, "must be a whole number, %d or more", minimum)
	case number > float64(limit):
		e.add(field, "must be at most %d", limit)
	default:
		return int64(number)
	}
	return fallback
}

// rateOrSpeed parses a rate or a replay speed. An empty text gives zero.
func (e *fieldErrors) rateOrSpeed(field, text string) float64 {
	number, err := strconv.ParseFloat(cmp.Or(strings.TrimSpace(text), "0"), 64)
	inRange := number >= 0.001 && number <= 1e6
	if err != nil || number != 0 && !inRange {
		e.add(field, "must be a number from 0.001 to 1000000")
		return 0
	}
	return number
}

// oneOf checks that text is one of the choices. An empty text gives the first choice.
func (e *fieldErrors) oneOf(field, text string, choices ...string) string {
	if text != "" && !slices.Contains(choices, text) {
		e.add(field, "must be one of %s", strings.Join(choices, ", "))
	}
	return cmp.Or(text, choices[0])
}

// withField attaches an error to a field, so that the form shows it beside that field.
func withField(field string, err error) error {
	refusal := fault.From(err)
	refusal.Fields = []fault.Field{{Name: field, Message: refusal.Message}}
	return refusal
}
