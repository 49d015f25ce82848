package scenario

import (
	"bytes"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/santhosh-tekuri/jsonschema/v6"
	"go.yaml.in/yaml/v3"

	"cloudevent-player/internal/event"
	"cloudevent-player/internal/query"
)

func load(t *testing.T, content string) (*Scenario, string) {
	t.Helper()
	path := filepath.Join(t.TempDir(), "s.yaml")
	if err := os.WriteFile(path, []byte(content), 0o600); err != nil {
		t.Fatal(err)
	}
	scenarios, mistakes := Load([]string{path})
	if len(mistakes) > 0 {
		return nil, strings.TrimPrefix(mistakes[0].Problem.Message, path)
	}
	return scenarios[0], ""
}

func TestEachMistakeHasItsLine(t *testing.T) {
	t.Parallel()
	const expect = "steps:\n  - expect: type:a\n"
	sending := func(send string) string { return expect + "  - send: " + send + "\n" }
	for content, want := range map[string]string{
		"# nothing":                                          ": the file is empty",
		expect + "nevr: [type:b]":                            `:3: unknown key "nevr" in a scenario; did you mean never?`,
		expect + "never: a\nnever: b":                        ":4: the key never is already on line 3",
		expect + "never:\n  type:b\n  type:c":                ":4: never: no event can match both type:b and type:c",
		expect + "never:\n  type:b\n  data.n:1":              ":4: never: an event would have to match all of these lines",
		expect + "never: |\n  type:b\n  data.n:1":            ":3: never: an event would have to match all of these lines",
		expect + "never: type:b -type:b":                     ":3: never: no event can match both",
		expect + "about: type:a*\nnever: type:b":             ":4: never: no event can match both type:a* and type:b, and only",
		expect + "never: type:(b or c)":                      ":3: never: or would be taken literally; write OR",
		expect + "never: type:b,c":                           "write type:(b OR c)",
		expect + "never:\n  - type:b,":                       `:4: never: "," would be a part of the value b,`,
		expect + "never: type:b|c":                           `:3: never: "|" would be a part`,
		expect + "never: type:b\u200b":                       `:3: never: "\u200b" would be a part`,
		expect + "never: id:${o}":                            `:3: never: "$" would be a part`,
		expect + "never: id:{o}":                             `:3: never: "{o}" would be a part`,
		expect + "never: type:b;":                            `:3: never: ";" would be a part`,
		expect + "never: type:[b]":                           `:3: never: "[" would be a part`,
		expect + "never: [“type:b”]":                         "write type:b",
		expect + "never:\n  – type:b":                        "write -type:b or type:b",
		"steps: [send: {type: t, to: htp://a, status: 200}]": ":1: to ",
		expect + "vars: {o: 1}\nnever: id:${{o}}":            `:4: never: "$" would be a part of the value $…`,
		"steps:\n  - expect: type: a":                        "write no space after a field's colon",
		expect + "never:":                                    ":3: never has no value",
		expect + "never: [tpye:b]":                           ":3: never: tpye:b would be searched for as plain text",
		expect + "never: [type: b]":                          ":3: never must be text",
		expect + "never: data.id:{{uuid}}":                   ":3: {{uuid}} is no variable",
		expect + "never: [data.id:{{x}}]":                    "on line 3, put quotes around",
		expect + "within: 5":                                 ":3: within must be a time with a unit",
		expect + "    within: 9s\nwithin: 5s":                ":2: the step's within of 9s is longer",
		expect + "\t- expect: type:b":                        "line 3: character 1 is a tab",
		expect + "name: caf\xe9":                             ":3: character 10 is the byte E9",
		expect + "    save: {a: amount}":                     `:3: "amount" is no field`,
		expect + "    send: {type: t}":                       ":2: a step needs either send or expect",
		"steps:\n  - expect: []":                             ":2: expect has no filter",
		"steps:\n  - expect: ''":                             ":2: expect has an empty filter",
		"steps:\n  - expect: (type:a":                        ":2: expect: this parenthesis is unclosed",
		"steps:\n  - send: {type: t}":                        ":1: the scenario could not fail",
		"vars: {k: a}\nsteps:\n- expect: data.{{k}}:1":       ":3: expect: a placeholder can stand for a value, but not for a field",
		"vars: {order: a}\nabout: id:{{ordr}}":               ":2: unknown variable {{ordr}}; did you mean {{order}}?",
		"vars: &a {x: *a}":                                   "exceeds the limit",
		sending("{type: t, data: {a: {{uuid}}}}"):            ":3: put quotes around",
		sending("{type: t, data: {zip: 010}}"):               `:3: 010 could be text or a number; write "010"`,
		sending("{type: t, data: {a:1}}"):                    `:3: "a:1" has no value`,
		sending("{type: t, data: {a: 1,50}}"):                `:3: "50" has no value`,
		sending(`{type: t, data: "{{event.id}}"}`):           ":3: {{event.id}} works only in the send of a mock",
		sending(`{type: t, data: "{{uuid"}`):                 ":3: a placeholder is not closed",
		sending(`{type: t, data: '{"a": 1'}`):                ":3: the data starts as JSON but is not",
		sending(`{type: t, data: "@missing.json"}`):          "missing.json",
		sending("{type: t, ext: {Tenant: a}}"):               `:3: "Tenant" cannot name an extension`,
		sending("{type: t, mode: binry}"):                    ":3: mode must be",
		sending("{to: Shop}"):                                ":3: send needs a type",

		"mocks: [{when: a, send: {type: '{{name}}'}}]\n" + expect + "    save: {name: id}": ":4: {{name}} is used in a mock",
	} {
		if _, got := load(t, content); !strings.Contains(got, want) {
			t.Errorf("%q: got %q, want %q", content, got, want)
		}
	}
}

func dataOf(t *testing.T, s *Scenario, variables map[string]query.Value) string {
	t.Helper()
	request, err := s.steps[0].send.request(scope{variables: variables})
	if err != nil {
		t.Fatal(err)
	}
	return *request.Data
}

func TestDataKeepsWhatWasTyped(t *testing.T) {
	t.Parallel()
	const file = `vars: {n: 1, text: a}
steps:
  - send:
      type: t
      status: 202
      data:
        <<: {merged: 1, no: overridden}
        no: no
        plain: [1.10, 12345678901234567890123, 1e400, 2026-04-01, 1_000, 12:30, ~, True, "007", é]
        filled: ["{{n}}", "n={{ n }}", "{{text}}", "<{{text}}>", '{{pick "{{"}}']
        "{{n}}": key
`
	const want = `{"no":"no","plain":[1.10,12345678901234567890123,1e400,"2026-04-01","1_000","12:30",null,true,"007","é"],` +
		`"filled":[9007199254740993.10,"n=9007199254740993.10","\"{{n}}","<\"{{n}}>","{{"],"9007199254740993.10":"key","merged":1}`
	utf16 := "\xff\xfe"
	for _, r := range file {
		utf16 += string([]byte{byte(r), byte(r >> 8)})
	}
	for _, saved := range []string{file, "\ufeff" + strings.ReplaceAll(file, "\n", "\r\n"), utf16, "%YAML 1.2\n---\n" + file +
		"---\n"} {
		s, mistake := load(t, saved)
		if mistake != "" {
			t.Fatalf("%.30q: %s", saved, mistake)
		}
		if got := dataOf(t, s, map[string]query.Value{"n": "9007199254740993.10", "text": `"\"{{n}}"`}); got != want {
			t.Errorf("%.30q gives\n%s, want\n%s", saved, got, want)
		}
	}
}

func TestTheSchemaHasTheKeysOfTheParser(t *testing.T) {
	t.Parallel()
	document, err := jsonschema.UnmarshalJSON(bytes.NewReader(Schema))
	compiler := jsonschema.NewCompiler()
	if err != nil || compiler.AddResource("s.json", document) != nil {
		t.Fatal("the schema cannot be read", err)
	}
	example, err := os.ReadFile("../../docs/examples/saga/saga.yaml")
	var value any
	if err != nil || yaml.Unmarshal(example, &value) != nil {
		t.Fatal("the example cannot be read", err)
	}
	if err := compiler.MustCompile("s.json").Validate(value); err != nil {
		t.Error(err)
	}
	for pointer, content := range map[string]string{
		"": "zzzzzz: 1", "#/definitions/mock": "mocks: [zzzzzz: 1]", "#/definitions/step": "steps: [zzzzzz: 1]",
		"#/definitions/send": "steps: [send: {zzzzzz: 1}]",
	} {
		_, mistake := load(t, content)
		_, list, _ := strings.Cut(mistake, "whose keys are ")
		keys, properties := strings.Split(list, ", "), compiler.MustCompile("s.json"+pointer).Properties
		if len(keys) != len(properties) || slices.ContainsFunc(keys, func(key string) bool { return properties[key] == nil }) {
			t.Errorf("the schema at %q has other keys than %s", pointer, keys)
		}
	}
}

// TestAListEndsAsEarlyAsItCan holds assign against a search through every assignment.
func TestAListEndsAsEarlyAsItCan(t *testing.T) {
	t.Parallel()
	random := rand.New(rand.NewPCG(3, 4))
	const none = 99
	var best func(candidates [][]arrived, used []int64) int64
	best = func(candidates [][]arrived, used []int64) int64 {
		if len(candidates) == 0 {
			return slices.Max(used)
		}
		end := int64(none)
		for _, e := range candidates[0] {
			if !slices.Contains(used, e.Seq) {
				end = min(end, best(candidates[1:], append(slices.Clip(used), e.Seq)))
			}
		}
		return end
	}
	for range 2000 {
		candidates := make([][]arrived, 1+random.IntN(4))
		for i := range candidates {
			for _, seq := range random.Perm(6)[:random.IntN(4)] {
				candidates[i] = append(candidates[i], arrived{Record: &event.Record{Seq: int64(seq + 1), ReceivedAt: time.Unix(1, 0)}})
			}
		}
		end, seen := int64(0), map[int64]bool{}
		for _, e := range assign(candidates) {
			switch {
			case e.Record == nil:
				end = none
			case seen[e.Seq]:
				t.Fatal("an event is taken twice")
			default:
				end, seen[e.Seq] = max(end, e.Seq), true
			}
		}
		if want := best(candidates, nil); end != want {
			t.Fatalf("the list ends at event %d, want %d", end, want)
		}
	}
}

func TestATraceGivesAScenarioThatSendsTheSameData(t *testing.T) {
	t.Parallel()
	const data = `{"order":{"id":10003},"ref":"order-10003","other":110003,"n":[1.10,1e400,null,true,{},[]],` +
		`"odd":["010","no","{{x}}","a: #b\n"],"<<":1,"010":2}`
	field, _ := query.ParseField("data.order.id")
	first := &event.Record{Received: event.Received{Event: event.Parse(`{"type":"t","source":"/s","data":` + data + `}`)}}
	file, err := Trace{Field: field, Value: "10003", First: first, Later: []string{"a b", "*"}}.YAML()
	s, mistake := load(t, string(file))
	if err != nil || mistake != "" {
		t.Fatal(err, mistake, string(file))
	}
	want := strings.NewReplacer(":10003", ":7", "-10003", "-7").Replace(data)
	if got := dataOf(t, s, map[string]query.Value{"id": "7"}); got != want || s.steps[2].expect[0].typed != `type:"\*"` {
		t.Errorf("got %s from\n%s", got, file)
	}
}

func TestAScenarioFromATraceChangesOnlyItsValueAndKeepsEachKind(t *testing.T) {
	t.Parallel()
	field, _ := query.ParseField("data.n")
	for _, c := range []struct{ value, data, id, want string }{
		{"7", `{"n":7,"qty":7,"size":"7","items":[{"n":7}]}`, "8", `{"n":8,"qty":7,"size":"7","items":[{"n":8}]}`},
		{"1003", `{"n":1003,"ref":"1003","order":1003}`, "8", `{"n":8,"ref":"8","order":8}`},
		{"1003", `{"n":"1003","amount":1003}`, `"8"`, `{"n":"8","amount":1003}`},
	} {
		first := &event.Record{}
		first.Event = event.Parse(`{"specversion":"1.0","id":"1","source":"/s","type":"a","data":` + c.data + `}`)
		file, err := Trace{Field: field, Value: c.value, First: first, Later: []string{"b"}}.YAML()
		s, mistake := load(t, string(file))
		if err != nil || mistake != "" {
			t.Fatal(err, mistake)
		}
		if got := dataOf(t, s, map[string]query.Value{"id": query.Value(c.id)}); got != c.want {
			t.Errorf("%s gives %s, want %s", c.data, got, c.want)
		}
		if id, _ := s.vars[0].value.fill(scope{}); query.Value(id).Kind() != query.Value(c.id).Kind() ||
			!onlyDigits.MatchString(query.Value(id).Text()) {
			t.Errorf("%s gets the id %s", c.data, id)
		}
	}
}
