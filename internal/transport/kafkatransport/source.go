package kafkatransport

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/twmb/franz-go/pkg/kerr"
	"github.com/twmb/franz-go/pkg/kgo"

	"cloudevent-player/internal/endpoint"
	"cloudevent-player/internal/event"
	"cloudevent-player/internal/transport"
	"cloudevent-player/internal/wait"
)

const (
	// refreshInterval is how soon a new partition, a new topic or a broker that is down is noticed.
	refreshInterval = 3 * time.Second
	restartPause    = 250 * time.Millisecond
	fetchMaxWait    = 500 * time.Millisecond

	maxFetchBytes        = 4 << 20
	maxDecompressedBytes = 256 << 20
	noEpoch              = -1
)

// errRestart says that a position no longer fits its partition. A new client then checks every position.
var errRestart = errors.New("a partition has changed")

type source struct{ endpoint.Source }

// NewSource returns a source that assigns partitions to itself. It joins no group and commits no offset.
func NewSource(settings endpoint.Source) transport.Source { return source{settings} }

type partitionID struct {
	topic string
	index int32
}

func (p partitionID) String() string { return fmt.Sprintf("%s, partition %d", p.topic, p.index) }

// consumer reads with one client.
type consumer struct {
	endpoint.Source
	client *kgo.Client
	accept func(transport.Batch) error
	// positions has what is stored, and nothing that is only read.
	positions map[partitionID]transport.Position
	// ends has the end of each partition that is assigned to the client. Records behind an open transaction count as lag.
	ends map[partitionID]int64
	// problem says why some partitions cannot be read.
	problem string
	// refusal is the last refusal to read a topic. Such a topic is paused until the next refresh.
	refusal error
}

func (s source) Run(ctx context.Context, stored []transport.Position, accept func(transport.Batch) error) error {
	positions := map[partitionID]transport.Position{}
	for _, position := range stored {
		positions[partitionID{position.Topic, position.Partition}] = position
	}
	for {
		client, err := newClient(s.Broker, transport.NewBrokerDialer(s.Credentials),
			kgo.FetchIsolationLevel(kgo.ReadCommitted()),
			kgo.KeepControlRecords(),                    // The position must pass a transaction's last marker.
			kgo.ConsumeResetOffset(kgo.NoResetOffset()), // The client must not skip records without telling.
			kgo.FetchMaxBytes(maxFetchBytes), kgo.FetchMaxPartitionBytes(maxFetchBytes/4), kgo.FetchMaxWait(fetchMaxWait),
			kgo.MaxDecompressBatchBytes(maxDecompressedBytes))
		if err != nil {
			return err
		}
		c := consumer{Source: s.Source, client: client, accept: accept, positions: positions, ends: map[partitionID]int64{}}
		err = c.consume(ctx)
		client.Close()
		if !errors.Is(err, errRestart) {
			return err
		}
		wait.Pause(ctx, restartPause)
	}
}

func (c *consumer) consume(ctx context.Context) (err error) {
	for err == nil {
		if err = c.refresh(ctx); err != nil {
			break
		}
		polling, cancel := context.WithTimeout(ctx, refreshInterval)
		for err == nil && polling.Err() == nil {
			err = c.handle(c.client.PollRecords(polling, transport.MaxBatchMessages))
		}
		cancel()
	}
	return err
}

// handle stores the records of a poll, and then deals with its errors.
func (c *consumer) handle(fetches kgo.Fetches) error {
	var pending pendingBatch
	for _, fetch := range fetches {
		for _, topic := range fetch.Topics {
			for _, partition := range topic.Partitions {
				if err := c.addRecords(&pending, topic, partition); err != nil {
					return err
				}
			}
		}
	}
	if err := c.flush(&pending); err != nil {
		return err
	}
	for _, failure := range fetches.Errors() {
		if err := c.handleError(failure); err != nil {
			return err
		}
	}
	return nil
}

type pendingBatch struct {
	transport.Batch
	bytes int
}

func (c *consumer) addRecords(pending *pendingBatch, topic kgo.FetchTopic, partition kgo.FetchPartition) error {
	if len(partition.Records) == 0 {
		return nil
	}
	id := partitionID{topic.Topic, partition.Partition}
	position := c.positions[id]
	if isRecreated(position.Generation, generationOf(topic.TopicID)) || partition.Records[0].Offset < position.Next {
		return errRestart
	}
	c.ends[id] = max(c.ends[id], partition.HighWatermark)
	for i, record := range partition.Records {
		if !record.Attrs.IsControl() {
			message := messageOf(record)
			pending.Messages = append(pending.Messages, message)
			pending.bytes += message.Size()
		}
		isFull := pending.bytes >= transport.MaxBatchBytes
		if isFull || i == len(partition.Records)-1 {
			position.Next, position.Epoch = record.Offset+1, record.LeaderEpoch
			pending.Positions = append(pending.Positions, position)
		}
		if !isFull {
			continue
		}
		if err := c.flush(pending); err != nil {
			return err
		}
	}
	return nil
}

func (c *consumer) flush(pending *pendingBatch) error {
	batch := pending.Batch
	*pending = pendingBatch{}
	if len(batch.Positions) == 0 {
		return nil
	}
	return c.store(batch)
}

// store hands a batch over. After an error the positions in memory are ahead of the stored ones, so Run must return.
func (c *consumer) store(batch transport.Batch) error {
	for _, position := range batch.Positions {
		c.positions[partitionID{position.Topic, position.Partition}] = position
	}
	var lag int64
	for id, end := range c.ends {
		lag += max(0, end-c.positions[id].Next)
	}
	batch.Lag, batch.Problem = &lag, c.problem
	return c.accept(batch)
}

func (c *consumer) handleError(failure kgo.FetchError) error {
	id, err := partitionID{failure.Topic, failure.Partition}, failure.Err
	if loss, ok := errors.AsType[*kgo.ErrDataLoss](err); ok {
		return c.moveTo(id, loss.ResetTo, describeTruncation(id, loss.ConsumedTo, loss.ResetTo))
	}
	if large, ok := errors.AsType[*kgo.ErrDecompressTooLarge](err); ok {
		return c.moveTo(id, large.NextOffset, fmt.Sprintf("%s: offsets %d to %d were skipped, because their batch has more "+
			"than %d MiB when decompressed.", id, large.Offset, large.NextOffset-1, maxDecompressedBytes>>20))
	}
	switch {
	case failure.Topic == "" && (errors.Is(err, context.DeadlineExceeded) || errors.Is(err, context.Canceled)):
		return nil // The poll has ended.
	case errors.Is(err, kerr.OffsetOutOfRange), errors.Is(err, kerr.UnknownTopicID), errors.Is(err, kerr.UnknownTopicOrPartition):
		return errRestart
	case errors.Is(err, kerr.TopicAuthorizationFailed) && failure.Topic != "": // The other topics of a pattern go on.
		c.client.PauseFetchTopics(failure.Topic)
		c.refusal = explain(err, failure.Topic)
		c.problem = c.refusal.Error()
		return c.store(transport.Batch{})
	}
	return explain(err, failure.Topic)
}

// moveTo stores a position together with the gap that explains it, and returns errRestart.
func (c *consumer) moveTo(id partitionID, next int64, gap string) error {
	position := c.positions[id]
	position.Next, position.Epoch = next, noEpoch
	return cmp.Or(c.store(transport.Batch{Positions: []transport.Position{position}, Gaps: []string{gap}}), errRestart)
}

func messageOf(record *kgo.Record) event.Message {
	message := event.Message{
		Binding: event.Kafka, Headers: make([]event.Header, len(record.Headers)), Body: string(record.Value), Time: record.Timestamp,
		Origin: event.Origin{Topic: record.Topic, Partition: new(int64(record.Partition)), Offset: new(record.Offset)},
	}
	message.Origin.BodyIsNull = record.Value == nil
	if record.Key != nil {
		message.Origin.Key = new(string(record.Key))
	}
	for i, header := range record.Headers {
		message.Headers[i] = event.Header{Name: header.Key, Value: string(header.Value), IsNull: header.Value == nil}
	}
	return message
}
