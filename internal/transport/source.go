package transport

import (
	"context"
	"time"

	"cloudevent-player/internal/endpoint"
	"cloudevent-player/internal/event"
)

// These limit a batch. A single message may be larger.
const (
	MaxBatchMessages = 4096
	MaxBatchBytes    = 4 << 20
)

// ConnectTimeout is how long a source waits for a broker to accept a connection or answer a request.
const ConnectTimeout = 10 * time.Second

// Source reads messages from a broker, without taking them from any other consumer.
type Source interface {
	// Run connects, and reads on from the stored positions until ctx is done or something fails. It calls accept once as soon
	// as it misses no new message, and then for each batch. Its error is in plain words. It may be called again afterwards.
	Run(ctx context.Context, stored []Position, accept func(Batch) error) error
}

// Position is where reading continues in one partition or stream.
type Position struct {
	Topic     string
	Partition int32
	// Generation tells a topic from an earlier one of the same name. It is empty if the broker cannot.
	Generation string
	Next       int64
	// Epoch is Kafka's leader epoch of the last record read, or -1.
	Epoch int32
}

// Batch is what a source has read and found out. Its messages, positions and gaps are stored together or not at all.
type Batch struct {
	Messages []event.Message
	// Positions has those that changed.
	Positions []Position
	// Gaps say in plain words which messages were lost before they could be read.
	Gaps []string
	// Lag is the number of messages that remain to be read, or nil if the protocol does not say.
	Lag *int64
	// Problem says why a part of the source cannot be read, while the rest can.
	Problem string
}

// Topic is a Kafka topic or a JetStream stream.
type Topic struct {
	Name string
	// Partitions is 0 for a stream, and Subjects is empty for a Kafka topic.
	Partitions int
	Subjects   []string
	// Messages is nil if the broker does not say. For Kafka it counts offsets, of which compaction leaves some unused.
	Messages *int64
}

// SourceProtocol is how a kind of broker is read.
type SourceProtocol struct {
	NewSource func(endpoint.Source) Source
	// ListTopics returns what the credentials may see. Its error is in plain words.
	ListTopics func(context.Context, endpoint.Broker) ([]Topic, error)
}
