package ingest

import (
	"context"
	"errors"
	"runtime"
	"sync"
	"time"

	"cloudevent-player/internal/endpoint"
	"cloudevent-player/internal/event"
	"cloudevent-player/internal/eventlog"
	"cloudevent-player/internal/fault"
	"cloudevent-player/internal/store"
	"cloudevent-player/internal/wait"
)

const (
	// minMessagesPerWorker keeps a small batch on one goroutine.
	minMessagesPerWorker = 128
	fullQueuePause       = 50 * time.Millisecond
)

// ErrLeaseLost says that a source was paused or taken over, so that its messages were not stored.
var ErrLeaseLost = errors.New("the source was paused, or another replica has taken it over")

// SourceBatch is messages that were read from a broker, and the progress that is stored with them.
type SourceBatch struct {
	Source   endpoint.Source
	Lease    store.SourceLease
	Messages []event.Message
	Progress store.SourceProgress
}

// ReceiveFromSource stores a batch's events and its positions in one transaction, and returns once that is committed.
// Messages that are not events go on the rejected list first, so a crash can repeat an entry there but not lose one.
// If the source can wait and its schema registry is down, nothing is stored, and the error has registry.ErrDown.
func (s *Service) ReceiveFromSource(ctx context.Context, batch SourceBatch) error {
	events, refusals, outage := s.decodeAll(ctx, batch)
	if outage != nil && canWait(batch.Source) {
		return outage
	}
	accepted := events[:0]
	var rejections []store.Rejection
	for i, refusal := range refusals {
		if refusal == nil {
			accepted = append(accepted, events[i])
		} else {
			rejections = append(rejections, s.rejectionOf(batch.Source, &batch.Messages[i], refusal))
		}
	}
	if len(rejections) > 0 {
		if err := s.Store.Reject(ctx, rejections...); err != nil {
			return err
		}
	}
	batch.Progress.Received, batch.Progress.Rejected = len(accepted), len(rejections)
	err := s.appendWhenThereIsRoom(ctx, eventlog.Delivery{Events: accepted, Checkpoint: func(tx store.LogTx) (bool, error) {
		return tx.SaveSourceProgress(batch.Lease, batch.Progress)
	}})
	if errors.Is(err, eventlog.ErrRefused) {
		return ErrLeaseLost
	}
	if err == nil {
		s.Metrics.Received.Add(int64(len(accepted)))
		s.Metrics.Rejected.Add(int64(len(rejections)))
	}
	return err
}

func (s *Service) appendWhenThereIsRoom(ctx context.Context, delivery eventlog.Delivery) error {
	for {
		if err := s.append(delivery); !fault.Is(err, fault.TooMany) || ctx.Err() != nil {
			return err
		}
		wait.Pause(ctx, fullQueuePause)
	}
}

// canWait reports whether the broker keeps the messages that have not been read.
func canWait(source endpoint.Source) bool {
	return source.Binding == event.Kafka || source.Stream != ""
}

// decodeAll returns an event or a refusal for each message, and why the schema registry is down if one of them needed it.
func (s *Service) decodeAll(ctx context.Context, batch SourceBatch) ([]event.Received, []*fault.Error, error) {
	if !canWait(batch.Source) {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(ctx, registryPatience)
		defer cancel()
	}
	work := &derivation{registry: batch.Source.Registry}
	count := len(batch.Messages)
	events, refusals := make([]event.Received, count), make([]*fault.Error, count)
	share := max(minMessagesPerWorker, count/runtime.GOMAXPROCS(0)+1)
	var workers sync.WaitGroup
	for first := 0; first < count; first += share {
		workers.Go(func() {
			for i := first; i < min(first+share, count); i++ {
				// A message that makes the decoder panic must not block its partition either.
				err := fault.CatchPanic(func() (err error) {
					events[i], err = s.decodeMessage(ctx, &batch.Source, &batch.Messages[i], work)
					return err
				})
				if err != nil {
					refusals[i] = fault.From(err)
				}
			}
		})
	}
	workers.Wait()
	return events, refusals, work.firstOutage()
}

func (s *Service) decodeMessage(
	ctx context.Context, source *endpoint.Source, message *event.Message, work *derivation,
) (event.Received, error) {
	if size := int64(message.Size()); size > s.Sink.MaxRequestBytes {
		return event.Received{}, fault.New(fault.TooLarge, "the message has %d bytes, and API_MAX_REQUEST_BYTES allows %d",
			size, s.Sink.MaxRequestBytes)
	}
	message.Origin.Name = source.Name
	received, err := s.decodeEnvelope(ctx, message, work)
	if err == nil && s.Sink.Strict {
		err = refuseIfWarnings([]event.Received{received})
	}
	if err != nil && !source.Wrap {
		return event.Received{}, err
	}
	if err != nil {
		received = message.Wrap(s.Secrets.Mask(fault.From(err).Message))
	}
	received.Origin, received.Request = message.StoredOrigin(s.Secrets.Mask), message.Address(source.Hosts[0])
	work.note(s.derive(ctx, &received, work))
	return received, nil
}

func (s *Service) rejectionOf(source endpoint.Source, message *event.Message, refusal *fault.Error) store.Rejection {
	request := message.Address(source.Hosts[0]).WithHeaders(message.StoredOrigin(s.Secrets.Mask).Headers)
	s.OnRejected(string(request) + "\n" + message.Body)
	rejection := s.newRejection(refusal.Kind.Status(), refusal, source.Name, request, message.Body)
	// The position comes after the fingerprint is taken, since a repeat has another offset.
	rejection.Reason = s.Secrets.Mask(message.Position()) + ": " + rejection.Reason
	return rejection
}
