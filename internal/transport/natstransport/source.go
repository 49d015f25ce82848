package natstransport

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net"
	"time"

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
	return &subjectSource{Source: settings}
}

// connectSource returns a connection, and a context that ends with the reason when the connection fails.
func connectSource(ctx context.Context, broker endpoint.Broker) (*nats.Conn, context.Context, context.CancelCauseFunc, error) {
	ctx, fail := context.WithCancelCause(ctx)
	conn, err := connect(ctx, broker, &net.Dialer{Timeout: transport.ConnectTimeout},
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
type subjectSource struct {
	endpoint.Source
	// lostAt is when the previous subscription ended.
	lostAt time.Time
}

func (s *subjectSource) Run(ctx context.Context, _ []transport.Position, accept func(transport.Batch) error) error {
	conn, ctx, stop, err := connectSource(ctx, s.Broker)
	if err != nil {
		return err
	}
	defer conn.Close()
	defer stop(nil)
	inbox := transport.NewInbox()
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
	if err := accept(transport.Batch{Gaps: transport.GapAfterReconnect(s.lostAt)}); err != nil {
		return err
	}
	defer func() { s.lostAt = time.Now() }()

	reported := 0
	err = inbox.Drain(ctx, func(batch transport.Batch) error {
		if dropped, _ := subscription.Dropped(); dropped > reported {
			batch.Gaps = []string{fmt.Sprintf("%d messages were dropped, because they arrived faster than they could be stored.",
				dropped-reported)}
			reported = dropped
		}
		return accept(batch)
	})
	return explain(cmp.Or(err, context.Cause(ctx)), s.Broker)
}
