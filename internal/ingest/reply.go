package ingest

import (
	"context"
	"net/http"
	"slices"

	"cloudevent-player/internal/access"
	"cloudevent-player/internal/event"
	"cloudevent-player/internal/eventlog"
)

// KeepReply stores the events of a gateway's response as an import by the caller, and returns their seqs.
func (s *Service) KeepReply(
	ctx context.Context, header http.Header, body string, caller access.Caller, description event.Request,
) (seqs []int64, err error) {
	events, err := s.decodeRequest(ctx, Message{Header: header, Body: body})
	if err != nil || len(events) == 0 {
		return nil, err
	}
	var size int64
	for i := range events {
		imported, refusal := event.Import(events[i].AsStructured())
		if refusal != nil {
			return nil, refusal
		}
		imported.Warnings, imported.TraceID = slices.Clone(events[i].Warnings), events[i].TraceID
		_ = s.derive(ctx, &imported, &derivation{}) // An outage leaves the event pending.
		events[i] = imported
		size += int64(imported.Size())
	}
	reservation, err := s.Store.Reserve(ctx, caller.ID, size, caller.Limits.MaxStoredBytes)
	if err != nil {
		return nil, err
	}
	defer reservation.Release(ctx)
	var first int64
	delivery := eventlog.Delivery{Request: description, Events: events, Reservation: reservation, FirstSeq: &first}
	if err := s.appendWhenThereIsRoom(ctx, delivery); err != nil {
		return nil, err
	}
	for i := range events {
		seqs = append(seqs, first+int64(i))
	}
	return seqs, nil
}
