package views

import (
	"strings"
	"testing"

	"cloudevent-player/internal/event"
)

func (n jsonNode) written() string {
	text := n.text
	if n.key != "" {
		text = n.key + ":" + text
	}
	for _, child := range n.children {
		text += child.written()
	}
	return text + n.closer + n.comma
}

// The tree must have every token of the JSON, as it was written.
func FuzzOutline(f *testing.F) {
	f.Add(` {"b": [1.50, {}, [ ], "\u00e9"], "": {"a": null}, "b": -1e400}`)
	f.Add(strings.Repeat("[ ", 40) + strings.Repeat("]", 40))
	f.Fuzz(func(t *testing.T, json string) {
		if !event.IsJSON(json) {
			return
		}
		tree, whole := outline(strings.TrimSpace(json))
		if want := line(string(event.AppendCompact(nil, json)), len(json)); whole && tree.written() != want {
			t.Fatalf("shown as %s, want %s", tree.written(), want)
		}
	})
}
