package natstransport

import (
	"cmp"
	"context"
	"errors"

	"github.com/nats-io/nats.go"

	"cloudevent-player/internal/endpoint"
	"cloudevent-player/internal/transport"
)

// ListTopics returns the streams. There are none without JetStream, or for a user who may only subscribe to subjects.
func ListTopics(ctx context.Context, broker endpoint.Broker) (topics []transport.Topic, err error) {
	conn, ctx, stop, err := connectSource(ctx, broker, nil)
	if err != nil {
		return nil, err
	}
	defer conn.Close()
	defer stop(nil)
	streams := newJetStream(conn, broker).ListStreams(ctx)
	for info := range streams.Info() {
		topics = append(topics,
			transport.Topic{Name: info.Config.Name, Subjects: info.Config.Subjects, Messages: new(signed(info.State.Msgs))})
	}
	err = cmp.Or(context.Cause(ctx), streams.Err())
	if err == nil || isJetStreamMissing(err) && broker.Domain == "" || errors.Is(err, nats.ErrPermissionViolation) {
		return topics, nil
	}
	return nil, explain(err, broker)
}
