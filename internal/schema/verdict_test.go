package schema_test

import (
	"encoding/json"
	"fmt"
	"strings"
	"testing"

	"cloudevent-player/internal/event"
	pt "cloudevent-player/internal/testing/playertest"
)

const (
	draft4 = `"$schema":"http://json-schema.org/draft-04/schema#"`
	draft7 = `"$schema":"http://json-schema.org/draft-07/schema#"`
)

func TestDataschemaNamesAFileOrAPartOfIt(t *testing.T) {
	set := load(t, files{
		"google.json": `{` + draft4 + `,"$id":"https://example.com/google.json","$ref":"#/definitions/Data",
			"definitions":{"Data":{"type":"object"},"A":{"id":"#a","type":"array"}}}`,
		"modern.json":   `{` + draft7 + `,"id":"https://example.com/modern.json","type":"null"}`,
		"relative.json": `{"$id":"common/relative.json","type":"boolean"}`,
		"s.json": `{"$id":"https://example.com/s.json","examples":[{"type":"string"}],"$defs":{
			"A":{"$anchor":"first","type":"string"}, "a/b c":{"$ref":"#/$defs/A"}, "inner":{"$id":"inner.json","type":"array"}}}`,
	})
	const missing = "the event was not checked: its dataschema names s.json, which has no schema at "
	for dataschema, want := range map[string]string{
		"https://example.com/google.json":                "got number, want object",
		"https://EXAMPLE.com/google.json#":               "got number, want object",
		"https://example.com/google.json#/definitions/A": "got number, want array",
		"https://example.com/google.json#a":              "got number, want array",
		"https://example.com/modern.json":                "got number, want null",
		"common/relative.json":                           "got number, want boolean",
		"https://example.com/s.json#/$defs/A":            "got number, want string",
		"https://example.com/s.json#/%24defs/a~1b%20c":   "got number, want string",
		"https://example.com/s.json#first":               "got number, want string",
		"https://example.com/inner.json":                 "got number, want array",
		"https://example.com/s.json#/$defs/B":            missing + "#/$defs/B",
		"https://example.com/s.json#/examples/0":         missing + "#/examples/0",
		"https://example.com/s.json#%":                   missing + "#%",
		"https://example.com/other.json#/$defs/A":        "",
	} {
		expect(t, set, `"dataschema":"`+dataschema+`","data":1`, want)
	}
}

func TestAReferenceFindsARelativeID(t *testing.T) {
	set := load(t, files{
		"shop/order.json": `{"$id":"order$placed","properties":{"user":{"$ref":"common/user.json"},"total":{"$ref":"money#/$defs/a"},
			"text":{"const":{"$ref":"money"}}, "copy":{"$ref":"count.json"}}, "$defs":{"c":{"$id":"count.json","type":"null"}}}`,
		"common/user.json": `{"$id":"common/user.json","properties":{"team":{"$ref":"team.json"}}}`,
		"elsewhere/t.json": `{"$id":"common/team.json","type":"string"}`,
		"elsewhere/m.json": `{"$id":"money","$defs":{"a":{"type":"number"}}}`,
		"count.json":       `{"type":"integer"}`,
	})
	expect(t, set, `"data":{"user":{"team":"a"},"total":1,"text":{"$ref":"money"},"copy":null}`, "")
	expect(t, set, `"data":{"user":{"team":1},"total":"1","copy":1}`,
		"/copy got number, want null; /total got string, want number; /user/team got number, want string")
}

type verdicts struct{ valid, invalid []string }

// expectVerdicts checks texts against a schema of draft 7 that has one keyword.
func expectVerdicts(t *testing.T, keyword string, cases map[string]verdicts) {
	t.Helper()
	quote := func(text string) string {
		quoted, err := json.Marshal(text)
		pt.Must(t, err)
		return string(quoted)
	}
	for value, texts := range cases {
		set := load(t, files{"order.json": fmt.Sprintf(`{%s,%q:%s}`, draft7, keyword, quote(value))})
		for _, text := range texts.valid {
			expect(t, set, `"data":`+quote(text), "")
		}
		for _, text := range texts.invalid {
			got := set.Check(&event.Received{Event: event.Parse(`{"type":"order","data":` + quote(text) + `}`)})
			if len(got) != 1 || strings.Contains(got[0].Message, "not checked") {
				t.Errorf("%s %s, with %q: got %v, want one violation", keyword, value, text, got)
			}
		}
	}
}

func TestFormatsFollowTheirStandards(t *testing.T) {
	expectVerdicts(t, "format", map[string]verdicts{
		"uri-template": {
			[]string{"https://example.com/a{/x}", "https://{host}/a{?b,c.d*}{#e:3}", "a%20b", ""},
			[]string{"/a{x", "/a}", "/{}", "/{a{b}}", "/{a:0}", "/a b"},
		},
		"uri": {
			[]string{"https://a:b@example.com:80/a%20b?c=/d#e", "urn:a:b", "mailto:a@b", "http://[::1]/", "http://a%41/"},
			[]string{"https://example.com/a b", "https://example.com/?a b", "https://example.com/é", "a:%", "/a", "http://[a]/", "a:{b}"},
		},
		"uri-reference": {[]string{"", "../a:b", "//a/b", "#a"}, []string{"a b", `a\b`, "1:a", "#a#b"}},
		"iri":           {[]string{"https://é.example/é?é#é"}, []string{"https://example.com/a b", "é"}},
		"iri-reference": {[]string{"é"}, []string{"é é"}},
		"ipv4":          {[]string{"10.0.0.1"}, []string{"+1.0.0.1", "010.0.0.1", "::1"}},
		"time":          {[]string{"23:59:60Z", "00:59:60.5+01:00"}, []string{"+1:00:00Z", "12:00:60Z", "24:00:00Z", "12:00:00"}},
		"date-time":     {[]string{"2024-02-29t12:00:00z"}, []string{"2026-02-29T12:00:00Z", "2026-01-01T+1:00:00Z", "2026-01-01"}},
		"email":         {[]string{"a.b+c@example.com", `"a b"@[IPv6:::1]`}, []string{"@example.com", "a..b@c", "é@example.com", "a@"}},
		"idn-email":     {[]string{"é@é.example"}, []string{"é"}},
		"idn-hostname":  {[]string{"é.example"}, []string{"é example", "-é"}},
		"regex":         {[]string{`^(?=a)\S+`}, []string{"(", "[a"}},
	})
}

func TestPatternsFollowECMA262(t *testing.T) {
	spaces := []string{" ", "\v", "\u00a0", "\u2003", "\u2028", "\ufeff"}
	others := []string{"a", "1", "\u0085", "\u200b", "😀"}
	cases := map[string]verdicts{
		`^\S+$`: {others, spaces}, `^[\S]$`: {others, spaces}, `^[^\s]$`: {others, spaces},
		`^\s$`: {spaces, others}, `^[^\S]$`: {spaces, others},
		`^.$`:                             {others, []string{"\n", "\r", "\u2029"}},
		`^(?s:.)$`:                        {[]string{"\n"}, []string{"ab"}},
		`^[.]\.\\s$`:                      {[]string{`..\s`}, []string{`a.\s`, `..\ `}},
		`^[\s-x]$`:                        {[]string{"-", "x", "\u00a0"}, []string{"a"}},
		`^[^]a]$`:                         {[]string{"\na]"}, []string{"b"}},
		`a[]`:                             {nil, []string{"a", "a[]"}},
		`^\d\w$`:                          {[]string{"1a"}, []string{"١a", "1é", "1a\n"}},
		`a\b`:                             {[]string{"a", "aé"}, []string{"ab"}},
		`^\p{Letter}\P{Script=Greek}$`:    {[]string{"éa"}, []string{"1a", "aα"}},
		`^[\ud83d\ude00-\ud83d\ude4f]$`:   {[]string{"😁"}, []string{"a"}},
		`^\u00e9\u{1F600}\cJ(?<a>.)\k<a>`: {[]string{"é😀\nbb"}, []string{"é😀\nbc"}},
	}
	expectVerdicts(t, "pattern", cases)
	// A lookahead brings in the other engine.
	backtracking := map[string]verdicts{}
	for pattern, texts := range cases {
		backtracking["(?!z)"+pattern] = texts
	}
	delete(backtracking, "(?!z)^(?s:.)$")
	expectVerdicts(t, "pattern", backtracking)
	expectVerdicts(t, "pattern", map[string]verdicts{`^([\S]+\s?)+$`: {invalid: []string{strings.Repeat("a", 100) + "  "}}})
}

func TestYAMLScalarsAreThoseOfVersion12(t *testing.T) {
	for scalar, want := range map[string]string{
		"010": "10", "-09": "-9", "0o10": "8", "0x1F": "31", "+.5": "0.5", "1.": "1", "1e3": "1000", "'010'": `"010"`, "!!str 1": `"1"`,
		"0.12345678901234567890123": "0.12345678901234567890123", "123456789012345678901234567890": "123456789012345678901234567890",
		"no": `"no"`, "1_000": `"1_000"`, "12:30": `"12:30"`, "True": "true", "~": "null", "[010, null]": "[10,null]",
		"{a: &a {b: 010}, c: {<<: *a}}": `{"a":{"b":10},"c":{"b":10}}`,
	} {
		expect(t, load(t, files{"order.yaml": "%YAML 1.2\n---\nenum:\n- " + scalar}), `"data":`+want, "")
	}
	set := load(t, files{"order.yaml": "not: {enum: [010, 0.10000000000000000001]}"})
	expect(t, set, `"data":8`, "")
	expect(t, set, `"data":0.1`, "")
}

func TestAHugeCountIsNoBound(t *testing.T) {
	expect(t, load(t, files{"order.json": `{"maxLength":9223372036854775808}`}), `"data":"a"`, "")
}
