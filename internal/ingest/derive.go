package ingest

import (
	"context"
	"errors"
	"slices"
	"sync/atomic"
	"time"

	"cloudevent-player/internal/endpoint"
	"cloudevent-player/internal/event"
	"cloudevent-player/internal/payload"
	"cloudevent-player/internal/payload/registry"
)

const (
	// registryPatience is how long a sender that cannot be held up waits for a schema.
	registryPatience = 2 * time.Second
	// maxDecodedBytes bounds the JSON of one request or one batch of a broker's messages. The rest is decoded later.
	maxDecodedBytes = 64 << 20
)

// derivation is the work on the events of one delivery. It is safe for concurrent use.
type derivation struct {
	// registry is the source's own, or the zero value.
	registry     endpoint.Registry
	decodedBytes atomic.Int64
	outage       atomic.Pointer[error]
}

func (d *derivation) note(err error) {
	if errors.Is(err, registry.ErrDown) {
		d.outage.CompareAndSwap(nil, new(err))
	}
}

func (d *derivation) firstOutage() error {
	if outage := d.outage.Load(); outage != nil {
		return *outage
	}
	return nil
}

// derive decodes an event's data and checks it. Every way in takes this step. It returns an error only if the registry is down.
func (s *Service) derive(ctx context.Context, e *event.Received, work *derivation) error {
	outage := s.Payloads.Decode(ctx, e, work.registry)
	if e.IsDecoded() && work.decodedBytes.Add(int64(len(e.Decoded.Data))) > maxDecodedBytes {
		e.Decoded.Data, e.Decoded.Failure, e.Decoded.IsPending = "", "too much data arrived at once to decode all of it", true
	}
	e.Violations = s.Schemas.Check(e)
	return outage
}

func (s *Service) deriveWithoutWaiting(ctx context.Context, events []event.Received) {
	if slices.ContainsFunc(events, func(e event.Received) bool { return e.MayNeedSchema() }) {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(ctx, registryPatience)
		defer cancel()
	}
	var work derivation
	for i := range events {
		_ = s.derive(ctx, &events[i], &work) // An outage leaves the event pending.
	}
}

// decodeRequest reads a request in any format of events.
func (s *Service) decodeRequest(ctx context.Context, message Message) ([]event.Received, error) {
	contentType := message.Header.Get("Content-Type")
	if message.Header.Get("Ce-Specversion") != "" && !event.DeclaresFormat(contentType) {
		return event.Decode(message.Header, message.Body)
	}
	json, formatErr := s.Payloads.EventJSON(ctx, payload.Envelope{ContentType: contentType, Body: message.Body})
	if json != "" {
		return event.DecodeConverted(message.Header, message.Body, json)
	}
	events, err := event.Decode(message.Header, message.Body)
	if err != nil && formatErr != nil {
		return nil, formatErr
	}
	return events, err
}

// decodeEnvelope reads a broker's message in any format of events.
func (s *Service) decodeEnvelope(ctx context.Context, message *event.Message, work *derivation) (event.Received, error) {
	contentType, schemaHeader, mayBeEvent := message.Envelope()
	if !mayBeEvent {
		return message.Decode()
	}
	json, formatErr := s.Payloads.EventJSON(ctx,
		payload.Envelope{ContentType: contentType, Body: message.Body, SchemaHeader: schemaHeader, Registry: work.registry})
	if json != "" {
		return message.DecodeConverted(json)
	}
	received, err := message.Decode()
	if err != nil && formatErr != nil {
		work.note(formatErr)
		return received, formatErr
	}
	return received, err
}
