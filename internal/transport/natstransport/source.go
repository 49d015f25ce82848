package natstransport

import (
	"cmp"
	"context"
	"errors"
	"fmt"

	"github.com/nats-io/nats.go"

	"cloudevent-player/internal/endpoint"
	"cloudevent-player/internal/transport"
)

// The client drops the messages that exceed these limits while the inbox is full.
const (
	maxPendingMessages = 200_000
	maxPendingBytes    = 64 << 20
)

// NewSource returns a source that reads a JetStream stream if the URL names one, and otherwise subscribes to the subject.
func NewSource(settings endpoint.Source) transport.Source {
	if settings.Stream != "" {
		return streamSource{settings}
	}
	return subjectSource{settings}
}

// connectSource returns a connection, and a context that ends with the reason when the connection fails.
func connectSource(
	ctx context.Context, broker endpoint.Broker, subscription *transport.Subscription,
) (*nats.Conn, context.Context, context.CancelCauseFunc, error) {
	ctx, fail := context.WithCancelCause(ctx)
	dialer := &contextDialer{ctx: ctx, dialer: transport.NewBrokerDialer(broker.Credentials), subscription: subscription}
	conn, err := dialer.connect(broker,
		nats.ClosedHandler(func(*nats.Conn) { fail(nats.ErrConnectionClosed) }),
		nats.ErrorHandler(func(_ *nats.Conn, _ *nats.Subscription, err error) {
			if !errors.Is(err, nats.ErrSlowConsumer) && !errors.Is(err, nats.ErrBadHeaderMsg) {
				fail(err)
			}
		}))
	if err != nil {
		fail(err)
	}
	return conn, ctx, fail, err
}

// subjectSource subscribes without a queue group, so every other subscriber still gets every message.
type subjectSource struct{ endpoint.Source }

func (s subjectSource) Run(ctx context.Context, stored []transport.Position, accept func(transport.Batch) error) error {
	inbox := transport.NewSubscription()
	conn, ctx, stop, err := connectSource(ctx, s.Broker, inbox)
	if err != nil {
		return err
	}
	defer conn.Close()
	defer stop(nil)
	subscription, err := conn.Subscribe(s.Topic, func(msg *nats.Msg) {
		inbox.Put(ctx, messageOf(msg.Subject, msg.Header, msg.Data))
	})
	if err == nil {
		err = cmp.Or(subscription.SetPendingLimits(maxPendingMessages, maxPendingBytes), conn.FlushTimeout(transport.ConnectTimeout))
	}
	if refusal := conn.LastError(); errors.Is(refusal, nats.ErrPermissionViolation) {
		err = refusal
	}
	if err != nil {
		return explain(err, s.Broker)
	}
	reported := 0
	err = inbox.Drain(ctx, stored, func(batch transport.Batch) error {
		if dropped, _ := subscription.Dropped(); dropped > reported {
			batch.Gaps = append(batch.Gaps,
				fmt.Sprintf("%d messages were dropped, because they arrived faster than they could be stored.", dropped-reported))
			reported = dropped
		}
		return accept(batch)
	})
	return explain(cmp.Or(err, context.Cause(ctx)), s.Broker)
}
