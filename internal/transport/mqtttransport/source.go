package mqtttransport

import (
	"cmp"
	"context"
	"errors"

	"github.com/eclipse/paho.golang/paho"

	"cloudevent-player/internal/endpoint"
	"cloudevent-player/internal/event"
	"cloudevent-player/internal/transport"
)

// skipRetained is the subscription option without which every reconnection would bring the retained messages again.
const skipRetained = 2

type source struct{ endpoint.Source }

// NewSource returns a source with a subscription of its own, which leaves nothing at the broker when it ends.
func NewSource(settings endpoint.Source) transport.Source { return source{settings} }

func (s source) Run(ctx context.Context, stored []transport.Position, accept func(transport.Batch) error) error {
	ctx, stop := context.WithCancelCause(ctx)
	defer stop(nil)
	subscription := transport.NewSubscription()
	c, err := connect(ctx, s.Broker, transport.NewBrokerDialer(s.Credentials), subscription)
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
	return cmp.Or(subscription.Drain(ctx, stored, accept), context.Cause(ctx))
}

// ListTopics only tries to connect, because MQTT has no list of topics.
func ListTopics(ctx context.Context, broker endpoint.Broker) ([]transport.Topic, error) {
	if broker.HasFixedClientID() { // The broker would disconnect a source that has this id.
		return nil, nil
	}
	c, err := connect(ctx, broker, transport.NewBrokerDialer(broker.Credentials), nil)
	if err == nil {
		c.Close()
	}
	return nil, err
}

func messageOf(packet *paho.Publish) event.Message {
	message := event.Message{Binding: event.MQTT, Body: string(packet.Payload), Origin: event.Origin{Topic: packet.Topic}}
	if packet.Properties == nil {
		return message
	}
	for _, property := range packet.Properties.User {
		message.Headers = append(message.Headers, event.Header{Name: property.Key, Value: property.Value})
	}
	for _, property := range [...]event.Header{
		{Name: event.MQTT.ContentTypeHeader(), Value: packet.Properties.ContentType},
		{Name: event.ResponseTopicHeader, Value: packet.Properties.ResponseTopic},
		{Name: event.CorrelationDataHeader, Value: string(packet.Properties.CorrelationData)},
	} {
		if property.Value != "" {
			message.Headers = append(message.Headers, property)
		}
	}
	return message
}
