package views

import (
	"cmp"
	"slices"
	"strings"

	"github.com/tidwall/gjson"

	"cloudevent-player/internal/event"
	"cloudevent-player/internal/rawjson"
)

const (
	// A glimpse is chosen from the first glimpseValues values in the first glimpseBytes of the data, down to glimpseDepth.
	glimpseBytes  = 4 << 10
	glimpseValues = 40
	glimpseDepth  = 3
	// longValueBytes is the length from which a value would crowd the others out.
	longValueBytes = 40
)

// glimpseEntry is a member of the data. Entries with a lower rank are shown first.
type glimpseEntry struct {
	path, text string
	rank       int
}

// glimpse summarizes a JSON object, with the values first that tell most at a glance: short ones near the top.
// Long texts and ids come last. It returns an empty string for any other JSON.
func glimpse(json string) string {
	entries := appendGlimpseEntries(nil, "", gjson.Parse(event.Prefix(json, glimpseBytes)), 0)
	slices.SortStableFunc(entries, func(a, b glimpseEntry) int { return cmp.Compare(a.rank, b.rank) })
	var text strings.Builder
	for _, entry := range entries {
		if text.Len() > excerptBytes {
			break
		}
		if text.Len() > 0 {
			text.WriteString(" · ")
		}
		text.WriteString(entry.path + ": " + entry.text)
	}
	return displayLine(text.String(), excerptBytes)
}

func appendGlimpseEntries(entries []glimpseEntry, prefix string, object gjson.Result, depth int) []glimpseEntry {
	if !object.IsObject() {
		return entries
	}
	for key, value := range object.ForEach {
		// A value that reaches the end of the text may have been cut short.
		mayBeCut := value.Index+len(value.Raw) >= object.Index+len(object.Raw)
		if len(entries) == glimpseValues {
			break
		}
		path := prefix + event.Clip(key.Str, longValueBytes)
		if value.IsObject() && depth < glimpseDepth && value.Raw != "{}" {
			entries = appendGlimpseEntries(entries, path+".", value, depth+1)
			continue
		}
		entry := glimpseEntry{path, value.Str, depth}
		if value.Type != gjson.String || value.Str == "" {
			entry.text = string(rawjson.AppendCompact(nil, event.Prefix(value.Raw, excerptBytes)))
		}
		if mayBeCut {
			entry.text += "…"
		}
		switch {
		case looksLikeID(entry.text):
			entry.rank += 2 * (glimpseDepth + 1)
		case len(entry.text) > longValueBytes:
			entry.rank += glimpseDepth + 1
		}
		entries = append(entries, entry)
	}
	return entries
}

// looksLikeID reports whether text is a UUID, a hash or a similar run of hexadecimal digits.
func looksLikeID(text string) bool {
	return len(text) >= 16 && strings.Trim(text, "0123456789abcdefABCDEF-") == ""
}
