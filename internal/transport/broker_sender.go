package transport

import (
	"context"
	"errors"
	"sync"
	"time"

	"cloudevent-player/internal/endpoint"
	"cloudevent-player/internal/event"
	"cloudevent-player/internal/secret"
)

// Publisher is an open connection to a broker. It is safe for concurrent use.
type Publisher interface {
	// Publish returns once the broker has taken the message that carries the event.
	Publish(ctx context.Context, e *event.Received, message event.Message) error
	// IsClosed reports whether the connection is lost for good.
	IsClosed() bool
	Close()
}

// Refusal is an error in plain words that sending again would not change.
type Refusal string

func (r Refusal) Error() string { return string(r) }

// brokerSender connects at the first send, and again after the connection is lost.
type brokerSender struct {
	target  Target
	broker  endpoint.Broker
	connect func(context.Context, endpoint.Broker) (Publisher, error)

	mu        sync.Mutex
	publisher Publisher
}

// NewBrokerSender returns a sender that encodes events by the broker's binding. The errors of connect and of its Publisher
// must be in plain words, and count as worth a retry unless they are a Refusal.
func NewBrokerSender(target Target, connect func(context.Context, endpoint.Broker) (Publisher, error)) (Sender, error) {
	sender, err := newBrokerSender(target, connect)
	if err != nil {
		return nil, err
	}
	return sender, nil
}

func newBrokerSender(target Target, connect func(context.Context, endpoint.Broker) (Publisher, error)) (*brokerSender, error) {
	broker, err := endpoint.ParseBrokerGateway(target.URL, target.Credentials)
	if err != nil {
		return nil, err
	}
	return &brokerSender{target: target, broker: broker, connect: connect}, nil
}

func (s *brokerSender) Send(ctx context.Context, events []event.Received) Result {
	if len(events) != 1 {
		return Result{Failure: "the " + s.broker.Binding.Title() + " binding has no batch mode"}
	}
	message, err := s.encode(&events[0])
	if err != nil {
		return Result{Failure: err.Error()}
	}
	ctx, cancel := context.WithTimeout(ctx, s.target.Timeout)
	defer cancel()
	publisher, err := s.connected(ctx)
	if err != nil {
		return s.resultOf(err, 0)
	}
	start := time.Now()
	err = publisher.Publish(ctx, &events[0], message)
	return s.resultOf(err, time.Since(start))
}

// encode returns the message for an event, with its topic set.
func (s *brokerSender) encode(e *event.Received) (event.Message, error) {
	if e.Carrier != nil {
		return *e.Carrier, nil
	}
	message, err := s.broker.Binding.Encode(e, s.target.IsBinary(e))
	message.Origin.Topic = s.broker.Topic
	return message, err
}

func (s *brokerSender) resultOf(err error, duration time.Duration) Result {
	if err == nil {
		return Result{Duration: duration}
	}
	var secrets secret.Masker // A broker's own words may repeat what it was sent.
	secrets.Add(s.broker.Secrets()...)
	_, isRefusal := errors.AsType[Refusal](err)
	return Result{Failure: secrets.Mask(err.Error()), Retryable: !isRefusal, Duration: duration}
}

func (s *brokerSender) connected(ctx context.Context) (Publisher, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.publisher != nil && s.publisher.IsClosed() {
		s.publisher.Close()
		s.publisher = nil
	}
	if s.publisher == nil {
		publisher, err := s.connect(ctx, s.broker)
		if err != nil {
			return nil, err
		}
		s.publisher = publisher
	}
	return s.publisher, nil
}

func (s *brokerSender) Close() error {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.publisher != nil {
		s.publisher.Close()
		s.publisher = nil
	}
	return nil
}
