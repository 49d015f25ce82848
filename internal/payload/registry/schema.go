package registry

import (
	"context"
	"errors"
	"fmt"
	"strings"

	"github.com/twmb/franz-go/pkg/sr"

	"cloudevent-player/internal/payload/avro"
	"cloudevent-player/internal/payload/jsonformat"
	"cloudevent-player/internal/payload/protobuf"
	"cloudevent-player/internal/payload/transcode"
)

const maxReferences = 500

var errSchemaTooLarge = errors.New("with its references, it is larger than the limit of 8 MiB or 500 schemas")

// Schema is a compiled schema of a registry. It has either a codec or, for Protobuf, a file.
type Schema struct {
	codec transcode.Codec
	file  *protobuf.File
	bytes int
}

// Open returns the codec that a frame names, and the payload of the bytes that it was read from.
func (s *Schema) Open(frame Frame, bytes string) (codec transcode.Codec, payload string, err error) {
	indexes, payload, err := frame.split(bytes, s.file != nil)
	if err != nil || s.file == nil {
		return s.codec, payload, err
	}
	message, err := s.file.At(indexes, payload)
	if err != nil {
		return nil, "", err
	}
	return message, payload, nil
}

// ForSending returns a codec, and the frame that goes before its bytes. message may name one of a Protobuf schema's.
func (s *Schema) ForSending(id int, message string) (codec transcode.Codec, frame string, err error) {
	if s.file == nil {
		if name := s.codec.Name(); message != "" && name != message && !strings.HasSuffix(name, "."+message) {
			return nil, "", fmt.Errorf("in the gateway's registry that is the schema %.100q, and not %.100q", name, message)
		}
		bytes, err := confluent.AppendEncode(nil, id, nil)
		return s.codec, string(bytes), err
	}
	var names []string
	for _, m := range s.file.Messages() {
		if message == "" || m.Name() == message || strings.HasSuffix(m.Name(), "."+message) {
			bytes, err := confluent.AppendEncode(nil, id, m.Indexes())
			return m, string(bytes), err
		}
		names = append(names, m.Name())
	}
	return nil, "", fmt.Errorf("the schema has no message %.100q, but has %.300s", message, strings.Join(names, ", "))
}

// references collects what a schema refers to, each after those that it refers to itself.
type references struct {
	names, texts []string
	seen         map[sr.SchemaReference]bool
	bytes        int
}

func (r *references) follow(ctx context.Context, api *sr.Client, schema sr.Schema) error {
	if r.bytes += len(schema.Schema); r.bytes > transcode.MaxSchemaBytes || len(r.seen) > maxReferences {
		return errSchemaTooLarge
	}
	for _, reference := range schema.References {
		if r.seen[reference] {
			continue
		}
		r.seen[reference] = true
		// Old messages can refer to a version that has since been deleted softly.
		found, err := api.SchemaByVersion(sr.WithParams(ctx, sr.ShowDeleted), reference.Subject, reference.Version)
		if err != nil {
			return fmt.Errorf("its reference %.100s: %w", reference.Name, asRequestError(err))
		}
		if err := r.follow(ctx, api, found.Schema); err != nil {
			return err
		}
		r.names, r.texts = append(r.names, reference.Name), append(r.texts, found.Schema.Schema)
	}
	return nil
}

func (c *Client) compile(ctx context.Context, schema sr.Schema) (*Schema, error) {
	found := references{seen: map[sr.SchemaReference]bool{}}
	if err := found.follow(ctx, c.api, schema); err != nil {
		return nil, err
	}
	compiled := &Schema{bytes: found.bytes}
	var err error
	switch schema.Type { // The zero value is Avro, which is what a missing schemaType means.
	case sr.TypeAvro:
		compiled.codec, err = parseAvro(schema.Schema, found.texts)
	case sr.TypeProtobuf:
		compiled.file, err = c.compileProtobuf(ctx, schema.Schema, found)
	case sr.TypeJSON:
		byName := map[string]string{}
		for i, name := range found.names {
			byName[name] = found.texts[i]
		}
		compiled.codec = jsonformat.New(schema.Schema, byName)
	}
	if err != nil {
		return nil, fmt.Errorf("it is not valid: %w", err)
	}
	return compiled, nil
}

// parseAvro leaves out the references of a schema that has all of its types, as some clients register it.
func parseAvro(text string, references []string) (transcode.Codec, error) {
	schema, err := avro.Parse(text)
	if err != nil && len(references) > 0 {
		schema, err = avro.Parse(text, references...)
	}
	if err != nil {
		return nil, err
	}
	return schema.InRegistry(), nil
}

func (c *Client) compileProtobuf(ctx context.Context, text string, found references) (*protobuf.File, error) {
	const path = "(schema)"
	sources := map[string]protobuf.Source{}
	found.names, found.texts = append(found.names, path), append(found.texts, text)
	for i, name := range found.names {
		var err error
		if sources[name], err = protobuf.Parse(name, found.texts[i]); err != nil {
			return nil, err
		}
	}
	file, err := protobuf.Compile(ctx, path, func(name string) protobuf.Source { return sources[name] }, c.otherMessages)
	if err == nil {
		file.CountsMapEntries = protobuf.ListsMapEntries(text)
	}
	return file, err
}
