package schema

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/santhosh-tekuri/jsonschema/v6"
	"github.com/santhosh-tekuri/jsonschema/v6/kind"
	"golang.org/x/text/language"
	"golang.org/x/text/message"

	"cloudevent-player/internal/event"
	"cloudevent-player/internal/rawjson"
)

const (
	maxViolations   = 20
	maxMessageBytes = 300
	maxPathBytes    = 1000
)

// violationsOf turns the library's tree of errors into a short list, in the order of the paths.
func violationsOf(failure *jsonschema.ValidationError, dataKind event.DataKind) event.Violations {
	causes := appendCauses(nil, failure)
	slices.SortStableFunc(causes, func(a, b *jsonschema.ValidationError) int {
		return slices.CompareFunc(a.InstanceLocation, b.InstanceLocation, compareSteps)
	})
	printer := message.NewPrinter(language.English)
	var violations event.Violations
	for i, cause := range causes {
		if i == maxViolations {
			return append(violations, event.Violation{Message: fmt.Sprintf("%d more violations are not listed", len(causes)-i)})
		}
		violation := event.Violation{Path: pointerTo(cause.InstanceLocation), Message: describe(cause.ErrorKind, dataKind, printer)}
		if !slices.Contains(violations, violation) {
			violations = append(violations, violation)
		}
	}
	return violations
}

// compareSteps puts the index 9 before 10.
func compareSteps(a, b string) int {
	if strings.Trim(a, "0123456789") == "" && strings.Trim(b, "0123456789") == "" {
		return cmp.Or(len(a)-len(b), strings.Compare(a, b))
	}
	return strings.Compare(a, b)
}

// appendCauses skips the errors that only group others. Of several alternatives it follows the one that the data is
// evidently meant to be, if there is one.
func appendCauses(causes []*jsonschema.ValidationError, failure *jsonschema.ValidationError) []*jsonschema.ValidationError {
	var inner []*jsonschema.ValidationError
	switch failure.ErrorKind.(type) {
	case *kind.Schema, *kind.Group, *kind.Reference, *kind.AllOf:
		inner = failure.Causes
	case *kind.AnyOf, *kind.OneOf:
		inner = slices.DeleteFunc(slices.Clone(failure.Causes), func(alternative *jsonschema.ValidationError) bool {
			return isForOtherValues(alternative, len(failure.InstanceLocation))
		})
		if len(inner) > 1 {
			inner = nil
		}
	}
	if len(inner) == 0 {
		return append(causes, failure)
	}
	for _, cause := range inner {
		causes = appendCauses(causes, cause)
	}
	return causes
}

// isForOtherValues reports whether an alternative wants another type, or another constant in a member such as "kind".
func isForOtherValues(failure *jsonschema.ValidationError, depth int) bool {
	below := len(failure.InstanceLocation) - depth
	switch failure.ErrorKind.(type) {
	case *kind.Type:
		return below == 0
	case *kind.Const, *kind.Enum:
		return below == 1
	case *kind.Group, *kind.Reference, *kind.AllOf:
		return below <= 1 && slices.ContainsFunc(failure.Causes, func(cause *jsonschema.ValidationError) bool {
			return isForOtherValues(cause, depth)
		})
	}
	return false
}

// pointerTo names a parent of the value if the whole path is too long.
func pointerTo(location []string) string {
	var pointer strings.Builder
	for _, key := range location {
		step := rawjson.PointerStep(key)
		if pointer.Len()+len(step) > maxPathBytes {
			break
		}
		pointer.WriteString(step)
	}
	return pointer.String()
}

func describe(failure jsonschema.ErrorKind, dataKind event.DataKind, printer *message.Printer) string {
	var text string
	switch failure := failure.(type) {
	case *kind.AdditionalProperties:
		slices.Sort(failure.Properties)
	case *kind.Pattern:
		failure.Got = event.Clip(failure.Got, maxMessageBytes/3)
	case *kind.Format:
		if got, isText := failure.Got.(string); isText {
			failure.Got = event.Clip(got, maxMessageBytes/3)
		}
	case *kind.FalseSchema:
		text = "no value is allowed here"
	case *kind.AnyOf:
		text = "matches none of the alternatives in anyOf"
	case *kind.OneOf:
		if len(failure.Subschemas) == 0 {
			text = "matches none of the alternatives in oneOf"
		}
	case *kind.Type:
		if dataKind == event.NoData {
			text = "the event has no data, want " + strings.Join(failure.Want, " or ")
		} else if dataKind != event.JSONData {
			text = "the data is not JSON, want " + strings.Join(failure.Want, " or ")
		}
	}
	if text == "" {
		text = strings.ReplaceAll(failure.LocalizedString(printer), folderURL, "")
	}
	return strings.Clone(event.Clip(text, maxMessageBytes))
}
