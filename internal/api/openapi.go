package api

import (
	_ "embed"
	"slices"
	"strings"
	"sync"

	"cloudevent-player/internal/rawjson"

	"go.yaml.in/yaml/v3"
)

//go:embed openapi.yaml
var source []byte

var converted = sync.OnceValues(func() (string, error) {
	var document yaml.Node
	if err := yaml.Unmarshal(source, &document); err != nil {
		return "", err
	}
	return jsonOf(document.Content[0]), nil
})

// OpenAPI returns the API's description as JSON, for the player at a URL.
func OpenAPI(publicURL, version string) ([]byte, error) {
	text, err := converted()
	return []byte(strings.NewReplacer(`"$URL"`, rawjson.Quote(publicURL), `"$VERSION"`, rawjson.Quote(version)).Replace(text)), err
}

// jsonOf keeps the order of the keys, which is that of the page. Decoding into maps would lose it.
func jsonOf(node *yaml.Node) string {
	var items []string
	switch {
	case node.Kind == yaml.AliasNode:
		return jsonOf(node.Alias)
	case node.Kind == yaml.MappingNode:
		for pair := range slices.Chunk(node.Content, 2) {
			items = append(items, rawjson.Quote(pair[0].Value)+":"+jsonOf(pair[1]))
		}
		return "{" + strings.Join(items, ",") + "}"
	case node.Kind == yaml.SequenceNode:
		for _, item := range node.Content {
			items = append(items, jsonOf(item))
		}
		return "[" + strings.Join(items, ",") + "]"
	case node.ShortTag() == "!!str":
		return rawjson.Quote(node.Value)
	}
	return node.Value
}
