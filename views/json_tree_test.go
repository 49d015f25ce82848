package views

import (
	"strings"
	"testing"

	"cloudevent-player/internal/rawjson"
)

func (n jsonNode) compactText() string {
	text := n.text
	if n.key != "" {
		text = n.key + ":" + text
	}
	for _, child := range n.children {
		text += child.compactText()
	}
	return text + n.closer + n.comma
}

// The tree must have every token of the JSON, as it was written.
func FuzzBuildJSONTree(f *testing.F) {
	f.Add(` {"b": [1.50, {}, [ ], "\u00e9"], "": {"a": null}, "b": -1e400}`)
	f.Add(strings.Repeat("[ ", 40) + strings.Repeat("]", 40))
	f.Fuzz(func(t *testing.T, json string) {
		if !rawjson.Valid(json) {
			return
		}
		tree, complete := buildJSONTree(strings.TrimSpace(json))
		if want := displayLine(string(rawjson.AppendCompact(nil, json)), len(json)); complete && tree.compactText() != want {
			t.Fatalf("shown as %s, want %s", tree.compactText(), want)
		}
	})
}
