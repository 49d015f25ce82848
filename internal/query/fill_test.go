package query_test

import (
	"math/rand/v2"
	"strings"
	"testing"

	"cloudevent-player/internal/event"
	"cloudevent-player/internal/query"
	"cloudevent-player/internal/rawjson"
)

func TestAFilledValueStaysAValue(t *testing.T) {
	t.Parallel()
	random := rand.New(rand.NewPCG(1, 2))
	pieces := []string{`"`, `\`, "*", " ", "OR", "(", ")", "-", ">", "~", ":", "é", ".", "a", "\n", "type:t", "|"}
	withValue := func(value string) *event.Record {
		return &event.Record{Received: event.Received{Event: event.Parse(`{"type":"t","data":{"v":` + rawjson.Quote(value) + `}}`)}}
	}
	for range 300 {
		value := ""
		for range random.IntN(5) {
			value += pieces[random.IntN(len(pieces))]
		}
		for template, shape := range map[string]string{
			`data.v:@`: "@", `data.v = "@"`: "@", `(data.v:(x OR -@))`: "-@", `data.v:a\@*z type:t`: `a\@--z`, `data.v:~^\d@$`: "1@",
		} {
			filled, err := query.Fill(strings.Split(template, "@"), []string{value})
			parsed, parseErr := query.Parse(filled)
			if err != nil || parseErr != nil {
				t.Fatalf("%s with %q gives %s: %v, %v", template, value, filled, err, parseErr)
			}
			if !parsed.Expr().Matches(withValue(strings.Replace(shape, "@", value, 1)), &query.Env{}) ||
				parsed.Expr().Matches(withValue("other"), &query.Env{}) {
				t.Fatalf("%s with %q gives %s, which means something else", template, value, filled)
			}
		}
	}
}

func TestImplies(t *testing.T) {
	t.Parallel()
	for pair, want := range map[[2]string]bool{
		{"type:a.b subject:x", "type:a.*"}: true, {"type:a.*", "type:a.b"}: false, {"type:a", "type:(a OR b)"}: true,
		{"type:(a OR c)", "type:(a OR b)"}: false, {"type:a", "type:a -ext.t:x"}: false, {"-ext.t:x type:a", "type:a -ext.t:x"}: true,
		{"-type:a", "type:a"}: false, {"subject:a", "type:a"}: false,
	} {
		narrow, _ := query.Parse(pair[0])
		wide, _ := query.Parse(pair[1])
		if got := query.Implies(narrow.Expr(), wide.Expr()); got != want {
			t.Errorf("%q implies %q: got %v", pair[0], pair[1], got)
		}
	}
}
