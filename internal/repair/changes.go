package repair

import (
	"encoding/json"
	"strings"

	"cloudevent-player/internal/api"
	"cloudevent-player/internal/event"
	"cloudevent-player/internal/query"
	"cloudevent-player/internal/rawjson"
)

const (
	maxShownBytes   = 500
	maxShownHeaders = 20
)

// Changes lists what the edits change in an event that Prepare has accepted.
func (p Plan) Changes(record *event.Record) []api.Change {
	changes := []api.Change{}
	for _, edit := range p.Edits {
		if edit.Field.Place == query.InHeaders && edit.Value == "" {
			changes = append(changes, removedHeaders(record, edit)...)
			continue
		}
		var values []string
		for _, value := range edit.Field.WholeValues(record) {
			values = append(values, string(value))
		}
		before := strings.Join(values, ",")
		if len(values) > 1 {
			before = "[" + before + "]"
		}
		if query.Value(before) != edit.Value {
			changes = append(changes, api.Change{Field: edit.Field.String(), Before: shown(before), After: shown(string(edit.Value))})
		}
	}
	return changes
}

// removedHeaders lists each by its own name, since a pattern can remove many.
func removedHeaders(record *event.Record, edit Edit) (changes []api.Change) {
	if record.Origin == nil {
		return nil
	}
	for _, header := range record.Origin.Headers {
		if edit.namesHeader(header) && len(changes) < maxShownHeaders {
			field := query.Field{Place: query.InHeaders, Name: header.FieldName()}
			changes = append(changes, api.Change{Field: field.String(), Before: shown(string(query.HeaderValue(header)))})
		}
	}
	return changes
}

// shown replaces a long value by a string with its start.
func shown(value string) json.RawMessage {
	if len(value) > maxShownBytes {
		value = rawjson.Quote(event.Clip(query.Value(value).Text(), maxShownBytes))
	}
	return json.RawMessage(value)
}
