package schema_test

import (
	"fmt"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"cloudevent-player/internal/event"
	"cloudevent-player/internal/schema"
	pt "cloudevent-player/internal/testing/playertest"
)

type files = map[string]string

func load(t *testing.T, content files) *schema.Set {
	t.Helper()
	set, err := schema.Load(pt.Folder(t, content), slog.New(slog.DiscardHandler))
	pt.Must(t, err)
	return set
}

// expect checks an event of the type "order", unless the members name another.
func expect(t *testing.T, set *schema.Set, members, want string) {
	t.Helper()
	var lines []string
	for _, violation := range set.Check(&event.Received{Event: event.Parse(`{"type":"order",` + members + `}`)}) {
		lines = append(lines, strings.TrimSpace(violation.Path+" "+violation.Message))
	}
	if got := strings.Join(lines, "; "); got != want {
		t.Errorf("%.200s:\n got %.500s\nwant %s", members, got, want)
	}
}

func TestWhichSchemaApplies(t *testing.T) {
	set := load(t, files{
		"shop/order.yaml": "type: object", "README.md": "not a schema", ".git/broken.json": "{",
		"v1/price.json":    `{"$id":"https://example.com/price/1","type":"number"}`,
		"v2/price.JSON":    "\xef\xbb\xbf" + `{"$id":"urn:example:price:2","type":"string"}`,
		"old.yml":          `{$schema: "http://json-schema.org/draft-04/schema#", id: "https://example.com/old#", type: array}`,
		"a b#c%.paid.json": `false`,
	})
	for members, want := range map[string]string{
		`"data":{}`: "", `"data":1`: "got number, want object", `"type":"other","data":1`: "", `"type":"Order","data":1`: "",
		`"dataschema":"https://example.com/price/1","data":1`:          "",
		`"dataschema":"urn:example:price:2","data":1`:                  "got number, want string",
		`"dataschema":"urn:example:price:2","schemaurl":"a","data":{}`: "got object, want string",
		`"schemaurl":"https://example.com/old#","data":1`:              "got number, want array",
		`"dataschema":"https://example.com/unknown","data":1`:          "got number, want object",
		`"dataschema":"file:///API_SCHEMAS/old.yml","data":{}`:         "",
		`"type":"a b#c%.paid","data":1`:                                "no value is allowed here",
		`"type":"price","data":1`: "the event was not checked: both v1/price.json and v2/price.JSON have the name of its type; " +
			"set dataschema to the $id of one",
		`"id":"1"`: "the event has no data, want object", `"data_base64":"e30="`: "",
		`"data_base64":"AP8="`:                       "the data is not JSON, want object",
		`"datacontenttype":"text/xml","data":"<a/>"`: "the data is not JSON, want object",
	} {
		expect(t, set, members, want)
	}
}

func TestTitleNamesATypeThatCannotNameAFile(t *testing.T) {
	for _, name := range []string{"https://example.com/order", "order:placed", ".order", strings.Repeat("a", 251)} {
		set := load(t, files{"saved.json": `{"title":"` + name + `","type":"object"}`, "b.json": `{"title":"order","not":{}}`})
		expect(t, set, `"type":"`+name+`","data":1`, "got number, want object")
		expect(t, set, `"type":"saved","data":1`, "got number, want object")
		expect(t, set, `"data":1`, "")
	}
}

func TestSchemasReferToEachOther(t *testing.T) {
	set := load(t, files{
		"shop/order.json": `{"$id":"https://example.com/schemas/order","properties":{
			"byID":{"$ref":"urn:example:money"}, "byRelativeID":{"$ref":"count"}, "byPath":{"$ref":"../common/money.yaml"},
			"inFile":{"$ref":"../common/my%20types.json#/$defs/name"}, "own":{"$ref":"#/$defs/own"}, "nested":{"$ref":"#"},
			"chain":{"$ref":"../relative.json"}}, "$defs":{"own":{"type":"boolean"}}}`,
		"common/money.yaml":    "$id: urn:example:money\ntype: number\nproperties: {a: {$ref: 'my types.json#/$defs/name'}}",
		"common/my types.json": `{"$defs":{"name":{"type":"string"}}}`,
		"numbers.json":         `{"$id":"https://example.com/schemas/count","type":"integer"}`,
		"relative.json":        `{"$id":"ids/relative","$ref":"numbers.json"}`,
	})
	expect(t, set, `"data":{"byID":1,"byRelativeID":9007199254740993,"byPath":1.5,"inFile":"a","own":true,"chain":1.0}`, "")
	expect(t, set, `"data":{"byID":"a","byRelativeID":1.5,"byPath":[],"inFile":1,"nested":{"own":1},"chain":null}`,
		"/byID got string, want number; /byPath got array, want number; /byRelativeID got number, want integer; "+
			"/chain got null, want integer; /inFile got number, want string; /nested/own got number, want boolean")
}

func TestViolationsPointToThePlace(t *testing.T) {
	set := load(t, files{"order.yaml": `
required: [id]
additionalProperties: false
properties:
  id: {pattern: '^(?!0)\d+$'}
  a/b~: {type: string}
  200: {const: 2026-01-01}
  items: {items: {type: string}}
  owner: {anyOf: [{type: "null"}, {type: object, required: [name]}]}
  pay:
    oneOf:
      - {properties: {kind: {const: card}, number: {type: string}}}
      - {properties: {kind: {const: cash}}}
`})
	for data, want := range map[string]string{
		`{"id":"1","200":"2026-01-01","owner":null}`:  "",
		`{"id":"01","a/b~":1}`:                        `/a~1b~0 got number, want string; /id '01' does not match pattern '^(?!0)\\d+$'`,
		`{"z":1,"y":1}`:                               "missing property 'id'; additional properties 'y', 'z' not allowed",
		`{"id":"1","owner":{}}`:                       "/owner missing property 'name'",
		`{"id":"1","pay":{"kind":"card","number":1}}`: "/pay/number got number, want string",
		`{"id":"1","pay":{"kind":"gold"}}`:            "/pay matches none of the alternatives in oneOf",
	} {
		expect(t, set, `"data":`+data, want)
	}
	var want string
	for i := range 20 {
		want += fmt.Sprintf("/items/%d got number, want string; ", i)
	}
	expect(t, set, `"data":{"id":"1","items":[`+strings.Repeat("1,", 49)+`1]}`, want+"30 more violations are not listed")
}

func TestACheckIsBounded(t *testing.T) {
	set := load(t, files{
		"order.json": `{"minimum":0,"oneOf":[{"items":{"$ref":"#"}},{"items":{"$ref":"#"},"minItems":5}]}`,
		"old.json":   `{"$schema":"http://json-schema.org/draft-07/schema#","allOf":[{"items":{"$ref":"#"}},{"items":{"$ref":"#"}}]}`,
		"slow.json":  `{"pattern":"^(?!b)(a+)+$"}`,
		"regex.json": `{` + draft7 + `,"format":"regex"}`,
	})
	const prefix, steps = "the event was not checked: ", "the schema's alternatives take too many steps for this data"
	deep := `"data":` + strings.Repeat("[", 100) + strings.Repeat("]", 100)
	expect(t, set, deep, prefix+steps)
	expect(t, set, `"type":"old",`+deep, prefix+steps)
	expect(t, set, `"data":1e999999999`, prefix+"its data has a number with too many digits, or too large an exponent")
	expect(t, set, `"data":[`+strings.Repeat("0,", 1_000_000)+`0]`, prefix+"its data has too many values, or is nested too deeply")
	expect(t, set, `"type":"slow","data":"`+strings.Repeat("a", 100)+`!"`,
		prefix+"a pattern in the schema takes too long for this data")
	expect(t, set, `"type":"regex","data":"`+strings.Repeat("(", 10_001)+`"`,
		prefix+"its data has a regular expression of more than 10,000 bytes")
	expect(t, set, `"data":[[[]]]`, "")
}

func TestABadFolderNamesTheFile(t *testing.T) {
	server := httptest.NewServer(http.HandlerFunc(func(http.ResponseWriter, *http.Request) { t.Error("a schema was fetched") }))
	defer server.Close()
	outside := "file://" + filepath.ToSlash(pt.WriteFile(t, "{}"))
	aliases := "a0: &a0 [1]\n"
	for i := range 40 {
		aliases += fmt.Sprintf("a%d: &a%[1]d [*a%d, *a%[2]d]\n", i+1, i)
	}
	for want, content := range map[string]files{
		"sub/a.json: line 2:":                       {"sub/a.json": "{\n,}"},
		"a.yaml: yaml: line 2":                      {"a.yaml": "a: 1\n b: 2"},
		"a.yaml: the file is empty":                 {"a.yaml": "\n"},
		"a.yaml: the file has more than one":        {"a.yaml": "{}\n---\n{}"},
		"line 1: JSON has no number .inf":           {"a.yaml": "maximum: .inf"},
		"a.yaml: yaml: anchor 'a' value contains":   {"a.yaml": "not: &a {not: *a}"},
		"a.yaml: yaml: document contains excessive": {"a.yaml": aliases},
		"a.json: the number 1e9999 has too":         {"a.json": `{"maximum":1e9999}`},
		"a.json: the $ref x is ambiguous":           {"a.json": `{"$ref":"x"}`, "b/b.json": `{"$id":"x"}`, "c/c.json": `{"$id":"x"}`},
		"at '/type'":                                {"a.json": `{"type":"text"}`},
		"not a regular expression":                  {"a.json": `{"pattern":"("}`},
		"a.json and b.json have the same $id":       {"a.json": `{"$id":"urn:a"}`, "b.json": `{"$id":"urn:a#"}`},
		"a.json and a.yaml are both":                {"a.json": `{}`, "a.yaml": `{}`},
		server.URL + `/b": no file`:                 {"a.json": `{"$ref":"` + server.URL + `/b"}`},
		server.URL + `/meta": no file`:              {"a.json": `{"$schema":"` + server.URL + `/meta"}`},
		outside + `": no file`:                      {"a.json": `{"$ref":"` + outside + `"}`},
		`file:///b.json": no file`:                  {"a.json": `{"$ref":"../b.json"}`, "b.json": `{}`},
	} {
		if _, err := schema.Load(pt.Folder(t, content), slog.New(slog.DiscardHandler)); !strings.Contains(fmt.Sprint(err), want) {
			t.Errorf("%v: got the error %v, want one with %q", content, err, want)
		}
	}
}

func TestAMountedConfigMapLoads(t *testing.T) {
	folder := pt.Folder(t, files{"..data/shop/order.json": `{"$id":"urn:a","type":"object"}`})
	if err := os.Symlink("..data/shop", filepath.Join(folder, "shop")); err != nil {
		t.Skip("this system has no symbolic links:", err)
	}
	set, err := schema.Load(folder, slog.New(slog.DiscardHandler))
	pt.Must(t, err)
	expect(t, set, `"data":1`, "got number, want object")
}
