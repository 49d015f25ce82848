package kafkatransport

import (
	"context"
	"hash/crc32"
	"maps"
	"math"
	"sync/atomic"
	"time"

	"github.com/twmb/franz-go/pkg/kgo"

	"cloudevent-player/internal/endpoint"
	"cloudevent-player/internal/event"
)

const (
	// anyPartition is the partition of a record that may go to any that has a leader.
	anyPartition = -1

	// To tell how a topic's producers hash their keys, the last records of some partitions are read.
	sampledPartitions = 8
	sampledRecords    = 50
	sampleTimeout     = 3 * time.Second
)

// partitioner sends a record to the partition that it names. Those that name none share a partition, which changes in turn.
type partitioner struct{ turn atomic.Uint32 }

func (p *partitioner) ForTopic(string) kgo.TopicPartitioner { return p }

func (p *partitioner) RequiresConsistency(record *kgo.Record) bool {
	return record.Partition != anyPartition
}

func (p *partitioner) Partition(record *kgo.Record, partitions int) int {
	if record.Partition != anyPartition {
		return int(record.Partition)
	}
	return int(p.turn.Load()%math.MaxInt32) % partitions
}

var javaPartitioner = kgo.StickyKeyPartitioner(nil).ForTopic("")

func javaHash(key []byte, partitions int) int {
	return javaPartitioner.Partition(&kgo.Record{Key: key}, partitions)
}

func librdkafkaHash(key []byte, partitions int) int {
	return int(int64(crc32.ChecksumIEEE(key)) % int64(partitions))
}

// partitionOf keeps a key on the partition where the topic's own producers put it.
func (p *publisher) partitionOf(ctx context.Context, to *destination, origin *event.Origin) int {
	switch own := origin.Partition; {
	case own != nil && *own < int64(to.partitions) && p.broker.Sending.Partitioner == "":
		return int(*own)
	case origin.Key == nil:
		return anyPartition
	}
	to.chooseHash.Do(func() {
		to.hash = javaHash
		chosen := p.broker.Sending.Partitioner
		if chosen == endpoint.CRC32 || chosen == "" && to.partitions > 1 && isOfLibrdkafka(p.sample(ctx, to), to.partitions) {
			to.hash = librdkafkaHash
		}
	})
	return to.hash(bytesOf(*origin.Key), to.partitions)
}

// isOfLibrdkafka reports whether most keys lie where librdkafka would put them, and more than where Java would.
func isOfLibrdkafka(records []*kgo.Record, partitions int) bool {
	var keyed, ofJava, ofLibrdkafka int
	for _, record := range records {
		if len(record.Key) == 0 {
			continue
		}
		keyed++
		if javaHash(record.Key, partitions) == int(record.Partition) {
			ofJava++
		}
		if librdkafkaHash(record.Key, partitions) == int(record.Partition) {
			ofLibrdkafka++
		}
	}
	return ofLibrdkafka > ofJava && 2*ofLibrdkafka > keyed
}

// sample returns some recent records of a topic, or none if it is empty or may not be read. It joins no group.
func (p *publisher) sample(ctx context.Context, from *destination) (records []*kgo.Record) {
	timeout := sampleTimeout
	if deadline, ok := ctx.Deadline(); ok { // The send that waits for this needs its share of the time.
		timeout = min(timeout, time.Until(deadline)/2)
	}
	ctx, cancel := context.WithTimeout(ctx, timeout)
	defer cancel()
	pending := p.recentOffsets(ctx, from)
	if len(pending) == 0 {
		return nil
	}
	consumer, err := newClient(p.broker, p.dialer, kgo.FetchMaxWait(100*time.Millisecond), kgo.KeepControlRecords(),
		kgo.ConsumePartitions(map[string]map[int32]kgo.Offset{from.topic: maps.Clone(pending)}))
	if err != nil {
		return nil
	}
	defer consumer.Close()
	for len(pending) > 0 {
		fetches := consumer.PollFetches(ctx)
		for record := range fetches.RecordsAll() {
			delete(pending, record.Partition)
			if !record.Attrs.IsControl() {
				records = append(records, record)
			}
		}
		if fetches.Err() != nil {
			break
		}
	}
	return records
}

// recentOffsets returns where the last records start in some partitions that are not empty.
func (p *publisher) recentOffsets(ctx context.Context, from *destination) map[int32]kgo.Offset {
	ids := make([]partitionID, 0, from.partitions)
	for index := int32(0); int(index) < from.partitions; index++ {
		ids = append(ids, partitionID{from.topic, index})
	}
	// A partition that cannot be listed is left out.
	starts, _ := listOffsets(ctx, p.client, ids, earliestOffset, readCommitted)
	ends, _ := listOffsets(ctx, p.client, ids, latestOffset, readCommitted)
	offsets := map[int32]kgo.Offset{}
	for _, id := range ids {
		if start, isListed := starts[id]; isListed && ends[id] > start && len(offsets) < sampledPartitions {
			offsets[id.index] = kgo.NewOffset().At(max(start, ends[id]-sampledRecords))
		}
	}
	return offsets
}
