package query

import (
	"strings"

	"cloudevent-player/internal/rawjson"
)

// eventMarker is the attribute by which an event is recognised inside data, in any letter case.
const eventMarker = "specversion"

// innerEvents says where JSON data has whole events in it, as a dead letter or an outbox's row does.
type innerEvents struct {
	// objects has the offset of each object that is an event.
	objects      map[int]bool
	areInStrings bool
}

func (e innerEvents) areNone() bool { return e.objects == nil && !e.areInStrings }

// findInnerEvents takes a pass of its own, because an event's marker may come after its other members.
func findInnerEvents(json string) (found innerEvents) {
	openObjects := make([]int, 0, 16)
	for at := 0; at < len(json); at++ {
		switch json[at] {
		case '{':
			openObjects = append(openObjects, at)
		case '}':
			openObjects = openObjects[:len(openObjects)-1]
		case '"':
			text := Value(json[at:rawjson.StringEnd(json, at)])
			at += len(text) - 1
			switch {
			case len(text) < len(eventMarker):
			case !strings.HasPrefix(strings.TrimLeft(json[at+1:], " \t\r\n"), ":"):
				found.areInStrings = found.areInStrings || text.HoldsEvent()
			case strings.EqualFold(text.Text(), eventMarker):
				if found.objects == nil {
					found.objects = map[int]bool{}
				}
				found.objects[openObjects[len(openObjects)-1]] = true
			}
		}
	}
	return found
}

// HoldsEvent reports whether the value is a string with an event's JSON in it.
func (v Value) HoldsEvent() bool { return v.HoldsJSON() && mentionsEvent(v.Text()) }

func mentionsEvent(text string) bool { return strings.Contains(strings.ToLower(text), eventMarker) }
