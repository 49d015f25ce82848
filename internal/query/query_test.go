package query

import (
	"errors"
	"net/url"
	"strings"
	"testing"
	"unicode/utf8"
)

func FuzzParse(f *testing.F) {
	for _, seed := range []string{`a -b "c d" type:x* data.a.0:"\"\*"`, `"id":42 is:warned -`, `ext.:x "`, "İ\u0301ß", "\xff"} {
		f.Add(seed, "Some İß text, e\u0301 and c d")
	}
	f.Fuzz(func(t *testing.T, text, subject string) {
		checkClickedValue(t, text)
		terms, err := Parse(text)
		if mistake, ok := errors.AsType[*Mistake](err); ok {
			_, _ = mistake.Error(), mistake.Query[mistake.Start:mistake.End] // neither may panic
			return
		}
		// A chip removes a term by writing the others again.
		var texts []string
		for _, term := range terms {
			texts = append(texts, term.Text)
		}
		if again, err := Parse(strings.Join(texts, " ")); err != nil || len(again) != len(terms) {
			t.Fatalf("%q has %d terms, but %d when they are joined again: %v", text, len(terms), len(again), err)
		}

		filter, _ := FromURL(url.Values{"q": {text}})
		subject = strings.ToValidUTF8(subject, "?")
		var joined strings.Builder
		for _, piece := range filter.Highlighter().Split(subject) {
			joined.WriteString(piece.Text)
		}
		if _, _ = filter.Highlighter().Skip(subject); joined.String() != subject {
			t.Fatalf("highlighting %q turned %q into %q", text, subject, joined.String())
		}
	})
}

func checkClickedValue(t *testing.T, value string) {
	t.Helper()
	if !utf8.ValidString(value) || len(value) > MaxLength/3 {
		return
	}
	terms, err := Parse(TermFor("subject", value))
	if err != nil || len(terms) != 1 || !terms[0].pattern.matches(value) || terms[0].pattern.matches(value+"x") {
		t.Fatalf("%s does not select exactly %q: %v", TermFor("subject", value), value, err)
	}
}
