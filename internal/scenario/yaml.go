package scenario

import (
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"go.yaml.in/yaml/v3"

	"cloudevent-player/internal/config"
	"cloudevent-player/internal/rawjson"
	"cloudevent-player/internal/spelling"
)

const (
	// maxValues and maxDepth also bound what aliases expand to.
	maxValues = 200_000
	maxDepth  = 200
	// maxExpandedBytes bounds the text of all values.
	maxExpandedBytes = 16 << 20
	maxListLength    = 200

	quotePlaceholders = `put quotes around a value with a placeholder, as in "{{order}}"`
)

// nodeReader reads the nodes of one document. It keeps the first mistake, after which its results mean nothing.
type nodeReader struct {
	file                 string
	mistake              *Problem
	values, bytes, depth int
}

func (r *nodeReader) placeOf(node *yaml.Node) place { return place{r.file, node.Line} }

func (r *nodeReader) fail(node *yaml.Node, format string, args ...any) {
	if r.mistake == nil {
		r.mistake = r.placeOf(node).problem(format, args...)
	}
}

// resolve follows an alias. After a mistake it returns an empty value, so that the reading ends soon.
func (r *nodeReader) resolve(node *yaml.Node) *yaml.Node {
	if node.Kind == yaml.AliasNode {
		node = node.Alias
	}
	r.values, r.bytes = r.values+1, r.bytes+len(node.Value)
	switch {
	case r.values > maxValues || r.bytes > maxExpandedBytes || r.depth > maxDepth:
		r.fail(node, "the scenario exceeds the limit of %d values, 16 MiB or %d levels", maxValues, maxDepth)
	case node.Kind == yaml.MappingNode && len(node.Content) > 0 && node.Content[0].Kind == yaml.MappingNode:
		r.fail(node, "%s", quotePlaceholders)
	case !strings.HasPrefix(node.ShortTag(), "!!"):
		r.fail(node, "YAML reads %s as a tag; put the value in quotes", node.Tag)
	}
	if r.mistake != nil {
		return &yaml.Node{Kind: yaml.ScalarNode, Line: node.Line}
	}
	return node
}

type member struct{ key, value *yaml.Node }

// members returns those of a mapping in their order, followed by any that it merges in with <<.
func (r *nodeReader) members(node *yaml.Node, what string) (own []member) {
	r.depth++
	defer func() { r.depth-- }()
	node = r.resolve(node)
	if node.Kind != yaml.MappingNode {
		r.fail(node, "%s must be keys with values, each with a space after its colon", what)
		return nil
	}
	lines := map[string]int{}
	var merged []member
	for pair := range slices.Chunk(node.Content, 2) {
		key, value := r.resolve(pair[0]), pair[1]
		switch {
		case key.Kind != yaml.ScalarNode:
			r.fail(key, "a key must be text")
		case node.Style&yaml.FlowStyle != 0 && value.ShortTag() == "!!null" && value.Value == "":
			r.fail(key, "%q has no value; put a space after a colon, and quotes around a value with a comma", key.Value)
		case lines[key.Value] != 0:
			r.fail(key, "the key %s is already on line %d", key.Value, lines[key.Value])
		case key.ShortTag() == "!!merge":
			for _, other := range r.oneOrMore(value, "<<") {
				merged = append(merged, r.members(other, "<<")...)
			}
		default:
			own, lines[key.Value] = append(own, member{key, value}), key.Line
		}
	}
	for _, m := range merged {
		if lines[m.key.Value] == 0 {
			own, lines[m.key.Value] = append(own, m), m.key.Line
		}
	}
	return own
}

// keys returns the values of a mapping that may have only the known keys. A hyphen counts as an underscore, as flags have it.
func (r *nodeReader) keys(node *yaml.Node, what string, known ...string) map[string]*yaml.Node {
	values := map[string]*yaml.Node{}
	for _, m := range r.members(node, what) {
		name := strings.ReplaceAll(m.key.Value, "-", "_")
		if values[name] != nil {
			r.fail(m.key, "the key %s is given twice", name)
		}
		values[name] = m.value
		if slices.Contains(known, name) {
			continue
		}
		if nearest, found := spelling.Nearest(name, known); found {
			r.fail(m.key, "unknown key %q in %s; did you mean %s?", m.key.Value, what, nearest)
		}
		r.fail(m.key, "unknown key %q in %s, whose keys are %s", m.key.Value, what, strings.Join(known, ", "))
	}
	return values
}

// oneOrMore returns the items of a list, or a value that stands alone. An absent key has none.
func (r *nodeReader) oneOrMore(node *yaml.Node, what string) []*yaml.Node {
	if node == nil {
		return nil
	}
	node = r.resolve(node)
	if node.Kind != yaml.SequenceNode {
		return []*yaml.Node{node}
	}
	if len(node.Content) > maxListLength {
		r.fail(node, "%s has more than the limit of %d items", what, maxListLength)
	}
	return node.Content
}

// scalar returns a value as it was typed, so that 1.10 and no stay what they look like.
func (r *nodeReader) scalar(node *yaml.Node, what string) string {
	node = r.resolve(node)
	if node.Kind != yaml.ScalarNode {
		r.fail(node, "%s must be text; put it in quotes if it has a space after a colon", what)
	} else if node.ShortTag() == "!!null" {
		r.fail(node, "%s has no value", what)
	}
	return node.Value
}

func (r *nodeReader) duration(node *yaml.Node, what string, fallback time.Duration) time.Duration {
	if node == nil {
		return fallback
	}
	typed := strings.ReplaceAll(r.scalar(node, what), " ", "")
	if zero, err := time.ParseDuration(typed); err == nil && zero == 0 && (what == "settle" || what == "delay") {
		return 0
	}
	parsed, err := config.ParseDuration(typed)
	if err != nil || strings.Trim(typed, "0123456789.") == "" || parsed > 24*time.Hour {
		r.fail(node, "%s must be a time with a unit, such as 500ms, 5s or 2m, and at most 24h", what)
	}
	return parsed
}

func (r *nodeReader) wholeNumber(node *yaml.Node, what string, fallback, lowest, highest int64) int64 {
	if node == nil {
		return fallback
	}
	number, err := strconv.ParseInt(r.scalar(node, what), 10, 64)
	if err != nil || number < lowest || number > highest {
		r.fail(node, "%s must be a whole number from %d to %d", what, lowest, highest)
	}
	return number
}

func (r *nodeReader) boolean(node *yaml.Node, what string, fallback bool) bool {
	if node == nil {
		return fallback
	}
	typed := strings.ToLower(r.scalar(node, what))
	if typed != "true" && typed != "false" {
		r.fail(node, "%s must be true or false", what)
	}
	return typed == "true"
}

var (
	jsonNumber = regexp.MustCompile(`^-?(0|[1-9]\d*)(\.\d+)?([eE][-+]?\d+)?$`)
	// otherNumber is a number to YAML that JSON cannot spell the same, such as 010, +49 or 0x1F. It is often meant as text.
	otherNumber = regexp.MustCompile(`^([-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?|0x[[:xdigit:]]+|0o[0-7]+|[-+]?\.(?i:inf|nan))$`)
)

// scalarJSON returns a scalar as JSON, with the digits that were typed.
func (r *nodeReader) scalarJSON(node *yaml.Node) string {
	isText := node.Style != 0 && (node.Style&yaml.TaggedStyle == 0 || node.ShortTag() == "!!str")
	switch {
	case isText:
	case node.ShortTag() == "!!null":
		return "null"
	case node.ShortTag() == "!!bool":
		return strconv.FormatBool(r.boolean(node, "a boolean", false))
	case jsonNumber.MatchString(node.Value):
		return node.Value
	case otherNumber.MatchString(node.Value):
		r.fail(node, "%s could be text or a number; write %[1]q for text, or the number as JSON spells it", node.Value)
	}
	return rawjson.Quote(node.Value)
}
