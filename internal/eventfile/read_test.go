package eventfile

import (
	"bytes"
	"encoding/json"
	"net/http"
	"strings"
	"testing"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"

	"cloudevent-player/internal/event"
	"cloudevent-player/internal/fault"
	"cloudevent-player/internal/rawjson"
)

const (
	attributes = `"specversion":"1.0","id":"1","source":"/s","type":"t"`
	first      = "{" + attributes + `,"data":{"town":"Köln 😀","text":"}\"]\\","n":1.50}}`
	second     = "{" + attributes + `,"subject":"b"}`
)

func readAll(file string) (events []event.Received, err error) {
	for received, err := range Read(strings.NewReader(file), 1<<20) {
		if err != nil {
			return events, err
		}
		events = append(events, received)
	}
	return events, nil
}

func pretty(text string) string {
	var out bytes.Buffer
	_ = json.Indent(&out, []byte(text), "", "  ")
	return out.String()
}

// savedForms returns a file in every encoding and with every line end.
func savedForms(file string) []string {
	var forms []string
	for _, lineEnd := range []string{"\n", "\r\n", "\r"} {
		for _, charset := range []encoding.Encoding{
			unicode.UTF8, unicode.UTF8BOM,
			unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), unicode.UTF16(unicode.BigEndian, unicode.UseBOM),
		} {
			form, _ := charset.NewEncoder().String(strings.ReplaceAll(file, "\n", lineEnd))
			forms = append(forms, form)
		}
	}
	return forms
}

func TestFilesInEveryEncodingAndLayout(t *testing.T) {
	for _, file := range []string{
		"[" + first + "," + second + "]",
		pretty("["+first+","+second+"]") + "\n",
		first + "\n" + second,
		"\n\n" + first + " \n\t\n" + second + "\n\n\x1a",
		pretty(first) + "\n" + pretty(second) + "\n",
		"[" + first + "]\n\ufeff[]\n[" + second + "]",
	} {
		for _, form := range savedForms(file) {
			events, err := readAll(form)
			var got []byte
			for _, received := range events {
				got = rawjson.AppendCompact(got, received.JSON)
			}
			if err != nil || string(got) != first+second {
				t.Errorf("%q gives %s, %v", form, got, err)
			}
		}
	}
}

func TestAFileErrorNamesTheLineAndTheCause(t *testing.T) {
	for file, want := range map[string]string{
		"\n \n":                                  "line 1: the file is empty",
		first + "\n\n" + `{"id":"1"}`:            "line 3: the required attributes specversion, source and type",
		first + "\n" + first[:30] + "\n" + first: "line 2: not valid JSON",
		first + "\n" + first[:54] + "\n" + first: "line 2: not valid JSON: the event that starts here is cut off",
		first + "\n" + first[:54]:                "line 2: not valid JSON: the event that starts here is cut off",
		"{\n\"a\": 1,\n\"b\": oops\n}":           "line 3: not valid JSON: invalid character 'o'",
		"[\n" + first + ",\n]":                   "line 3: not valid JSON: a comma stands before",
		"[\n" + first + "\n" + first + "]":       "line 3: not valid JSON: a comma or ]",
		"[\n" + first:                            "line 2: the file ends before the ]",
		first + ",\n" + first:                    "line 1: not valid JSON: events with commas",
		first + "\n# a note\n":                   `line 2: expected an event in JSON, which starts with {, but found "# a note"`,
		"seq,received_at\n":                      "line 1: a CSV export",
		"\n{\"a\":" + strings.Repeat("[", 2000):  "line 2: the JSON is nested more than 1000",
	} {
		for _, form := range savedForms(file) {
			if _, err := readAll(form); !fault.Is(err, fault.Invalid) || !strings.HasPrefix(err.Error(), want) {
				t.Fatalf("%.200q: %v, want %s", form, err, want)
			}
		}
	}
	for file, want := range map[string]string{
		strings.ReplaceAll(pretty(first), "ö", "\xf6"): "line 7: the text is not UTF-8",
		`{"a":"` + strings.Repeat("x", 2<<20):          "line 1: the event is larger than the limit of 1.0 MiB",
	} {
		if _, err := readAll(file); err == nil || !strings.HasPrefix(err.Error(), want) {
			t.Errorf("%.200q: %v, want %s", file, err, want)
		}
	}
}

func TestAFileInAnotherWideEncodingGetsAMessageThatNamesIt(t *testing.T) {
	for _, charset := range []encoding.Encoding{
		unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM), unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM),
		utf32.UTF32(utf32.LittleEndian, utf32.UseBOM), utf32.UTF32(utf32.BigEndian, utf32.UseBOM),
	} {
		form, _ := charset.NewEncoder().String(first)
		if _, err := readAll(form); !fault.Is(err, fault.Invalid) || !strings.Contains(err.Error(), "save it as UTF-8") {
			t.Errorf("%s: %v", charset, err)
		}
	}
}

func FuzzReadFile(f *testing.F) {
	f.Add(pretty("[" + first + "," + second + "]"))
	f.Add(first + "\r\n" + second)
	f.Add("\x00")
	f.Fuzz(func(t *testing.T, file string) {
		events, err := readAll(file)
		if err != nil && !strings.HasPrefix(err.Error(), "line ") && !strings.Contains(err.Error(), "the file has zero bytes") {
			t.Fatalf("the error names no line: %v", err)
		}
		for _, received := range events {
			if again, err := readAll(received.JSON); err != nil || len(again) != 1 || again[0].Event != received.Event {
				t.Fatalf("%q is imported as %v, %v", received.JSON, again, err)
			}
		}
		// An import accepts every batch that the sink accepts.
		batch, batchErr := event.Decode(http.Header{"Content-Type": {event.BatchType}}, file)
		if batchErr == nil && rawjson.ValidUTF8(file) == file && (err != nil || len(events) != len(batch)) {
			t.Fatalf("%d events and %v, where the sink has %d", len(events), err, len(batch))
		}
	})
}
