package payload_test

import (
	"encoding/base64"
	"encoding/binary"
	"encoding/pem"
	"errors"
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/twmb/franz-go/pkg/sr"
	"github.com/twmb/franz-go/pkg/sr/srfake"
	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/types/descriptorpb"

	"cloudevent-player/internal/endpoint"
	"cloudevent-player/internal/event"
	"cloudevent-player/internal/payload"
	"cloudevent-player/internal/payload/protobuf"
	"cloudevent-player/internal/payload/registry"
	"cloudevent-player/internal/rawjson"
)

const (
	moneyProto = `syntax = "proto3"; package m; message Money { int32 cents = 1; }`
	orderProto = `syntax = "proto3"; import "m/money.proto"; message A { optional bool is_paid = 1; optional bool b = 2; }
		message B { message C { m.Money total = 1; } }`
)

func descriptorOf(tb testing.TB, name, text string) protobuf.Source {
	tb.Helper()
	source, err := protobuf.Parse(name, text)
	if err != nil {
		tb.Fatal(err)
	}
	return source
}

// newRegistry needs a bearer token, and has a certificate of its own.
func newRegistry(tb testing.TB) (*srfake.Registry, *payload.Schemas) {
	tb.Helper()
	fake := srfake.NewRegistry(srfake.WithAuth("Bearer token"))
	server := httptest.NewTLSServer(fake.Handler())
	tb.Cleanup(server.Close)
	reference := func(name, subject string) []sr.SchemaReference {
		return []sr.SchemaReference{{Name: name, Subject: subject, Version: 1}}
	}
	generated := descriptorOf(tb, "default", orderProto)
	for _, field := range generated.GetMessageType()[0].GetField() {
		field.JsonName = nil // Python registers its descriptors without these.
	}
	serialized, _ := proto.Marshal(generated)
	for i, schema := range []sr.Schema{
		{Schema: `{"type":"enum","name":"n.State","symbols":["NEW","PAID"]}`},
		{Schema: `{"type":"record","name":"n.Order","fields":[{"name":"state","type":"State"}]}`,
			References: reference("n.State", "a")},
		{Schema: moneyProto, Type: sr.TypeProtobuf},
		{Schema: orderProto, Type: sr.TypeProtobuf, References: reference("m/money.proto", "c")},
		{Schema: base64.StdEncoding.EncodeToString(serialized), Type: sr.TypeProtobuf, References: reference("m/money.proto", "c")},
		{Schema: `{"type":"integer"}`, Type: sr.TypeJSON},
		{Schema: `{"properties":{"n":{"$ref":"number.json"}}}`, Type: sr.TypeJSON, References: reference("number.json", "f")},
	} {
		fake.SeedSchema(string(rune('a'+i)), 1, i+1, schema)
	}
	authority := pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: server.Certificate().Raw})
	schemas := &payload.Schemas{Default: endpoint.Registry{URL: server.URL, Token: "token", CA: string(authority)}}
	schemas.SetFiles(&payload.Files{})
	return fake, schemas
}

func framed(id uint32, rest string) string {
	return string(binary.BigEndian.AppendUint32([]byte{0}, id)) + rest
}

// decode returns the data or the failure, and the outage.
func decode(tb testing.TB, schemas *payload.Schemas, eventType, body string, headers ...event.Header) (string, error) {
	tb.Helper()
	e := (&event.Message{Binding: event.Kafka, Body: body}).Wrap("")
	e.Type, e.Origin = eventType, &event.Origin{Headers: headers}
	outage := schemas.Decode(tb.Context(), &e, endpoint.Registry{})
	if e.Decoded == nil {
		return "", outage
	}
	return e.Decoded.Data + e.Decoded.Failure, outage
}

func TestFramesAndReferences(t *testing.T) {
	t.Parallel()
	fake, schemas := newRegistry(t)
	const nested, total = "\x04\x02\x00", "\x0a\x02\x08\x07"
	for body, want := range map[string]string{
		framed(2, "\x02"): `{"state":"PAID"}`, framed(2, "\x02\x02"): "1 of the 2 bytes are left over",
		framed(4, "\x00"): `{}`, framed(4, nested+total): `{"total":{"cents":7}}`, framed(5, nested+total): `{"total":{"cents":7}}`,
		framed(4, "\x02\x08"): "no message at the indexes [4]", framed(7, `{"n":1}`): `{"n":1}`,
	} {
		if got, _ := decode(t, schemas, "", body); !strings.Contains(got, want) {
			t.Errorf("%q gives %s, want %s", body, got, want)
		}
	}
	stored, _ := fake.GetSchema("d", 1)
	header, err := new(sr.ConfluentHeader).AppendEncodeGUID(nil, stored.GUID, []int{1, 0})
	if got, _ := decode(t, schemas, "", total, event.Header{Name: event.ValueSchemaHeader,
		Value: string(header)}); got != `{"total":{"cents":7}}` {
		t.Errorf("a GUID gives %s, %v", got, err)
	}
	for name, want := range map[string]string{"guid:" + stored.GUID + "#C": "data.n: the schema has no such field",
		"g": "data.n: got string"} {
		encoder, err := schemas.Encoder(t.Context(), name, endpoint.Registry{})
		if err == nil {
			_, err = encoder.Encode(`{"n":"x"}`)
		}
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s gives %v, want %s", name, err, want)
		}
	}
}

func TestMessageIndexesBesideAMap(t *testing.T) {
	t.Parallel()
	const nested = `message Item { string sku = 1; } message Fee { int32 cents = 2; } }`
	const withMap = `syntax = "proto3"; message Order { map<string, string> tags = 1; ` + nested
	const spelledOut = `syntax = "proto3"; message Order { repeated TagsEntry tags = 1;
		message TagsEntry { option map_entry = true; string key = 1; string value = 2; } ` + nested
	descriptor, _ := proto.Marshal(descriptorOf(t, "default", withMap))
	fake, schemas := newRegistry(t)
	for i, each := range []struct{ schema, indexesOfItem string }{
		{withMap, "\x04\x00\x00"}, {spelledOut, "\x04\x00\x02"}, {base64.StdEncoding.EncodeToString(descriptor), "\x04\x00\x02"},
	} {
		id, subject := uint32(20+i), fmt.Sprint("order", i)
		fake.SeedSchema(subject, 1, int(id), sr.Schema{Schema: each.schema, Type: sr.TypeProtobuf})
		const item, fee = "\x0a\x01a", "\x10\x07"
		for rest, want := range map[string]string{
			"\x04\x00\x00" + item: `{"sku":"a"}`, "\x04\x00\x02" + fee: `{"cents":7}`, // Java counts like this.
			"\x04\x00\x02" + item: `{"sku":"a"}`, "\x04\x00\x04" + fee: `{"cents":7}`,
		} {
			if got, _ := decode(t, schemas, "", framed(id, rest)); got != want {
				t.Errorf("%s: %q gives %s, want %s", subject, rest, got, want)
			}
		}
		encoder, err := schemas.Encoder(t.Context(), subject+"#Item", endpoint.Registry{})
		if err != nil {
			t.Fatal(err)
		}
		if got, err := encoder.Encode(`{"sku":"a"}`); got != framed(id, each.indexesOfItem+item) {
			t.Errorf("%s sends %q, %v", subject, got, err)
		}
	}
}

func TestARegistrysAvroBytesHaveNoLength(t *testing.T) {
	t.Parallel()
	fake, schemas := newRegistry(t)
	fake.SeedSchema("raw", 1, 20, sr.Schema{Schema: `"bytes"`})
	encoder, err := schemas.Encoder(t.Context(), "raw", endpoint.Registry{})
	if err != nil {
		t.Fatal(err)
	}
	for bytes, json := range map[string]string{"abc": `"YWJj"`, "\x04ab": `"BGFi"`, "": `""`} {
		if got, _ := decode(t, schemas, "", framed(20, bytes)); got != json {
			t.Errorf("%q gives %s", bytes, got)
		}
		if got, err := encoder.Encode(json); got != framed(20, bytes) {
			t.Errorf("%s gives %q, %v", json, got, err)
		}
	}
}

func TestOneFailingIDIsNoOutageAndAFloodIsThrottled(t *testing.T) {
	t.Parallel()
	fake, schemas := newRegistry(t)
	var requests atomic.Int64
	fake.Intercept(func(w http.ResponseWriter, r *http.Request) bool {
		requests.Add(1)
		if r.URL.Path != "/schemas/ids/1" {
			return false
		}
		w.WriteHeader(http.StatusInternalServerError)
		return true
	})
	if got, outage := decode(t, schemas, "", framed(1, "\x00")); outage != nil || !strings.Contains(got, "500") {
		t.Errorf("got %s, and the outage %v", got, outage)
	}
	for id := range uint32(2000) {
		_, _ = decode(t, schemas, "", framed(100+id, "\x00"))
	}
	if requests.Load() > 100 {
		t.Errorf("2,000 unknown ids gave %d requests", requests.Load())
	}
	fake.Intercept(func(w http.ResponseWriter, _ *http.Request) bool {
		w.WriteHeader(http.StatusUnauthorized)
		return true
	})
	schemas.Default.URL += "/" // Another client has not spent its misses.
	if got, outage := decode(t, schemas, "", framed(2, "\x00")); !errors.Is(outage, registry.ErrDown) ||
		!strings.Contains(got, "credentials") {
		t.Errorf("got %s, and the outage %v", got, outage)
	}
}

func TestFilesWithImportsAndDescriptorSets(t *testing.T) {
	t.Parallel()
	set, _ := proto.Marshal(&descriptorpb.FileDescriptorSet{File: []protobuf.Source{
		descriptorOf(t, "m/money.proto", moneyProto), descriptorOf(t, "order.proto", orderProto),
	}})
	for _, files := range []map[string]string{
		{"all.binpb": string(set)},
		{"protos/m/money.proto": "\xef\xbb\xbf" + moneyProto, "protos/shop/order.proto": orderProto, "all.desc": string(set)},
	} {
		folder, paths := t.TempDir(), []string{}
		for name, content := range files {
			path := filepath.Join(folder, name)
			if err := errors.Join(os.MkdirAll(filepath.Dir(path), 0o700), os.WriteFile(path, []byte(content), 0o600)); err != nil {
				t.Fatal(err)
			}
			paths = append(paths, name)
		}
		loaded, err := payload.LoadFiles(t.Context(), folder, paths, nil)
		if err != nil {
			t.Fatal(err)
		}
		var schemas payload.Schemas
		schemas.SetFiles(loaded)
		if got, _ := decode(t, &schemas, "B.C", "\x0a\x02\x08\x07"); got != `{"total":{"cents":7}}` {
			t.Errorf("%v gives %s", paths, got)
		}
	}
}

func FuzzFrame(f *testing.F) {
	_, schemas := newRegistry(f)
	f.Add(framed(4, "\x04\x02\x00\x0a\x02\x08\x07"), "")
	f.Add("\x02", framed(2, ""))
	f.Fuzz(func(t *testing.T, body, header string) {
		e := (&event.Message{Binding: event.Kafka, Body: body}).Wrap("")
		e.Origin = &event.Origin{Key: &body, Headers: []event.Header{{Name: event.ValueSchemaHeader, Value: header}}}
		_ = schemas.Decode(t.Context(), &e, endpoint.Registry{})
		if e.IsDecoded() && !rawjson.Valid(e.Decoded.Data) || e.IsUndecoded() && e.Decoded.Failure == "" {
			t.Errorf("%q with the header %q gives %+v", body, header, e.Decoded)
		}
	})
}
