package views

import (
	"github.com/tidwall/gjson"

	"cloudevent-player/internal/event"
	"cloudevent-player/internal/query"
	"cloudevent-player/internal/rawjson"
)

const (
	// shownNodes is how many JSON values the pane shows, so that it opens quickly.
	shownNodes = 2000
	// maxTreeDepth keeps the HTML within the depth that browsers parse. Deeper JSON is shown on one line.
	maxTreeDepth = 24
)

// jsonNode is a JSON value as the sender wrote it: keys, numbers and escapes are unchanged.
type jsonNode struct {
	key, text, class string
	// For an object or an array, text is the opening bracket and closer is the closing bracket.
	children      []jsonNode
	closer, comma string
	// step leads from the parent to this node, and value is the text that a filter compares.
	step  query.Step
	value string
	// offset is where the value starts in the JSON.
	offset int
	// violations are the messages of the schema check about this node.
	violations []string
}

// fieldBelow returns the name of the node's field, or an empty string if its parent has none that a page can use.
func (n jsonNode) fieldBelow(parent string) string {
	if !CanNameField(parent) {
		return ""
	}
	return parent + "." + n.step.String()
}

// jsonTreeBuilder builds a tree of jsonNodes, within a limit on bytes and a limit on nodes.
type jsonTreeBuilder struct {
	bytesLeft, nodesLeft int
	truncated            bool
}

// buildJSONTree returns the tree for valid JSON, and reports whether the tree is complete.
func buildJSONTree(json string) (tree jsonNode, complete bool) {
	b := jsonTreeBuilder{bytesLeft: shownBytes, nodesLeft: shownNodes}
	tree = b.node("", gjson.Parse(json), 0)
	return tree, !b.truncated
}

func (b *jsonTreeBuilder) node(key string, value gjson.Result, level int) jsonNode {
	b.nodesLeft--
	node := jsonNode{key: b.consume(key), value: query.Value(value.Raw).Text(), offset: value.Index}
	if value.Type == gjson.JSON && level < maxTreeDepth {
		node.children = b.children(value, level+1)
	}
	switch {
	case node.children != nil && value.IsArray():
		node.text, node.closer = "[", "]"
	case node.children != nil:
		node.text, node.closer = "{", "}"
	case value.Type == gjson.JSON:
		b.truncated = b.truncated || len(value.Raw) > shownBytes
		node.text = b.consume(string(rawjson.AppendCompact(nil, event.Prefix(value.Raw, shownBytes))))
	case value.Type == gjson.String:
		node.text = b.consume(value.Raw)
		node.class = "string"
	case value.Type == gjson.Number:
		node.text = b.consume(value.Raw)
		node.class = "number"
	default:
		node.text = b.consume(value.Raw)
		node.class = "literal"
	}
	return node
}

func (b *jsonTreeBuilder) children(container gjson.Result, level int) []jsonNode {
	var nodes []jsonNode
	container.ForEach(func(key, value gjson.Result) bool {
		if len(nodes) > 0 {
			nodes[len(nodes)-1].comma = ","
		}
		if b.nodesLeft <= 0 || b.bytesLeft <= 0 {
			nodes = append(nodes, jsonNode{text: "…", offset: -1})
			b.truncated = true
			return false
		}
		node := b.node(key.Raw, value, level)
		node.step = query.Step{Key: key.Str}
		if container.IsArray() {
			node.step = query.EveryElement()
		}
		nodes = append(nodes, node)
		return true
	})
	return nodes
}

// consume counts text against the byte limit, and returns the part that fits.
func (b *jsonTreeBuilder) consume(text string) string {
	room := max(b.bytesLeft, 0)
	b.bytesLeft -= len(text)
	b.truncated = b.truncated || len(text) > room
	return displayLine(text, room)
}
