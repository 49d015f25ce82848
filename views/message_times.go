package views

import (
	"regexp"
	"time"

	"github.com/a-h/templ"
)

// timeInMessage finds a time as the player's own messages give it. One in a quoted filter or value has other words before it.
var timeInMessage = regexp.MustCompile(`\b(?:from|to|until) (\d{4}-\d\d-\d\dT\d\d:\d\d:\d\dZ)`)

// withLocalTimes renders a stored message with its times in the user's time zone, like the other times on its line.
func withLocalTimes(message string) templ.Component {
	var parts []templ.Component
	written := 0
	for _, match := range timeInMessage.FindAllStringSubmatchIndex(message, -1) {
		start, end := match[2], match[3]
		if at, err := time.Parse(time.RFC3339, message[start:end]); err == nil {
			parts = append(parts, templ.Raw(templ.EscapeString(message[written:start])), wholeSecond(at))
			written = end
		}
	}
	return templ.Join(append(parts, templ.Raw(templ.EscapeString(message[written:])))...)
}
