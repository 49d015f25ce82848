package handlers_test

import (
	"encoding/base64"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/tidwall/gjson"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"

	pt "cloudevent-player/internal/testing/playertest"
)

// randomPublisher publishes events that the sink accepts, including content that only some modes can carry.
type randomPublisher struct{ unusualEvents }

func (s randomPublisher) contentType() string {
	return s.pick("", "", "application/json", "application/json", "application/a+json; charset=iso-8859-1", "text/plain",
		"text/plain; charset=iso-8859-1", "text/plain; charset=utf-16", "text/plain; charset=us-ascii", "text/xml; charset=klingon",
		"application/octet-stream", "application/cloudevents+json", "Application/CloudEvents-batch+json", "not a type")
}

func (s randomPublisher) publishStructured(client pt.Client, id int) {
	members := []string{fmt.Sprintf(`"specversion":%s,"id":"%d","source":%s,"type":"t"`, s.pick(`"1.0"`, `"0.3"`), id,
		s.pick(`"/s"`, `"/s"`, `"/a b"`, `"/a%20b"`))}
	if contentType := s.contentType(); contentType != "" {
		members = append(members, fmt.Sprintf(`"datacontenttype":%q`, contentType))
	}
	for range s.IntN(3) {
		members = append(members, s.pick(`"subject":`+s.text(), `"subject":" 100% "`, `"n":7`, `"flag":true`, `"n":1.5`, `"ID":"other"`,
			`"a_b":"c"`, `"list":[1]`, `"subject":5`, `"half":"\ud800"`, `"gone":null`, `"datacontentencoding":"base64"`,
			`"datacontentencoding":"7bit"`, `"datacontenttype":" text/plain"`, `"time":"noon"`, `"data_base64":"AP8B"`))
	}
	members = append(members, s.pick(`"data":`+s.value(2), `"data":`+s.text(), `"data":"café"`, `"data":"€"`, `"data":"AP8B"`,
		`"data":"\udc00"`, "\"data\":\"\xff\"", `"data_base64":"AP8B"`, `"data_base64":"e30="`, `"data_base64":"!"`, `"x":"no data"`))
	client.Publish("{" + strings.Join(members, ",") + "}")
}

func (s randomPublisher) publishBinary(client pt.Client, id int) {
	client = inBinaryMode(client).With("ce-id", fmt.Sprint(id)).With("ce-specversion", s.pick("1.0", "0.3"))
	for range s.IntN(3) {
		name, value, _ := strings.Cut(s.pick("ce-subject=my file.txt", "ce-subject=a%2Fb", "ce-subject=100%", `ce-subject="a \"b"`,
			"ce-subject=K\xf6ln", "ce-subject=%C0%A0", "ce-source=/a%20b", "ce-empty=", "ce-data=x", "ce-datacontenttype=text/plain",
			"ce-datacontentencoding=base64", "ce-datacontentencoding=7bit"), "=")
		client = client.With(name, value)
	}
	client.Post("/", s.contentType(), s.pick(s.bytes(), s.bytes(), "hello", "AP8B", "1234", "\x00\xff\x01", `{"a":`)).Expect(202)
}

// normalizedEvent returns what a receiver reads in an event, in a form that does not depend on the mode.
// It shares no code with the sender.
func normalizedEvent(t *testing.T, client pt.Client, seq int64) string {
	t.Helper()
	record := gjson.Parse(client.Get(fmt.Sprint("/api/events/", seq)).Expect(200).Body)
	attributes := map[string]string{}
	for name, value := range record.Get("event").ForEach {
		attributes[name.Str] += value.String()
	}
	data, encoded := record.Get("event.data"), record.Get("event.data_base64")
	if attributes["specversion"] == "0.3" && attributes["datacontentencoding"] == "base64" {
		delete(attributes, "datacontentencoding")
		if !encoded.Exists() {
			encoded = data
		} else if record.Get("mode").Str == "binary" {
			twice, _ := base64.StdEncoding.DecodeString(encoded.Str)
			encoded.Str = string(twice)
		}
	} else if record.Get("mode").Str == "binary" {
		encoded = gjson.Result{Type: gjson.String, Raw: `""`}
		encoded.Str = base64.StdEncoding.EncodeToString([]byte(client.Get(fmt.Sprintf("/api/events/%d/raw", seq)).Body))
	}
	contentType := attributes["datacontenttype"]
	isJSON := contentType == "" || strings.Contains(contentType, "json")
	text := data.String()
	if bytes, err := base64.StdEncoding.DecodeString(encoded.Str); err == nil && encoded.Exists() {
		text = decodeDeclared(contentType, bytes)
	} else if isJSON {
		text = data.Raw
	}
	if trimmed := strings.Trim(strings.TrimPrefix(text, "\ufeff"), " \r\n"); isJSON && gjson.Valid(trimmed) {
		text = gjson.Get(trimmed, "@ugly").Raw
	}
	if contentType == "application/json" { // This is the default for an event without a content type.
		delete(attributes, "datacontenttype")
	}
	delete(attributes, "data")
	delete(attributes, "data_base64")
	return fmt.Sprintf("%q %q", attributes, text)
}

func decodeDeclared(contentType string, bytes []byte) string {
	switch _, charset, _ := strings.Cut(contentType, "charset="); charset {
	case "iso-8859-1":
		bytes, _ = charmap.ISO8859_1.NewDecoder().Bytes(bytes)
	case "utf-16":
		bytes, _ = unicode.UTF16(unicode.BigEndian, unicode.UseBOM).NewDecoder().Bytes(bytes)
	}
	return string(bytes)
}

func TestReplaySendsAnEqualEventOrReportsWhyNot(t *testing.T) {
	t.Parallel()
	count := pt.Size(400, 80)
	p := pt.StartWithLogin(t)
	random := randomPublisher{unusualEvents{rand.New(rand.NewPCG(3, 4))}}
	operator := p.As("operator")
	for id := 1; id <= count; id++ {
		if id%2 == 0 {
			random.publishBinary(p.Client, id)
		} else {
			random.publishStructured(p.Client, id)
		}
	}
	stored := operator.List("after=0&limit=1000").Events
	expected := map[int64]string{}
	for _, record := range stored {
		expected[record.Seq] = normalizedEvent(t, operator, record.Seq)
	}
	for _, mode := range []string{"structured", "binary", "batch", "original"} {
		newest := operator.List("limit=1").Events[0].Seq
		report := awaitTask(t, p, startedTaskID(replay(operator, p.URL+"/events/pub",
			fmt.Sprintf(`"seqs":"1-%d","on_error":"continue","mode":%q`, count, mode))))
		arrived := operator.List(fmt.Sprint("limit=1000&after=", newest)).Events
		equal(t, mode+": events that arrived, and sent plus failed",
			fmt.Sprint(len(arrived), report.Sent+report.Failed), fmt.Sprint(report.Sent, count))
		equal(t, mode+": over a third were sent", report.Sent > count/3, true)
		for _, failure := range report.Failures {
			equal(t, mode+": "+failure.Cause+" names the cause", strings.Contains(failure.Cause, "cannot carry"), true)
		}
		for _, copied := range arrived {
			original := stored[gjson.GetBytes(copied.Event, "id").Int()-1]
			what := fmt.Sprintf("%s replay of %s", mode, original.Event)
			equal(t, what, normalizedEvent(t, operator, copied.Seq), expected[original.Seq])
			for _, warning := range copied.Warnings {
				warning, _, _ = strings.Cut(warning, " This arises only")
				isOld := slices.ContainsFunc(original.Warnings, func(old string) bool { return strings.HasPrefix(old, warning) })
				equal(t, what+": "+warning+" is not new", isOld, true)
			}
		}
	}
}
