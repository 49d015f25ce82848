package query

import (
	"strings"
	"unicode"
)

// skipSpace reports whether anything is left.
func (p *parser) skipSpace() bool {
	p.at = len(p.query) - len(strings.TrimLeftFunc(p.query[p.at:], unicode.IsSpace))
	return p.at < len(p.query)
}

func (p *parser) next(text string) bool { return strings.HasPrefix(p.query[p.at:], text) }

func (p *parser) take(text string) bool {
	found := p.next(text)
	if found {
		p.at += len(text)
	}
	return found
}

// word returns the text up to the next space, or up to a parenthesis that closes one from before the word.
func (p *parser) word() string {
	rest, open := p.query[p.at:], 0
	for i, r := range rest {
		switch {
		case unicode.IsSpace(r), r == ')' && open == 0:
			return rest[:i]
		case r == '(':
			open++
		case r == ')':
			open--
		}
	}
	return rest
}

// nextOperator returns AND, OR or NOT if one is next.
func (p *parser) nextOperator() string {
	word, _, _ := strings.Cut(p.word(), "(")
	if isOperator(word) {
		return word
	}
	return ""
}

func (p *parser) takeOperator(operator string) bool {
	return p.skipSpace() && p.nextOperator() == operator && p.take(operator)
}

// takeValueOperator reads the operator of a comparison or of a regular expression, if one is next.
func (p *parser) takeValueOperator() string {
	for _, operator := range [...]string{">=", "<=", ">", "<", "~"} {
		if p.take(operator) {
			p.skipSpace()
			return operator
		}
	}
	return ""
}

// value reads a word or a quoted phrase, and splits it at its wildcards.
func (p *parser) value() (pattern, error) {
	start := p.at
	if !p.next(`"`) {
		return p.verbatim(start)
	}
	pieces, closed := p.quoted()
	if !closed {
		return nil, p.mistake(start, len(p.query), "this quote is unclosed")
	}
	// With more after the closing quote, this is pasted JSON such as "id":42, and its quotes are meant.
	if p.word() != "" {
		return p.verbatim(start)
	}
	return pieces, nil
}

// quoted reads from an opening quote to the closing one.
func (p *parser) quoted() (pieces pattern, closed bool) {
	var piece []byte
	for p.at++; p.at < len(p.query); p.at++ {
		switch c := p.query[p.at]; {
		case c == '\\' && p.at+1 < len(p.query) && strings.IndexByte(`"\*`, p.query[p.at+1]) >= 0:
			p.at++
			piece = append(piece, p.query[p.at])
		case c == '*':
			pieces, piece = append(pieces, string(piece)), nil
		case c == '"':
			p.at++
			return append(pieces, string(piece)), true
		default:
			piece = append(piece, c)
		}
	}
	return nil, false
}

// verbatim reads on to the end of a word outside quotes, and keeps the quotes as part of the value that began at start.
func (p *parser) verbatim(start int) (pattern, error) {
	for word := p.word(); word != ""; word = p.word() {
		opening := strings.IndexByte(word, '"')
		if opening < 0 {
			p.at += len(word)
			break
		}
		p.at += opening
		length := strings.IndexByte(p.query[p.at+1:], '"')
		if length < 0 {
			return nil, p.mistake(p.at, len(p.query), "this quote is unclosed")
		}
		p.at += length + 2
	}
	return strings.Split(p.query[start:p.at], "*"), nil
}
