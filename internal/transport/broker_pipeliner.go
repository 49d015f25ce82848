package transport

import (
	"cmp"
	"context"
	"time"

	"cloudevent-player/internal/endpoint"
	"cloudevent-player/internal/event"
)

// Publication is a message, the event that it carries, and why the broker did not take it.
type Publication struct {
	Event   *event.Received
	Message event.Message
	Err     error
}

// PipelinePublisher is a Publisher that can have many messages in progress.
type PipelinePublisher interface {
	Publisher
	// PublishEach publishes in order those that have no error yet, and sets the error of each that fails.
	PublishEach(ctx context.Context, all []Publication)
}

type brokerPipeliner struct{ *brokerSender }

// NewBrokerPipeliner is like NewBrokerSender, and returns a Pipeliner.
func NewBrokerPipeliner(
	target Target, connect func(context.Context, endpoint.Broker) (PipelinePublisher, error),
) (Sender, error) {
	sender, err := newBrokerSender(target, func(ctx context.Context, broker endpoint.Broker) (Publisher, error) {
		return connect(ctx, broker)
	})
	if err != nil {
		return nil, err
	}
	return brokerPipeliner{sender}, nil
}

// SendEach has one timeout for all of the events, and gives each the duration of the whole call.
func (s brokerPipeliner) SendEach(ctx context.Context, events []event.Received) []Result {
	results, all := make([]Result, len(events)), make([]Publication, len(events))
	for i := range events {
		all[i].Event = &events[i]
		if all[i].Message, all[i].Err = s.encode(&events[i]); all[i].Err != nil {
			results[i].Failure = all[i].Err.Error()
		}
	}
	ctx, cancel := context.WithTimeout(ctx, s.target.Timeout)
	defer cancel()
	var duration time.Duration
	publisher, err := s.connected(ctx)
	if err == nil {
		start := time.Now()
		publisher.(PipelinePublisher).PublishEach(ctx, all) //nolint:forcetypeassert // as NewBrokerPipeliner requires
		duration = time.Since(start)
	}
	for i := range results {
		if !results[i].Failed() {
			results[i] = s.resultOf(cmp.Or(err, all[i].Err), duration)
		}
	}
	return results
}
