package kafkatransport

import (
	"context"
	"errors"
	"sync"
	"sync/atomic"
	"time"
	"unsafe"

	"github.com/twmb/franz-go/pkg/kgo"

	"cloudevent-player/internal/event"
	"cloudevent-player/internal/transport"
)

// While so many other records are in progress, a record lingers to share its request, since small requests would slow
// the broker down. Otherwise it is sent at once.
const (
	busyRecords = 1000
	linger      = 2 * time.Millisecond
)

var (
	errKeyWithheld = transport.Refusal("the event cannot be sent as it is, because your masked limit withholds its key")
	errTooLarge    = transport.Refusal("the record is larger than the topic's max.message.bytes")
	errTimedOut    = errors.New("timed out: the partition's leader is not reachable or has too few replicas in sync; " +
		"the record may still have been written")
)

type publisher struct {
	client *kgo.Client
	topic  string
	// keepsKey means that an event that was read from Kafka is sent with the key that it had.
	keepsKey bool
	// inProgress counts the records of all calls.
	inProgress atomic.Int64

	// The broker applies max.message.bytes to a whole batch. Unless the client knows that limit, it can make a batch too
	// large. From then on mustSendAlone is set, and each record holds sending exclusively.
	knowsLimit    bool
	mustSendAlone atomic.Bool
	sending       sync.RWMutex
}

func (p *publisher) Publish(ctx context.Context, e *event.Received, message event.Message) error {
	one := []transport.Publication{{Event: e, Message: message}}
	p.PublishEach(ctx, one)
	return one[0].Err
}

func (p *publisher) PublishEach(ctx context.Context, all []transport.Publication) {
	p.sending.RLock()
	sentTogether := !p.mustSendAlone.Load()
	if sentTogether {
		p.produce(ctx, all)
	}
	p.sending.RUnlock()
	for i := 0; i < len(all) && !p.knowsLimit; i++ {
		if sentTogether && !errors.Is(all[i].Err, errTooLarge) {
			continue
		}
		if sentTogether {
			p.mustSendAlone.Store(true)
			all[i].Err = nil
		}
		p.sending.Lock()
		p.produce(ctx, all[i:i+1])
		p.sending.Unlock()
	}
}

// produce leaves out the publications that have an error already.
func (p *publisher) produce(ctx context.Context, all []transport.Publication) {
	count := int64(len(all))
	p.inProgress.Add(count)
	defer p.inProgress.Add(-count)
	records, acks := make([]kgo.Record, len(all)), newAcknowledgements(len(all))
	now := time.Now()
	for i := range all {
		records[i].Timestamp = now // Otherwise the client would ask for the time for each record.
		if all[i].Err == nil {
			all[i].Err = p.setRecord(&records[i], all[i].Event, all[i].Message)
		}
		if all[i].Err != nil {
			acks.set(i, nil)
			continue
		}
		p.client.Produce(ctx, &records[i], func(_ *kgo.Record, err error) { acks.set(i, err) })
	}
	if p.inProgress.Load()-count < busyRecords {
		flushCtx, stop := context.WithCancel(ctx)
		defer stop()
		go func() { _ = p.client.Flush(flushCtx) }() // It would also wait for the records of other calls.
	}
	acks.wait(ctx, func(i int, err error) {
		if errors.Is(err, context.DeadlineExceeded) {
			all[i].Err = errTimedOut
		} else {
			all[i].Err = explain(err, p.topic)
		}
	})
}

func (p *publisher) setRecord(record *kgo.Record, e *event.Received, message event.Message) error {
	if p.keepsKey && e.Origin != nil && e.Origin.IsWithheld {
		return errKeyWithheld
	}
	record.Topic = p.topic
	if key := e.KafkaKey(p.keepsKey); key != nil {
		record.Key = []byte(*key)
	}
	if message.Body != "" { // The binding gives an event without data a null value.
		record.Value = bytesOf(message.Body)
	}
	record.Headers = make([]kgo.RecordHeader, len(message.Headers))
	for i, header := range message.Headers {
		record.Headers[i] = kgo.RecordHeader{Key: header.Name, Value: bytesOf(header.Value)}
	}
	return nil
}

// bytesOf shares the text's memory. It is never nil, which Kafka would take for a null value.
func bytesOf(text string) []byte {
	if text == "" {
		return []byte{}
	}
	return unsafe.Slice(unsafe.StringData(text), len(text)) //nolint:gosec // the client only reads a record
}

// IsClosed is always false, because the client connects again by itself.
func (p *publisher) IsClosed() bool { return false }

func (p *publisher) Close() { p.client.Close() }
