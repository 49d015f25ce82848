package query

import (
	"cmp"
	"errors"
	"fmt"
	"net/url"
	"strings"
	"testing"
	"unicode/utf8"

	"github.com/tidwall/gjson"

	"cloudevent-player/internal/event"
	"cloudevent-player/internal/rawjson"
)

func TestFiltersAreReadAsTheyAreMeant(t *testing.T) {
	for text, want := range map[string]string{
		`a b OR NOT c AND d`: `((a b) OR (-c d))`, `a or b`: `a or b`, `-(a OR b) NOT(c)`: `-(a OR b) -c`, `(a)OR(b)`: `(a OR b)`,
		`NOT NOT a`: `-(-a)`, `f(x) "OR" a=b`: `"f(x)" "OR" "a=b"`, `(subject:f(x))`: `subject:"f(x)"`,
		`type:(a OR b.*)`: `(type:a OR type:b.*)`, `data.n:(-1 OR >=5 <9)`: `(data.n:-1 OR (data.n:>=5 data.n:<9))`,
		`data.n > 1 data.n<=2 type = a id!=b`: `data.n:>1 data.n:<=2 type:a -id:b`, `type != (a OR b)`: `-(type:a OR type:b)`,
		`data.a[*].b:1 data[0]:2 data["x y"]."c.d":3`: `data.a.*.b:1 data.0:2 data."x y"."c.d":3`, `ext."a b":c`: `ext."a b":c`,
		`has:data.coupon -has:subject`: `has:data.coupon -has:subject`, `subject:~"^a\d( b)?\"$"`: `subject:~"^a\d( b)?\"$"`,
		`time:>2026-03-01T09:30:00Z`: `time:>2026-03-01T09:30:00Z`, `data:image/png type time`: `"data:image/png" type time`,
		`("id":42 OR "a b")`: `("\"id\":42" OR "a b")`, strings.Repeat("(", 100) + "a" + strings.Repeat(")", 100): `a`,
	} {
		filter, err := FromURL(url.Values{"filter": {text}})
		if err != nil {
			t.Errorf("%s: %v", text, err)
		} else if got := filter.Expr().String(); got != want {
			t.Errorf("%s is read as %s, want %s", text, got, want)
		}
	}
}

func TestAMistakeIsNamed(t *testing.T) {
	for text, want := range map[string]string{
		`a OR`: "a term is missing", `OR a`: "OR needs a term on each side", `a AND AND b`: "AND needs", `()`: "a term is missing",
		`(a`: "character 1: this parenthesis is unclosed", `a)`: "closes nothing", `is:typo`: "is:warned, is:invalid, is:duplicate",
		`data.n:>abc`: "compares with a number", `time:>2026-03-01`: "RFC 3339", `data.n >`: "needs a value",
		`has:coupon`: "needs a field", `data.n => 1`: "write >=", `data.n=<1`: "write <=", `type <> a`: "write !=",
		`is:(warned OR mine)`: "takes one word",
		`subject:~"("`:        "not valid RE2", `subject:~"(a{99}){9}.{900}.{900}"`: "limit of 2000",
		`data.n:>0x10`:                 "compares with a number",
		strings.Repeat("(", 101) + "a": "limit of 100 levels", strings.Repeat("NOT ", 101) + "a": "limit of 100 levels",
		strings.Repeat("a ", 201): "limit of 200 terms", strings.Repeat("a", 4001): "limit of 4000 characters",
	} {
		if _, err := Parse(text); !strings.Contains(fmt.Sprint(err), want) {
			t.Errorf("%.40s: %v, want %s", text, err, want)
		}
	}
}

func TestTheSyntaxOfOtherLanguagesIsPointedOut(t *testing.T) {
	for text, want := range map[string]string{
		`a || b`: `a OR b`, `a && b`: `a AND b`, `(type : a)`: `(type:a)`, `subject ~ a b`: `subject:~a b`,
		`data.a !~ b`: `data.a != ~b`, `x data.a:!=b y`: `x data.a != b y`, `data.n:=5`: `data.n:5`, `data.n:==5`: `data.n:5`,
		`-data.a[].b:1`: `-data.a[*].b:1`, `type:(a,b,c)`: `type:(a OR b OR c)`, `type:(a, b)`: `type:(a OR b)`,
		`type:("a b","c")`: `type:("a b" OR "c")`, `data.n:=>5`: `data.n:>=5`, `subject ~ "a b" c`: `subject:~"a b" c`,
		`type:'a b' c`: `type:"a b" c`, `type != “a”`: `type != "a"`, `type:!a`: `type != a`, `(!type:a)`: `(-type:a)`,
		`-data.n:1..2.5`: `-(data.n:>=1 data.n:<=2.5)`, `size:[1 TO 2] a`: `(size:>=1 size:<=2) a`, `$.data.a:1`: `data.a:1`,
		`type IN (a, b) c`: `type:(a OR b) c`, `Is:warned`: `is:warned`, `sold in (a, b) type:it's data.path:../a !a`: ``,
		`type:a - data.tags:keep`: `type:a -data.tags:keep`, `–type:a`: `-type:a`, `! (a OR b)`: `-(a OR b)`, `“type:a”`: `type:a`,
		`• type:a`: `type:a`, `+id:1`: `id:1`, `a -`: ``, `"a - b" "-" OR - OR c`: ``,
		`data.a:"=b" data.a:b,c data.a:[] type:("a,b" OR c) word : a data : b data.a:==`: ``,
	} {
		parsed, err := Parse(text)
		var offers []string
		for _, notice := range parsed.Notices {
			offers = append(offers, notice.Rewrite[0].Query)
		}
		if got := strings.Join(offers, " and "); err != nil || got != want {
			t.Errorf("%s gets the offer %q (%v), want %q", text, got, err, want)
		}
		if meant, err := Parse(want); err != nil || len(meant.Notices) > 0 {
			t.Errorf("the offer %s has the error %v, or the notices %v", want, err, meant.Notices)
		}
	}
}

func TestTheSyntaxOfOtherLanguagesIsAMistakeUnlessItIsQuoted(t *testing.T) {
	for typed, quoted := range map[string]string{
		`data.formula:=SUM`: `data.formula:"=SUM"`, `data.tags[]:a`: `data."tags[]":a`, `data.op:!=x`: `data.op:"!=x"`,
		`-type:'a'`: `-type:"'a'"`, `-tenant:acme`: `-"tenant:acme"`, `-type:(a,b)`: `-type:"(a,b)"`, `a || b`: `a "||" b`,
		`type:(a or b)`: `type:(a OR "or")`, `type:a - data.tags:keep`: `type:a "-" data.tags:keep`,
	} {
		for text, isMistake := range map[string]bool{typed: true, quoted: false} {
			parsed, err := Parse(text)
			if mistake := LikelyMistake(parsed.Notices); err != nil || (mistake != nil) != isMistake {
				t.Errorf("%s has the error %v and the mistake %v", text, err, mistake)
			}
		}
	}
}

func TestAFilterIsWrittenSoThatItIsReadTheSame(t *testing.T) {
	for _, text := range []string{
		`paid "card declined" type:a.*`, `a "OR" b`, `data.n:">1" "(x" "time:y" "is:z"`, `type "=" a`,
		`data."a[0]"."*":1`, `ext.subject:"" "OR"`, `-(-subject:*) "NOT"`,
	} {
		if parsed, err := Parse(text); err != nil || parsed.Expr().String() != text {
			t.Errorf("%s is written as %s (%v)", text, parsed.Expr(), err)
		}
	}
}

func TestNumbersCompareExactly(t *testing.T) {
	rising := []string{
		"-1e99999999999999999999", "-1E+400", "-1", "-1e-400", "0", "1e-401", "0.1", "0.1000000000000000000001", "9007199254740992",
		"9007199254740993", "1" + strings.Repeat("0", 399), "1e400",
	}
	for i, a := range rising {
		for j, b := range rising {
			if got := CompareNumbers(a, b); got != cmp.Compare(i, j) {
				t.Errorf("%.30s against %.30s gives %d", a, b, got)
			}
		}
	}
	for _, same := range [][2]string{{"-0", "0.0e5"}, {"100", "1e2"}, {"007", "+7.0"}, {".5", "50E-2"}} {
		if !IsNumber(same[0]) || CompareNumbers(same[0], same[1]) != 0 || !gjson.Valid(NumberJSON(same[0])) {
			t.Errorf("%s and %s differ", same[0], same[1])
		}
	}
	for _, text := range []string{"", "-", "1.", "1e", "NaN", "Inf", "0x1", "1_000", " 1"} {
		if IsNumber(text) {
			t.Errorf("%q counts as a number", text)
		}
	}
}

func FuzzParse(f *testing.F) {
	for _, seed := range []string{
		`a -b "c d" type:x* data.a.0:"\"\*"`, `"id":42 is:warned -`, `ext.:x "`, "İ\u0301ß", "\xff", `type AND = tenant:a`,
		`NOT (a OR -(b)) data.x[*]."y" >= 1 id:(a OR ~"b") has:time`,
	} {
		f.Add(seed, "Some İß text, e\u0301 and c d")
	}
	f.Fuzz(func(t *testing.T, text, subject string) {
		checkClickedValue(t, text)
		filter, err := FromURL(url.Values{"filter": {text}})
		if mistake, ok := errors.AsType[*Mistake](err); ok {
			_, _ = mistake.Error(), mistake.Query[mistake.Start:mistake.End] // Neither may panic.
			return
		}
		// A chip removes a condition by writing the others again.
		joined := filter.JoinedText(-1)
		again, err := Parse(joined)
		if len(text) < MaxNesting && (err != nil || allOf(again.Conditions).String() != allOf(filter.Conditions).String()) {
			t.Fatalf("%q means something else as %q: %v", text, joined, err)
		}
		subject = strings.ToValidUTF8(subject, "?")
		var pieces strings.Builder
		for _, piece := range filter.Highlighter().Split(subject) {
			pieces.WriteString(piece.Text)
		}
		_, _ = filter.Highlighter().Skip(subject)
		if pieces.String() != subject {
			t.Fatalf("highlighting %q turned %q into %q", text, subject, pieces.String())
		}
	})
}

// checkClickedValue checks the term for a key and a value that someone has clicked.
func checkClickedValue(t *testing.T, text string) {
	t.Helper()
	if !utf8.ValidString(text) || len(text) > MaxLength/5 {
		return
	}
	withValue := func(value string) *event.Record {
		json := `{"data":{` + rawjson.Quote(text) + ":" + rawjson.Quote(value) + "}}"
		return &event.Record{Received: event.Received{Event: event.Parse(json)}}
	}
	term := TermFor(Field{Place: InData, Path: []Step{{Key: text}}}.String(), text)
	parsed, err := Parse(term)
	expr := allOf(parsed.Conditions)
	if err != nil || !expr.Matches(withValue(text), nil) || expr.Matches(withValue(text+"x"), nil) {
		t.Fatalf("%s does not select exactly %q: %v", term, text, err)
	}
}
