// Package ingest is the only path by which events enter the player. It decodes and checks a message, and then either
// appends its events to the log or adds it to the rejected list. The sink, imports and sources all use it.
package ingest

import (
	"context"
	"log/slog"
	"net/http"
	"slices"
	"strings"
	"sync/atomic"

	"cloudevent-player/internal/config"
	"cloudevent-player/internal/event"
	"cloudevent-player/internal/eventlog"
	"cloudevent-player/internal/fault"
	"cloudevent-player/internal/metrics"
	"cloudevent-player/internal/payload"
	"cloudevent-player/internal/schema"
	"cloudevent-player/internal/secret"
	"cloudevent-player/internal/store"
)

// Service receives messages and imports files.
type Service struct {
	Log      *eventlog.Log
	Store    *store.Store
	Sink     config.Sink
	Schemas  *schema.Current
	Payloads *payload.Schemas
	Secrets  *secret.Masker
	Metrics  *metrics.Metrics
	Logger   *slog.Logger
	// OnRejected is called with the ce-id header and the body of each rejected message.
	OnRejected func(content string)

	runningImports atomic.Int64
	// mayHavePending says that the log may hold events to decode again.
	mayHavePending atomic.Bool
	pendingKeys    pendingKeys
}

// Message is one delivery of events by the HTTP binding, with its body read and decompressed.
type Message struct {
	Header http.Header
	Body   string
	// Request is the description of the delivery that readers see.
	Request event.Request
	// Sender returns the address that the message came from.
	Sender func() string
}

// Receive stores the events of a message, all or none, and returns once they are committed.
func (s *Service) Receive(ctx context.Context, message Message) error {
	events, err := s.Check(ctx, message)
	if err != nil {
		return err
	}
	s.deriveWithoutWaiting(ctx, events)
	isBinary := len(events) == 1 && events[0].Mode == event.Binary
	if err := s.append(eventlog.Delivery{Request: s.maskRequest(message.Request, isBinary), Events: events}); err != nil {
		return err
	}
	s.Metrics.Received.Add(int64(len(events)))
	return nil
}

func (s *Service) append(delivery eventlog.Delivery) error {
	newest := s.Log.Extent().Newest
	if err := s.Log.Append(delivery); err != nil {
		return err
	}
	s.expectPendingKeys(delivery.Events, newest)
	for i := range delivery.Events {
		if len(delivery.Events[i].Violations) > 0 {
			s.Metrics.Invalid.Add(1)
		}
		if decoded := delivery.Events[i].Decoded; decoded != nil && decoded.IsPending {
			s.ExpectPending()
		}
	}
	return nil
}

// Check decodes a message, and rejects it if it holds no acceptable events.
func (s *Service) Check(ctx context.Context, message Message) ([]event.Received, error) {
	events, err := s.decodeRequest(ctx, message)
	if err == nil && s.Sink.Strict {
		err = refuseIfWarnings(events)
	}
	if err != nil {
		refusal := fault.From(err)
		s.Reject(ctx, message, refusal.Kind.Status(), refusal)
		return nil, refusal
	}
	return events, nil
}

// Reject adds a message to the rejected list. It also masks secrets in refusal itself, which is then returned to the
// sender.
func (s *Service) Reject(ctx context.Context, message Message, status int, refusal *fault.Error) {
	refusal.Message = s.Secrets.Mask(refusal.Message) // It may quote the sender's text.
	s.Metrics.Rejected.Add(1)
	s.OnRejected(message.Header.Get("Ce-Id") + "\n" + message.Body)
	rejection := s.newRejection(status, refusal, message.Sender(), s.maskRequest(message.Request, false), message.Body)
	rejection.BodyCut = refusal.Kind == fault.TooLarge
	if err := s.Store.Reject(context.WithoutCancel(ctx), rejection); err != nil {
		s.Logger.Error("cannot add to the rejected list", "error", err)
	}
}

// maskRequest hides the configured secrets in a request. It skips Content-Type, and the ce- headers of an accepted binary
// event: the event shows those values anyway, and a replay or a copied curl command needs them unchanged.
func (s *Service) maskRequest(request event.Request, isBinaryEvent bool) event.Request {
	if !s.Secrets.FindsSecretIn(string(request)) {
		return request
	}
	var masked strings.Builder
	for line := range strings.Lines(string(request)) {
		isPartOfEvent := strings.HasPrefix(line, "Content-Type: ") || isBinaryEvent && strings.HasPrefix(line, "Ce-")
		if !isPartOfEvent {
			line = s.Secrets.Mask(line)
		}
		masked.WriteString(line)
	}
	return event.Request(masked.String())
}

func refuseIfWarnings(events []event.Received) error {
	i := slices.IndexFunc(events, func(e event.Received) bool { return len(e.Warnings) > 0 })
	if i < 0 {
		return nil
	}
	refusal := fault.New(fault.Invalid, "%s", strings.Join(events[i].Warnings, " ")).
		WithHint("API_SINK_STRICT is on, so an event that breaks the specification is refused.")
	if events[i].Mode == event.Batch {
		refusal.BadItem = events[i].JSON
		return refusal.At("event %d of %d in the batch", i+1, len(events))
	}
	return refusal
}
