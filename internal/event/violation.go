package event

import (
	"github.com/tidwall/gjson"

	"cloudevent-player/internal/rawjson"
)

// Violation is a place where an event's data breaks its schema.
type Violation struct {
	// Path is a JSON Pointer into the data. It is empty for the data as a whole.
	Path string
	// Message is empty for a reader who has a mask, since it may quote a value.
	Message string
}

// Violations are those of one event.
type Violations []Violation

// JSON returns the violations as the API gives them and as they are stored, or the empty string if there are none.
func (v Violations) JSON() string {
	if len(v) == 0 {
		return ""
	}
	dst := []byte{'['}
	for _, violation := range v {
		dst = rawjson.AppendString(append(dst, `{"path":`...), violation.Path)
		if violation.Message != "" {
			dst = rawjson.AppendString(append(dst, `,"message":`...), violation.Message)
		}
		dst = append(dst, "},"...)
	}
	dst[len(dst)-1] = ']'
	return string(dst)
}

// ParseViolations is the reverse of Violations.JSON.
func ParseViolations(json string) (violations Violations) {
	for _, violation := range gjson.Parse(json).ForEach {
		violations = append(violations, Violation{violation.Get("path").Str, violation.Get("message").Str})
	}
	return violations
}
