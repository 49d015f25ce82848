package tasks

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/tidwall/gjson"

	"cloudevent-player/internal/event"
	"cloudevent-player/internal/placeholder"
	"cloudevent-player/internal/rawjson"
)

const maxExtensions = 50

var extensionName = regexp.MustCompile(`^[a-z0-9]{1,100}$`)

// extension is an extension attribute. A string value is in text, and a number or a boolean is in typed.
type extension struct {
	name  string
	text  placeholder.Text
	typed gjson.Result
}

// extensionLines converts the API's JSON object of extensions to the name=value lines that the form uses.
func extensionLines(raw string) (string, error) {
	object := gjson.Parse(raw)
	if !object.IsObject() {
		return "", errors.New("must be an object of names and values")
	}
	var lines strings.Builder
	for name, value := range object.ForEach {
		if !extensionName.MatchString(name.Str) {
			return "", errInvalidName(name.Str)
		}
		if value.Type == gjson.JSON || value.Type == gjson.Number && !isNumberOrBoolean(value.Raw) {
			return "", fmt.Errorf("%s must be a string, a boolean or a whole number of 32 bits", name.Str)
		}
		if value.Type != gjson.Null {
			lines.WriteString(extensionLine(name.Str, value.Raw))
		}
	}
	return lines.String(), nil
}

func errInvalidName(name string) error {
	return fmt.Errorf("has the name %q, but a name may have only lower-case letters and digits", event.Clip(name, 40))
}

// extensionLine writes one name=value line. A string is quoted only if it would otherwise be read as something else.
func extensionLine(name, valueJSON string) string {
	value := gjson.Parse(valueJSON)
	if text := value.Str; text != "" && text == strings.TrimSpace(text) && text[0] != '"' && !isNumberOrBoolean(text) &&
		event.IsAttributeText(text) && !rawjson.HasLoneSurrogate(valueJSON) {
		return name + "=" + text + "\n"
	}
	return name + "=" + string(rawjson.AppendCompact(nil, valueJSON)) + "\n"
}

func isNumberOrBoolean(text string) bool {
	number, err := strconv.ParseInt(text, 10, 32)
	return text == "true" || text == "false" || err == nil && strconv.FormatInt(number, 10) == text
}

func (r Request) extensions(problems *fieldErrors) (all []extension) {
	for line := range strings.Lines(r.Extensions) {
		name, value, hasValue := strings.Cut(line, "=")
		name, value = strings.TrimSpace(name), strings.TrimSpace(value)
		earlierProblems := len(*problems)
		switch {
		case name == "" && !hasValue:
		case !hasValue:
			problems.add("extensions", "must have name=value on each line")
		case !extensionName.MatchString(name):
			problems.add("extensions", "%s", errInvalidName(name))
		case !event.IsExtension(name) || name == "data" || name == event.TaskExtension:
			problems.add("extensions", "may not set %s, which the generator sets or the specification defines", name)
		case slices.ContainsFunc(all, func(e extension) bool { return e.name == name }):
			problems.add("extensions", "has %s twice", name)
		case len(all) == maxExtensions:
			problems.add("extensions", "has more than the limit of %d extensions", maxExtensions)
		case strings.HasPrefix(value, `"`) && rawjson.HasLoneSurrogate(value):
			problems.add("extensions", "has half a surrogate pair in %s", name)
		case isNumberOrBoolean(value):
			all = append(all, extension{name: name, typed: gjson.Parse(value)})
		default:
			if strings.HasPrefix(value, `"`) && gjson.Valid(value) {
				value = gjson.Parse(value).Str
			}
			all = append(all, extension{name: name, text: r.attribute(problems, "extensions", value, placeholder.Plain)})
		}
		if len(*problems) > earlierProblems {
			break
		}
	}
	return all
}
