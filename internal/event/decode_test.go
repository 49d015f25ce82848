package event

import (
	"bufio"
	"bytes"
	"encoding/json"
	"errors"
	"net/http"
	"slices"
	"strings"
	"testing"
	"unicode/utf8"

	"golang.org/x/text/encoding/unicode"

	"cloudevent-player/internal/fault"
)

const attributes = `"specversion":"1.0","id":"1","source":"/s","type":"t"`

// headers reads lines of "Name: value".
func headers(lines ...string) http.Header {
	header := http.Header{}
	for _, line := range lines {
		if name, value, found := strings.Cut(line, ": "); found {
			header.Add(name, value)
		}
	}
	return header
}

func binaryHeaders(lines ...string) http.Header {
	return headers(append(lines, "ce-specversion: 1.0", "ce-id: 1", "ce-source: /s", "ce-type: t")...)
}

func decodeOne(t *testing.T, header http.Header, body string) Received {
	t.Helper()
	events, err := Decode(header, body)
	if err != nil || len(events) != 1 {
		t.Fatalf("%q: %d events, error %v", body, len(events), err)
	}
	if raw := events[0].Raw(); raw != body {
		t.Errorf("%q: the raw form is %q", body, raw)
	}
	return events[0]
}

// expectWarning checks that a warning contains want, or that there is no warning if want is empty.
func expectWarning(t *testing.T, received Received, want string) {
	t.Helper()
	if all := strings.Join(received.Warnings, "\n"); !strings.Contains(all, want) || want == "" && all != "" {
		t.Errorf("%s: warnings %q, want %q", received.JSON, received.Warnings, want)
	}
}

func TestWarningsFollowTheSpecification(t *testing.T) {
	for member, want := range map[string]string{
		`"time":"2016-12-31T23:59:60Z"`:              "",
		`"time":"2026-03-01t09:30:00z"`:              "",
		`"time":"2026-02-30T09:30:00Z"`:              "RFC 3339",
		`"time":"2026-03-01T09:30:00,5Z"`:            "RFC 3339",
		`"time":"2026-03-01T9:30:00.5Z"`:             "RFC 3339",
		`"time":"2026-03-01 09:30:00Z"`:              "RFC 3339",
		`"time":"2026-03-01T09:30:00+0100"`:          "RFC 3339",
		`"time":1772357400`:                          "must be a string",
		`"subject":""`:                               "must not be empty",
		`"subject":"a\nb"`:                           "control character",
		`"subject":"\udead"`:                         "surrogate",
		`"subject":"\ud83d\ude00 \\udead \ufffd"`:    "",
		`"subject":"\uffff"`:                         "noncharacter",
		`"dataschema":"urn:a:b"`:                     "",
		`"dataschema":"https://a.example/s#/defs/x"`: "",
		`"dataschema":"/s"`:                          "absolute URI",
		`"datacontenttype":"json"`:                   "media type",
		`"averyveryverylongextensionname":1`:         "",
		`"1st":-2147483648`:                          "",
		`"n":2147483648`:                             "32 bits",
		`"n":1.0`:                                    "32 bits",
		`"n":{}`:                                     "not an object",
		`"a_b":1`:                                    "lower-case",
		`"id":"2"`:                                   "more than once",
		`"data":null`:                                "",
		`"data":null,"data_base64":"AA=="`:           "",
		`"data":1,"data_base64":"AA=="`:              "both",
		`"data_base64":"AA"`:                         "Base64",
		`"datacontenttype":"text/xml","data":{}`:     "must be a string",
		`"datacontenttype":"text/json","data":{}`:    "",
		`"data_base64":"AA\n=="`:                     "Base64",
		`"datacontenttype":"application/json","data_base64":"e3g="`: "not valid JSON",
		"\"data\":\"caf\xe9\"": "not UTF-8",
	} {
		expectWarning(t, decodeOne(t, headers("Content-Type: "+StructuredType), "{"+attributes+","+member+"}"), want)
	}
	for source, want := range map[string]string{
		`"urn:uuid:6e8b"`: "", `"1-555-123"`: "", `"mailto:a@b.example"`: "", `"http://[::1]/a%20b?c#d"`: "",
		`"my service"`: "URI reference", `"/köln"`: "URI reference", `"/a%zz"`: "URI reference", `7`: "must be a string",
		`"/a[1]"`: "URI reference", `"http://a%20b/"`: "",
	} {
		body := `{"specversion":"1.0","id":"1","type":"t","source":` + source + "}"
		expectWarning(t, decodeOne(t, headers("Content-Type: "+StructuredType), body), want)
	}
}

func TestHeaderValues(t *testing.T) {
	for _, c := range []struct{ sent, want, warning string }{
		{`Euro%20%e2%82%AC+%F0%9F%98%80`, "Euro €+😀", ""},
		{`"a \"b\" \\ %25"`, `a "b" \ %`, ""},
		{`%22kept%22`, `"kept"`, ""},
		{`"a" or "b"`, `"a" or "b"`, ""},
		{`50% %41`, `50% %41`, "percent sign"},
		{`%C0%A0`, `%C0%A0`, "not UTF-8"},
		{"café", "café", "beyond ASCII"},
		{"caf\xe9", "café", "Latin-1"},
		{`a%0Ab`, "a\nb", "control character"},
	} {
		received := decodeOne(t, binaryHeaders("ce-subject: "+c.sent), "")
		if received.Subject != c.want {
			t.Errorf("%q reads as %q, want %q", c.sent, received.Subject, c.want)
		}
		expectWarning(t, received, c.warning)
	}
	expectWarning(t, decodeOne(t, binaryHeaders("ce-x: 1", "ce-x: 2"), ""), "sent 2 times")
	expectWarning(t, decodeOne(t, binaryHeaders("ce-data: 1"), "2"), "reserved")
	expectWarning(t, decodeOne(t, binaryHeaders("ce-datacontenttype: text/plain"), "x"), "must not be sent")
	expectWarning(t, decodeOne(t, binaryHeaders("Content-Type: application/cloudevents+avro"), "\x02"), "in headers")
}

func TestBinaryModeData(t *testing.T) {
	for _, c := range []struct{ contentType, body, member, shown string }{
		{"application/json", " {\"a\": 1.0}\n", `"data":{"a": 1.0}}`, `{"a": 1.0}`},
		{"application/json", `"text"`, `"data":"text"}`, `"text"`},
		{"", `[1]`, `"data":[1]}`, `[1]`},
		{"", "\x01\x02", `"data_base64":"AQI="}`, ""},
		{"text/plain", `{"a":1}`, `"data":"{\"a\":1}"}`, `{"a":1}`},
		{"application/yaml", "a: <b>", `"data":"a: <b>"}`, "a: <b>"},
		{"application/octet-stream", "abc", `"data_base64":"YWJj"}`, "abc"},
		{"text/plain; charset=ISO-8859-1", "plain", `"data":"plain"}`, "plain"},
		{"text/plain; charset=ISO-8859-1", "caf\xe9", `"data_base64":"Y2Fm6Q=="}`, "café"},
		{"text/plain; charset=Shift_JIS", "\x93\xfa", `"data_base64":"k/o="}`, "日"},
		{"text/plain; charset=utf-16", "\xfe\xff\x00\xe9", `"data_base64":"/v8A6Q=="}`, "é"},
		{"text/plain; charset=utf-16le", "a\x00", `"data_base64":"YQA="}`, "a"},
	} {
		received := decodeOne(t, binaryHeaders("Content-Type: "+c.contentType), c.body)
		if !strings.HasSuffix(received.JSON, c.member) || received.Body().Text != c.shown {
			t.Errorf("%s %q: kept as %s, shown as %q", c.contentType, c.body, received.JSON, received.Body().Text)
		}
		expectWarning(t, received, "")
	}
}

func TestAnEventIsKeptUnderAWrongTypeOrCharacterSet(t *testing.T) {
	const body = "{" + attributes + `,"subject":"é"}`
	wide, _ := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(body)
	for _, c := range []struct{ contentType, body, warning string }{
		{"", body, "Content-Type must be"},
		{"application/x-www-form-urlencoded", body, "Content-Type must be"},
		{BatchType, body, "Content-Type must be"},
		{"application/cloudevents", body, "Content-Type must be"},
		{StructuredType + "; charset=ISO-8859-1", body, ""},
		{StructuredType + "; charset=ISO-8859-1", strings.ReplaceAll(body, "é", "\xe9"), "not in UTF-8"},
		{StructuredType, wide, "not in UTF-8"},
	} {
		received := decodeOne(t, headers("Content-Type: "+c.contentType), c.body)
		if received.JSON != body {
			t.Errorf("%s: kept as %s", c.contentType, received.JSON)
		}
		expectWarning(t, received, c.warning)
	}
}

func TestDecodeErrorsNameTheCauseAndGiveHints(t *testing.T) {
	const good = "{" + attributes + "}"
	for body, want := range map[string]string{
		``:                              "empty",
		`{"id":"1","type":null}`:        "specversion, source and type are missing",
		`[` + good + `,7]`:              "event 2 of 2 in the batch: an event must be a JSON object",
		`{"events":[` + good + `]}`:     `under "events"`,
		good + "\n" + good:              "one event a line",
		`"{\"id\":1}"`:                  "serialised twice",
		`{specversion:1.0}`:             "Windows",
		"\x1f\x8b\x08":                  "Content-Encoding: gzip",
		`{"SpecVersion":"1.0"}`:         `write "specversion"`,
		`{"eventType":1,"eventTime":2}`: "Event Grid",
	} {
		_, err := Decode(headers("Content-Type: "+StructuredType), body)
		if refusal := fault.From(err); refusal.Kind != fault.Invalid || !strings.Contains(refusal.Message+refusal.Hint, want) {
			t.Errorf("%q: %v (%s), want %q", body, err, refusal.Hint, want)
		}
	}
}

func FuzzDecode(f *testing.F) {
	f.Add(StructuredType, "", "{"+attributes+`,"x":null,"data":{"a":[1,"\ud83d"]}}`)
	f.Add(BatchType, "", "[{"+attributes+`,"data_base64":"AA=="}]`)
	f.Add("text/plain; charset=latin1", "ce-subject: \"%41\"\nce-data: x", "caf\xe9")
	f.Fuzz(func(t *testing.T, contentType, extra, body string) {
		header := headers("Content-Type: " + contentType)
		if extra != "" {
			header = binaryHeaders(append(strings.Split(extra, "\n"), "Content-Type: "+contentType)...)
		}
		events, err := Decode(header, body)
		if fault.Is(err, fault.Internal) {
			t.Fatal(err)
		}
		for _, received := range events {
			checkStoredForm(t, received)
			if received.Mode != Batch && received.Raw() != body {
				t.Fatalf("the raw form is %q", received.Raw())
			}
		}
	})
}

// checkStoredForm checks the properties of an event that the store, the API and an import rely on.
func checkStoredForm(t *testing.T, received Received) {
	t.Helper()
	var written bytes.Buffer
	out := bufio.NewWriterSize(&written, 16)
	if err := errors.Join((&Record{Received: received}).WriteJSON(out, 0), out.Flush()); err != nil {
		t.Fatal(err)
	}
	line := written.Bytes()
	if !json.Valid(line) || !utf8.Valid(line) || strings.ContainsAny(string(line)+strings.Join(received.Warnings, ""), "\r\n") {
		t.Fatalf("not one line of JSON: %q", line)
	}
	if Parse(received.JSON) != received.Event {
		t.Fatalf("%q reads differently from the store", received.JSON)
	}
	if again, err := Import(received.JSON); err != nil || again.Event != received.Event {
		t.Fatalf("%q is imported as %v, %v", received.JSON, again, err)
	}
}

func FuzzMaskURL(f *testing.F) {
	f.Add("/path", "name", "more")
	f.Fuzz(func(t *testing.T, path, name, more string) {
		const secret = "hunter2"
		if strings.Contains(path+name+more, secret) {
			return
		}
		url := "http://me:" + secret + "@host/" + path + "?" + name + "=" + secret + "&" + more
		if masked := MaskURL(url); strings.Contains(masked, secret) {
			t.Fatal(masked)
		}
	})
}

func TestRepeatedNamesAreFoundAmongFewAndMany(t *testing.T) {
	for _, distinct := range []string{"", "cd", "cdefghijklmnopqrstuvwxyz"} {
		if got := repeatedNames(strings.Split("ba"+distinct, "")); got != nil {
			t.Errorf("%q are repeated in ba%s", got, distinct)
		}
		if got := repeatedNames(strings.Split("ba"+distinct+"bab", "")); !slices.Equal(got, []string{"a", "b"}) {
			t.Errorf("%q are repeated in ba%sbab", got, distinct)
		}
	}
}
