package scenario

import (
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/tidwall/gjson"
	"go.yaml.in/yaml/v3"

	"cloudevent-player/internal/event"
	"cloudevent-player/internal/placeholder"
	"cloudevent-player/internal/query"
	"cloudevent-player/internal/rawjson"
	"cloudevent-player/internal/spelling"
)

// literalBraces is the placeholder that writes two opening braces.
const literalBraces = `pick "{{"`

var placeholderPattern = regexp.MustCompile(`\{\{((?:"(?:[^"\\]|\\.)*"|[^"{}])*)\}\}`)

// text is literal parts with a reference between each two.
type text struct {
	typed      string
	parts      []string
	references []reference
	// staysString is set for a key of an object, and for a value with the tag !!str.
	staysString bool
	isRandom    bool
}

// reference is a placeholder. It names a variable, unless it has a field or a generator.
type reference struct {
	typed string
	// field is one of the event that a mock answers.
	field    *query.Field
	generate *placeholder.Text
	isRandom bool
}

// scope is what placeholders stand for at one moment. Every value is JSON, so that it keeps its kind and its digits.
type scope struct {
	variables map[string]query.Value
	// trigger is the event that a mock answers, and number counts the events of a send from 1.
	trigger *event.Record
	number  int
}

func (p *parser) text(node *yaml.Node, typed string) text {
	if p.isLiteral {
		return text{typed: typed, parts: []string{typed}}
	}
	t := text{typed: typed, parts: placeholderPattern.Split(typed, -1)}
	for _, match := range placeholderPattern.FindAllStringSubmatch(typed, -1) {
		ref := p.reference(node, strings.TrimSpace(match[1]))
		ref.isRandom = p.isRandom[ref.typed] || ref.generate != nil && !strings.HasPrefix(ref.typed, "pick")
		t.references, t.isRandom = append(t.references, ref), t.isRandom || ref.isRandom
	}
	if slices.ContainsFunc(t.parts, func(part string) bool { return strings.Contains(part, "{{") }) {
		p.fail(node, "a placeholder is not closed by }}; write {{%s}} for two braces", literalBraces)
	}
	return t
}

func (p *parser) reference(node *yaml.Node, typed string) reference {
	if _, isVariable := p.isRandom[typed]; isVariable {
		return reference{typed: typed}
	}
	if name, isOfEvent := strings.CutPrefix(typed, "event."); isOfEvent {
		if !p.inMock {
			p.fail(node, "{{%s}} works only in the send of a mock; in a step, use save", typed)
		}
		return reference{typed: typed, field: new(p.field(node, name))}
	}
	generate, err := placeholder.Parse("{{"+typed+"}}", placeholder.JSON)
	switch {
	case typed == "id" || typed == "seq" && !p.inSend || err != nil && !strings.Contains(typed, " "):
		if nearest, found := spelling.Nearest(typed, slices.Sorted(maps.Keys(p.isRandom))); found {
			p.fail(node, "unknown variable {{%s}}; did you mean {{%s}}?", typed, nearest)
		}
		p.fail(node, "unknown variable {{%s}}; define it under vars, or for steps and never, save it in an earlier step", typed)
	case err != nil:
		p.fail(node, "the value %w", err)
	}
	p.generated = append(p.generated, typed)
	return reference{typed: typed, generate: &generate}
}

func (r reference) valueIn(s scope) (query.Value, error) {
	switch {
	case r.generate != nil:
		return query.Value(r.generate.Fill(placeholder.Context{Seq: s.number, Now: time.Now()})), nil
	case r.field != nil:
		return valueOf(*r.field, s.trigger)
	}
	return s.variables[r.typed], nil
}

// valueOf returns the one value that an event has in a field.
func valueOf(field query.Field, record *event.Record) (query.Value, error) {
	switch values := field.WholeValues(record); len(values) {
	case 0:
		return "", fmt.Errorf("event %d (%s) has no %s", record.Seq, event.Clip(record.Type, maxShown), field)
	case 1:
		return values[0], nil
	default:
		return "", fmt.Errorf("event %d has %d values in %s; name one, as in data.items.0.sku", record.Seq, len(values), field)
	}
}

func (t text) isOnlyPlaceholder() bool {
	return !t.staysString && len(t.references) == 1 && t.parts[0] == "" && t.parts[1] == ""
}

func (t text) fill(s scope) (string, error) {
	var filled strings.Builder
	for i, ref := range t.references {
		value, err := ref.valueIn(s)
		if err != nil {
			return "", err
		}
		filled.WriteString(t.parts[i] + value.Text())
		if filled.Len() > maxExpandedBytes {
			return "", errTooLarge
		}
	}
	return filled.String() + t.parts[len(t.references)], nil
}

var errTooLarge = fmt.Errorf("the placeholders give a value of more than %d MiB", maxExpandedBytes>>20)

// jsonTemplate is JSON in which some strings have placeholders. It has one more of parts than of strings.
type jsonTemplate struct {
	parts    []string
	strings  []text
	isRandom bool
}

func (t jsonTemplate) fill(s scope) (string, error) {
	var filled strings.Builder
	for i, inner := range t.strings {
		value, err := inner.fillAsJSON(s)
		if err != nil {
			return "", err
		}
		filled.WriteString(t.parts[i] + string(value))
		if filled.Len() > maxExpandedBytes {
			return "", errTooLarge
		}
	}
	return filled.String() + t.parts[len(t.strings)], nil
}

func (t text) fillAsJSON(s scope) (query.Value, error) {
	if t.isOnlyPlaceholder() {
		return t.references[0].valueIn(s)
	}
	filled, err := t.fill(s)
	return query.Value(rawjson.Quote(filled)), err
}

// jsonBuilder collects a jsonTemplate.
type jsonBuilder struct {
	*parser
	template jsonTemplate
	part     strings.Builder
}

// json reads any YAML value.
func (p *parser) json(node *yaml.Node) jsonTemplate {
	b := &jsonBuilder{parser: p}
	b.addValue(node)
	return b.finish()
}

// jsonInText reads valid JSON, which a node has or names.
func (p *parser) jsonInText(node *yaml.Node, json string) jsonTemplate {
	b := &jsonBuilder{parser: p}
	for start := strings.IndexByte(json, '"'); start >= 0; start = strings.IndexByte(json, '"') {
		end := rawjson.ValueEnd(json, start)
		b.part.WriteString(json[:start])
		if strings.HasPrefix(strings.TrimSpace(json[end:]), ":") {
			b.addKey(node, json[start:end])
		} else {
			b.addScalar(node, json[start:end])
		}
		json = json[end:]
	}
	b.part.WriteString(json)
	return b.finish()
}

func (b *jsonBuilder) finish() jsonTemplate {
	b.template.parts = append(b.template.parts, b.part.String())
	return b.template
}

func (b *jsonBuilder) addValue(node *yaml.Node) {
	b.depth++
	defer func() { b.depth-- }()
	node = b.resolve(node)
	switch node.Kind {
	case yaml.MappingNode:
		b.part.WriteString("{")
		for i, m := range b.members(node, "an object") {
			b.part.WriteString(","[:min(i, 1)])
			b.addKey(m.key, rawjson.Quote(m.key.Value))
			b.part.WriteString(":")
			b.addValue(m.value)
		}
		b.part.WriteString("}")
	case yaml.SequenceNode:
		b.part.WriteString("[")
		for i, item := range node.Content {
			b.part.WriteString(","[:min(i, 1)])
			b.addValue(item)
		}
		b.part.WriteString("]")
	default:
		b.addScalar(node, b.scalarJSON(node))
	}
}

// addKey is like addScalar, but what it adds stays a string whatever the placeholder's kind.
func (b *jsonBuilder) addKey(node *yaml.Node, json string) {
	before := len(b.template.strings)
	b.addScalar(node, json)
	if len(b.template.strings) > before {
		b.template.strings[before].staysString = true
	}
}

func (b *jsonBuilder) addScalar(node *yaml.Node, json string) {
	inner := b.text(node, gjson.Parse(json).Str)
	inner.staysString = node.Style&yaml.TaggedStyle != 0
	if len(inner.references) == 0 {
		b.part.WriteString(json)
		return
	}
	b.template.parts, b.template.strings = append(b.template.parts, b.part.String()), append(b.template.strings, inner)
	b.template.isRandom = b.template.isRandom || inner.isRandom
	b.part.Reset()
}
