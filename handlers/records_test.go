package handlers_test

import (
	"encoding/base64"
	"fmt"
	"strings"
	"testing"

	"github.com/tidwall/gjson"

	pt "cloudevent-player/internal/testing/playertest"
)

const kafkaRecord = `{"seq":9,"event":{"specversion":"1.0","id":"k","source":"/s","type":"t","data":{"pin":1}},"mode":"binary",` +
	`"origin":{"name":"shop","topic":"orders","partition":2,"offset":7},"headers":[{"name":"a","value":"/w==","is_base64":true},` +
	`{"name":"a","value":null},{"name":"token","value":"***","is_masked":true}],"violations":[{"path":"/stale"}],` +
	`"exact":{"request":"kafka://127.0.0.1:9092/orders","bytes_base64":"eyAicGluIjogMSB9",` +
	`"origin":{"binding":"kafka","key_base64":"/gE=","timestamp":"2026-01-02T03:04:05.006Z"}}}`

func TestRecordsKeepEverythingThroughExportAndImport(t *testing.T) {
	t.Parallel()
	const trace = "4bf92f3577b34da6a3ce929d0e0e4736"
	p := pt.StartWithLogin(t, "API_MAX_REQUEST_BYTES=64KiB")
	operator, traced := p.As("operator"), p.With("Traceparent", "00-"+trace+"-00f067aa0ba902b7-01")
	traced.Post("/", structured, " "+strings.ReplaceAll(pt.Event("1", `"subject":null`), ",", ",\n")).Expect(202)
	traced.Post("/", "application/json", pt.Event("2", "\"data\":\"\xff\"")).Expect(202)
	traced.Post("/", "application/cloudevents-batch+json", "["+pt.Event("3", `"data": [ 1 ]`)+"]").Expect(202)
	for _, body := range []string{"{ \"a\": 1.50 }\n", "{not JSON", "\xff\x00", "", "[ " + strings.Repeat("1,", 32_000) + "1]\n"} {
		inBinaryMode(traced).Post("/", "application/json", body).Expect(202)
	}
	operator.Post("/api/import", "", kafkaRecord).Expect(200)
	const count = 9
	file := operator.Get("/api/export?format=records").Expect(200).Body
	operator.Post("/api/import", "", file).Expect(200, `"imported":9`)

	lines := strings.Split(operator.Get("/api/export?format=records").Body, "\n")
	const kept = "[event,mode,warnings,origin,headers,exact.trace_id,exact.bytes_base64,exact.origin]"
	for seq := 1; seq <= count; seq++ {
		equal(t, fmt.Sprint("record ", seq), gjson.Get(lines[seq-1+count], kept).Raw, gjson.Get(lines[seq-1], kept).Raw)
		raw := func(seq int) string { return operator.Get(fmt.Sprintf("/api/events/%d/raw", seq)).Expect(200).Body }
		equal(t, fmt.Sprint("bytes of ", seq), raw(seq+count), raw(seq))
	}
	operator.Get("/api/count?filter=trace:"+trace).Expect(200, `"count":16`)
	operator.Get("/api/count?filter=is:invalid").Expect(200, `"count":0`)
	operator.Get("/events/13").Expect(200, "Imported from a file by operator; it first came as POST /", "ce-id: ")
	operator.Get("/api/events/18").Expect(200, `"offset":7,"key":"/gE=","key_is_base64":true,"imported":true}`,
		`{"name":"a","value":"/w==","is_base64":true},{"name":"a","value":null}`)
	operator.Get("/api/events/18/raw").Expect(200, `{ "pin": 1 }`)
	operator.Get("/events/18").Expect(200, "imported from a file")
}

func TestRecordsKeepAWholeEventInProtobufUnlessItIsEdited(t *testing.T) {
	t.Parallel()
	p := pt.StartWithLogin(t)
	const withUnknownField = protobufEvent + "\x4a\x07hunter2"
	p.Post("/", "application/cloudevents+protobuf", withUnknownField).Expect(202)
	operator := p.As("operator")
	file := operator.Get("/api/export?format=records").Expect(200).Body
	operator.Post("/api/import", "", file+strings.Replace(file, `"n":7`, `"n":8`, 1)).Expect(200, `"imported":2`)
	equal(t, "the bytes", operator.Get("/api/events/2/raw").Body, withUnknownField)
	operator.Get("/api/events/3/raw").Expect(200, `"n":8`)
}

func TestRecordsObeyMasksAndEdits(t *testing.T) {
	t.Parallel()
	p := pt.StartWithLogin(t, pt.Policy(t, "roles: {user: {masked: [data.pin]}}"),
		"API_SCHEMAS="+pt.Folder(t, map[string]string{"t.json": `{"required":["fresh"]}`}))
	operator := p.As("operator")
	operator.Post("/api/import", "", kafkaRecord).Expect(200)
	operator.Get("/api/events/1").Expect(200, "fresh")

	masked := p.As("user").Get("/api/export?format=records").Expect(200, `"pin":"***"`).Body
	const withheld = "[headers,origin.key,exact.request,exact.origin.key_base64]"
	equal(t, "what a mask withholds", gjson.Get(masked, withheld).Raw, "[]")
	equal(t, "the masked bytes", gjson.Get(masked, "exact.bytes_base64").Str,
		base64.StdEncoding.EncodeToString([]byte(`{ "pin": "***" }`)))
	operator.Post("/api/import", "", masked).Expect(200)
	operator.Get("/api/events/2").Expect(200, "masked for whoever exported the event: data.pin", "were withheld")

	operator.Post("/api/import", "", strings.Replace(kafkaRecord, `"pin":1`, `"pin":0`, 1)).Expect(200)
	equal(t, "the bytes of an edited event", operator.Get("/api/events/3/raw").Body, `{"pin":0}`)
	for old, cause := range map[string]string{
		`"binary"`: "unknown mode", `"kafka"`: "unknown binding", `"/w=="`: "not Base64", `"/gE="`: "damaged",
	} {
		operator.Post("/api/import", "", strings.Replace(kafkaRecord, old, `"?"`, 1)).Expect(400, "line 1", cause)
	}
}
