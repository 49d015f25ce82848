package tasks

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"strings"
	"unicode/utf8"

	"cloudevent-player/internal/access"
	"cloudevent-player/internal/api"
	"cloudevent-player/internal/endpoint"
	"cloudevent-player/internal/event"
	"cloudevent-player/internal/placeholder"
)

// RegistryOf returns the own schema registry of a gateway on the caller's list, or the zero value.
func (g Gateways) RegistryOf(limits access.Limits, choice string) endpoint.Registry {
	gateway, _ := g.Find(limits, strings.TrimSpace(choice))
	return gateway.definition.Registry
}

// WithEncoder returns a request whose preview has the bytes of the schema that it names.
func (m *Manager) WithEncoder(ctx context.Context, caller access.Caller, request Request) (Request, error) {
	var problems fieldErrors
	request = m.withEncoder(ctx, caller, request, &problems)
	return request, problems.err()
}

func (m *Manager) withEncoder(ctx context.Context, caller access.Caller, request Request, problems *fieldErrors) Request {
	if request.Encode == "" {
		return request
	}
	encoder, err := m.Payloads.Encoder(ctx, strings.TrimSpace(request.Encode), m.Gateways.RegistryOf(caller.Limits, request.Gateway))
	if err != nil {
		problems.add("encode", "%s", err)
		return request
	}
	// A consumer's deserializer reads the body of the message, which only binary mode leaves to the data.
	request.encoder, request.Mode = encoder, cmp.Or(request.Mode, string(event.Binary))
	return request
}

// Sample returns JSON that fits the schema of a request from WithEncoder.
func (r Request) Sample() string { return indented(r.encoder.Sample()) }

// setEncodedData only checks the JSON if the request has no encoder, as when a template is saved.
func (spec *eventSpec) setEncodedData(r Request) (err error) {
	data := strings.TrimSpace(r.Data)
	switch {
	case data == "" || r.DataIsBase64 || !utf8.ValidString(data):
		return errors.New("must be JSON, which is then encoded")
	case len(data) > api.MaxDataBytes:
		return errors.New("must have at most 1 MiB")
	}
	spec.dataMember = "data"
	if spec.data, err = r.parse(data, placeholder.JSON); err != nil {
		return err
	}
	sample := spec.data.Fill(sampleContext())
	if err := checkJSON(sample); err != nil || r.encoder == nil {
		return err
	}
	spec.encoder, spec.contentType = r.encoder, cmp.Or(spec.contentType, r.encoder.ContentType())
	spec.schema = cmp.Or(spec.schema, r.encoder.Dataschema(r.Type))
	_, err = r.encoder.Encode(sample)
	return err
}

// indented returns JSON for a person to edit, unless its depth would make that too long.
func indented(text string) string {
	var out bytes.Buffer
	if len(text) > api.MaxDataBytes/16 || json.Indent(&out, []byte(text), "", "  ") != nil || out.Len() > api.MaxDataBytes/2 {
		return text
	}
	return out.String()
}
