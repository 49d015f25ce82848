package kafkatransport

import (
	"context"
	"strconv"
	"sync/atomic"

	"github.com/twmb/franz-go/pkg/kerr"
	"github.com/twmb/franz-go/pkg/kgo"
	"github.com/twmb/franz-go/pkg/kmsg"

	"cloudevent-player/internal/endpoint"
	"cloudevent-player/internal/transport"
)

const (
	// defaultBatchBytes is Kafka's own default for max.message.bytes. The other two are the range that the client can use.
	defaultBatchBytes = 1<<20 + 12
	minBatchBytes     = 512
	maxBatchBytes     = 64 << 20
)

// NewSender returns a sender that counts an event as accepted once all replicas in sync have it.
func NewSender(target transport.Target) (transport.Sender, error) {
	connect := func(ctx context.Context, broker endpoint.Broker) (transport.PipelinePublisher, error) {
		var batchBytes atomic.Int32
		batchBytes.Store(defaultBatchBytes)
		client, err := newClient(broker, transport.NewDialer(target),
			kgo.RequiredAcks(kgo.AllISRAcks()), kgo.ProducerLinger(linger), kgo.MaxBufferedRecords(transport.MaxPipelined),
			kgo.RecordPartitioner(kgo.StickyKeyPartitioner(nil)), // It hashes keys with murmur2, as Java does.
			kgo.AllowIdempotentProduceCancellation(),             // Otherwise a send could outlast its timeout for ever.
			kgo.ProducerBatchMaxBytesFn(func(string) int32 { return batchBytes.Load() }))
		if err != nil {
			return nil, err
		}
		// A producer retries in silence until it times out, so ask first in a way that gives the reason.
		topics, err := describeTopics(ctx, client, broker)
		if err == nil && len(topics) == 1 {
			err = kerr.ErrorForCode(topics[0].ErrorCode)
		}
		if err != nil {
			client.Close()
			return nil, explain(err, broker.Topic)
		}
		limit, isKnown := maxMessageBytes(ctx, client, broker.Topic)
		batchBytes.Store(limit)
		keepsKey := target.Mode == transport.OriginalMode
		return &publisher{client: client, topic: broker.Topic, keepsKey: keepsKey, knowsLimit: isKnown}, nil
	}
	return transport.NewBrokerPipeliner(target, connect)
}

// maxMessageBytes returns the topic's limit, or Kafka's default if the user may not read the topic's settings.
func maxMessageBytes(ctx context.Context, client *kgo.Client, topic string) (bytes int32, isKnown bool) {
	const setting = "max.message.bytes"
	request := kmsg.NewPtrDescribeConfigsRequest()
	request.Resources = []kmsg.DescribeConfigsRequestResource{
		{ResourceType: kmsg.ConfigResourceTypeTopic, ResourceName: topic, ConfigNames: []string{setting}},
	}
	response, err := request.RequestWith(ctx, client)
	if err != nil || len(response.Resources) == 0 {
		return defaultBatchBytes, false
	}
	for _, entry := range response.Resources[0].Configs {
		if entry.Name != setting || entry.Value == nil {
			continue
		}
		if limit, err := strconv.ParseInt(*entry.Value, 10, 32); err == nil {
			return min(max(int32(limit), minBatchBytes), maxBatchBytes), true
		}
	}
	return defaultBatchBytes, false
}
