package ingest

import (
	"context"
	"strings"

	"cloudevent-player/internal/event"
	"cloudevent-player/internal/payload"
)

// decodeImported decodes an event from a file with the registry of the source that it names, or else with the default one.
func (s *Service) decodeImported(ctx context.Context, e *event.Received) {
	exported, own := e.Exported, s.Payloads.RegistryOf(e)
	if exported != nil && exported.Envelope != "" {
		json, _ := s.Payloads.EventJSON(ctx, payload.Envelope{ // Bytes that cannot be converted are dropped.
			ContentType: e.EnvelopeType(), Body: exported.Envelope, Registry: own,
			SchemaHeader: e.Origin.HeaderValue(event.ValueSchemaHeader),
		})
		e.RestoreEnvelope(json)
	}
	e.Exported = nil
	_ = s.Payloads.Decode(ctx, e, own) // An outage leaves the event pending.
	// An id can be another schema in each registry, and the source that had the right one may be gone.
	if exported != nil && exported.Data != "" && e.IsDecoded() && e.Decoded.Data != exported.Data &&
		e.Origin != nil && own.URL == "" && strings.HasPrefix(e.Decoded.Encoding, "id:") {
		e.Decoded.Data = ""
		e.Decoded.Failure = "the default registry gives other data than the file has; if the source " + e.Origin.Name +
			" had its own registry, add the source again with it, and decode the event again"
	}
}
