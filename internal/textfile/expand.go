package textfile

import (
	"cmp"
	"regexp"
)

var reference = regexp.MustCompile(`\$\{(\w+)(:-([^}]*))?\}`)

// Expand replaces each ${NAME} and ${NAME:-default} in a text. It also returns a name that has neither a value nor a default.
func Expand(text string, variable func(name string) string) (expanded, unset string) {
	expanded = reference.ReplaceAllStringFunc(text, func(found string) string {
		parts := reference.FindStringSubmatch(found)
		value := variable(parts[1])
		if value == "" && parts[2] == "" {
			unset = parts[1]
		}
		return cmp.Or(value, parts[3])
	})
	return expanded, unset
}
