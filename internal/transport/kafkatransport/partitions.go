package kafkatransport

import (
	"cmp"
	"context"
	"encoding/hex"
	"errors"
	"fmt"
	"maps"
	"slices"

	"github.com/twmb/franz-go/pkg/kerr"
	"github.com/twmb/franz-go/pkg/kgo"

	"cloudevent-player/internal/transport"
)

const maxPartitions = 10_000

// startMarker is a position that says only that the source has started on a topic pattern, which it holds as its generation.
// A partition that appears after that is new, and is read from its first record whatever the source's from says.
var startMarker = partitionID{"", -1}

// layout is the partitions that the source's topics have now.
type layout struct {
	// generations has each partition's topic id.
	generations map[partitionID]string
	// readable are the partitions that have a leader, in order.
	readable []partitionID
	// problem is why others cannot be read. isIncomplete means that they exist.
	problem      error
	isIncomplete bool
}

// refresh assigns the partitions that are not assigned yet, and updates the lag.
func (c *consumer) refresh(ctx context.Context) error {
	ctx, cancel := context.WithTimeout(ctx, transport.ConnectTimeout)
	defer cancel()
	current, err := c.describe(ctx)
	if err != nil {
		return err
	}
	for id := range c.ends {
		if generation, exists := current.generations[id]; !exists || isRecreated(c.positions[id].Generation, generation) {
			return errRestart
		}
	}
	ends, err := listOffsets(ctx, c.client, current.readable, latestOffset, readUncommitted)
	if len(ends) == 0 && err != nil {
		return explain(err, c.Topic)
	}
	if err != nil {
		current.problem, current.isIncomplete = fmt.Errorf("some partitions cannot be read: %w", explain(err, c.Topic)), true
	}
	var batch transport.Batch
	isFirstStart := c.positions[startMarker].Generation != c.Topic
	if isFirstStart && current.isIncomplete { // The missing partitions would later be taken for new ones.
		return current.problem
	}
	if isFirstStart {
		batch.Positions = []transport.Position{{Partition: startMarker.index, Generation: c.Topic}}
	}
	added := slices.DeleteFunc(current.readable, func(id partitionID) bool {
		_, isAssigned := c.ends[id]
		_, hasEnd := ends[id]
		return isAssigned || !hasEnd
	})
	bounds, err := c.boundsOf(ctx, added, ends, isFirstStart)
	if err != nil {
		return explain(err, c.Topic)
	}
	maps.Copy(c.ends, ends)
	c.problem = ""
	if problem := cmp.Or(c.refusal, current.problem); problem != nil {
		c.problem = problem.Error()
	}
	c.refusal = nil
	c.client.ResumeFetchTopics(c.client.PauseFetchTopics()...)
	return c.assign(batch, added, bounds, current.generations)
}

// assign stores where the partitions start, and only then begins to fetch them.
func (c *consumer) assign(
	batch transport.Batch, added []partitionID, bounds map[partitionID]bounds, generations map[partitionID]string,
) error {
	offsets := map[string]map[int32]kgo.Offset{}
	for _, id := range added {
		position, gap := c.startOf(id, generations[id], bounds[id])
		if position != c.positions[id] {
			batch.Positions = append(batch.Positions, position)
		}
		if gap != "" {
			batch.Gaps = append(batch.Gaps, gap)
		}
		if offsets[id.topic] == nil {
			offsets[id.topic] = map[int32]kgo.Offset{}
		}
		offsets[id.topic][id.index] = kgo.NewOffset().At(position.Next).WithEpoch(position.Epoch)
	}
	if err := c.store(batch); err != nil {
		return err
	}
	c.client.AddConsumePartitions(offsets)
	return nil
}

func (c *consumer) describe(ctx context.Context) (layout, error) {
	topics, err := describeTopics(ctx, c.client, c.Broker)
	if err != nil {
		return layout{}, explain(err, c.Topic)
	}
	current := layout{generations: map[partitionID]string{}}
	if len(topics) == 0 {
		current.problem = fmt.Errorf("no topic that this user may see matches %s yet", c.Topic)
	}
	for _, topic := range topics {
		if err := kerr.ErrorForCode(topic.ErrorCode); err != nil {
			current.problem = explain(err, *topic.Topic)
			current.isIncomplete = current.isIncomplete || !errors.Is(err, kerr.UnknownTopicOrPartition)
		}
		for _, partition := range topic.Partitions {
			id := partitionID{*topic.Topic, partition.Partition}
			current.generations[id] = generationOf(topic.TopicID)
			if partition.Leader >= 0 {
				current.readable = append(current.readable, id)
			} else {
				current.problem, current.isIncomplete = fmt.Errorf("%s has no leader", id), true
			}
		}
	}
	if len(current.generations) > maxPartitions {
		return layout{}, fmt.Errorf("%s has more than %d partitions, which is the limit for one source", c.Topic, maxPartitions)
	}
	slices.SortFunc(current.readable, func(a, b partitionID) int {
		return cmp.Or(cmp.Compare(a.topic, b.topic), cmp.Compare(a.index, b.index))
	})
	return current, nil
}

// startOf returns where to read a partition from, and describes the gap if that is not its stored position.
func (c *consumer) startOf(id partitionID, generation string, b bounds) (position transport.Position, gap string) {
	at := func(next int64) transport.Position {
		return transport.Position{Topic: id.topic, Partition: id.index, Generation: generation, Next: next, Epoch: noEpoch}
	}
	stored, isStored := c.positions[id]
	switch {
	case !isStored:
		return at(b.initial), ""
	case isRecreated(stored.Generation, generation), stored.Next > b.end && generation == "":
		return at(b.start), fmt.Sprintf("%s: the topic was deleted and created again. Any records from offset %d of the old "+
			"topic are lost, and the new one is read from its start.", id, stored.Next)
	case stored.Next < b.start:
		return at(b.start), fmt.Sprintf("%s: the broker deleted offsets %d to %d before they were read.", id, stored.Next, b.start-1)
	case stored.Next > b.end:
		return at(b.end), describeTruncation(id, stored.Next, b.end) + " Any records written since the loss were skipped."
	}
	stored.Generation = cmp.Or(generation, stored.Generation)
	return stored, ""
}

func describeTruncation(id partitionID, readUpTo, next int64) string {
	return fmt.Sprintf("%s: the broker lost the end of its log, so reading moved from offset %d to %d.", id, readUpTo, next)
}

// generationOf returns "" for a broker that is too old to give topics an id.
func generationOf(topicID [16]byte) string {
	if topicID == [16]byte{} {
		return ""
	}
	return hex.EncodeToString(topicID[:])
}

func isRecreated(stored, current string) bool {
	return stored != "" && current != "" && stored != current
}
