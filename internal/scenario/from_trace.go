package scenario

import (
	"bytes"
	"encoding/base64"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/tidwall/gjson"
	"go.yaml.in/yaml/v3"

	"cloudevent-player/internal/event"
	"cloudevent-player/internal/query"
)

// MaxSteps is the most steps that a scenario can have.
const MaxSteps = maxListLength

// CanVary reports whether a send can give a field a value of its own, as a scenario from a trace needs.
func CanVary(field query.Field) bool {
	name := field.String()
	return field.Place == query.InData && len(field.Path) > 0 || name == "subject" || name == query.Trace ||
		field.IsExtension() && !strings.EqualFold(field.Name, event.TaskExtension)
}

// Trace is events that share a value, in order and without duplicates.
type Trace struct {
	Field query.Field
	Value string
	First *event.Record
	// Later has the types of the other events.
	Later    []string
	Duration time.Duration
	// SchemaURL is where an editor finds the schema.
	SchemaURL string
}

// YAML returns a scenario that sends the first event with a new value in the field, and expects the others.
func (t Trace) YAML() ([]byte, error) {
	if len(t.Later) == 0 || len(t.Later) >= MaxSteps {
		return nil, fmt.Errorf("a scenario needs a trace of 2 to %d events", MaxSteps)
	}
	if !CanVary(t.Field) {
		return nil, errors.New("a scenario needs a trace by subject, trace, an extension or a field of the data")
	}
	steps := &yaml.Node{Kind: yaml.SequenceNode, Content: []*yaml.Node{mapping(plain("send"), t.send())}}
	for _, eventType := range t.Later {
		steps.Content = append(steps.Content, mapping(plain("expect"), plain(escapeBraces(query.TermFor("type", eventType)))))
	}
	within := max(5*time.Second, 2*min(t.Duration, time.Hour)).Round(time.Second)
	document := mapping(plain("name"), plain("What follows "+t.First.Type), plain("vars"),
		mapping(plain("id"), quoted(t.newValue())),
		plain("about"), plain(t.Field.String()+":{{id}}"), plain("within"), plain(within.String()), plain("steps"), steps)
	document.HeadComment = "yaml-language-server: $schema=" + t.SchemaURL +
		"\nThe event goes to your first gateway. To choose another, add \"to\" to the send, with a name or a URL." +
		"\nThe send repeats the first stored event. If your service published that, send what caused it instead."
	if len(t.First.Masked) > 0 {
		document.HeadComment += "\nFields that are masked for you have *** in place of their values."
	}
	var file bytes.Buffer
	encoder := yaml.NewEncoder(&file)
	encoder.SetIndent(2)
	err := errors.Join(encoder.Encode(document), encoder.Close())
	return file.Bytes(), err
}

// minValueLength is the least length at which the trace's value is not taken to be in another field by chance.
const minValueLength = 4

var onlyDigits = regexp.MustCompile(`^\d+$`)

// newValue returns a placeholder for a value of the kind that the trace has.
func (t Trace) newValue() string {
	const sixteenDigits = "{{int 1000000000000000 9000000000000000}}"
	switch {
	case t.Field.String() == query.Trace:
		return sixteenDigits + sixteenDigits
	case t.isNumber():
		return "{{int 100000000 999999999}}"
	case onlyDigits.MatchString(t.Value):
		return "{{int 10000 99999}}{{int 1000 9999}}" // Two placeholders make a string.
	}
	return "{{uuid}}"
}

func (t Trace) isNumber() bool {
	return slices.ContainsFunc(t.Field.AppendValues(nil, t.First), func(v query.Value) bool { return v.Kind() == query.Number })
}

// mayHoldValue reports whether a value under a key, if it equals the trace's, is taken to be the same thing.
func (t Trace) mayHoldValue(key string) bool {
	path := t.Field.Path
	return len(t.Value) >= minValueLength || strings.EqualFold(key, t.Field.Name) ||
		slices.ContainsFunc(path, func(step query.Step) bool { return step.Key == key || step.IsPattern && step.Key != "*" }) ||
		len(path) > 0 && path[len(path)-1].IsPattern
}

func (t Trace) send() *yaml.Node {
	first := t.First
	send := mapping(plain("type"), plain(escapeBraces(first.Type)), plain("source"), plain(escapeBraces(first.Source)))
	add := func(key string, value *yaml.Node) { send.Content = append(send.Content, plain(key), value) }
	if first.Subject != "" {
		add("subject", quoted(t.withVariable(first.Subject)))
	}
	if first.Schema != "" {
		add("dataschema", plain(escapeBraces(first.Schema)))
	}
	if first.ContentType != "" && first.ContentType != "application/json" {
		add("content_type", plain(escapeBraces(first.ContentType)))
	}
	if first.IsDecoded() {
		add("encode", plain(first.Decoded.Encoding))
	}
	if first.Mode == event.Binary {
		add("mode", plain(string(event.Binary)))
	}
	if extensions := t.extensions(); len(extensions.Content) > 0 {
		add("ext", extensions)
	}
	switch data := first.Readable(); {
	case data.Kind == event.NoData:
	case data.Kind == event.JSONData && data.Text[0] != '"':
		add("data", t.nodeOf("", gjson.Parse(data.Text)))
	case data.Kind == event.BinaryData || strings.HasPrefix(data.Text, "@"):
		add("data", &yaml.Node{Kind: yaml.ScalarNode, Tag: "!!binary", Value: base64.StdEncoding.EncodeToString([]byte(data.Bytes))})
	default:
		add("data", quoted(t.withVariable(data.Text)))
	}
	return send
}

func (t Trace) extensions() *yaml.Node {
	extensions, isByTrace := mapping(), t.Field.String() == query.Trace
	if isByTrace { // The first event may have had it only as a header.
		extensions = mapping(plain("traceparent"), quoted("00-{{id}}-0000000000000001-01"))
	}
	for name, value := range t.First.Extensions() {
		name = strings.ToLower(name)
		if name != event.TaskExtension && name != hopsExtension && (name != "traceparent" || !isByTrace) {
			extensions.Content = append(extensions.Content, plain(name), t.nodeOf(name, gjson.Parse(value)))
		}
	}
	return extensions
}

// nodeOf takes the key of the value, or of the array that it is in.
func (t Trace) nodeOf(key string, value gjson.Result) *yaml.Node {
	switch {
	case value.IsObject():
		node := mapping()
		for name, member := range value.ForEach {
			node.Content = append(node.Content, keyNode(t.withVariable(name.Str)), t.nodeOf(name.Str, member))
		}
		return node
	case value.IsArray():
		node := &yaml.Node{Kind: yaml.SequenceNode}
		for _, item := range value.ForEach {
			node.Content = append(node.Content, t.nodeOf(key, item))
		}
		return node
	case value.Type == gjson.String && !t.mayHoldValue(key):
		return quoted(escapeBraces(value.Str))
	case value.Type == gjson.String:
		node := quoted(t.withVariable(value.Str))
		if node.Value == "{{id}}" && t.isNumber() {
			node.Style |= yaml.TaggedStyle
		}
		return node
	case value.Raw == t.Value && t.isNumber() && t.mayHoldValue(key):
		return quoted("{{id}}")
	}
	return &yaml.Node{Kind: yaml.ScalarNode, Value: value.Raw}
}

// withVariable replaces the trace's value where it is the whole text or, unless it could be there by chance, a word of it.
func (t Trace) withVariable(text string) string {
	if text == t.Value {
		return "{{id}}"
	}
	if len(t.Value) < minValueLength || !strings.Contains(text, t.Value) {
		return escapeBraces(text)
	}
	parts := regexp.MustCompile(`\b`+regexp.QuoteMeta(t.Value)+`\b`).Split(text, -1)
	for i, part := range parts {
		parts[i] = escapeBraces(part)
	}
	return strings.Join(parts, "{{id}}")
}

func escapeBraces(text string) string { return strings.ReplaceAll(text, "{{", "{{"+literalBraces+"}}") }

func mapping(keysAndValues ...*yaml.Node) *yaml.Node {
	return &yaml.Node{Kind: yaml.MappingNode, Content: keysAndValues}
}

// plain gets quotes only if it needs them.
func plain(text string) *yaml.Node {
	return &yaml.Node{Kind: yaml.ScalarNode, Tag: "!!str", Value: text}
}

func quoted(text string) *yaml.Node {
	return &yaml.Node{Kind: yaml.ScalarNode, Tag: "!!str", Value: text, Style: yaml.DoubleQuotedStyle}
}

// keyNode quotes the one key that YAML would read as a merge.
func keyNode(text string) *yaml.Node {
	if text == "<<" {
		return quoted(text)
	}
	return plain(text)
}
