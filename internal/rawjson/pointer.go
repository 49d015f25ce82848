package rawjson

import (
	"strconv"
	"strings"

	"github.com/tidwall/gjson"
)

var pointerEscaper = strings.NewReplacer("~", "~0", "/", "~1")

// PointerStep returns the part of a JSON Pointer that leads to a member or an element.
func PointerStep(keyOrIndex string) string { return "/" + pointerEscaper.Replace(keyOrIndex) }

// ExistingPart returns the longest start of a JSON Pointer that leads to a value in some JSON.
func ExistingPart(pointer, json string) string {
	parent, rest := gjson.Parse(json), pointer
	for parent.Type == gjson.JSON && rest != "" {
		token, _, _ := strings.Cut(rest[1:], "/")
		var found gjson.Result
		index, isArray := 0, parent.IsArray()
		for key, child := range parent.ForEach {
			if isArray && token == strconv.Itoa(index) || !isArray && token == pointerEscaper.Replace(key.Str) {
				found = child
			}
			index++
		}
		if !found.Exists() {
			break
		}
		parent, rest = found, rest[1+len(token):]
	}
	return strings.TrimSuffix(pointer, rest)
}
