package natstransport

import (
	"cmp"
	"context"

	"cloudevent-player/internal/endpoint"
	"cloudevent-player/internal/transport"
)

// ListTopics returns the streams. A server without JetStream has none.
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
	if err = streams.Err(); err == nil || isJetStreamMissing(err) && broker.Domain == "" {
		return topics, nil
	}
	return nil, explain(cmp.Or(context.Cause(ctx), err), broker)
}
