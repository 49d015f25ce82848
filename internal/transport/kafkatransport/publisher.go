package kafkatransport

import (
	"cmp"
	"context"
	"errors"
	"net"
	"sync"
	"sync/atomic"
	"time"
	"unsafe"

	"github.com/twmb/franz-go/pkg/kgo"

	"cloudevent-player/internal/endpoint"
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
	errTooLarge = transport.Refusal("the record is larger than the topic's max.message.bytes")
	errTimedOut = errors.New("timed out: the partition's leader is not reachable or has too few replicas in sync; " +
		"the record may still have been written")
)

type publisher struct {
	broker endpoint.Broker
	dialer *net.Dialer
	client *kgo.Client
	// largeClient compresses a record that would not fit otherwise. A client applies its limit before it compresses, so
	// this one has none, and gets one record at a time.
	largeClient func() (*kgo.Client, error)
	usedLarge   atomic.Bool
	partitioner partitioner
	// destinations has a *destination for each topic.
	destinations sync.Map
	// inProgress counts the records of all calls.
	inProgress atomic.Int64

	// The broker applies max.message.bytes to a whole batch. Unless the client knows that limit, it can make a batch too
	// large. From then on mustSendAlone is set, and each record holds sending exclusively.
	lacksLimit    atomic.Bool
	mustSendAlone atomic.Bool
	sending       sync.RWMutex
}

func (p *publisher) Publish(ctx context.Context, e *event.Received, message event.Message) error {
	one := []transport.Publication{{Event: e, Message: message}}
	p.PublishEach(ctx, one)
	return one[0].Err
}

func (p *publisher) PublishEach(ctx context.Context, all []transport.Publication) {
	p.partitioner.turn.Add(1)
	partitions, large := p.route(ctx, all)
	from := 0
	for _, i := range large { // The records before a large one are acknowledged first, to keep the order.
		p.publishTogether(ctx, all[from:i], partitions[from:i])
		p.publishLarge(ctx, all[i:i+1], partitions[i:i+1])
		from = i + 1
	}
	p.publishTogether(ctx, all[from:], partitions[from:])
}

// route returns each publication's partition, and the indexes of those that need largeClient.
func (p *publisher) route(ctx context.Context, all []transport.Publication) (partitions []int32, large []int) {
	partitions = make([]int32, len(all))
	failures := map[string]error{}
	var to *destination
	for i := range all {
		message := &all[i].Message
		topic := message.Origin.Topic
		if all[i].Err = cmp.Or(all[i].Err, failures[topic]); all[i].Err != nil {
			continue
		}
		if to == nil || to.topic != topic {
			if to, all[i].Err = p.destinationOf(ctx, topic); all[i].Err != nil {
				failures[topic] = all[i].Err
				continue
			}
		}
		partitions[i] = int32(p.partitionOf(ctx, to, &message.Origin)) //nolint:gosec // Kafka numbers partitions in 32 bits
		const batchOverhead, headerOverhead = 100, 10
		if message.Size()+batchOverhead+headerOverhead*len(message.Headers) > int(to.batchLimit) && p.mayCompress(all[i].Event) {
			large = append(large, i)
		}
	}
	return partitions, large
}

// mayCompress is true for a record that Kafka has held before, which can have been that large only when compressed.
func (p *publisher) mayCompress(e *event.Received) bool {
	if chosen := p.broker.Sending.Compression; chosen != "" {
		return chosen != "none"
	}
	return e.Origin != nil && e.Origin.Binding == event.Kafka
}

func (p *publisher) publishLarge(ctx context.Context, one []transport.Publication, partition []int32) {
	p.usedLarge.Store(true)
	client, err := p.largeClient()
	if err != nil {
		one[0].Err = err
		return
	}
	p.sending.Lock()
	defer p.sending.Unlock()
	p.produce(ctx, client, one, partition)
}

func (p *publisher) publishTogether(ctx context.Context, all []transport.Publication, partitions []int32) {
	p.sending.RLock()
	sentTogether := !p.mustSendAlone.Load()
	if sentTogether {
		p.produce(ctx, p.client, all, partitions)
	}
	p.sending.RUnlock()
	for i := 0; i < len(all) && p.lacksLimit.Load(); i++ {
		if sentTogether && !errors.Is(all[i].Err, errTooLarge) {
			continue
		}
		if sentTogether {
			p.mustSendAlone.Store(true)
			all[i].Err = nil
		}
		p.sending.Lock()
		p.produce(ctx, p.client, all[i:i+1], partitions[i:i+1])
		p.sending.Unlock()
	}
}

// produce leaves out the publications that have an error already.
func (p *publisher) produce(ctx context.Context, client *kgo.Client, all []transport.Publication, partitions []int32) {
	count := int64(len(all))
	p.inProgress.Add(count)
	defer p.inProgress.Add(-count)
	records, acks := make([]kgo.Record, len(all)), newAcknowledgements(len(all))
	now := time.Now()
	for i := range all {
		if all[i].Err != nil {
			acks.set(i, nil)
			continue
		}
		// Without a timestamp, the client would ask for the time for each record.
		records[i].Timestamp, records[i].Partition = now, partitions[i]
		setRecord(&records[i], &all[i].Message)
		client.Produce(ctx, &records[i], func(_ *kgo.Record, err error) { acks.set(i, err) })
	}
	if p.inProgress.Load()-count < busyRecords {
		flushCtx, stop := context.WithCancel(ctx)
		defer stop()
		go func() { _ = client.Flush(flushCtx) }() // It would also wait for the records of other calls.
	}
	acks.wait(ctx, func(i int, err error) {
		if errors.Is(err, context.DeadlineExceeded) {
			all[i].Err = errTimedOut
		} else {
			all[i].Err = explain(err, all[i].Message.Origin.Topic)
		}
	})
}

func setRecord(record *kgo.Record, message *event.Message) {
	record.Topic = message.Origin.Topic
	if key := message.Origin.Key; key != nil {
		record.Key = bytesOf(*key)
	}
	if !message.Origin.BodyIsNull {
		record.Value = bytesOf(message.Body)
	}
	record.Headers = make([]kgo.RecordHeader, len(message.Headers))
	for i, header := range message.Headers {
		record.Headers[i].Key = header.Name
		if !header.IsNull {
			record.Headers[i].Value = bytesOf(header.Value)
		}
	}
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

func (p *publisher) Close() {
	p.client.Close()
	if !p.usedLarge.Load() {
		return
	}
	if client, err := p.largeClient(); err == nil {
		client.Close()
	}
}
