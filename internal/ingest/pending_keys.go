package ingest

import (
	"context"
	"math"
	"slices"
	"sync"

	"cloudevent-player/internal/event"
	"cloudevent-player/internal/eventlog"
	"cloudevent-player/internal/query"
)

// pendingKeys is the part of the log in which keys wait for their schema. No search finds them, since their events are decoded.
type pendingKeys struct {
	mu sync.Mutex
	// span is nil if no key waits.
	span *eventlog.Span
}

// add reports whether no key was waiting before.
func (p *pendingKeys) add(span eventlog.Span) (isFirst bool) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if isFirst = p.span == nil; !isFirst {
		span.After, span.Before = min(span.After, p.span.After), max(span.Before, p.span.Before)
	}
	p.span = &span
	return isFirst
}

func (p *pendingKeys) take() (span *eventlog.Span) {
	p.mu.Lock()
	defer p.mu.Unlock()
	span, p.span = p.span, nil
	return span
}

// expectPendingKeys takes events that have been stored after a seq.
func (s *Service) expectPendingKeys(events []event.Received, after int64) {
	i := slices.IndexFunc(events, func(e event.Received) bool { return e.Origin != nil && e.Origin.KeyIsPending })
	if i >= 0 && s.pendingKeys.add(eventlog.Span{After: after, Before: math.MaxInt64}) {
		s.Logger.Warn("cannot get the schema of a key from the registry; trying again shortly", "source", events[i].Origin.Name)
	}
}

func (s *Service) decodePendingKeys(ctx context.Context, span eventlog.Span) error {
	return s.decodePending(ctx, query.And{}, span, func(old *event.Record, _ int) *event.Record {
		if old.Origin == nil || old.Origin.Key == nil || old.Origin.DecodedKey != "" {
			return nil
		}
		next := new(*old)
		next.Origin = new(*old.Origin)
		_ = s.Payloads.DecodeKey(ctx, next.Origin, s.Payloads.RegistryOf(&old.Received))
		if next.Origin.KeyIsPending {
			s.pendingKeys.add(eventlog.Span{After: old.Seq - 1, Before: old.Seq + 1})
		}
		if next.Origin.DecodedKey == "" {
			return nil
		}
		return next
	})
}
