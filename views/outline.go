package views

import (
	"github.com/tidwall/gjson"

	"cloudevent-player/internal/event"
)

const (
	shownNodes = 2000
	// foldedLevels keeps the HTML within the depth that browsers parse. Deeper JSON is shown on one line.
	foldedLevels = 24
)

// jsonNode is a JSON value as it was written: keys, numbers and escapes are the sender's own text.
type jsonNode struct {
	key, text, class string
	// A container's text is its opening bracket.
	children      []jsonNode
	closer, comma string
}

// outliner builds a tree until its budget is spent.
type outliner struct {
	bytes, nodes int
	cut          bool
}

// outline returns the tree of valid JSON, and whether all of it is in there.
func outline(json string) (tree jsonNode, whole bool) {
	o := outliner{bytes: shownBytes, nodes: shownNodes}
	tree = o.node("", gjson.Parse(json), 0)
	return tree, !o.cut
}

func (o *outliner) node(key string, value gjson.Result, level int) jsonNode {
	o.nodes--
	node := jsonNode{key: o.take(key)}
	if value.Type == gjson.JSON && level < foldedLevels {
		node.children = o.children(value, level+1)
	}
	switch {
	case node.children != nil && value.IsArray():
		node.text, node.closer = "[", "]"
	case node.children != nil:
		node.text, node.closer = "{", "}"
	case value.Type == gjson.JSON:
		o.cut = o.cut || len(value.Raw) > shownBytes
		node.text = o.take(string(event.AppendCompact(nil, event.Prefix(value.Raw, shownBytes))))
	case value.Type == gjson.String:
		node.text, node.class = o.take(value.Raw), "string"
	case value.Type == gjson.Number:
		node.text, node.class = o.take(value.Raw), "number"
	default:
		node.text, node.class = o.take(value.Raw), "literal"
	}
	return node
}

func (o *outliner) children(container gjson.Result, level int) []jsonNode {
	var nodes []jsonNode
	container.ForEach(func(key, value gjson.Result) bool {
		if len(nodes) > 0 {
			nodes[len(nodes)-1].comma = ","
		}
		if o.nodes <= 0 || o.bytes <= 0 {
			nodes, o.cut = append(nodes, jsonNode{text: "…"}), true
			return false
		}
		nodes = append(nodes, o.node(key.Raw, value, level))
		return true
	})
	return nodes
}

func (o *outliner) take(text string) string {
	room := max(o.bytes, 0)
	o.bytes -= len(text)
	o.cut = o.cut || len(text) > room
	return line(text, room)
}
