package query_test

import (
	"testing"

	"cloudevent-player/internal/query"
)

func TestEditsLeaveAllOtherBytes(t *testing.T) {
	t.Parallel()
	for _, c := range []struct{ json, field, value, want string }{
		{`{ "a" : 1.50, "b":"\u00e9" }`, "data.a", "9007199254740993", `{ "a" : 9007199254740993, "b":"\u00e9" }`},
		{`{"a":1,"a":2}`, "data.a", "3", `{"a":3,"a":3}`},
		{`{ }`, "data.a.b", "1", `{"a":{"b":1} }`},
		{`{"a.b":1}`, "data.a.b", "2", `{"a.b":2}`},
		{`{"l":[{"c":1},{"d":2},3]}`, "data.l.c", "0", `{"l":[{"c":0},{"d":2,"c":0},3]}`},
		{`{"l":[{"c":1},{"d":2}]}`, "data.l.0.c", "0", `{"l":[{"c":0},{"d":2}]}`},
		{`{"x":{"c":1},"y":{}}`, "data.**.c", "0", `{"x":{"c":0},"y":{}}`},
		{`{"a":1}`, "data.a.b", "2", ""},
		{`{"l":[1]}`, "data.l.1", "2", ""},
		{`{ "a":1, "b":2, "c":3 }`, "data.a", "", `{ "b":2, "c":3 }`},
		{`{ "a":1, "b":2, "c":3 }`, "data.c", "", `{ "a":1, "b":2 }`},
		{`{"a":1,"ab":2,"c":3,"ac":4}`, "data.a*", "", `{"c":3}`},
		{`{"l":[1,2,3]}`, "data.l.1", "", `{"l":[1,3]}`},
		{`{"l":[{"c":1},{"c":[2],"d":2}]}`, "data.l.c", "", `{"l":[{},{"d":2}]}`},
		{`{"a":1}`, "data.b", "", `{"a":1}`},
	} {
		field, err := query.ParseField(c.field)
		if err != nil {
			t.Fatal(err)
		}
		got, fits := query.RemoveIn(c.json, field.Path), true
		if c.value != "" {
			got, fits = query.SetIn(c.json, field.Path, c.value)
		}
		if fits != (c.want != "") || fits && got != c.want {
			t.Errorf("%s=%s in %s gives %s (fits: %t), and not %s", c.field, c.value, c.json, got, fits, c.want)
		}
	}
}
