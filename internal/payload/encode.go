package payload

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"cloudevent-player/internal/endpoint"
	"cloudevent-player/internal/event"
	"cloudevent-player/internal/payload/protobuf"
	"cloudevent-player/internal/payload/registry"
	"cloudevent-player/internal/payload/transcode"
)

// Encoder turns JSON into the bytes of one schema.
type Encoder struct {
	codec transcode.Codec
	// frame goes before the bytes. It is empty for a file's schema, which has a name instead.
	frame, name string
}

// Encode takes valid JSON. Its error names the field that does not fit.
func (e *Encoder) Encode(json string) (string, error) {
	bytes, err := e.codec.Encode(json, "")
	if errors.Is(err, transcode.ErrNoField) && e.codec.Name() != "" {
		err = fmt.Errorf("%w; the schema is %s", err, e.codec.Name())
	}
	return e.frame + bytes, err
}

// Sample returns JSON to start typing from.
func (e *Encoder) Sample() string { return e.codec.Sample() }

// ContentType returns the usual content type of the format.
func (e *Encoder) ContentType() string { return "application/" + e.codec.Format() }

// Dataschema returns what an event of some type needs as its dataschema so that its data can be decoded, or the empty string.
func (e *Encoder) Dataschema(eventType string) string {
	switch {
	case e.name == "" || e.name == eventType:
		return ""
	case e.codec.Format() == transcode.Protobuf:
		return "https://type.googleapis.com/" + e.name
	}
	return "urn:avro:" + e.name
}

// Encoder returns the encoder for a name: that of a file's type or message, or else a registry's subject, id:N or guid:G.
// After those three, #NAME picks a Protobuf message other than the first, or checks the name of an Avro record.
// own is the gateway's registry.
func (s *Schemas) Encoder(ctx context.Context, name string, own endpoint.Registry) (*Encoder, error) {
	if codec, err := s.files.Load().named(name, ""); codec != nil || err != nil {
		return &Encoder{codec: codec, name: name}, err
	}
	client, err := s.client(own)
	if err != nil {
		return nil, fmt.Errorf("API_SCHEMAS has no Avro or Protobuf schema %.100q, and %w", name, err)
	}
	name, message, _ := strings.Cut(name, "#")
	var id int
	if guid, isGUID := strings.CutPrefix(name, "guid:"); isGUID {
		id, err = client.IDOf(ctx, guid)
	} else if id, err = strconv.Atoi(strings.TrimPrefix(name, "id:")); err != nil || !strings.HasPrefix(name, "id:") {
		id, err = client.LatestID(ctx, name)
	}
	if err != nil {
		return nil, err
	}
	schema, err := client.Schema(ctx, registry.Ref{ID: id})
	if err != nil {
		return nil, err
	}
	codec, frame, err := schema.ForSending(id, message)
	return &Encoder{codec: codec, frame: frame}, err
}

// Names returns what Encoder takes: the files' names, and the registry's subjects unless there is an error.
func (s *Schemas) Names(ctx context.Context, own endpoint.Registry) ([]string, error) {
	var subjects []string
	client, err := s.client(own)
	if errors.Is(err, errNoRegistry) {
		err = nil
	} else if err == nil {
		subjects, err = client.Subjects(ctx)
	}
	return slices.Concat(s.files.Load().names, slices.Sorted(slices.Values(subjects))), err
}

// EditData returns the bytes of a decoded event with the changes that a function makes to the JSON of its data. They keep its
// schema and frame, and all unknown fields.
func (s *Schemas) EditData(ctx context.Context, e *event.Received, editJSON func(string) (string, error)) (string, error) {
	bytes := e.Body().Bytes
	json, err := editJSON(e.Decoded.Data)
	if err != nil || json == e.Decoded.Data {
		return bytes, err
	}
	found, err := s.reopen(ctx, e)
	if err != nil {
		return "", err
	}
	if message, isProtobuf := found.Codec.(*protobuf.Message); isProtobuf {
		edited, err := message.Edit(found.payload, editJSON)
		return strings.TrimSuffix(bytes, found.payload) + edited, err
	}
	return found.encodeAgain(bytes, json)
}

// encodeAgain takes the bytes that were opened, and keeps their frame.
func (o opened) encodeAgain(bytes, json string) (string, error) {
	encoded, err := o.Encode(json, o.payload)
	return bytes[:len(bytes)-len(o.payload)] + encoded, err
}

// Editable returns the JSON from which an Encoder makes the data of a decoded event again. Without the event's bytes or its
// schema, that is the decoded data.
func (s *Schemas) Editable(ctx context.Context, e *event.Received) string {
	if found, err := s.reopen(ctx, e); err == nil {
		if json, err := found.Editable(found.payload); err == nil {
			return json
		}
	}
	return e.Decoded.Data
}

// reopen finds the codec that has decoded an event. What is not edited would be lost with one that read the bytes in another way.
func (s *Schemas) reopen(ctx context.Context, e *event.Received) (found opened, err error) {
	readsAlike := func(found opened) bool {
		now := decoded(found, nil)
		return now.Data == e.Decoded.Data && (found.Name() == "" || now.Schema == e.Decoded.Schema)
	}
	bytes := e.Body().Bytes
	if frame, isFramed := registry.FrameOf(e.Origin.HeaderValue(event.ValueSchemaHeader), bytes); isFramed &&
		strings.HasPrefix(e.Decoded.Encoding, frame.String()) {
		return s.reopenFrame(ctx, e, frame, bytes, readsAlike)
	}
	found.payload = bytes
	switch found.Codec, err = s.files.Load().named(e.Decoded.Encoding, e.Decoded.Format); {
	case err != nil:
		return found, err
	case found.Codec == nil:
		return found, fmt.Errorf("API_SCHEMAS no longer has the schema %s", e.Decoded.Schema)
	case !readsAlike(found):
		return found, fmt.Errorf("the schema %s has changed since the event was decoded; an admin can decode it again",
			e.Decoded.Schema)
	}
	return found, nil
}

// reopenFrame fails unless the registry is still the one that a stored event was read with.
func (s *Schemas) reopenFrame(
	ctx context.Context, e *event.Received, frame registry.Frame, bytes string, readsAlike func(opened) bool,
) (opened, error) {
	own := s.RegistryOf(e)
	found, err := s.openFrame(ctx, own, frame, bytes)
	if err == nil && !readsAlike(found) {
		err = fmt.Errorf("it was decoded with a registry in which %s is another schema", frame)
	}
	if err != nil && !registry.IsTemporary(err) && e.Origin != nil && own.URL == "" {
		err = fmt.Errorf("%w; if the source %s had its own registry, add the source again with it", err, e.Origin.Name)
	}
	return found, err
}
