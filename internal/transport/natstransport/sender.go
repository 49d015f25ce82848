package natstransport

import (
	"context"
	"errors"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"cloudevent-player/internal/endpoint"
	"cloudevent-player/internal/event"
	"cloudevent-player/internal/transport"
)

type publisher struct {
	broker    endpoint.Broker
	conn      *nats.Conn
	jetStream jetstream.JetStream
}

// NewSender returns a sender that counts an event as accepted once the server has it, or with a stream, has stored it.
func NewSender(target transport.Target) (transport.Sender, error) {
	return transport.NewBrokerSender(target, func(ctx context.Context, broker endpoint.Broker) (transport.Publisher, error) {
		conn, err := connect(ctx, broker, transport.NewDialer(target))
		if err != nil {
			return nil, err
		}
		jetStream := newJetStream(conn, broker)
		return &publisher{broker, conn, jetStream}, nil
	})
}

// Publish sets no Nats-Msg-Id, because JetStream would then drop a replay as a duplicate.
func (p *publisher) Publish(ctx context.Context, _ *event.Received, message event.Message) (err error) {
	msg := &nats.Msg{Subject: message.Origin.Topic, Header: nats.Header{}, Data: []byte(message.Body)}
	for _, header := range message.Headers {
		msg.Header.Add(header.Name, header.Value)
	}
	if p.broker.Stream != "" {
		// The header Nats-Expected-Stream would be stored, and make a stream that is fed by republish drop the message.
		var ack *jetstream.PubAck
		ack, err = p.jetStream.PublishMsg(ctx, msg)
		if err == nil && ack.Stream != p.broker.Stream {
			return transport.Refusal("the subject " + msg.Subject + " belongs to another stream than " + p.broker.Stream +
				", so the message is stored in " + event.Clip(ack.Stream, 255))
		}
	} else if err = p.conn.PublishMsg(msg); err == nil {
		err = p.conn.FlushWithContext(ctx)
	}
	// The server reports a missing permission separately, before it answers the flush.
	if refusal := p.conn.LastError(); errors.Is(refusal, nats.ErrPermissionViolation) {
		err = refusal
	}
	if err != nil {
		broker := p.broker
		broker.Topic = msg.Subject
		return explain(err, broker)
	}
	return nil
}

func (p *publisher) IsClosed() bool { return p.conn.IsClosed() }

func (p *publisher) Close() { p.conn.Close() }
