package repair

import (
	"errors"
	"fmt"
	"strings"

	"cloudevent-player/internal/event"
	"cloudevent-player/internal/query"
	"cloudevent-player/internal/rawjson"
)

// EditDecoded returns the bytes of an event's decoded data with the changes that a function makes to its JSON.
type EditDecoded func(e *event.Received, editJSON func(string) (string, error)) (string, error)

// editPayload returns the bytes of an event's payload after some edits of its data.
func editPayload(e *event.Received, edits []Edit, editDecoded EditDecoded) (string, error) {
	if e.IsUndecoded() {
		return "", fmt.Errorf("its data is undecoded: %s", e.Decoded.Failure)
	}
	if e.IsDecoded() {
		return editDecoded(e, func(json string) (string, error) { return editJSON(json, edits) })
	}
	body := e.Body()
	if whole := edits[0]; len(whole.Field.Path) == 0 && whole.Value != "" {
		isText := body.Kind != event.JSONData && !event.ImpliesJSON(e.ContentType)
		if isText && len(edits) == 1 {
			return whole.Value.Text(), nil
		}
		return editJSON("null", edits)
	}
	switch {
	case body.Kind == event.NoData:
		return "", errors.New("it has no data")
	case body.Kind != event.JSONData && !event.ImpliesJSON(e.ContentType):
		return "", fmt.Errorf("its data is not JSON, but has the content type %q", event.Clip(e.ContentType, 80))
	case body.Kind != event.JSONData:
		return "", errors.New("its data is not JSON")
	}
	before, after, isUTF8 := strings.Cut(body.Bytes, body.Text)
	if !isUTF8 {
		return "", errors.New("its data is not in UTF-8")
	}
	edited, err := editJSON(body.Text, edits)
	return before + edited + after, err
}

// editJSON applies edits of the data, in their order, to valid JSON.
func editJSON(json string, edits []Edit) (string, error) {
	for _, edit := range edits {
		if len(edit.Field.Path) > 0 && query.Value(json).HoldsJSON() {
			return "", errors.New("its data is a string that holds JSON")
		}
		var fits bool
		if json, fits = edit.applyTo(json, edit.Field.Path); !fits {
			return "", fmt.Errorf("its data has no place for %s", edit.Field)
		}
	}
	if rawjson.IsNestedDeeperThan(json, rawjson.MaxDepth) {
		return "", rawjson.ErrTooDeep()
	}
	return json, nil
}
