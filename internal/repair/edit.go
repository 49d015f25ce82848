// Package repair turns a stored event into what a replay sends: the message as it came, with the user's edits, for the topic
// that it goes to. It connects to nothing, so a dry run and a real one do the same work.
package repair

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"cloudevent-player/internal/event"
	"cloudevent-player/internal/fault"
	"cloudevent-player/internal/query"
	"cloudevent-player/internal/rawjson"
)

// MaxEdits is the most fields that one replay may set, and the most that it may remove.
const MaxEdits = 100

// Edit sets or removes one field.
type Edit struct {
	Field query.Field
	// Value is JSON, or is empty to remove the field.
	Value query.Value
	// headerName keeps the letter case in which a header was typed.
	headerName string
}

// SplitAssignment reads field=value. A value that is not JSON is a string, so only a string that looks like JSON needs quotes.
func SplitAssignment(text string) (name, json string, err error) {
	at := 0
	for at < len(text) && text[at] != '=' {
		if text[at] == '"' {
			at = rawjson.StringEnd(text, at)
		} else {
			at++
		}
	}
	if at >= len(text) {
		return "", "", fmt.Errorf("must be field=value, as in data.currency=EUR, and not %q", event.Clip(text, 80))
	}
	name, value := strings.TrimSpace(text[:at]), strings.TrimSpace(text[at+1:])
	switch {
	case rawjson.Valid(value):
		return name, value, nil
	case strings.HasPrefix(value, "{{"):
		return "", "", fmt.Errorf("has a value for %s that starts with a placeholder, which is not filled in here; "+
			"to set that text, write it as a JSON string", event.Clip(name, 80))
	case rawjson.StartsObjectOrArray(value) || strings.HasPrefix(value, `"`):
		return "", "", fmt.Errorf("has a value for %s that starts like JSON but is not valid; "+
			"correct it, or write it as a JSON string", event.Clip(name, 80))
	}
	return name, rawjson.Quote(value), nil
}

// ParseSet reads a line of field=value for each edit. The binding is that of the gateway, and is empty for HTTP.
func ParseSet(lines string, binding event.Binding) ([]Edit, error) {
	return parseLines(lines, func(line string) (Edit, error) {
		name, json, err := SplitAssignment(line)
		if err != nil {
			return Edit{}, err
		}
		field, err := parseField(name)
		if err != nil {
			return Edit{}, err
		}
		edit := Edit{Field: field, Value: query.Value(json), headerName: field.Name}
		if typed := strings.Trim(strings.TrimPrefix(name, "header."), `"`); strings.EqualFold(typed, field.Name) {
			edit.headerName = typed
		}
		if err := edit.checkValue(binding); err != nil {
			return Edit{}, fmt.Errorf("%s %w", field, err)
		}
		return edit, nil
	})
}

// ParseRemove reads a line for each field to remove.
func ParseRemove(lines string) ([]Edit, error) {
	return parseLines(lines, func(line string) (Edit, error) {
		field, err := parseField(line)
		isRequired := field.Place == query.InAttributes && !field.IsPattern() && isRequiredAttribute(field.Name)
		if err == nil && (isRequired || field.Place == query.InData && len(field.Path) == 0) {
			err = fmt.Errorf("%s can be set, but not removed", field)
		}
		return Edit{Field: field}, err
	})
}

func isRequiredAttribute(name string) bool {
	return slices.Contains([]string{"specversion", "id", "source", "type"}, strings.ToLower(name))
}

func parseLines(lines string, parse func(line string) (Edit, error)) (edits []Edit, err error) {
	for line := range strings.Lines(lines) {
		if line = strings.TrimSpace(line); line == "" {
			continue
		}
		if len(edits) == MaxEdits {
			return nil, fmt.Errorf("may name at most %d fields", MaxEdits)
		}
		edit, err := parse(line)
		if err != nil {
			return nil, err
		}
		edits = append(edits, edit)
	}
	return edits, nil
}

func parseField(name string) (query.Field, error) {
	field, err := query.ParseField(name)
	switch {
	case err != nil:
		return field, errors.New(fault.From(err).Message)
	case field.Place == query.InRecord && field.Name != query.OriginKey,
		field.Place == query.InAttributes && (event.IsDataMember(field.Name) || field.Name == "specversion"):
		return field, fmt.Errorf("%s cannot be edited; choose data.<path>, an attribute, ext.<name>, header.<name> or origin.key",
			field)
	}
	return field, nil
}

// IsOfMessage reports whether a field is a broker's key or one of its headers, which a mask withholds.
func IsOfMessage(field query.Field) bool {
	return field.Place == query.InHeaders || field.Place == query.InRecord && field.Name == query.OriginKey
}

// checkValue returns errors that follow the field's name. It makes a string of a number or boolean where only text can stand.
func (e *Edit) checkValue(binding event.Binding) error {
	kind := e.Value.Kind()
	switch {
	case rawjson.HasLoneSurrogate(string(e.Value)):
		return errors.New("must not have half a surrogate pair")
	case e.Field.Place == query.InData:
		return nil
	case e.Field.IsPattern():
		return errors.New("has a wildcard, so it can be removed but not set")
	case e.Field.Place == query.InAttributes:
		return e.checkAttributeValue()
	case e.Field.Place == query.InRecord && binding != event.Kafka:
		return errors.New("needs a Kafka gateway, since only Kafka has keys")
	case binding == "":
		return errors.New("needs a gateway at a broker; for HTTP, set an extension")
	}
	if kind != query.Null {
		e.Value = query.Value(rawjson.Quote(e.Value.Text()))
	}
	if e.Field.Place == query.InHeaders {
		return binding.CheckHeader(e.header())
	}
	return nil
}

func (e *Edit) checkAttributeValue() error {
	kind, name := e.Value.Kind(), e.Field.Name
	if kind&(query.Null|query.Object|query.Array) != 0 {
		return errors.New("must be a string, a number or a boolean")
	}
	// The only numbers of CloudEvents are integers of 32 bits.
	_, notInteger := strconv.ParseInt(string(e.Value), 10, 32)
	if !event.IsExtension(name) || kind == query.Number && notInteger != nil {
		e.Value = query.Value(rawjson.Quote(e.Value.Text()))
	}
	if problem := event.CheckAttribute(name, string(e.Value)); problem != "" {
		return errors.New("would make the event invalid. " + strings.TrimSuffix(problem, "."))
	}
	return nil
}

func (e *Edit) header() event.Header {
	header := event.Header{Name: cmp.Or(e.headerName, e.Field.Name), IsNull: e.Value.Kind() == query.Null}
	if !header.IsNull {
		header.Value = e.Value.Text()
	}
	return header
}

func (e *Edit) namesHeader(header event.Header) bool {
	names, _ := e.Field.Covers(query.Field{Place: query.InHeaders, Name: header.FieldName()})
	return names
}

// applyTo edits JSON at a path.
func (e *Edit) applyTo(json string, path []query.Step) (edited string, fits bool) {
	if e.Value == "" {
		return query.RemoveIn(json, path), true
	}
	return query.SetIn(json, path, string(e.Value))
}
