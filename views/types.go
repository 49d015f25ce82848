package views

import (
	"fmt"
	"net/url"
	"strings"
	"time"

	"github.com/cespare/xxhash/v2"

	"cloudevent-player/internal/catalog"
)

// shownSources is how many of a type's sources the list of types names.
const shownSources = 2

// TypesScope is what the Types page covers.
type TypesScope struct {
	ReadAt time.Time
	// ClearedUpTo is the last seq that Clear Storage hides.
	ClearedUpTo int64
	HasMask     bool
	// Before is the seq after those of the page's events.
	Before int64
}

// apiURL selects the page's events on a route that ignores Clear Storage.
func (s TypesScope) apiURL(site Site, path string, values url.Values) string {
	if s.ClearedUpTo > 0 {
		values.Set("after", fmt.Sprint(s.ClearedUpTo))
	}
	return site.urlWithQuery(path, values.Encode())
}

func (s Site) typeURL(name string) string { return s.URL("/types?type=" + url.QueryEscape(name)) }

// eventsOfTypeURL leads to the list of a type's events that also match a filter, which may be empty.
func (s Site) eventsOfTypeURL(name, filter string) string {
	return s.urlWithQuery("/", withQuery(url.Values{"type": {name}}, filter).Encode())
}

// rateText uses the shortest unit of time in which there is an event.
func rateText(perSecond float64) string {
	rate, unit := perSecond, "s"
	for _, longer := range []struct {
		name   string
		factor float64
	}{{"min", 60}, {"h", 60}, {"day", 24}} {
		if rate < 1 {
			rate, unit = rate*longer.factor, longer.name
		}
	}
	switch {
	case rate >= 10:
		return number(int64(rate+0.5)) + "/" + unit
	case rate < 0.1:
		return "<0.1/" + unit
	}
	return fmt.Sprintf("%.1f/%s", rate, unit)
}

// shareText never rounds to 0% or 100%, which would hide that a field is optional.
func shareText(part, whole int) string {
	percent := 100 * float64(part) / float64(whole)
	switch {
	case part < whole && percent > 99:
		return ">99%"
	case percent < 1:
		return "<1%"
	}
	return fmt.Sprintf("%.0f%%", percent)
}

func kindsText(kinds []catalog.Kind) string {
	names := make([]string, len(kinds))
	for i, kind := range kinds {
		names[i] = string(kind)
	}
	return strings.Join(names, ", ")
}

func sourcesText(listed catalog.Type) string {
	shown := listed.Sources[:min(len(listed.Sources), shownSources)]
	text := displayLine(strings.Join(shown, ", "), cellBytes)
	switch more := len(listed.Sources) - len(shown); {
	case listed.TooManySources:
		return fmt.Sprintf("%s and over %s more", text, number(more))
	case more > 0:
		return fmt.Sprintf("%s and %s more", text, number(more))
	}
	return text
}

func changeText(change catalog.Change) string {
	switch {
	case change.Kind == catalog.Appeared:
		return "appeared in"
	case change.Source != "":
		return "vanished from the events of " + displayLine(change.Source, cellBytes) + " after"
	case change.Kind == catalog.Vanished:
		return "vanished after"
	case change.KeepsOld:
		return fmt.Sprintf("was %s, and has also been %s since", change.From, change.To)
	}
	return fmt.Sprintf("changed from %s to %s in", change.From, change.To)
}

// changeLabel is the text of the badge beside a field.
func changeLabel(change catalog.Change) string {
	if change.Source != "" {
		return "vanished from " + displayLine(change.Source, 40)
	}
	return string(change.Kind)
}

// changedMarkID names the place for a type's mark in the list. A type's name may have any characters.
func changedMarkID(name string) string { return fmt.Sprintf("changed-%x", xxhash.Sum64String(name)) }

func changeClass(change catalog.Change) string {
	switch change.Kind {
	case catalog.Appeared:
		return "completed"
	case catalog.Vanished:
		return "failed"
	default:
		return "warned"
	}
}

// shownChanges is how many changes are spelled out above the fields. The table marks all of them.
const shownChanges = 20

type fieldChange struct {
	field string
	catalog.Change
}

func changesOf(fields []catalog.Field) (changes []fieldChange) {
	for _, field := range fields {
		for _, change := range field.Changes {
			changes = append(changes, fieldChange{field.Name, change})
		}
	}
	return changes
}
