package scenario

import (
	"cmp"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"time"

	"go.yaml.in/yaml/v3"

	"cloudevent-player/internal/query"
)

const (
	defaultWithin = 30 * time.Second
	defaultSettle = time.Second
)

// parser turns one document into a scenario, and checks all that can be checked without a player.
type parser struct {
	nodeReader
	lines []string
	// about is nil until it has been read.
	about *filter
	// isRandom has the variables so far, and says whether each differs from run to run.
	isRandom map[string]bool
	// generated has the names of the generator's placeholders that have been used, such as email.
	generated []string
	// inMock allows {{event.…}}, inSend {{seq}}, and isLiteral makes braces ordinary characters.
	inMock, inSend, isLiteral bool
}

func newParser(file, content string) *parser {
	return &parser{nodeReader: nodeReader{file: file}, lines: strings.Split(content, "\n"), isRandom: map[string]bool{}}
}

func (p *parser) scenario(node *yaml.Node) *Scenario {
	keys := p.keys(node, "a scenario", "name", "vars", "about", "within", "settle", "mocks", "steps", "never")
	s := &Scenario{File: p.file, place: p.placeOf(node), Name: strings.TrimSuffix(filepath.Base(p.file), filepath.Ext(p.file))}
	if keys["name"] != nil {
		s.Name = p.scalar(keys["name"], "name")
	}
	if keys["vars"] != nil {
		for _, m := range p.members(keys["vars"], "vars") {
			value := p.json(m.value)
			s.vars = append(s.vars, variable{p.define(m.key, value.isRandom), value})
		}
	}
	p.generated = nil // From here on, a saved name must not also be used as a placeholder of the generator.
	if keys["about"] != nil {
		s.about = p.filter(keys["about"], "about")
		p.about = s.about
	}
	// The mocks come before the steps, since they run before anything is saved.
	for _, item := range p.oneOrMore(keys["mocks"], "mocks") {
		s.mocks = append(s.mocks, p.mock(item))
	}
	s.within, s.settle = p.duration(keys["within"], "within", 0), p.duration(keys["settle"], "settle", defaultSettle)
	allowed := defaultWithin
	for i, item := range p.oneOrMore(keys["steps"], "steps") {
		step := p.step(item, i+1)
		if s.within > 0 && step.within > s.within {
			p.fail(item, "the step's within of %s is longer than the whole scenario's %s; raise that too", step.within, s.within)
		}
		s.steps, allowed = append(s.steps, step), allowed+step.within
	}
	s.within = cmp.Or(s.within, allowed)
	s.never = p.filters(keys["never"], "never")
	return s
}

var variableName = regexp.MustCompile(`^[\pL_][\pL\d_-]*$`)

func (p *parser) define(key *yaml.Node, isRandom bool) string {
	name := key.Value
	_, exists := p.isRandom[name]
	switch {
	case !variableName.MatchString(name) || name == "event":
		p.fail(key, "%q cannot name a variable; use letters, digits, _ and -, and not the word event", name)
	case exists:
		p.fail(key, "the variable %s has a value already; choose another name", name)
	}
	p.isRandom[name] = isRandom
	return name
}

func (p *parser) mock(node *yaml.Node) *mock {
	keys := p.keys(node, "a mock", "when", "send", "delay", "times")
	if keys["when"] == nil || keys["send"] == nil {
		p.fail(node, "a mock needs when and send")
		return nil
	}
	m := &mock{
		place: p.placeOf(node), when: p.filter(keys["when"], "when"),
		delay: p.duration(keys["delay"], "delay", 0), times: p.wholeNumber(keys["times"], "times", 0, 1, 1_000_000),
	}
	p.inMock = true
	m.send = p.send(keys["send"])
	p.inMock = false
	return m
}

func (p *parser) step(node *yaml.Node, number int) *step {
	keys := p.keys(node, "a step", "send", "expect", "save", "within")
	s := &step{place: p.placeOf(node), number: number, within: p.duration(keys["within"], "within", 0)}
	switch {
	case (keys["send"] == nil) == (keys["expect"] == nil):
		p.fail(node, "a step needs either send or expect; start each step with a dash")
	case keys["send"] != nil:
		s.send = p.send(keys["send"])
	default:
		s.expect = p.filters(keys["expect"], "expect")
		if len(s.expect) == 0 {
			p.fail(keys["expect"], "expect has no filter, so the step could not fail")
		}
	}
	if keys["save"] == nil {
		return s
	}
	if len(s.expect) != 1 {
		p.fail(keys["save"], "save needs a step that expects one event")
	}
	for _, m := range p.members(keys["save"], "save") {
		if slices.Contains(p.generated, m.key.Value) {
			p.fail(m.key, "{{%s}} is used in a mock or an earlier step, where it is a made-up value; choose another name", m.key.Value)
		}
		s.save = append(s.save, saving{p.define(m.key, false), p.field(m.value, p.scalar(m.value, "a field to save"))})
	}
	return s
}

// field reads the name of a field whose value the client can take from a record.
func (p *parser) field(node *yaml.Node, name string) query.Field {
	field, err := query.ParseField(name)
	if err != nil {
		p.fail(node, "%w", err)
	} else if field.Place == query.InRecord && field.Name == query.Size {
		p.fail(node, "%s can be tested in a filter, but the API does not give its value", name)
	}
	return field
}

func (p *parser) filters(node *yaml.Node, what string) (all []*filter) {
	for _, item := range p.oneOrMore(node, what) {
		all = append(all, p.filter(item, what))
	}
	return all
}

func (p *parser) filter(node *yaml.Node, what string) *filter {
	f := &filter{p.placeOf(node), p.text(node, strings.TrimSpace(p.scalar(node, what)))}
	for _, ref := range f.references {
		if ref.generate != nil && ref.typed != literalBraces {
			p.fail(node, "{{%s}} is no variable, and a made-up value would match nothing; define it under vars", ref.typed)
		}
	}
	if f.typed == "" {
		p.fail(node, "%s has an empty filter, which every event would match", what)
	}
	sample, err := f.sample()
	if err != nil {
		p.fail(node, "%s: %w", what, err)
	} else if first, second := contradictionIn(sample.Conditions); first != "" {
		p.fail(node, "%s: no event can match both %s and %s; for several filters, write a list", what, first, second)
	} else if first, second := contradictionIn(slices.Concat(p.about.fixedConditions(), f.fixedConditions())); first != "" {
		p.fail(node, "%s: no event can match both %s and %s, and only the events of about count", what, first, second)
	} else if what == "never" && len(sample.Conditions) > 1 && p.spansLines(node) {
		p.fail(node, "never: an event would have to match all of these lines; start each with a dash, or write one filter on one line")
	}
	return f
}

// spansLines leaves out the folded style, which asks for the lines to be joined.
func (p *parser) spansLines(node *yaml.Node) bool {
	node = p.resolve(node)
	isPlainOnOneLine := node.Line > len(p.lines) || strings.Contains(p.lines[node.Line-1], node.Value)
	return strings.Contains(strings.TrimSpace(node.Value), "\n") || node.Style == 0 && !isPlainOnOneLine
}

// fixedConditions returns the conditions that have no placeholder. A nil filter has none.
func (f *filter) fixedConditions() []query.Condition {
	if f == nil {
		return nil
	}
	sample, _ := f.sample() // A mistake has been reported.
	return slices.DeleteFunc(sample.Conditions, func(c query.Condition) bool { return !strings.Contains(f.typed, c.Text) })
}

// contradictionIn finds two conditions that exclude each other, such as two values for one attribute. That is what YAML makes
// of a list without its dashes or commas.
func contradictionIn(conditions []query.Condition) (first, second string) {
	for i, a := range conditions {
		for _, b := range conditions[i+1:] {
			if excludes(a.Expr, b.Expr) || excludes(b.Expr, a.Expr) {
				return a.Expr.String(), b.Expr.String()
			}
		}
	}
	return "", ""
}

func excludes(a, b query.Expr) bool {
	if negation, isNegated := b.(query.Not); isNegated {
		return query.Implies(a, negation.Operand)
	}
	exact, isTest := a.(*query.Test)
	other, isAlsoTest := b.(*query.Test)
	hasOneValue := isTest && exact.Equals != nil && exact.Number == "" && exact.Field.Place == query.InAttributes &&
		!exact.Field.IsExtension()
	return hasOneValue && isAlsoTest && other.Field.String() == exact.Field.String() && !query.Implies(a, b)
}
