package query

import (
	"fmt"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"cloudevent-player/internal/index"
)

// The limits of a query.
const (
	MaxLength = 1000
	MaxTerms  = 20
)

// Mistake is a fault in a query. Start and End are the byte offsets of the text at fault.
type Mistake struct {
	Query      string
	Start, End int
	Cause      string
}

func (m *Mistake) Error() string {
	return fmt.Sprintf("q, at character %d: %s", 1+utf8.RuneCountInString(m.Query[:m.Start]), m.Cause)
}

// Parse splits a query into its terms. Its error is a *Mistake.
func Parse(query string) ([]Term, error) {
	if !utf8.ValidString(query) {
		return nil, &Mistake{Cause: "the query is not UTF-8"}
	}
	if runes := []rune(query); len(runes) > MaxLength {
		cause := fmt.Sprintf("the query is longer than the limit of %d characters", MaxLength)
		return nil, &Mistake{query, len(string(runes[:MaxLength])), len(query), cause}
	}

	var terms []Term
	for p := (parser{query: query}); p.skipSpace(); {
		start := p.at
		term, err := p.term()
		if err != nil {
			return nil, err
		}
		if len(terms) == MaxTerms {
			return nil, &Mistake{query, start, len(query), fmt.Sprintf("the query has more than the limit of %d terms", MaxTerms)}
		}
		term.Text = query[start:p.at]
		terms = append(terms, term)
	}
	return terms, nil
}

type parser struct {
	query string
	at    int
}

// skipSpace reports whether anything is left.
func (p *parser) skipSpace() bool {
	p.at = len(p.query) - len(strings.TrimLeftFunc(p.query[p.at:], unicode.IsSpace))
	return p.at < len(p.query)
}

// word returns the text up to the next space.
func (p *parser) word() string {
	rest := p.query[p.at:]
	if end := strings.IndexFunc(rest, unicode.IsSpace); end >= 0 {
		return rest[:end]
	}
	return rest
}

func (p *parser) term() (term Term, err error) {
	if word := p.word(); len(word) > 1 && word[0] == '-' {
		term.negated = true
		p.at++
	}
	start, word := p.at, p.word()
	if keyword := slices.Index(Keywords(), word); keyword >= 0 {
		term.kind = warnedTerm + kind(keyword)
		p.at += len(word)
		return term, nil
	}

	field, value, hasColon := strings.Cut(word, ":")
	if !hasColon || !term.setField(field) {
		pieces, err := p.value()
		term.needles = []string{index.Fold(strings.Join(pieces, "*"))}
		return term, err
	}
	if p.at += len(field) + 1; value == "" {
		return term, &Mistake{p.query, start, p.at, field + ": needs a value right after the colon"}
	}
	if term.pattern, err = p.value(); err == nil {
		term.needles = term.needlesOfField()
	}
	return term, err
}

func (t *Term) setField(field string) bool {
	prefix, name, _ := strings.Cut(field, ".")
	switch {
	case field == "type", field == "source", field == "subject":
		t.kind, t.part = columnTerm, ColumnOf(field)
	case field == "id":
		t.kind, t.name = attributeTerm, field
	case name == "" || strings.Contains(name, `"`):
		return false
	case prefix == "ext":
		t.kind, t.name = attributeTerm, name
	case prefix == "data":
		t.kind, t.name = dataTerm, name
	default:
		return false
	}
	return true
}

// value reads a word or a quoted phrase, and splits it at its wildcards.
func (p *parser) value() (pattern, error) {
	if p.query[p.at] != '"' {
		return p.verbatim(p.at)
	}

	start := p.at
	var pieces pattern
	var piece []byte
	for p.at++; p.at < len(p.query); p.at++ {
		switch c := p.query[p.at]; {
		case c == '\\' && p.at+1 < len(p.query) && strings.IndexByte(`"\*`, p.query[p.at+1]) >= 0:
			p.at++
			piece = append(piece, p.query[p.at])
		case c == '*':
			pieces, piece = append(pieces, string(piece)), nil
		case c != '"':
			piece = append(piece, c)
		default:
			p.at++
			// With more after the closing quote, this is pasted JSON such as "id":42, and its quotes are meant.
			if p.word() != "" {
				return p.verbatim(start)
			}
			return append(pieces, string(piece)), nil
		}
	}
	return nil, &Mistake{p.query, start, len(p.query), "this quote is unclosed"}
}

// verbatim reads on to a space outside quotes, and keeps the quotes as part of the value that began at start.
func (p *parser) verbatim(start int) (pattern, error) {
	for p.word() != "" {
		word := p.word()
		opening := strings.IndexByte(word, '"')
		if opening < 0 {
			p.at += len(word)
			break
		}
		p.at += opening
		length := strings.IndexByte(p.query[p.at+1:], '"')
		if length < 0 {
			return nil, &Mistake{p.query, p.at, len(p.query), "this quote is unclosed"}
		}
		p.at += length + 2
	}
	return strings.Split(p.query[start:p.at], "*"), nil
}
