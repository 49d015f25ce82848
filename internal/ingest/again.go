package ingest

import (
	"context"
	"slices"
	"strings"
	"time"

	"cloudevent-player/internal/event"
	"cloudevent-player/internal/eventlog"
	"cloudevent-player/internal/fault"
	"cloudevent-player/internal/payload/transcode"
	"cloudevent-player/internal/query"
	"cloudevent-player/internal/wait"
)

const (
	retryPause = time.Second
	// restFactor times the length of a round passes before the next, so that a long backlog takes little of the processor.
	restFactor = 10
)

// Again returns a function that decodes and checks a stored event with the schemas of now. It never gives up decoded data,
// whose schema may only be out of reach.
func (s *Service) Again(ctx context.Context) eventlog.Derive {
	return func(old *event.Record, room int) *event.Record {
		next := new(*old)
		if old.Origin != nil {
			next.Origin = new(*old.Origin)
		}
		_ = s.Payloads.Decode(ctx, &next.Received, s.Payloads.RegistryOf(&old.Received))
		if next.IsDecoded() && next.Size()-old.Size() > room {
			next.Decoded.Data, next.Decoded.Failure = "", "with the events around it, the decoded data is larger than the limit of 48 MiB"
		}
		isPending := next.IsUndecoded() && next.Decoded.IsPending
		if old.IsDecoded() && (!next.IsDecoded() || isSettled(old.Decoded, next.Decoded)) ||
			isPending && old.IsUndecoded() && old.Decoded.IsPending {
			next.Decoded = old.Decoded
		} else if isPending {
			s.ExpectPending()
		}
		if old.Origin != nil && old.Origin.DecodedKey != "" {
			next.Origin.DecodedKey = old.Origin.DecodedKey
		}
		next.Violations = s.Schemas.Check(&next.Received)
		if isDerivedAlike(old, next) {
			return nil
		}
		return next
	}
}

// isSettled reports whether an id has decoded the data. An id keeps its meaning in one registry, so another result can only come
// from another registry, as after its source was removed. JSON that was read without a registry may still get its schema's name.
func isSettled(old, next *event.Decoded) bool {
	return strings.HasPrefix(old.Encoding, "id:") && (old.Format != transcode.JSON || old.Data != next.Data)
}

func isDerivedAlike(a, b *event.Record) bool {
	return (a.Decoded == b.Decoded || a.Decoded != nil && b.Decoded != nil && *a.Decoded == *b.Decoded) &&
		(a.Origin == nil || a.Origin.DecodedKey == b.Origin.DecodedKey) && slices.Equal(a.Violations, b.Violations)
}

// ExpectPending makes KeepDecoding look for events that wait for a schema registry.
func (s *Service) ExpectPending() { s.mayHavePending.Store(true) }

// KeepDecoding decodes the events and keys that were stored while their schema was out of reach, until ctx ends.
func (s *Service) KeepDecoding(ctx context.Context) {
	hasFailed := func(decode func() error) bool {
		err := fault.CatchPanic(decode)
		if err != nil && ctx.Err() == nil {
			s.Logger.Warn("cannot decode stored events; trying again shortly", "error", err)
		}
		return err != nil
	}
	for ctx.Err() == nil {
		began := time.Now()
		if s.mayHavePending.Swap(false) && hasFailed(func() error { return s.decodePendingData(ctx) }) {
			s.ExpectPending()
		}
		if span := s.pendingKeys.take(); span != nil && hasFailed(func() error { return s.decodePendingKeys(ctx, *span) }) {
			s.pendingKeys.add(*span)
		}
		wait.Pause(ctx, min(time.Minute, max(retryPause, restFactor*time.Since(began))))
	}
}

func (s *Service) decodePendingData(ctx context.Context) error {
	again := s.Again(ctx)
	return s.decodePending(ctx, query.Pending(), eventlog.Span{}, func(old *event.Record, room int) *event.Record {
		s.ExpectPending()
		return again(old, room)
	})
}

// decodePending writes nothing until one of the events would change, since writing seals even a few events.
func (s *Service) decodePending(ctx context.Context, filter query.Expr, span eventlog.Span, again eventlog.Derive) error {
	if err := s.Log.Sync(ctx); err != nil {
		return err
	}
	pending, first := s.Log.NewSearch(filter, eventlog.Viewer{}), int64(0)
	for record, err := range pending.Find(ctx, span) {
		if err != nil {
			return err
		}
		if again(record, maxDecodedBytes) != nil {
			first = record.Seq
			break
		}
	}
	if first == 0 {
		return nil
	}
	span.After = first - 1
	changed, err := pending.Rederive(ctx, span, again)
	s.Logger.Info("tried again to decode the events that waited for a schema", "changed", changed)
	return err
}
