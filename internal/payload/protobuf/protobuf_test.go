package protobuf

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"

	"google.golang.org/protobuf/encoding/protojson"
	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/types/dynamicpb"
	_ "google.golang.org/protobuf/types/known/durationpb"

	"cloudevent-player/internal/payload/transcode"
	"cloudevent-player/internal/rawjson"
)

const everything = `syntax = "proto3"; package t;
import "google/protobuf/timestamp.proto"; import "google/protobuf/duration.proto"; import "google/protobuf/wrappers.proto";
import "google/protobuf/struct.proto"; import "google/protobuf/any.proto"; import "google/type/date.proto";
import "confluent/type/decimal.proto"; import "confluent/meta.proto";
message All {
	enum State { NEW = 0; PAID = 1; }
	message TagsEntry { option map_entry = true; string key = 1; sint64 value = 2; }
	int64 big_number = 1; bool paid = 2; State state = 3; bytes raw = 4; repeated sint32 counts = 5; repeated TagsEntry tags = 6;
	oneof choice { float ratio = 7; fixed64 serial = 8; }
	optional string note = 9; repeated All more = 10; map<int32, All> by_id = 11;
	google.protobuf.Timestamp at = 12; google.protobuf.Duration took = 13; google.protobuf.UInt64Value size = 14;
	google.protobuf.Struct extra = 15; google.protobuf.Any detail = 16; google.type.Date day = 17;
	confluent.type.Decimal amount = 20 [(confluent.field_meta) = { params: [{ key: "scale", value: "2" }] }];
}`

const defaults = `"big_number":0,"paid":false,"state":"NEW","raw":"","counts":[],"tags":{},"more":[],"by_id":{}`

func compileAll(tb testing.TB) *Message {
	tb.Helper()
	source, err := Parse("t.proto", everything)
	if err != nil {
		tb.Fatal(err)
	}
	find := func(path string) Source { return map[string]Source{"t.proto": source}[path] }
	file, err := Compile(tb.Context(), "t.proto", find, func(string) *Message { return nil })
	if err != nil {
		tb.Fatal(err)
	}
	return file.Messages()[0]
}

// byLibrary returns the bytes that the library makes of the standard JSON mapping.
func byLibrary(t *testing.T, m *Message, json string) string {
	t.Helper()
	message := dynamicpb.NewMessage(m.descriptor)
	err := protojson.Unmarshal([]byte(json), message)
	bytes, marshalErr := proto.MarshalOptions{Deterministic: true}.Marshal(message)
	if err := errors.Join(err, marshalErr); err != nil {
		t.Fatal(json, err)
	}
	return string(bytes)
}

func randomJSON(r *rand.Rand, depth int) string {
	signed := func() int64 { return int64(r.Uint64()) >> r.IntN(64) }
	members := []string{
		fmt.Sprintf(`"bigNumber":"%d"`, signed()), `"paid":true`, fmt.Sprint(`"state":`, r.IntN(4)-1), `"raw":"/wA="`,
		fmt.Sprintf(`"counts":[%d,0]`, int32(signed())), fmt.Sprintf(`"tags":{"é":"%d","":"0"}`, signed()),
		[]string{fmt.Sprint(`"ratio":`, r.Float32()), fmt.Sprintf(`"serial":"%d"`, r.Uint64()), `"ratio":"-Infinity"`}[r.IntN(3)],
		`"note":""`, fmt.Sprintf(`"at":"1969-12-31T23:59:59.%dZ"`, r.IntN(1e9)), `"took":"-1.5s"`,
		fmt.Sprintf(`"size":"%d"`, r.Uint64()),
		`"extra":{"a":[1,null,"x",{"b":true}]}`, fmt.Sprintf(`"day":{"year":%d,"month":2,"day":%d}`, r.IntN(3)*1012, r.IntN(31)),
	}
	if depth < 2 {
		members = append(members, `"more":[{},`+randomJSON(r, depth+1)+`]`, `"byId":{"-3":`+randomJSON(r, depth+1)+`}`)
	}
	r.Shuffle(len(members), func(i, j int) { members[i], members[j] = members[j], members[i] })
	return "{" + strings.Join(members[:r.IntN(len(members))], ",") + "}"
}

func TestWhatIsDecodedAndEncodedAgainIsTheSame(t *testing.T) {
	t.Parallel()
	m, r := compileAll(t), rand.New(rand.NewPCG(1, 2))
	for range 500 {
		bytes := byLibrary(t, m, randomJSON(r, 0))
		if r.IntN(3) == 0 { // Two messages in a row are merged.
			bytes += byLibrary(t, m, randomJSON(r, 0))
		}
		json, err := m.Decode(bytes)
		again, encodeErr := m.Encode(json, "")
		want, got := dynamicpb.NewMessage(m.descriptor), dynamicpb.NewMessage(m.descriptor)
		if err := errors.Join(err, encodeErr, proto.Unmarshal([]byte(bytes), want), proto.Unmarshal([]byte(again), got)); err != nil {
			t.Fatal(json, err)
		}
		if !proto.Equal(got, want) {
			t.Fatalf("%v became %s, and then %v", want, json, got)
		}
	}
}

func TestValuesLookAsAPersonWouldWriteThem(t *testing.T) {
	t.Parallel()
	m := compileAll(t)
	bytes := byLibrary(t, m, `{"size":"18446744073709551615","at":"2026-04-01T09:30:00.5Z","day":{"year":2026,"month":4,"day":1},
		"amount":{"value":"+w==","precision":1,"scale":2},
		"detail":{"@type":"x/google.protobuf.Duration","value":"3s"}}`)
	want := `{` + defaults + `,"at":"2026-04-01T09:30:00.500Z","size":18446744073709551615,` +
		`"detail":{"@type":"x/google.protobuf.Duration","value":"3s"},"day":"2026-04-01","amount":-0.05}`
	if got, err := m.Decode(bytes); got != want {
		t.Errorf("got %s, %v", got, err)
	}
	if got, err := m.Encode(want, ""); got != bytes {
		t.Errorf("got %q, %v, want %q", got, err, bytes)
	}
	for json, want := range map[string]string{
		m.Sample(): "<nil>", `{"detail":{"@type":"x/t.All","paid":true}}`: "<nil>",
		`{"more":[{"paid":1}]}`:  "data.more.0.paid: must be true or false, not 1",
		`{"ratio":1,"serial":1}`: "data.serial: cannot be set together with ratio, which is in the same oneof",
		`{"at":5}`:               `data.at: must be a Timestamp such as "2026-04-01T09:30:00Z", not 5`,
	} {
		if _, err := m.Encode(json, ""); fmt.Sprint(err) != want {
			t.Errorf("%s gives %v, want %s", json, err, want)
		}
	}
}

func TestAnEditKeepsUnknownFieldsWithTheirElement(t *testing.T) {
	t.Parallel()
	const first, second = "\x52\x05\x08\x01\xf8\x01\x01", "\x52\x05\x08\x02\xf8\x01\x02"
	for json, want := range map[string]string{
		`{"more":[{` + strings.Replace(defaults, "0", "2", 1) + `}]}`:                  second,
		`{"more":[{"big_number":3},{` + strings.Replace(defaults, "0", "2", 1) + `}]}`: "\x52\x05\x08\x03\xf8\x01\x01" + second,
	} {
		if got, err := compileAll(t).Encode(json, first+second); got != want {
			t.Errorf("%s gives %q, %v", json, got, err)
		}
	}
}

func TestLyingBytesEndQuickly(t *testing.T) {
	t.Parallel()
	m := compileAll(t)
	for bytes, want := range map[string]error{
		"\x22\xff\xff\xff\xff\x07": transcode.ErrTruncated, "\x0a\x00": errWireType,
		strings.Repeat("\x52\x00", 500_000): transcode.ErrTooLarge, strings.Repeat("\x52\x00", 1_000_001): errTooMany,
	} {
		if _, err := m.Decode(bytes); !errors.Is(err, want) {
			t.Errorf("%.10q gives %v, want %v", bytes, err, want)
		}
	}
}

func FuzzDecode(f *testing.F) {
	m := compileAll(f)
	bytes, _ := m.Encode(m.Sample(), "")
	f.Add(bytes)
	f.Fuzz(func(t *testing.T, bytes string) {
		json, err := m.Decode(bytes)
		event, eventErr := EventJSON(bytes, false)
		if err == nil && !rawjson.Valid(json) || eventErr == nil && !rawjson.Valid(event) {
			t.Errorf("%q gives %s and %s", bytes, json, event)
		}
	})
}
