package kafkatransport

import (
	"context"
	"net"
	"sync"

	"github.com/twmb/franz-go/pkg/kgo"

	"cloudevent-player/internal/endpoint"
	"cloudevent-player/internal/transport"
)

// NewSender returns a sender that counts an event as accepted once all replicas in sync have it.
func NewSender(target transport.Target) (transport.Sender, error) {
	connect := func(ctx context.Context, broker endpoint.Broker) (transport.PipelinePublisher, error) {
		p, err := newPublisher(broker, transport.NewDialer(target))
		if err != nil || broker.HasWildcard() {
			return p, err
		}
		if _, err := p.destinationOf(ctx, broker.Topic); err != nil {
			p.Close()
			return nil, err
		}
		return p, nil
	}
	return transport.NewBrokerPipeliner(target, connect)
}

func newPublisher(broker endpoint.Broker, dialer *net.Dialer) (p *publisher, err error) {
	p = &publisher{broker: broker, dialer: dialer}
	p.client, err = p.newProducer(codecOf(broker.Sending.Compression, kgo.NoCompression()), p.batchLimitOf)
	p.largeClient = sync.OnceValues(func() (*kgo.Client, error) {
		// Every client reads gzip, and every service that speaks Kafka's protocol takes it.
		codec := codecOf(broker.Sending.Compression, kgo.GzipCompression())
		return p.newProducer(codec, func(string) int32 { return maxBatchBytes })
	})
	return p, err
}

func (p *publisher) newProducer(codec kgo.CompressionCodec, batchLimitOf func(topic string) int32) (*kgo.Client, error) {
	return newClient(p.broker, p.dialer,
		kgo.RequiredAcks(kgo.AllISRAcks()), kgo.ProducerLinger(linger), kgo.MaxBufferedRecords(transport.MaxPipelined),
		kgo.RecordPartitioner(&p.partitioner), kgo.ProducerBatchCompression(codec), kgo.ProducerBatchMaxBytesFn(batchLimitOf),
		kgo.AllowIdempotentProduceCancellation()) // Otherwise a send could outlast its timeout for ever.
}

func codecOf(name string, fallback kgo.CompressionCodec) kgo.CompressionCodec {
	switch name {
	case "none":
		return kgo.NoCompression()
	case "gzip":
		return kgo.GzipCompression()
	case "snappy":
		return kgo.SnappyCompression()
	case "lz4":
		return kgo.Lz4Compression()
	case "zstd":
		return kgo.ZstdCompression()
	}
	return fallback
}
