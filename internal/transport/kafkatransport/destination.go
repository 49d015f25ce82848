package kafkatransport

import (
	"context"
	"strconv"
	"sync"

	"github.com/twmb/franz-go/pkg/kerr"
	"github.com/twmb/franz-go/pkg/kgo"
	"github.com/twmb/franz-go/pkg/kmsg"

	"cloudevent-player/internal/endpoint"
)

const (
	// defaultBatchBytes is Kafka's own default for max.message.bytes. The other two are the range that the client can use.
	defaultBatchBytes = 1<<20 + 12
	minBatchBytes     = 512
	maxBatchBytes     = 64 << 20
)

// destination is what a publisher knows of a topic that it sends to.
type destination struct {
	topic      string
	partitions int
	// batchLimit is the topic's max.message.bytes.
	batchLimit int32

	chooseHash sync.Once
	hash       kgo.PartitionerHasher
}

// destinationOf asks the broker about a topic once. A producer would retry in silence until it times out, and this gives
// the reason.
func (p *publisher) destinationOf(ctx context.Context, topic string) (*destination, error) {
	if known := p.knownDestination(topic); known != nil {
		return known, nil
	}
	described, err := describeTopics(ctx, p.client, endpoint.Broker{Topic: topic})
	switch {
	case err != nil:
	case len(described) != 1 || described[0].ErrorCode == 0 && len(described[0].Partitions) == 0:
		err = kerr.UnknownTopicOrPartition
	default:
		err = kerr.ErrorForCode(described[0].ErrorCode)
	}
	if err != nil {
		return nil, explain(err, topic)
	}
	limit, isKnown := maxMessageBytes(ctx, p.client, topic)
	if !isKnown {
		p.lacksLimit.Store(true)
	}
	p.destinations.LoadOrStore(topic, &destination{topic: topic, partitions: len(described[0].Partitions), batchLimit: limit})
	return p.knownDestination(topic), nil
}

func (p *publisher) knownDestination(topic string) *destination {
	stored, _ := p.destinations.Load(topic)
	known, _ := stored.(*destination)
	return known
}

func (p *publisher) batchLimitOf(topic string) int32 {
	if known := p.knownDestination(topic); known != nil {
		return known.batchLimit
	}
	return defaultBatchBytes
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
