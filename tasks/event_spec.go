package tasks

import (
	"cmp"
	"encoding/base64"
	"encoding/json"
	"errors"
	"fmt"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/cloudevents/sdk-go/v2/types"

	"cloudevent-player/internal/api"
	"cloudevent-player/internal/event"
	"cloudevent-player/internal/payload"
	"cloudevent-player/internal/placeholder"
	"cloudevent-player/internal/rawjson"
)

const (
	maxAttributeBytes = 2048
)

// eventSpec holds the parsed fields from which each of a task's events is built.
type eventSpec struct {
	source, eventType, subject, data placeholder.Text
	extensions                       []extension
	schema, contentType              string
	// key is that of a Kafka record, or nil.
	key        *placeholder.Text
	keyHeaders []event.Header
	// dataMember is "data" or "data_base64", or empty if the events have no data.
	dataMember string
	// dataIsString means that the data is written as a JSON string.
	dataIsString bool
	// encoder is set if the data is JSON that is sent as the bytes of a schema.
	encoder *payload.Encoder
	// size is the approximate length of one event, in bytes.
	size int
}

var errUnfilledPlaceholders = errors.New("the data is not JSON until its placeholders are filled in")

func sampleContext() placeholder.Context {
	return placeholder.Context{Seq: 1, ID: "id", Now: time.Now()}
}

func (r Request) eventSpec(problems *fieldErrors) eventSpec {
	const entity = "{{pick order invoice account device ticket}}"
	spec := eventSpec{
		source: r.typedOrRandom(problems, "event_source", r.Source, r.RandomSource,
			"/{{pick shop crm billing fleet}}/{{pick api worker scheduler gateway}}"),
		eventType: r.typedOrRandom(problems, "event_type", r.Type, r.RandomType,
			"com.example."+entity+".{{pick created updated deleted failed}}"),
		subject:     r.typedOrRandom(problems, "event_subject", r.Subject, r.RandomSubject, entity+"-{{int 0 99999}}"),
		extensions:  r.extensions(problems),
		key:         r.key(problems),
		keyHeaders:  r.keyHeaders(problems),
		schema:      strings.TrimSpace(r.Schema),
		contentType: strings.TrimSpace(r.ContentType),
	}
	if source := spec.source.Fill(sampleContext()); strings.TrimSpace(source) != "" && !isSource(source) {
		problems.add("event_source", "must be a URI or a path, such as /shop/orders, with no spaces")
	}
	if spec.contentType != "" && (len(spec.contentType) > maxAttributeBytes || !event.IsMediaType(spec.contentType)) {
		problems.add("datacontenttype", "must be a media type, such as application/json or text/plain")
	}
	if spec.schema != "" &&
		(len(spec.schema) > maxAttributeBytes || !isSource(spec.schema) || !types.ParseURIRef(spec.schema).IsAbs()) {
		problems.add("dataschema", "must be an absolute URI")
	}
	setData := spec.setData
	if r.Encode != "" {
		setData = spec.setEncodedData
	}
	if err := setData(r); err != nil {
		problems.add("event_data", "%s", err)
	}
	spec.size = 300 + len(r.Source) + len(r.Type) + len(r.Subject) + len(r.Extensions) + len(spec.data.Fill(sampleContext()))
	return spec
}

// typedOrRandom returns an attribute as it was typed, or the template randomValue if random is set.
func (r Request) typedOrRandom(problems *fieldErrors, field, typed string, random bool, randomValue string) placeholder.Text {
	syntax := placeholder.Plain
	if field == "event_source" {
		syntax = placeholder.URI
	}
	switch {
	case random:
		r.Template = true
		typed = randomValue
	case strings.TrimSpace(typed) == "" && field != "event_subject":
		problems.add(field, "is required")
	}
	return r.attribute(problems, field, typed, syntax)
}

func (r Request) attribute(problems *fieldErrors, field, value string, syntax placeholder.Syntax) placeholder.Text {
	text, err := r.parse(value, syntax)
	switch {
	case len(value) > maxAttributeBytes:
		problems.add(field, "must have at most %d bytes", maxAttributeBytes)
	case !event.IsAttributeText(value):
		problems.add(field, "must not have line breaks or other control characters")
	case err != nil:
		problems.add(field, "%s", err)
	default:
		return text
	}
	return placeholder.Text{}
}

func (r Request) parse(text string, syntax placeholder.Syntax) (placeholder.Text, error) {
	if !r.Template {
		return placeholder.Literal(text), nil
	}
	return placeholder.Parse(text, syntax)
}

// isSource reports whether text is a URI reference that the SDK would not reduce to an empty string.
func isSource(text string) bool {
	return event.IsURIReference(text) && types.ParseURIRef(text).String() != ""
}

func (spec *eventSpec) setData(r Request) (err error) {
	data := r.Data
	if r.DataIsBase64 {
		data = strings.Join(strings.Fields(data), "")
	} else if event.ImpliesJSON(spec.contentType) {
		data = strings.TrimSpace(data)
	}
	switch {
	case data == "":
		return nil
	case len(data) > api.MaxDataBytes:
		return errors.New("must have at most 1 MiB")
	case !utf8.ValidString(data):
		return errors.New("must be UTF-8; give other bytes in Base64")
	case r.DataIsBase64:
		spec.dataMember = "data_base64"
		spec.dataIsString = true
		spec.data = placeholder.Literal(data)
		if _, err := base64.StdEncoding.DecodeString(data); err != nil {
			return errors.New("must be Base64, with padding")
		}
		return nil
	}
	spec.dataMember = "data"
	spec.dataIsString = !event.ImpliesJSON(spec.contentType)
	spec.contentType = cmp.Or(spec.contentType, "application/json")
	if spec.data, err = r.parse(data, syntaxOf(spec.contentType)); err != nil || spec.dataIsString {
		return err
	}
	if err = checkJSON(spec.data.Fill(sampleContext())); err != nil && !r.Template && isJSONWithPlaceholders(data) {
		return errUnfilledPlaceholders
	}
	return err
}

func isJSONWithPlaceholders(data string) bool {
	text, err := placeholder.Parse(data, placeholder.JSON)
	return err == nil && rawjson.Valid(text.Fill(sampleContext()))
}

func syntaxOf(contentType string) placeholder.Syntax {
	name, _, _ := strings.Cut(strings.ToLower(contentType), ";")
	name = strings.TrimSpace(name)
	switch {
	case strings.HasSuffix(name, "json"):
		return placeholder.JSON
	case strings.HasSuffix(name, "xml"), name == "text/html":
		return placeholder.XML
	case name == "application/x-www-form-urlencoded":
		return placeholder.Form
	}
	return placeholder.Plain
}

func checkJSON(data string) error {
	if rawjson.Valid(data) {
		return nil
	}
	if !json.Valid([]byte(data)) {
		offset, cause := rawjson.SyntaxError(data)
		return fmt.Errorf("must be JSON, but line %d has an error: %s", 1+strings.Count(data[:min(len(data), offset)], "\n"), cause)
	}
	return fmt.Errorf("must be JSON that is nested at most %d levels deep", rawjson.MaxDepth)
}
