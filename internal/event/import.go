package event

import (
	"net/http"
	"slices"

	"github.com/tidwall/gjson"

	"cloudevent-player/internal/fault"
)

// Import decodes one event of a file, from valid JSON without white space around it.
func Import(text string) (Received, *fault.Error) {
	received, err := decodeObject(text, Imported)
	if err != nil && err.Hint == hintRequiredAttributes {
		err.Hint = "Each event in a file is a JSON object with specversion, id, source and type."
	}
	return received, err
}

// ImportBinary converts a message in binary mode to the JSON format, and keeps the warnings about its headers.
func ImportBinary(header http.Header, body string) ([]Received, *fault.Error) {
	binary, err := assembleBinary(header, body)
	if err != nil {
		return nil, err
	}
	received, err := decodeObject(binary.AsStructured(), Imported)
	if err != nil {
		return nil, err
	}
	for _, warning := range binary.Warnings {
		if !slices.Contains(received.Warnings, warning) {
			received.warn("%s", warning)
		}
	}
	return []Received{received}, nil
}

// RestoreData returns the event of an API record as an export would have written it. The API shows some data in a more
// readable form, such as invalid JSON as a string. The record's mode and warnings tell when it has done so.
func RestoreData(eventJSON string, record gjson.Result) string {
	hasWarning := func(warning string) bool {
		return slices.ContainsFunc(record.Get("warnings").Array(), func(listed gjson.Result) bool { return listed.Str == warning })
	}
	if !gjson.Valid(eventJSON) {
		return eventJSON
	}
	received := Received{Event: Parse(eventJSON), Mode: Binary}
	if record.Get("mode").Str == string(Binary) {
		if hasWarning(warnNotJSON) {
			received.Original = gjson.Parse(received.data).Str
		}
		return received.AsStructured()
	}
	// The decoder moves data that is not UTF-8 to data_base64, just as it does with a binary body.
	if received.data == "" && hasWarning(warnNotUTF8) && !hasWarning(warnNoDataBase64) {
		return received.AsStructured()
	}
	return eventJSON
}
