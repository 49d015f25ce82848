package repair

import (
	"encoding/json"
	"strings"

	"cloudevent-player/internal/api"
	"cloudevent-player/internal/event"
	"cloudevent-player/internal/query"
	"cloudevent-player/internal/rawjson"
)

const maxShownBytes = 500

// Changes lists what the edits change in an event that Prepare has accepted.
func (p Plan) Changes(record *event.Record) []api.Change {
	changes := []api.Change{}
	for _, edit := range p.Edits {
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

// shown replaces a long value by a string with its start.
func shown(value string) json.RawMessage {
	if len(value) > maxShownBytes {
		value = rawjson.Quote(event.Clip(query.Value(value).Text(), maxShownBytes))
	}
	return json.RawMessage(value)
}
