package rawjson

import (
	"slices"
	"strings"
	"testing"

	"github.com/tidwall/gjson"
)

// FuzzScanJSON holds the scanning functions against gjson. Its seeds put each special character at every place in a word.
func FuzzScanJSON(f *testing.F) {
	for padding := range 18 {
		for _, special := range []string{``, `\"`, `\\`, `\\\"`, `\u0022`, `é`, "\xa2\xdc", "\x7f", "\x1f", `#!]}[{`} {
			text := `"` + strings.Repeat("x", padding) + special + `"`
			object := `{` + text + `:` + text + ` , "a" : [` + text + `,{"b":-1.5e3}],"c":null,"":true}`
			f.Add(text)
			f.Add(object)
			f.Add("[\n" + object + ", 1," + text + ",[]]")
			f.Add(object[:padding+len(special)])
		}
	}
	f.Fuzz(func(t *testing.T, json string) {
		isPlain := !strings.ContainsFunc(json, func(r rune) bool { return r < ' ' || r > '~' || r == '\\' })
		if IsPlainASCII(json) != isPlain {
			t.Errorf("isPlainASCII is not %v", isPlain)
		}
		var got, want []string
		for name, value := range Members(json) { // This must not panic on invalid JSON either.
			got = append(got, name, value.Type.String(), value.Raw, value.Str)
		}
		elements, parsed := slices.Collect(Items(json)), gjson.Parse(json)
		if IsNestedDeeperThan(json, MaxDepth) || !gjson.Valid(json) || json != Trim(json) {
			return
		}
		if end := ValueEnd(json+" 1", 0); end != len(json) {
			t.Errorf("the value ends at %d, want %d", end, len(json))
		}
		for name, value := range parsed.ForEach {
			if parsed.IsArray() {
				want = append(want, value.Raw)
			} else {
				want = append(want, name.Str, value.Type.String(), value.Raw, value.Str)
			}
		}
		if parsed.IsArray() {
			got = append(got, elements...)
		}
		if parsed.Type == gjson.JSON && !slices.Equal(got, want) {
			t.Errorf("got %q, want %q", got, want)
		}
	})
}
