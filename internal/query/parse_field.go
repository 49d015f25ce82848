package query

import (
	"regexp"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"cloudevent-player/internal/event"
	"cloudevent-player/internal/fault"
)

// ParseField reads the name of a field, as a filter has it.
func ParseField(name string) (Field, error) {
	p := &parser{query: name}
	field, isField := p.field()
	if !isField || p.at < len(name) || len(name) > MaxLength || !utf8.ValidString(name) {
		return Field{}, fault.New(fault.Invalid, "%q is no field; the fields are %s, ext.<name>, header.<name> and data.<path>",
			event.Clip(name, 80), strings.Join(FieldNames(), ", "))
	}
	return field, nil
}

// field reads the name of a field, if one is next. If none is, the position is left anywhere.
func (p *parser) field() (Field, bool) {
	p.fieldSpan.start = p.at
	defer func() { p.fieldSpan.end = p.at }()
	name := p.bareKey()
	switch {
	case slices.Contains(namedAttributes, name):
		return Attribute(name), true
	case name == "origin" && p.take("."):
		name += "." + p.bareKey()
		return RecordField(name), slices.Contains(namedRecordFields, name)
	case name == Trace, name == Size:
		return RecordField(name), true
	case name != "data" && name != "ext" && name != "header":
		return Field{}, false
	}
	start := p.at
	path, isValid := p.path()
	if !isValid || p.query[start:p.at] == "." {
		return Field{}, false
	}
	if name == "data" {
		return Field{Place: InData, Path: path}, true
	}
	field, isValid := extensionField(path)
	if name == "header" {
		field = Field{Place: InHeaders, Name: strings.ToLower(field.Name), isPattern: field.isPattern}
	}
	return field, isValid
}

// extensionField joins the steps after "ext" or "header" again, since neither has members and their names may have dots.
func extensionField(path []Step) (field Field, isValid bool) {
	keys, isQuoted := make([]string, len(path)), false
	for i, step := range path {
		keys[i], isQuoted = step.Key, isQuoted || step.String() != step.Key
		field.isPattern = field.isPattern || step.IsPattern
	}
	field.Name, field.afterExt = strings.Join(keys, "."), true
	return field, len(path) > 0 && (!isQuoted || !field.isPattern)
}

var bracketedIndex = regexp.MustCompile(`^\[(\*|\d+)\]`)

func (p *parser) path() (path []Step, isValid bool) {
	for {
		var key string
		switch index := bracketedIndex.FindString(p.query[p.at:]); {
		case index != "":
			key = index[1 : len(index)-1]
			p.at += len(index)
		case p.next(`."`), p.next(`["`):
			inBrackets := p.next("[")
			p.at++
			pieces, closed := p.quoted()
			if !closed || inBrackets && !p.take("]") {
				return nil, false
			}
			path = append(path, Step{Key: strings.Join(pieces, "*")})
			continue
		case p.take("."):
			key = p.bareKey()
		default:
			return path, true
		}
		step := Step{Key: key, IsPattern: strings.Contains(key, "*")}
		if isRepeated := step == anyDepth && len(path) > 0 && path[len(path)-1] == anyDepth; !isRepeated {
			path = append(path, step)
		}
	}
}

// bareKey reads a key that is not in quotes.
func (p *parser) bareKey() string {
	start := p.at
	for p.at < len(p.query) && !p.next("!=") && !p.next(`["`) {
		r, size := utf8.DecodeRuneInString(p.query[p.at:])
		if unicode.IsSpace(r) || strings.ContainsRune(`.:=<>()"`, r) || r == '[' && bracketedIndex.MatchString(p.query[p.at:]) {
			break
		}
		p.at += size
	}
	return p.query[start:p.at]
}
