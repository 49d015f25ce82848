package query

import (
	"fmt"
	"regexp"
	"slices"
	"strings"
)

// maxNotices keeps the page calm under a long query.
const maxNotices = 3

// Notice points out a part of a query that is taken as it stands, but looks like a field or an operator.
type Notice struct {
	Text    string
	Rewrite []Rewrite
	// isForeign is set for the syntax of another query language.
	isForeign bool
}

// Reading says what is done with the text, in words that follow "is".
func (n Notice) Reading() string {
	if n.isForeign {
		return "taken literally"
	}
	return "searched for as plain text"
}

// LikelyMistake returns an error for the first notice, if there is one.
// It is for filters that must not match by accident: the negation of such a term matches every event.
func LikelyMistake(notices []Notice) error {
	if len(notices) == 0 {
		return nil
	}
	notice := notices[0]
	var terms []string
	for _, rewrite := range notice.Rewrite {
		terms = append(terms, rewrite.Term)
	}
	return fmt.Errorf("%s would be %s; write %s, or put it in quotes", notice.Text, notice.Reading(), strings.Join(terms, " or "))
}

// strayMark finds what in a value is more likely the syntax of a list or of a variable, or was pasted unseen.
var strayMark = regexp.MustCompile(`[,|\p{Cf}]|\{\w+\}|^\$|^\[\b|;$`)

// CheckStrictly is like LikelyMistake, but also refuses a value outside quotes that has such a mark. It is for the filters
// in files, which go wrong without a word when they match nothing.
func (p Parsed) CheckStrictly() error {
	if err := LikelyMistake(p.Notices); err != nil {
		return err
	}
	for _, term := range p.Terms {
		if list, isList := term.AsList(); isList {
			return LikelyMistake([]Notice{{Text: term.Text, Rewrite: []Rewrite{list}, isForeign: true}})
		}
	}
	for _, value := range p.values {
		typed := p.query[value.start:value.end]
		if mark := strayMark.FindString(typed); mark != "" && !value.isRegexp && typed[0] != '"' {
			return fmt.Errorf("%+q would be a part of the value %s; remove it, or put the value in double quotes", mark, typed)
		}
	}
	return nil
}

// Rewrite is something that was probably meant, and the whole query with that in the text's place.
type Rewrite struct{ Term, Query string }

func (p *parser) rewrite(term string, start, end int) Rewrite {
	return Rewrite{term, p.query[:start] + term + p.query[end:]}
}

// unknownField matches such as tenant:acme and amount > 100, but not a URL or a time of day.
var unknownField = regexp.MustCompile(`^([A-Za-z_][\w.-]*)(:[^/\s]|:/[^/]|\s*(?:[<>]|!?=)\s*[^\s=])`)

// looseOperator matches what follows the field in such as type : a and subject ~ b.
var looseOperator = regexp.MustCompile(`^\s+(:|!?~)\s*("[^"]*"|[^\s()]+)`)

func (p *parser) addNotice(notice Notice) {
	if len(p.notices) < maxNotices {
		p.notices = append(p.notices, notice)
	}
}

// noticeOperatorInGroup looks at the value that has just been read from start, in a group such as type:(a or b).
func (p *parser) noticeOperatorInGroup(start int) {
	typed := p.query[start:p.at]
	if operator := strings.ReplaceAll(strings.ToUpper(typed), "||", "OR"); operator == "OR" && !p.next(")") &&
		p.query[start-1] != '(' {
		p.addNotice(Notice{Text: typed, Rewrite: []Rewrite{p.rewrite(operator, start, p.at)}, isForeign: true})
	}
}

// falseMinus matches a negation with a space after it, and the dashes that a word processor makes of a minus.
var falseMinus = regexp.MustCompile(`^(?:[-!]\s+|[‐-―−]\s*)`)

// noticeFalseMinus reports whether the text at start looks like the negation of what follows. Searched for as text, a lone
// minus is found in any UUID, so the filter would choose exactly the events that it was meant to leave out.
func (p *parser) noticeFalseMinus(start int) bool {
	next := parser{query: p.query, at: start + len(falseMinus.FindString(p.query[start:]))}
	word := next.word()
	if next.at == start || word == "" || isOperator(word) {
		return false
	}
	end := next.at + len(word)
	p.addNotice(Notice{
		Text: p.query[start:end], Rewrite: []Rewrite{p.rewrite("-"+word, start, end), p.rewrite(word, start, end)}, isForeign: true,
	})
	return true
}

// noticeText looks at the text term that has just been read from start.
func (p *parser) noticeText(start int) {
	if p.noticeFalseMinus(start) || p.noticeForeignForm(start) {
		return
	}
	typed, rest := p.query[start:p.at], p.query[start:]
	rewrite := func(term string, end int) Rewrite { return p.rewrite(term, start, end) }
	operator := strings.NewReplacer("||", "OR", "&&", "AND").Replace(strings.ToUpper(typed))
	if isOperator(operator) && p.at < len(p.query) && (start > 0 || operator == "NOT") {
		p.addNotice(Notice{Text: typed, Rewrite: []Rewrite{rewrite(operator, p.at)}})
		return
	}
	if loose := looseOperator.FindStringSubmatch(p.query[p.at:]); loose != nil {
		if _, err := ParseField(typed); err == nil && typed != "data" {
			term := typed + map[string]string{":": ":", "~": ":~", "!~": " != ~"}[loose[1]] + loose[2]
			p.addNotice(Notice{Text: typed + loose[0], Rewrite: []Rewrite{rewrite(term, p.at+len(loose[0]))}})
			return
		}
	}
	match := unknownField.FindStringSubmatchIndex(rest)
	if match == nil {
		return
	}
	// The value ends with the word that the match ends in.
	valueWord := parser{query: p.query, at: start + match[1] - 1}
	name, end := rest[:match[3]], max(p.at, valueWord.at+len(valueWord.word()))
	notice := Notice{Text: p.query[start:end]}
	switch lower := strings.ToLower(name); {
	case name == "data", name == "ext":
		return
	case slices.Contains(Keywords(), strings.ToLower(notice.Text)):
		notice.Rewrite = []Rewrite{rewrite(strings.ToLower(notice.Text), end)}
	case slices.Contains(FieldNames(), lower):
		notice.Rewrite = []Rewrite{rewrite(lower+notice.Text[len(name):], end)}
	case strings.Contains(name, "."):
		notice.Rewrite = []Rewrite{rewrite("data."+notice.Text, end)}
	default:
		notice.Rewrite = []Rewrite{rewrite("ext."+notice.Text, end), rewrite("data."+notice.Text, end)}
	}
	p.addNotice(notice)
}
