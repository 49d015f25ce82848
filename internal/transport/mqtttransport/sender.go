package mqtttransport

import (
	"context"
	"errors"
	"fmt"
	"io"

	"github.com/eclipse/paho.golang/paho"

	"cloudevent-player/internal/endpoint"
	"cloudevent-player/internal/event"
	"cloudevent-player/internal/transport"
)

type publisher struct{ *connection }

// NewSender returns a sender that publishes with QoS 1, not retained, and waits for the broker's acknowledgement.
func NewSender(target transport.Target) (transport.Sender, error) {
	return transport.NewBrokerSender(target, func(ctx context.Context, broker endpoint.Broker) (transport.Publisher, error) {
		c, err := connect(ctx, broker, transport.NewDialer(target), nil)
		return publisher{c}, err
	})
}

func (p publisher) Publish(ctx context.Context, _ *event.Received, message event.Message) error {
	packet := &paho.Publish{Topic: message.Origin.Topic, QoS: atLeastOnce, Payload: []byte(message.Body),
		Properties: &paho.PublishProperties{}}
	for _, header := range message.Headers {
		switch header.Name {
		case event.MQTT.ContentTypeHeader():
			packet.Properties.ContentType = header.Value
		case event.ResponseTopicHeader:
			packet.Properties.ResponseTopic = header.Value
		case event.CorrelationDataHeader:
			packet.Properties.CorrelationData = []byte(header.Value)
		default:
			packet.Properties.User.Add(header.Name, header.Value)
		}
	}
	if p.maxPacketBytes > 0 { // The client does not check, and the broker would close the connection.
		if size, _ := packet.Packet().WriteTo(io.Discard); size > int64(p.maxPacketBytes) {
			return transport.Refusal(fmt.Sprintf("the message has %d bytes, and the broker takes at most %d", size, p.maxPacketBytes))
		}
	}
	// Only closing the connection interrupts a write to a broker that has stopped reading.
	defer context.AfterFunc(ctx, func() { _ = p.conn.Close() })()
	answer, err := p.Client.Publish(ctx, packet)
	switch {
	case err == nil:
		return nil
	case answer != nil:
		return explainCode("refused the message", answer.ReasonCode)
	case errors.Is(err, paho.ErrInvalidArguments):
		return transport.Refusal("the broker does not support QoS 1")
	case ctx.Err() != nil:
		return errors.New(transport.ExplainConnection(ctx.Err()))
	}
	return errors.New("the connection to the broker was lost before it acknowledged the message")
}
