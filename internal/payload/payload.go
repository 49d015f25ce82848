// Package payload decodes and encodes the data of events that needs a schema: Avro, Protobuf, and JSON in a registry's frame.
package payload

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"sync"
	"sync/atomic"

	"github.com/tidwall/gjson"

	"cloudevent-player/internal/endpoint"
	"cloudevent-player/internal/event"
	"cloudevent-player/internal/payload/jsonformat"
	"cloudevent-player/internal/payload/protobuf"
	"cloudevent-player/internal/payload/registry"
	"cloudevent-player/internal/payload/transcode"
	"cloudevent-player/internal/rawjson"
)

var errNoRegistry = errors.New("no schema registry is set; see API_SCHEMA_REGISTRY")

// Schemas finds the schema of a payload, in a registry or among the files. It is safe for concurrent use.
type Schemas struct {
	// Default is the registry of the settings, or the zero value.
	Default endpoint.Registry
	// OfSource returns a source's own registry, or the zero value. It must be set before events arrive.
	OfSource func(name string) endpoint.Registry

	files   atomic.Pointer[Files]
	clients sync.Map
}

// SetFiles replaces the schemas of the folder. It must be called before events arrive.
func (s *Schemas) SetFiles(files *Files) { s.files.Store(files) }

// Forget makes every registry be asked again.
func (s *Schemas) Forget() {
	for _, known := range s.clients.Range {
		if client, ok := known.(*registry.Client); ok {
			client.Forget()
		}
	}
}

// client returns that of a source's or a gateway's own registry, or else of the default one.
func (s *Schemas) client(own endpoint.Registry) (*registry.Client, error) {
	if own.URL == "" {
		own = s.Default
	}
	if own.URL == "" {
		return nil, errNoRegistry
	}
	known, exists := s.clients.Load(own)
	if !exists {
		client, err := registry.New(own, func(name string) *protobuf.Message { return s.files.Load().message(name) })
		if err != nil {
			return nil, err
		}
		known, _ = s.clients.LoadOrStore(own, client)
	}
	client, _ := known.(*registry.Client)
	return client, nil
}

// RegistryOf returns the own registry of the source that a stored event came from, or the zero value.
func (s *Schemas) RegistryOf(e *event.Received) endpoint.Registry {
	if e.Origin == nil {
		return endpoint.Registry{}
	}
	return s.OfSource(e.Origin.Name)
}

// opened is a payload with its codec. encoding is the name by which the generator finds the same codec and frame.
type opened struct {
	transcode.Codec
	payload, encoding string
}

var unknownJSON = jsonformat.New("{}", nil)

func (s *Schemas) openFrame(ctx context.Context, own endpoint.Registry, frame registry.Frame, bytes string) (opened, error) {
	found := opened{encoding: frame.String()}
	client, err := s.client(own)
	if err != nil {
		if rest := bytes[min(len(bytes), event.FrameBytes):]; !frame.IsHeader() && rawjson.StartsObjectOrArray(rest) &&
			rawjson.Valid(rest) {
			return opened{Codec: unknownJSON, payload: rest, encoding: found.encoding}, nil
		}
		return found, fmt.Errorf("the data names the schema %s, but %w", frame, err)
	}
	schema, err := client.Schema(ctx, frame.Ref)
	if err != nil {
		return found, err
	}
	if found.Codec, found.payload, err = schema.Open(frame, bytes); err == nil && found.Format() != transcode.JSON &&
		found.Name() != "" {
		found.encoding += "#" + found.Name() // In another registry, the same id may be that of another schema.
	}
	return found, err
}

func (s *Schemas) openFile(e *event.Received, bytes, format string) (found opened, err error) {
	found.payload = bytes
	found.Codec, found.encoding, err = s.files.Load().namedBy(e.Schema, e.Type, format)
	return found, err
}

// Decode sets the decoded data and key of an event, or why the data could not be decoded. own is its source's registry.
// It returns an error only if a whole registry is down. The event is then complete too, and marked as pending.
func (s *Schemas) Decode(ctx context.Context, e *event.Received, own endpoint.Registry) (outage error) {
	var dataErr, keyErr error
	if e.MayNeedSchema() {
		e.Decoded, dataErr = s.decodeData(ctx, e, own)
	}
	if e.Origin != nil && e.Origin.Key != nil {
		keyErr = s.DecodeKey(ctx, e.Origin, own)
	}
	for _, err := range [...]error{dataErr, keyErr} {
		if errors.Is(err, registry.ErrDown) {
			return err
		}
	}
	return nil
}

// decodeData returns nil for data that needs no schema.
func (s *Schemas) decodeData(ctx context.Context, e *event.Received, own endpoint.Registry) (*event.Decoded, error) {
	body, declared := e.Body(), formatOf(e.DeclaredType())
	if body.Kind == event.JSONData || e.Origin != nil && e.Origin.BodyIsNull {
		return nil, nil
	}
	mayBeEncoded := declared != "" || saysNothing(e.ContentType)
	frame, isFramed := registry.FrameOf(e.Origin.HeaderValue(event.ValueSchemaHeader), body.Bytes)
	isFramed = isFramed && (frame.IsHeader() || mayBeEncoded || event.IsJSONType(e.ContentType) ||
		!frame.IsDoubtful() && !mayStartLikeFrame(e.ContentType))
	// Avro without a frame can begin with a zero too, so each of the two is tried if the other fails.
	var byFile *event.Decoded
	if mayBeEncoded && !frame.IsHeader() && (declared != "" || body.Kind != event.NoData) {
		if found, err := s.openFile(e, body.Bytes, declared); found.Codec != nil || err != nil {
			byFile = decoded(found, err)
		}
	}
	fitsFile := byFile != nil && byFile.Failure == ""
	if isFramed && !(fitsFile && frame.IsDoubtful()) { //nolint:staticcheck // This form reads better.
		found, err := s.openFrame(ctx, own, frame, body.Bytes)
		if byFrame := decoded(found, err); byFrame.Failure == "" || byFrame.IsPending || !fitsFile {
			byFrame.Format = cmp.Or(byFrame.Format, declared)
			return byFrame, err
		}
	}
	switch {
	case fitsFile, byFile != nil && (declared != "" || body.Kind == event.BinaryData):
		return byFile, nil
	case declared != "" && body.Kind != event.NoData && event.DeclaresFormat(e.DeclaredType()):
		return &event.Decoded{Format: declared, Failure: "the message cannot be read as an event in the format that its " +
			"content type names"}, nil
	case declared != "" && body.Kind != event.NoData:
		return &event.Decoded{Format: declared, Failure: "the data has no frame, and API_SCHEMAS has no schema " +
			"that its dataschema or its type names"}, nil
	}
	return nil, nil
}

func decoded(found opened, err error) *event.Decoded {
	result := &event.Decoded{Encoding: found.encoding}
	if err == nil {
		result.Format, result.Schema = found.Format(), cmp.Or(found.Name(), found.encoding)
		if result.Data, err = found.Decode(found.payload); err != nil {
			err = fmt.Errorf("the data does not fit the schema %s: %w", result.Schema, err)
		}
	}
	if err != nil {
		result.Failure, result.IsPending = rawjson.ValidUTF8(event.Clip(err.Error(), 500)), registry.IsTemporary(err)
	}
	return result
}

// DecodeKey leaves a key as it is unless it can be decoded, since a number in eight bytes looks like a frame too.
func (s *Schemas) DecodeKey(ctx context.Context, origin *event.Origin, own endpoint.Registry) error {
	frame, isFramed := registry.FrameOf(origin.HeaderValue(event.KeySchemaHeader), *origin.Key)
	if !isFramed || frame.IsDoubtful() {
		return nil
	}
	found, err := s.openFrame(ctx, own, frame, *origin.Key)
	// Such numbers are a flood of unknown ids, and to ask for them again would keep real schemas waiting.
	origin.KeyIsPending = registry.IsTemporary(err) && !errors.Is(err, registry.ErrTooManyMisses)
	if key := decoded(found, err).Data; key != "" {
		origin.DecodedKey = rawjson.TextOf(gjson.Parse(key))
	}
	return err
}
