package mqtttransport

import (
	"cmp"
	"context"
	"errors"
	"net"
	"time"

	"github.com/eclipse/paho.golang/paho"

	"cloudevent-player/internal/endpoint"
	"cloudevent-player/internal/event"
	"cloudevent-player/internal/transport"
)

// skipRetained is the subscription option without which every reconnection would bring the retained messages again.
const skipRetained = 2

type source struct {
	endpoint.Source
	// lostAt is when the previous subscription ended.
	lostAt time.Time
}

// NewSource returns a source with a subscription of its own, which leaves nothing at the broker when it ends.
func NewSource(settings endpoint.Source) transport.Source { return &source{Source: settings} }

func (s *source) Run(ctx context.Context, _ []transport.Position, accept func(transport.Batch) error) error {
	ctx, stop := context.WithCancelCause(ctx)
	defer stop(nil)
	inbox := transport.NewInbox()
	c, err := connect(ctx, s.Broker, &net.Dialer{Timeout: transport.ConnectTimeout}, func(packet *paho.Publish) {
		inbox.Put(ctx, messageOf(packet))
	})
	if err != nil {
		return err
	}
	defer c.Close()
	defer stop(nil) // This runs first, because Close waits for a Put that may be blocked.
	go func() {
		select {
		case reason := <-c.lost:
			stop(reason)
		case <-ctx.Done():
		}
	}()

	answer, err := c.Subscribe(ctx, &paho.Subscribe{
		Subscriptions: []paho.SubscribeOptions{{Topic: s.Topic, QoS: atLeastOnce, RetainHandling: skipRetained}},
	})
	if answer != nil && len(answer.Reasons) == 1 && answer.Reasons[0] >= firstFailureCode {
		return explainCode("refused the subscription", answer.Reasons[0])
	}
	if err != nil {
		return cmp.Or(context.Cause(ctx), errors.New("cannot subscribe: "+transport.ExplainConnection(err)))
	}
	if err := accept(transport.Batch{Gaps: transport.GapAfterReconnect(s.lostAt)}); err != nil {
		return err
	}
	err = inbox.Drain(ctx, accept)
	s.lostAt = time.Now()
	return cmp.Or(err, context.Cause(ctx))
}

func messageOf(packet *paho.Publish) event.Message {
	message := event.Message{Binding: event.MQTT, Body: string(packet.Payload), Origin: event.Origin{Topic: packet.Topic}}
	if packet.Properties == nil {
		return message
	}
	for _, property := range packet.Properties.User {
		message.Headers = append(message.Headers, event.Header{Name: property.Key, Value: property.Value})
	}
	if contentType := packet.Properties.ContentType; contentType != "" {
		message.Headers = append(message.Headers, event.Header{Name: event.MQTT.ContentTypeHeader(), Value: contentType})
	}
	return message
}
