package avro_test

import (
	"encoding/binary"
	"errors"
	"math/big"
	"math/rand/v2"
	"reflect"
	"strings"
	"testing"
	"time"

	library "github.com/twmb/avro"

	"cloudevent-player/internal/payload/avro"
	"cloudevent-player/internal/payload/transcode"
	"cloudevent-player/internal/rawjson"
)

const everything = `{"type":"record","name":"All","namespace":"t","fields":[
	{"name":"long","type":"long"}, {"name":"float","type":"float"}, {"name":"text","type":["null","string"]},
	{"name":"number","type":["float","int","long","double"]}, {"name":"bytes","type":"bytes"},
	{"name":"state","type":{"type":"enum","name":"State","symbols":["NEW","PAID"]},"default":"PAID"},
	{"name":"amount","type":{"type":"bytes","logicalType":"decimal","precision":30,"scale":4}},
	{"name":"price","type":{"type":"fixed","name":"Price","size":9,"logicalType":"decimal","precision":20,"scale":2}},
	{"name":"at","type":{"type":"long","logicalType":"timestamp-micros"}}, {"name":"day","type":{"type":"int","logicalType":"date"}},
	{"name":"clock","type":{"type":"int","logicalType":"time-millis"}},
	{"name":"states","type":{"type":"map","values":"State"},"default":{"a":"NEW"}},
	{"name":"more","type":{"type":"array","items":"All"},"default":[]}]}`

func parse(tb testing.TB, text string) *avro.Schema {
	tb.Helper()
	schema, err := avro.Parse(text)
	if err != nil {
		tb.Fatal(err)
	}
	return schema
}

func randomRecord(r *rand.Rand, depth int) map[string]any {
	signed := func() int64 { return int64(r.Uint64()) >> r.IntN(64) }
	numbers := []map[string]any{{"float": r.Float32()}, {"int": int32(signed())}, {"long": signed()},
		{"double": r.NormFloat64() * 1e25}}
	more := []any{}
	for range r.IntN(3 - depth) {
		more = append(more, randomRecord(r, depth+1))
	}
	return map[string]any{
		"long": signed(), "float": r.Float32(), "text": []any{nil, "", "é\"\n😀"}[r.IntN(3)], "number": numbers[r.IntN(4)],
		"bytes": binary.AppendVarint(nil, signed()), "state": "NEW", "amount": big.NewRat(signed(), 10_000),
		"price": big.NewRat(signed(), 100),
		"at":    signed() >> 2, "day": int32(signed()), "clock": r.Int32N(86_400_000), "states": map[string]any{"k": "PAID"},
		"more": more,
	}
}

// The library writes the bytes, so that a mistake that decoding and encoding share cannot hide.
func TestWhatIsDecodedAndEncodedAgainIsTheSame(t *testing.T) {
	t.Parallel()
	schema, reference, r := parse(t, everything), library.MustParse(everything), rand.New(rand.NewPCG(1, 2))
	for range 500 {
		bytes, err := reference.Encode(randomRecord(r, 0))
		json, decodeErr := schema.Decode(string(bytes))
		editable, _ := schema.Editable(string(bytes))
		edited, editErr := schema.Encode(editable, "")
		if changed, _ := schema.Encode(strings.ReplaceAll(json, `"NEW"`, `"PAID"`), string(bytes)); len(changed) != len(bytes) {
			t.Fatalf("%q became %q", bytes, changed)
		}
		typed, typeErr := schema.Encode(json, "")
		again, againErr := schema.Decode(typed)
		var want, got any
		_, wantErr := reference.Decode(bytes, &want)
		_, gotErr := reference.Decode([]byte(edited), &got)
		if err := errors.Join(err, decodeErr, editErr, typeErr, againErr, wantErr, gotErr); err != nil {
			t.Fatal(json, err)
		}
		if again != json || !reflect.DeepEqual(got, want) {
			t.Fatalf("%s became %s, and %v became %v", json, again, want, got)
		}
	}
}

func TestValuesLookAsAPersonWouldWriteThem(t *testing.T) {
	t.Parallel()
	at := time.Date(2026, 4, 1, 9, 30, 0, 5000, time.UTC)
	bytes, _ := library.MustParse(everything).Encode(map[string]any{
		"long": int64(9007199254740993), "float": float32(0.1), "text": "a", "number": map[string]any{"int": 7}, "bytes": []byte{0xff},
		"amount": big.NewRat(-5, 100), "price": big.NewRat(1990, 100), "at": at, "day": at.Truncate(24 * time.Hour), "clock": time.Hour,
	})
	const required = `{"long":9007199254740993,"float":0.1,"text":"a","number":7,"bytes":"/w==","state":"PAID","amount":-0.0500,` +
		`"price":19.90,"at":"2026-04-01T09:30:00.000005Z","day":"2026-04-01","clock":"01:00:00"`
	schema := parse(t, everything)
	if got, err := schema.Decode(string(bytes)); got != required+`,"states":{"a":"NEW"},"more":[]}` {
		t.Errorf("got %s, %v", got, err)
	}
	for json, want := range map[string]string{
		required + `}`: "", schema.Sample(): "",
		required + `,"more":[{}]}`:        "data.more.0.long: is required",
		required + `,"typo":1}`:           "data.typo: the schema has no such field",
		required + `,"text":1}`:           "data.text: must be null or a string, not 1",
		required + `,"day":"tomorrow"}`:   `data.day: must be a time such as "2026-04-01", not "tomorrow"`,
		required + `,"states":{"x":"?"}}`: `data.states.x: must be one of NEW, PAID, not "?"`,
	} {
		encoded, err := schema.Encode(json, "")
		if want == "" && (err != nil || json == required+`}` && encoded != string(bytes)) || want != "" &&
			(err == nil || err.Error() != want) {
			t.Errorf("%.80s gives %v, want %q", json, err, want)
		}
	}
}

func TestAValueKeepsItsBranchOfAUnion(t *testing.T) {
	t.Parallel()
	schema := parse(t, `{"type":"record","name":"Cart","fields":[{"name":"op","type":"string"},{"name":"ev","type":{"type":"array",
		"items":[{"type":"record","name":"Added","fields":[{"name":"sku","type":"string"}]},
			{"type":"record","name":"Removed","fields":[{"name":"sku","type":"string"}]},
			{"type":"record","name":"Noted","fields":[{"name":"sku","type":"string"},{"name":"note","type":["null","string"]}]},
			"int","long","double","string","bytes",{"type":"enum","name":"E","symbols":["YQ"]},{"type":"map","values":"long"}]}}]}`)
	encode := func(items, original string) (string, error) {
		return schema.Encode(`{"op":"u","ev":[`+items+`]}`, original)
	}
	for _, c := range []struct{ original, edited, want string }{
		{`{"Added":{"sku":"a"}},{"Removed":{"sku":"a"}}`, `{"sku":"a"},{"sku":"a"}`, `{"Added":{"sku":"a"}},{"Removed":{"sku":"a"}}`},
		{`{"Added":{"sku":"a"}},{"Removed":{"sku":"b"}}`, `{"sku":"z"},{"sku":"z"}`, `{"Added":{"sku":"z"}},{"Removed":{"sku":"z"}}`},
		{`{"Added":{"sku":"a"}},{"Removed":{"sku":"b"}}`, `{"sku":"b"}`, `{"Removed":{"sku":"b"}}`},
		{`5,{"long":5},{"double":5},"YQ",{"E":"YQ"},{"bytes":"YQ=="}`, `6,5,5,"YQ","YQ","YQ=="`,
			`6,{"long":5},{"double":5},"YQ",{"E":"YQ"},{"bytes":"YQ=="}`},
		{`{"long":5},{"double":5},{"double":5},{"bytes":"YQ=="},5`, `6,6,9007199254740993,"Yg==","6"`,
			`{"long":6},{"double":6},9007199254740993,{"bytes":"Yg=="},"6"`},
		{`{"map":{"long":1}},{"sku":"a","note":null}`, `{"long":2},{"sku":"b"}`, `{"map":{"long":2}},{"sku":"b","note":null}`},
		{`{"Added":{"sku":"a"}},{"Removed":{"sku":"a"}}`, `{"sku":"a"}`, `data.ev.0: fits more than one record of its union; ` +
			`write it as {"Added": …} or {"Removed": …}`},
	} {
		original, err := encode(c.original, "")
		if err != nil {
			t.Fatal(c.original, err)
		}
		edited, err := encode(c.edited, original)
		got, _ := schema.Editable(edited)
		got = strings.TrimSuffix(strings.TrimPrefix(got, `{"op":"u","ev":[`), "]}")
		if err != nil {
			got = err.Error()
		}
		if got != c.want {
			t.Errorf("%s edited to %s gives %s, want %s", c.original, c.edited, got, c.want)
		}
	}
}

func TestLyingBytesEndQuickly(t *testing.T) {
	t.Parallel()
	huge := string(binary.AppendVarint(nil, 1<<62))
	for schema, test := range map[string]struct {
		bytes string
		want  error
	}{
		`"string"`:                        {huge, transcode.ErrTruncated},
		`{"type":"array","items":"null"}`: {huge, transcode.ErrTooLarge},
		`{"type":"map","values":"int"}`:   {huge, transcode.ErrTruncated},
		`{"type":"record","name":"R","fields":[{"name":"r","type":["null","R"]}]}`: {strings.Repeat("\x02", 9999),
			transcode.ErrTooDeep},
	} {
		if _, err := parse(t, schema).Decode(test.bytes); !errors.Is(err, test.want) {
			t.Errorf("%s gives %v, want %v", schema, err, test.want)
		}
	}
}

func TestFilesNameEachOthersTypes(t *testing.T) {
	t.Parallel()
	schemas, err := avro.ParseFiles(map[string]string{
		"a.avsc": `{"type":"record","name":"A","namespace":"n","fields":[{"name":"b","type":["null","B"]},{"name":"c","type":"m.C"}]}`,
		"b.avsc": `{"type":"record","name":"n.B","fields":[{"name":"c","type":"m.C"}]}`,
		"c.avsc": `{"type":"enum","name":"C","namespace":"m","symbols":["X","Y"]}`,
	})
	if err != nil {
		t.Fatal(err)
	}
	if got, err := schemas["a.avsc"].Decode("\x02\x02\x00"); got != `{"b":{"c":"Y"},"c":"X"}` {
		t.Errorf("got %s, %v", got, err)
	}
}

func FuzzDecode(f *testing.F) {
	schema := parse(f, everything)
	bytes, _ := schema.Encode(schema.Sample(), "")
	f.Add(bytes)
	f.Fuzz(func(t *testing.T, bytes string) {
		if json, err := schema.Decode(bytes); err == nil && !rawjson.Valid(json) {
			t.Errorf("%q gives %s", bytes, json)
		}
	})
}
