package handlers_test

import (
	"encoding/base64"
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/tidwall/gjson"
	"github.com/twmb/franz-go/pkg/sr"
	"github.com/twmb/franz-go/pkg/sr/srfake"

	pt "cloudevent-player/internal/testing/playertest"
)

const (
	avroOrder = `{"type":"record","name":"Order","namespace":"shop","fields":[{"name":"order_id","type":"string"},
		{"name":"amount","type":{"type":"bytes","logicalType":"decimal","precision":9,"scale":2}},
		{"name":"email","type":["null","string"],"default":null}]}`
	protoOrder = `syntax = "proto3"; package shop; message Other {} message Parcel { string order_id = 1; bool paid = 2; }`

	// The Avro is the order A-1 of 123.45 by ann@example.com. The Protobuf has the unknown field 9.
	avroBytes   = "\x06A-1\x04\x30\x39\x02\x1eann@example.com"
	avroJSON    = `{"order_id":"A-1","amount":123.45,"email":"ann@example.com"}`
	protoBytes  = "\x0a\x03P-1\x4a\x07hunter2"
	framedAvro  = "\x00\x00\x00\x00\x01" + avroBytes
	framedProto = "\x00\x00\x00\x00\x02\x02\x02" + protoBytes
	framedJSON  = "\x00\x00\x00\x00\x03" + `{"order_id":"J-1"}`
	unknownID   = "\x00\x00\x00\x00\x63" + avroBytes
)

// startRegistry returns the setting for a registry with one schema of each format, and a switch that takes it down.
func startRegistry(t *testing.T) (setting string, isDown *atomic.Bool) {
	t.Helper()
	registry, isDown := srfake.New(srfake.WithAuth("Basic "+base64.StdEncoding.EncodeToString([]byte("ann:s3cret-word")))),
		&atomic.Bool{}
	t.Cleanup(registry.Close)
	registry.SeedSchema("orders-value", 1, 1, sr.Schema{Schema: avroOrder})
	registry.SeedSchema("parcels-value", 1, 2, sr.Schema{Schema: protoOrder, Type: sr.TypeProtobuf})
	registry.SeedSchema("notes-value", 1, 3, sr.Schema{Schema: `{"title":"Note","required":["order_id"]}`, Type: sr.TypeJSON})
	registry.SeedSchema("whole-value", 1, 4, sr.Schema{Schema: `{"type":"record","name":"Whole","fields":[
		{"name":"specversion","type":"string"},{"name":"id","type":"string"},{"name":"source","type":"string"},
		{"name":"type","type":"string"},{"name":"data","type":["string","bytes"]}]}`})
	registry.Intercept(func(w http.ResponseWriter, _ *http.Request) bool {
		if !isDown.Load() {
			return false
		}
		w.WriteHeader(http.StatusBadGateway)
		return true
	})
	return "API_SCHEMA_REGISTRY=" + strings.Replace(registry.URL(), "//", "//ann:s3cret-word@", 1), isDown
}

func postBytes(p *pt.Player, eventType, contentType, body string) {
	p.With("Ce-Specversion", "1.0").With("Ce-Id", fmt.Sprintf("%x", body)[:8]).With("Ce-Source", "/s").With("Ce-Type", eventType).
		Post("/", contentType, body).Expect(202)
}

func postEveryFormat(p *pt.Player) {
	postBytes(p, "order", "application/avro", framedAvro)
	postBytes(p, "parcel", "application/protobuf", framedProto)
	postBytes(p, "note", "application/json", framedJSON)
	postBytes(p, "order", "", unknownID)
}

func sealAll(p *pt.Player) {
	p.Publish(pt.Event("seal"))
	p.As("admin").Post("/api/events/delete", "application/json", `{"filter":"id:seal"}`).Expect(200)
}

func TestDecodedDataIsDataEverywhere(t *testing.T) {
	t.Parallel()
	registry, _ := startRegistry(t)
	p := pt.StartWithLogin(t, registry, "API_SINK_STRICT=true")
	postEveryFormat(p)
	for _, stage := range []string{"in commits", "in a block"} {
		admin := p.As("admin")
		for filter, want := range map[string]string{
			"data.amount:>100": "[1]", "data.paid:false": "[2]", "data.order_id:J-1": "[3]", "is:undecoded": "[4]", "is:warned": "[]",
			"123.45": "[1]", "hunter2": "[]",
		} {
			equal(t, stage+": "+filter, admin.List(filterParam(filter)).Seqs(), want)
		}
		admin.Get("/api/events/1").Expect(200, `"decoded":{"format":"avro","schema":"shop.Order","data":`+avroJSON+`}`)
		admin.Get("/api/events/4").Expect(200, `"error":"cannot get the schema id:99 from the schema registry: it does not exist"`)
		equal(t, stage+": the bytes", admin.Get("/api/events/2/raw").Body, framedProto)
		admin.Get("/api/count?"+filterParam("data.amount:>100")).Expect(200, `{"count":1,"undecoded":1}`)
		admin.Get("/api/count?"+filterParam("type:parcel -data.paid:true")).Expect(200, `{"count":1}`)
		admin.Get("/api/values?field=data.order_id").Expect(200, `"P-1"`, `"undecoded":1`)
		admin.Get("/api/fields").Expect(200, `"data.amount"`)
		for _, route := range []string{"flow?key=data.order_id&step=type:order", "flow/map?key=data.order_id",
			"timeline?by=data.paid"} {
			admin.Get("/api/"+route).Expect(200, `"undecoded":1`)
		}
		for _, page := range []string{"/flows?key=data.order_id", "/timeline?stack=data.paid", "/delete?filter=data.paid:false"} {
			admin.Get(page).Expect(200, "1 undecoded event")
		}
		const keys = "key=data.order_id&step=type:order&reached=1"
		for _, route := range []string{"aggregate?by=data.order_id", "flow/keys?" + keys} {
			admin.Get("/api/"+route+"&format=csv").Expect(400, "1 undecoded event", "-is:undecoded")
		}
		for _, page := range []string{"/timeline?stack=data.order_id", "/flows?" + keys} {
			link := admin.Get(page + "&filter=type:order+OR+type:note").Find(`a:contains("CSV without undecoded events")`)
			admin.Get(link.AttrOr("href", "/no-link")).Expect(200, "A-1,1")
		}
		unrelated := admin.Get("/api/flow?key=data.order_id&step=type:parcel").Expect(200).Body
		equal(t, "a flow of other types counts undecoded events", strings.Contains(unrelated, "undecoded"), false)
		deleteEvents(admin, `{"filter":"-data.order_id:A-1","dry_run":true}`).Expect(200, `"spared":1`)
		admin.Get("/api/types/schema?type=parcel").Expect(200, `"paid"`)
		admin.Get("/api/export?format=csv&filter=type:order&columns=data.amount").Expect(200, "123.45")
		admin.Get("/?"+filterParam("data.amount:>100")).Expect(200, "could not look into the data of 1 undecoded event")
		admin.Get("/events/1").Expect(200, "Decoded from Avro", "shop.Order", "Bytes as received", "123.45")
		admin.Get("/generate?event=2").Expect(200, "id:2#shop.Parcel", "P-1")
		equal(t, "the password is shown", strings.Contains(admin.Get("/admin/settings").Body, "s3cret"), false)
		sealAll(p)
		p.Restart()
	}
	admin := p.As("admin")
	admin.Post("/api/import", "", admin.Get("/api/export").Body).Expect(200, `"imported":4`)
	admin.Get("/api/count?"+filterParam("has:data.order_id -is:warned")).Expect(200, `{"count":6,"undecoded":2}`)
}

func TestAReaderWithAMaskOnTheDataNeverGetsTheBytes(t *testing.T) {
	t.Parallel()
	registry, _ := startRegistry(t)
	p := pt.StartWithLogin(t, registry,
		pt.Policy(t, `roles: {operator: {masked: [data.email]}, user: {visible: "-data.order_id:A-1"}}`))
	postEveryFormat(p)
	p.Post("/", "application/cloudevents+protobuf", protobufEvent+"\x4a\x07hunter2").Expect(202)
	for _, stage := range []string{"in commits", "in a block"} {
		masked := p.As("operator")
		masked.Get("/api/events/1").Expect(200, `"data":{"order_id":"A-1","amount":123.45,"email":"***"}`)
		all := masked.Get("/api/export").Body + masked.Get("/api/events").Body
		for seq := 1; seq <= 5; seq++ {
			for _, path := range []string{"/api/events/%d/raw", "/api/events/%d/json", "/events/%d", "/generate?event=%d"} {
				all += masked.Get(fmt.Sprintf(path, seq)).Expect(200).Body
			}
		}
		for _, secret := range []string{"ann@example", "hunter2", "68 75 6e", "61 6e 6e", "AAAAAA"} {
			equal(t, stage+": the reader gets "+secret, strings.Contains(all, secret), false)
		}
		equal(t, stage+": a search for the masked value", masked.List("filter=ann@example").Seqs(), "[]")
		equal(t, stage+": a search for another", masked.List("filter=data.order_id:A-1").Seqs(), "[1]")
		started := masked.Post("/api/replay", "application/json", `{"seqs":[2],"event_gateway":"This player"}`).Expect(200).Body
		equal(t, stage+": replayed events", awaitTask(t, p, gjson.Get(started, "task_id").Str).Sent, 0)
		p.As("user").Get("/api/count?filter=has:data.order_id").Expect(200, `{"count":2}`)
		sealAll(p)
	}
}

func TestEventsAreDecodedWhenTheRegistryIsBack(t *testing.T) {
	t.Parallel()
	registry, isDown := startRegistry(t)
	isDown.Store(true)
	p := pt.StartWithLogin(t, registry)
	postEveryFormat(p)
	p.As("admin").Get("/api/events/1").Expect(200, "is down: it responds with 502", `"pending":true`)
	p.Restart()
	admin := p.As("admin")
	admin.Get("/").Expect(200, "undecoded")
	isDown.Store(false)
	pt.Eventually(t, "the events are decoded", func() bool { return admin.List("filter=is:undecoded").Seqs() == "[4]" })
	admin.Get("/api/events/1").Expect(200, avroJSON)
	equal(t, "undecoded rows", admin.Get("/").Find(".row .badge.undecoded").Length(), 1)
	isDown.Store(true)
	admin.Post("/api/events/decode?filter=-is:undecoded", "", "").Expect(200, `{"changed":0,"undecoded":0}`)
}

func TestAnAdminAppliesNewFilesToStoredEvents(t *testing.T) {
	t.Parallel()
	folder := pt.Folder(t, map[string]string{"parcel.proto": protoOrder})
	p := pt.StartWithLogin(t, "API_SCHEMAS="+folder)
	admin := p.As("admin")
	postBytes(p, "order", "application/avro", avroBytes)
	p.Publish(pt.Event("2", `"dataschema":"https://type.googleapis.com/shop.Parcel"`,
		`"data_base64":"`+base64.StdEncoding.EncodeToString([]byte(protoBytes))+`"`))
	postBytes(p, "photo", "video/mp4", "\x00\x00\x00\x18ftyp")
	admin.Get("/api/count?filter=data.paid:false").Expect(200, `{"count":1,"undecoded":1}`)

	pt.Must(t, os.WriteFile(filepath.Join(folder, "order.json"), []byte(`{"required":["customer"]}`), 0o600))
	pt.Must(t, os.WriteFile(filepath.Join(folder, "order.avsc"), []byte("\xef\xbb\xbf"+avroOrder), 0o600))
	pt.Eventually(t, "the folder is reloaded", func() bool {
		return strings.Contains(admin.Get("/api/audit").Body, "reloaded the schemas")
	})
	admin.Post("/api/events/decode", "", "").Expect(200, `{"changed":1,"undecoded":0}`)
	admin.Get("/api/events/1").Expect(200, avroJSON, "missing property 'customer'")
	admin.Post("/api/events/decode", "", "").Expect(200, `{"changed":0,`)
}

// protobufEvent has the id 1, the source /s, the type t, and the attribute n, which is 7.
const protobufEvent = "\x0a\x011\x12\x02/s\x1a\x031.0\x22\x01t\x2a\x07\x0a\x01n\x12\x02\x10\x07"

func TestTheSinkTakesWholeEventsInOtherFormats(t *testing.T) {
	t.Parallel()
	registry, _ := startRegistry(t)
	p := pt.Start(t, registry, "API_SINK_STRICT=true", "API_SCHEMAS="+pt.Folder(t, map[string]string{"parcel.proto": protoOrder}))
	withData := protobufEvent + "\x42\x16\x0a\x0dx/shop.Parcel\x12\x05\x0a\x03P-1"
	p.Post("/", "application/cloudevents+protobuf", withData).Expect(202)
	p.Get("/api/events/1").Expect(200, `"n":7`, `"data":{"order_id":"P-1","paid":false}`, `"mode":"structured"`)
	equal(t, "the bytes", p.Get("/api/events/1/raw").Body, withData)
	p.Post("/", "application/cloudevents-batch+protobuf", fmt.Sprintf("\x0a%c%s", len(protobufEvent), protobufEvent)).Expect(202)
	p.Post("/", "", "\x00\x00\x00\x00\x03"+pt.Event("framed", `"data":{"a":1}`)).Expect(202)
	equal(t, "the framed event", p.List("filter=data.a:1").Seqs(), "[3]")
	p.Post("/", "application/cloudevents+protobuf", withData[:len(withData)-1]).Expect(400, "not in the Protobuf format")
}

func TestTheGeneratorAndReplaysEncode(t *testing.T) {
	t.Parallel()
	registry, _ := startRegistry(t)
	p := pt.StartWithLogin(t, registry, "API_SCHEMAS="+pt.Folder(t, map[string]string{"order.avsc": avroOrder}))
	admin := p.As("admin")
	request := func(encode, data string) string {
		return fmt.Sprintf(`{"event_gateway":"This player","event_source":"/s","event_type":"t","template":true,`+
			`"encode":%q,"event_data":%q}`, encode, data)
	}
	for i, sent := range []struct{ encode, data, want string }{
		{"orders-value", strings.Replace(avroJSON, "A-1", "A-{{seq}}", 1), framedAvro},
		{"order", avroJSON, avroBytes},
		{"parcels-value#Parcel", `{"order_id":"P-1"}`, strings.TrimSuffix(framedProto, "\x4a\x07hunter2")},
		{"notes-value", `{"order_id": "J-1"}`, framedJSON},
	} {
		admin.RunTask("/api/generate", request(sent.encode, sent.data))
		equal(t, sent.encode, admin.Get(fmt.Sprintf("/api/events/%d/raw", i+1)).Body, sent.want)
	}
	admin.Get("/api/count?filter=has:data.order_id").Expect(200, `{"count":4}`)
	admin.Post("/api/generate", "application/json", request("order", `{"order_id":"A","amount":1.234}`)).
		Expect(422, "data.amount: must be a number of at most 9 digits, 2 of them after the point")
	admin.Post("/api/generate", "application/json", request("notes-value", `{}`)).Expect(422, "order_id")
	admin.Post("/api/generate", "application/json", request("typo", `{}`)).Expect(422, `"field":"encode"`, "does not exist")
	admin.Get("/ui/encodings").Expect(200, `"order"`, `"orders-value"`)
	sample, _ := admin.Get("/ui/encodings/sample?encode=orders-value").Find("[data-sample]").Attr("data-sample")
	equal(t, "the sample", gjson.Get(sample, "email").Str, "text")

	postBytes(p, "parcel", "application/protobuf", framedProto)
	admin.RunTask("/api/replay", `{"seqs":[5],"event_gateway":"This player","set":{"data.paid":true}}`)
	equal(t, "the edited bytes", admin.Get("/api/events/6/raw").Body, strings.Replace(framedProto, "P-1", "P-1\x10\x01", 1))
	admin.RunTask("/api/replay", `{"seqs":[2],"event_gateway":"This player","remove":["data.email"]}`)
	admin.Get("/api/events/7").Expect(200, `"amount":123.45,"email":null`)
}

func TestTheBytesInAFramedEventAreItsData(t *testing.T) {
	t.Parallel()
	registry, _ := startRegistry(t)
	p := pt.StartWithLogin(t, registry, pt.Policy(t, `roles: {operator: {masked: [data.email]}}`))
	const attributes = "\x00\x00\x00\x00\x04\x061.0\x021\x04/s\x02t"
	for i, each := range []struct{ data, want string }{
		{"\x02\x1a" + `{"email":"a"}`, `"data":{"email":"a"}`}, {"\x02\x02\xff", `"data_base64":"/w=="`},
		{"\x00\x08abcd", `"data":"abcd"`},
	} {
		p.Post("/", "application/avro", attributes+each.data).Expect(202)
		p.As("admin").Get(fmt.Sprint("/api/events/", i+1)).Expect(200, each.want)
	}
	p.As("operator").Get("/api/events/1").Expect(200, `"email":"***"`)
}

func TestEditInGeneratorKeepsTheBranchOfAUnionAndTheSchema(t *testing.T) {
	t.Parallel()
	registry, _ := startRegistry(t)
	p := pt.StartWithLogin(t, registry, "API_SCHEMAS="+pt.Folder(t, map[string]string{"change.avsc": `{"type":"record","name":"W",
		"fields":[{"name":"e","type":[{"type":"record","name":"Created","fields":[{"name":"id","type":"string"}]},
		{"type":"record","name":"Cancelled","fields":[{"name":"id","type":"string"}]}]}]}`}))
	admin := p.As("admin")
	const cancelled = "\x02\x06A-1"
	postBytes(p, "change", "application/avro", cancelled)
	request := func(encode, data string) string {
		return fmt.Sprintf(`{"event_gateway":"This player","event_source":"/s","event_type":"t","encode":%q,"event_data":%q}`, encode,
			data)
	}
	admin.RunTask("/api/generate", request("change", admin.Get("/generate?event=1").Find("#event_data").Text()))
	equal(t, "the bytes", admin.Get("/api/events/2/raw").Body, cancelled)
	admin.Post("/api/generate", "application/json", request("change", `{"e":{"id":"A-1"}}`)).Expect(422, "more than one record")

	postBytes(p, "order", "application/avro", framedAvro)
	equal(t, "the schema", admin.Get("/generate?event=3").Find("#encode").AttrOr("value", ""), "id:1#shop.Order")
	admin.Post("/api/generate", "application/json", request("id:1#shop.Refund", avroJSON)).Expect(422, "and not")
}

func TestEachItemOfAnEditedListKeepsItsOwnUnknownFields(t *testing.T) {
	t.Parallel()
	p := pt.StartWithLogin(t, "API_SCHEMAS="+pt.Folder(t, map[string]string{"cart.proto": `syntax = "proto3";
		message Cart { repeated Item items = 1; } message Item { string sku = 1; string cur = 2; }`}))
	admin := p.As("admin")
	// Each item is its sku, its currency and the unknown field 9, with a letter for each.
	cart := func(items string) (bytes string) {
		for item := range strings.FieldsSeq(items) {
			bytes += "\x0a\x09\x0a\x01" + item[:1] + "\x12\x01" + item[1:2] + "\x4a\x01" + item[2:]
		}
		return bytes
	}
	for i, each := range []struct{ items, edits, want string }{
		{"aU1 bU2", `"remove":["data.items.0"],"set":{"data.items.cur":"E"}`, "bE2"},
		{"sU1 sE2", `"set":{"data.items.0.cur":"E"}`, "sE1 sE2"},
		{"sU1 sU2 sU3", `"remove":["data.items.1"]`, "sU1 sU3"},
		{"aU1 bU2", `"set":{"data.items.1.*":"x"}`, "aU1 xx2"},
	} {
		postBytes(p, "Cart", "application/protobuf", cart(each.items))
		admin.RunTask("/api/replay", fmt.Sprintf(`{"seqs":[%d],"event_gateway":"This player",%s}`, 2*i+1, each.edits))
		equal(t, each.edits, admin.Get(fmt.Sprintf("/api/events/%d/raw", 2*i+2)).Body, cart(each.want))
	}
}

func TestAnUnsetFieldOfProto2ShowsItsDefaultAndStaysUnset(t *testing.T) {
	t.Parallel()
	p := pt.StartWithLogin(t, "API_SCHEMAS="+pt.Folder(t, map[string]string{"old.proto": `syntax = "proto2"; enum S { NEW = 3; }
		message Old { optional string id = 1; optional bool paid = 2; optional sint32 n = 3 [default = -7]; optional S s = 4;
		optional float f = 5 [default = inf]; optional bytes b = 6; optional string t = 7 [default = "a"]; optional Old old = 8; }`}))
	admin := p.As("admin")
	postBytes(p, "Old", "application/protobuf", "\x0a\x03P-1")
	admin.Get("/api/events/1").Expect(200, `"data":{"id":"P-1","paid":false,"n":-7,"s":"NEW","f":"Infinity","b":"","t":"a"}`)
	admin.RunTask("/api/replay", `{"seqs":[1],"event_gateway":"This player","set":{"data.id":"P-2"}}`)
	equal(t, "the edited bytes", admin.Get("/api/events/2/raw").Body, "\x0a\x03P-2")
	equal(t, "the generator sets it", strings.Contains(admin.Get("/generate?event=1").Find("#event_data").Text(), "paid"), false)
}
