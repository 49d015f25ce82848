package query

import (
	"cmp"
	"fmt"
	"strings"
	"unicode/utf8"
)

// The limits of a query.
const (
	MaxLength  = 4000
	MaxTerms   = 200
	MaxNesting = 100
)

// Mistake is an error in a query. Start and End are the byte offsets of the text that is wrong.
type Mistake struct {
	Query      string
	Start, End int
	Cause      string
}

func (m *Mistake) Error() string {
	return fmt.Sprintf("filter, at character %d: %s", 1+utf8.RuneCountInString(m.Query[:m.Start]), m.Cause)
}

// Condition is one of the parts of a query that must all hold.
type Condition struct {
	Expr Expr
	// Text is the condition as it was typed. The texts of conditions can be joined with spaces.
	Text string
}

// Parsed is a query that has been read.
type Parsed struct {
	Conditions []Condition
	// Notices point out plain text that was probably meant as something else.
	Notices []Notice
	// Terms are in the order in which they end.
	Terms []Term

	query  string
	values []typedValue
}

// Parse reads a query. Its error is a *Mistake.
func Parse(query string) (Parsed, error) {
	if !utf8.ValidString(query) {
		return Parsed{}, &Mistake{Cause: "the query is not UTF-8"}
	}
	p := &parser{query: query}
	if runes := []rune(query); len(runes) > MaxLength {
		return Parsed{}, p.mistake(len(string(runes[:MaxLength])), len(query),
			"the query is longer than the limit of %d characters", MaxLength)
	}
	if !p.skipSpace() {
		return Parsed{}, nil
	}
	conditions, err := p.alternatives()
	if err == nil && p.skipSpace() {
		err = p.mistake(p.at, p.at+1, "this parenthesis closes nothing; put it in quotes to search for it")
	}
	return Parsed{conditions, p.notices, p.terms, query, p.values}, err
}

type parser struct {
	query string
	at    int
	// group is the field whose values are being listed, as in type:(a OR b), or nil.
	group *Field
	// fieldSpan is where the last field was named.
	fieldSpan span
	// These count the terms so far, and the parentheses and negations around the position.
	termCount, depth, negations int
	terms                       []Term
	notices                     []Notice
	values                      []typedValue
}

func (p *parser) mistake(start, end int, format string, args ...any) error {
	return &Mistake{p.query, start, end, fmt.Sprintf(format, args...)}
}

func isOperator(word string) bool { return word == "AND" || word == "OR" || word == "NOT" }

// alternatives reads conjunctions with OR between them. If there are several, they make one condition.
func (p *parser) alternatives() ([]Condition, error) {
	start := p.at
	conditions, err := p.conjunction()
	either := Or{allOf(conditions)}
	for err == nil && p.takeOperator("OR") {
		conditions, err = p.conjunction()
		either = append(either, allOf(conditions))
	}
	if len(either) == 1 {
		return conditions, err
	}
	return []Condition{{either, "(" + strings.TrimSpace(p.query[start:p.at]) + ")"}}, err
}

// Expr returns the expression of the whole query, or nil if that is empty.
func (p Parsed) Expr() Expr {
	if len(p.Conditions) == 0 {
		return nil
	}
	return allOf(p.Conditions)
}

func allOf(conditions []Condition) Expr {
	if len(conditions) == 1 {
		return conditions[0].Expr
	}
	all := make(And, len(conditions))
	for i, condition := range conditions {
		all[i] = condition.Expr
	}
	return all
}

// conjunction reads one or more operands, with or without AND between them.
func (p *parser) conjunction() (conditions []Condition, err error) {
	for {
		p.skipSpace()
		start := p.at
		operand, err := p.operand()
		if err != nil {
			return nil, err
		}
		conditions = append(conditions, Condition{operand, p.query[start:p.at]})
		if !p.takeOperator("AND") && (!p.skipSpace() || p.nextOperator() == "OR" || p.next(")")) {
			return conditions, nil
		}
	}
}

// operand reads a term or a group, with any negations before it.
func (p *parser) operand() (Expr, error) {
	switch {
	case !p.skipSpace() || p.next(")"):
		return nil, p.mistake(p.at, min(p.at+1, len(p.query)), "a term is missing here")
	case p.takeOperator("NOT"):
		return p.negated(func() (Expr, error) { return p.nested(p.operand) })
	case p.nextOperator() != "":
		return nil, p.mistake(p.at, p.at+len(p.nextOperator()),
			"%s needs a term on each side; put it in quotes to search for the word", p.nextOperator())
	case p.next("-("):
		p.at++
		return p.negated(p.parenthesised)
	case p.next("("):
		return p.parenthesised()
	case p.group != nil: // In a group, a minus is part of the value, as in (-1 OR 1).
		defer p.noticeOperatorInGroup(p.at)
		return p.fieldValue(*p.group, p.at)
	}
	return p.negatableTerm()
}

func (p *parser) negated(read func() (Expr, error)) (Expr, error) {
	p.negations++
	defer func() { p.negations-- }()
	earlierTerms := p.termCount
	operand, err := read()
	if err == nil && p.termCount > earlierTerms+1 {
		p.terms = append(p.terms, Term{Expr: operand, Text: join([]Expr{operand}, ""), Negations: p.negations, IsGroup: true})
	}
	return Not{operand}, err
}

func (p *parser) nested(read func() (Expr, error)) (Expr, error) {
	if p.depth == MaxNesting {
		return nil, p.mistake(p.at, len(p.query), "the query is nested deeper than the limit of %d levels", MaxNesting)
	}
	p.depth++
	defer func() { p.depth-- }()
	return read()
}

func (p *parser) parenthesised() (Expr, error) {
	return p.nested(func() (Expr, error) {
		opening := p.at
		p.at++
		conditions, err := p.alternatives()
		if err == nil && !p.take(")") {
			err = p.mistake(opening, len(p.query), "this parenthesis is unclosed")
		}
		return allOf(conditions), err
	})
}

func (p *parser) negatableTerm() (Expr, error) {
	if word := p.word(); len(word) > 1 && word[0] == '-' {
		p.at++
		return p.negated(p.term)
	}
	return p.term()
}

// addTerm notes the term that has just been read from start.
func (p *parser) addTerm(term Term, start int) (Expr, error) {
	p.termCount++
	if p.termCount > MaxTerms {
		return nil, p.mistake(start, len(p.query), "the query has more than the limit of %d terms", MaxTerms)
	}
	term.Text, term.Negations = cmp.Or(term.Text, p.query[start:p.at]), p.negations
	term.query, term.fieldSpan = p.query, p.fieldSpan
	p.terms = append(p.terms, term)
	return term.Expr, nil
}

func (p *parser) term() (Expr, error) {
	start, word := p.at, p.word()
	if test := keywordTest(word); test != nil {
		p.at += len(word)
		return p.addTerm(Term{Expr: test}, start)
	}
	switch {
	case p.next("is:("):
		return nil, p.mistake(start, start+len("is:("), "the term is: takes one word; write a list as (is:warned OR is:duplicate)")
	case p.next("is:"):
		return nil, p.mistake(start, start+len(word),
			"the term %s is unknown; the choices are %s", word, strings.Join(Keywords(), ", "))
	case p.take("has:"):
		field, isField := p.field()
		if !isField || p.word() != "" {
			return nil, p.mistake(start, start+len(word), "the term has: needs a field, such as subject, ext.tenant or data.coupon")
		}
		return p.addTerm(Term{Expr: hasTest(field), Field: &field}, start)
	}
	if test, isTest, err := p.fieldTerm(); isTest {
		p.noticeForeignForm(start)
		return test, err
	}
	p.at = start
	pieces, err := p.value()
	if err != nil {
		return nil, err
	}
	p.noticeText(start)
	p.values = append(p.values, typedValue{span: span{start, p.at}, pieces: pieces})
	typed := strings.Join(pieces, "*")
	return p.addTerm(Term{Expr: &Text{Needle: Fold(typed), typed: typed}}, start)
}

// fieldTerm reads a field, an operator and a value, if the next word starts with the first two.
func (p *parser) fieldTerm() (term Expr, found bool, err error) {
	start := p.at
	field, isField := p.field()
	if !isField || field.Place == InData && len(field.Path) == 0 { // A data: URL, for example, is text.
		return nil, false, nil
	}
	if p.take(":") {
		term, err = p.fieldValue(field, start)
		return term, true, err
	}
	if !p.skipSpace() {
		return nil, false, nil
	}
	value := func() (Expr, error) {
		p.skipSpace()
		return p.fieldValue(field, start)
	}
	isNegated := p.take("!=")
	switch {
	case p.next("=<"), p.next("=>"):
		operator := p.query[p.at:][:2]
		return nil, true, p.mistake(p.at, p.at+2, "%s is no operator; write %c=", operator, operator[1])
	case p.next("<>"):
		return nil, true, p.mistake(p.at, p.at+2, "<> is no operator; write !=")
	case isNegated:
		term, err = p.negated(value)
	case p.next("<"), p.next(">"), p.take("=="), p.take("="):
		term, err = value()
	default:
		return nil, false, nil
	}
	return term, true, err
}

// fieldValue reads what a field is tested with: a value, a comparison, a regular expression, or a group of those.
func (p *parser) fieldValue(field Field, start int) (Expr, error) {
	if p.next("(") {
		outer := p.group
		p.group = &field
		defer func() { p.group = outer }()
		return p.parenthesised()
	}
	operator := p.takeValueOperator()
	if p.word() == "" {
		return nil, p.mistake(start, p.at, "the term %s needs a value right after it", strings.TrimSpace(p.query[start:p.at]))
	}
	valueStart := p.at
	pieces, err := p.value()
	if err != nil {
		return nil, err
	}
	typed := p.query[valueStart:p.at]
	p.values = append(p.values, typedValue{span{valueStart, p.at}, pieces, operator == "~"})
	term := Term{Text: p.query[p.fieldSpan.start:p.fieldSpan.end] + ":" + operator + typed, Field: &field}
	switch operator {
	case "":
		term.Expr, term.valueSpan = matchTest(field, pieces), span{valueStart, p.at}
	case "~":
		term.Expr, err = regexpTest(field, regexpSource(typed))
	default:
		term.Expr, err = comparisonTest(field, operator, strings.Join(pieces, "*"))
	}
	if err != nil {
		return nil, p.mistake(valueStart, p.at, "%s", err)
	}
	return p.addTerm(term, start)
}

// regexpSource removes only the quotes, since backslashes belong to the regular expression.
func regexpSource(typed string) string {
	if len(typed) > 1 && typed[0] == '"' && typed[len(typed)-1] == '"' {
		return typed[1 : len(typed)-1] // RE2 also reads \" as a quote.
	}
	return typed
}
