package kafkatransport

import (
	"context"

	"cloudevent-player/internal/endpoint"
	"cloudevent-player/internal/transport"
)

// ListTopics returns the topics that the user may describe, without Kafka's internal ones.
func ListTopics(ctx context.Context, broker endpoint.Broker) ([]transport.Topic, error) {
	client, err := newClient(broker, transport.NewBrokerDialer(broker.Credentials))
	if err != nil {
		return nil, err
	}
	defer client.Close()
	broker.Topic = "*"
	described, err := describeTopics(ctx, client, broker)
	if err != nil {
		return nil, explain(err, broker.Topic)
	}
	var partitions []partitionID
	for _, topic := range described {
		for _, partition := range topic.Partitions {
			partitions = append(partitions, partitionID{*topic.Topic, partition.Partition})
		}
	}
	// A topic is listed without its count if some of its offsets are missing.
	ctx, cancel := context.WithTimeout(ctx, refreshInterval)
	defer cancel()
	starts, _ := listOffsets(ctx, client, partitions, earliestOffset, readUncommitted)
	ends, _ := listOffsets(ctx, client, partitions, latestOffset, readUncommitted)
	topics := make([]transport.Topic, len(described))
	for i, topic := range described {
		topics[i] = transport.Topic{Name: *topic.Topic, Partitions: len(topic.Partitions), Messages: new(int64)}
		for _, partition := range topic.Partitions {
			id := partitionID{*topic.Topic, partition.Partition}
			start, hasStart := starts[id]
			end, hasEnd := ends[id]
			if !hasStart || !hasEnd {
				topics[i].Messages = nil
				break
			}
			*topics[i].Messages += end - start
		}
	}
	return topics, nil
}
