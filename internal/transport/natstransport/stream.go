package natstransport

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"sync/atomic"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"cloudevent-player/internal/endpoint"
	"cloudevent-player/internal/transport"
)

const (
	// refreshInterval is how soon a deleted stream or consumer is noticed.
	refreshInterval     = 3 * time.Second
	pullExpiry          = 5 * time.Second
	pullMessages        = 256
	maxStalledRefreshes = 5
	// consumerLifetime is how long the server keeps the consumer of a player that has crashed.
	consumerLifetime = 30 * time.Second
)

var errDeliveryLost = errors.New("a delivery from JetStream was lost; reading starts again from the stored position")

// streamSource reads through a temporary consumer that acknowledges nothing, so the stream's other consumers are not affected.
type streamSource struct{ endpoint.Source }

// streamReader reads with one consumer.
type streamReader struct {
	endpoint.Source
	accept   func(transport.Batch) error
	stream   jetstream.Stream
	consumer jetstream.Consumer
	position transport.Position
	identity streamIdentity
	// pullBytes keeps a backlog of large messages below the size at which the server drops a slow connection.
	pullBytes int
	// taken is the number of the consumer's deliveries that are stored, and pending what the server said was left after them.
	taken   uint64
	pending atomic.Int64
	// stalledRefreshes counts the refreshes in a row at which deliveries were on their way, and none had arrived.
	stalledRefreshes int
	takenAtRefresh   uint64
}

func (s streamSource) Run(ctx context.Context, stored []transport.Position, accept func(transport.Batch) error) error {
	conn, ctx, stop, err := connectSource(ctx, s.Broker, nil)
	if err != nil {
		return err
	}
	defer conn.Close()
	defer stop(nil)
	// A pull that is smaller than the next message would never be answered.
	r := &streamReader{Source: s.Source, accept: accept, pullBytes: max(transport.MaxBatchBytes, 2*int(conn.MaxPayload()))}
	if r.stream, err = newJetStream(conn, s.Broker).Stream(ctx, s.Stream); err == nil {
		err = r.read(ctx, stored, stop)
	}
	return explain(cmp.Or(context.Cause(ctx), err), s.Broker)
}

func (r *streamReader) read(ctx context.Context, stored []transport.Position, fail context.CancelCauseFunc) error {
	gaps, err := r.createConsumer(ctx, stored)
	if err != nil {
		return err
	}
	defer r.deleteConsumer(ctx)
	if err := r.store(transport.Batch{Gaps: gaps}); err != nil {
		return err
	}
	inbox := transport.NewInbox()
	var delivered uint64
	pullCount := min(pullMessages, cmp.Or(r.consumer.CachedInfo().Config.MaxRequestBatch, pullMessages))
	consuming, err := r.consumer.Consume(func(msg jetstream.Msg) {
		delivered++
		metadata, err := msg.Metadata()
		if err != nil || metadata.Sequence.Consumer != delivered {
			fail(errDeliveryLost)
			return
		}
		message := messageOf(msg.Subject(), msg.Headers(), msg.Data())
		message.Time, message.Origin.Offset = metadata.Timestamp, new(signed(metadata.Sequence.Stream))
		r.pending.Store(signed(metadata.NumPending))
		inbox.Put(ctx, message)
	}, jetstream.PullMaxMessagesWithBytesLimit(pullCount, r.pullBytes), jetstream.PullExpiry(pullExpiry))
	if err != nil {
		return err
	}
	defer consuming.Stop()

	for refresh := time.Tick(refreshInterval); err == nil; {
		select {
		case <-inbox.Ready:
			err = r.storeMessages(ctx, inbox)
		case <-refresh:
			err = r.refresh(ctx)
		case <-ctx.Done():
			err = ctx.Err()
		}
	}
	return err
}

func (r *streamReader) deleteConsumer(ctx context.Context) {
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), time.Second)
	defer cancel()
	_ = r.stream.DeleteConsumer(ctx, r.consumer.CachedInfo().Name) // Otherwise it expires.
}

func (r *streamReader) storeMessages(ctx context.Context, inbox *transport.Inbox) error {
	batch := transport.Batch{Messages: inbox.Take()}
	if len(batch.Messages) == 0 {
		return nil
	}
	// A sequence number is skipped if its message has another subject, or if the stream's limits have deleted it.
	var skippedFrom, skippedTo int64
	for _, message := range batch.Messages {
		if sequence := *message.Origin.Offset; sequence > r.position.Next && skippedFrom == 0 {
			skippedFrom, skippedTo = r.position.Next, sequence
		}
		r.position.Next = *message.Origin.Offset + 1
		r.identity.noteSeen(message.Time)
	}
	if skippedFrom > 0 {
		var err error
		if batch.Gaps, err = r.gapsBetween(ctx, skippedFrom, skippedTo); err != nil {
			return err
		}
	}
	r.taken += uint64(len(batch.Messages))
	return r.store(batch)
}

// refresh updates the lag, and moves the position past the messages with other subjects. Otherwise their expiry would
// look like a gap.
func (r *streamReader) refresh(ctx context.Context) error {
	info, err := r.consumer.Info(ctx)
	if errors.Is(err, jetstream.ErrConsumerNotFound) {
		return errors.New("the broker has removed the player's temporary consumer, or the stream was created again")
	}
	if err != nil {
		return err
	}
	inTransit := signed(info.Delivered.Consumer) - signed(r.taken)
	r.pending.Store(signed(info.NumPending) + max(0, inTransit))
	next := signed(info.Delivered.Stream) + 1
	if inTransit != 0 || next <= r.position.Next {
		return r.checkProgress(inTransit)
	}
	gaps, err := r.gapsBetween(ctx, r.position.Next, next)
	if err != nil {
		return err
	}
	r.position.Next = next
	return r.store(transport.Batch{Gaps: gaps})
}

// checkProgress notices the loss of the last deliveries, which no later one reveals.
func (r *streamReader) checkProgress(inTransit int64) error {
	if inTransit == 0 || r.taken != r.takenAtRefresh {
		r.stalledRefreshes = 0
	} else {
		r.stalledRefreshes++
	}
	r.takenAtRefresh = r.taken
	if r.stalledRefreshes > maxStalledRefreshes {
		return errDeliveryLost
	}
	return r.accept(transport.Batch{Lag: new(r.pending.Load())})
}

// gapsBetween reports a gap if the consumer skipped from one sequence number to another, and the first is deleted.
func (r *streamReader) gapsBetween(ctx context.Context, from, to int64) ([]string, error) {
	if r.stream.CachedInfo().Config.Retention == jetstream.InterestPolicy { // It keeps our messages, and deletes the others.
		return nil, nil
	}
	info, err := r.stream.Info(ctx)
	if err != nil || signed(info.State.FirstSeq) <= from {
		return nil, err
	}
	return []string{r.describeDeletion(from, min(to, signed(info.State.FirstSeq))-1)}, nil
}

func (r *streamReader) describeDeletion(first, last int64) string {
	return fmt.Sprintf("%s: the broker deleted messages %d to %d before they were read. Those with the subject %s are lost.",
		r.Stream, first, last, r.Topic)
}

func (r *streamReader) store(batch transport.Batch) error {
	r.position.Generation = r.identity.String()
	batch.Positions, batch.Lag = []transport.Position{r.position}, new(r.pending.Load())
	return r.accept(batch)
}

func signed(sequence uint64) int64 { return int64(min(sequence, math.MaxInt64)) }
