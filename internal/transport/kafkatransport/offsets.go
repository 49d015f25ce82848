package kafkatransport

import (
	"cmp"
	"context"
	"errors"

	"github.com/twmb/franz-go/pkg/kerr"
	"github.com/twmb/franz-go/pkg/kgo"
	"github.com/twmb/franz-go/pkg/kmsg"
)

// The special timestamps and the isolation levels of a ListOffsets request.
const (
	latestOffset, earliestOffset   = -1, -2
	readUncommitted, readCommitted = 0, 1
)

// bounds are a partition's first offset and its end, and where to start in it if no position is stored.
type bounds struct{ start, end, initial int64 }

func (c *consumer) boundsOf(
	ctx context.Context, partitions []partitionID, ends map[partitionID]int64, isFirstStart bool,
) (map[partitionID]bounds, error) {
	starts, startErr := listOffsets(ctx, c.client, partitions, earliestOffset, readUncommitted)
	committedEnds, endErr := listOffsets(ctx, c.client, partitions, latestOffset, readCommitted)
	initial, err := committedEnds, cmp.Or(startErr, endErr)
	if !isFirstStart || c.From.Earliest {
		initial = starts
	} else if !c.From.Time.IsZero() && err == nil {
		initial, err = listOffsets(ctx, c.client, partitions, c.From.Time.UnixMilli(), readCommitted)
	}
	all := make(map[partitionID]bounds, len(partitions))
	for _, id := range partitions {
		b := bounds{starts[id], ends[id], initial[id]}
		if b.initial < 0 { // No record is as new as the time.
			b.initial = committedEnds[id]
		}
		all[id] = b
	}
	return all, err
}

// listOffsets returns the offsets that it could get, and an error if any is missing.
func listOffsets(
	ctx context.Context, client *kgo.Client, partitions []partitionID, timestamp int64, isolation int8,
) (offsets map[partitionID]int64, err error) {
	if len(partitions) == 0 {
		return nil, nil
	}
	request := kmsg.NewPtrListOffsetsRequest()
	request.IsolationLevel = isolation
	for i, id := range partitions {
		if i == 0 || partitions[i-1].topic != id.topic {
			request.Topics = append(request.Topics, kmsg.ListOffsetsRequestTopic{Topic: id.topic})
		}
		partition := kmsg.NewListOffsetsRequestTopicPartition()
		partition.Partition, partition.Timestamp = id.index, timestamp
		topic := &request.Topics[len(request.Topics)-1]
		topic.Partitions = append(topic.Partitions, partition)
	}
	offsets = make(map[partitionID]int64, len(partitions))
	for _, shard := range client.RequestSharded(ctx, request) {
		response, ok := shard.Resp.(*kmsg.ListOffsetsResponse)
		if shard.Err != nil || !ok {
			err = cmp.Or(err, shard.Err)
			continue
		}
		for _, topic := range response.Topics {
			for _, partition := range topic.Partitions {
				if partition.ErrorCode == 0 {
					offsets[partitionID{topic.Topic, partition.Partition}] = partition.Offset
				}
				err = cmp.Or(err, kerr.ErrorForCode(partition.ErrorCode))
			}
		}
	}
	if err == nil && len(offsets) < len(partitions) {
		err = errors.New("the broker did not give the offsets of every partition")
	}
	return offsets, err
}
