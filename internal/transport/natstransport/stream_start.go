package natstransport

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/nats-io/nats.go/jetstream"

	"cloudevent-player/internal/transport"
)

// createConsumer sets the consumer and its position. It returns the gaps between that and the stored position.
func (r *streamReader) createConsumer(ctx context.Context, stored []transport.Position) (gaps []string, err error) {
	info := r.stream.CachedInfo()
	if err := r.checkStream(info.Config); err != nil {
		return nil, err
	}
	settings := jetstream.ConsumerConfig{
		Description: transport.ClientName, FilterSubject: r.Topic, AckPolicy: jetstream.AckNonePolicy,
		MemoryStorage: true, Replicas: 1, InactiveThreshold: consumerLifetime,
	}
	if info.Config.Retention == jetstream.InterestPolicy {
		settings.Replicas = 0 // The server demands as many as the stream has.
	}
	if r.Topic == ">" {
		settings.FilterSubject = "" // Older servers refuse a filter that is wider than the stream's subjects.
	}
	if limit := info.Config.ConsumerLimits.InactiveThreshold; limit > 0 {
		settings.InactiveThreshold = min(limit, consumerLifetime)
	}
	r.position, r.identity = transport.Position{Topic: r.Stream}, streamIdentity{created: info.Created}
	first, end := max(1, signed(info.State.FirstSeq)), signed(info.State.LastSeq)+1
	switch i := slices.IndexFunc(stored, func(p transport.Position) bool { return p.Topic == r.Stream }); {
	case i >= 0:
		r.position.Next, gaps = r.resumeAt(stored[i], first, end)
	case r.From.Earliest:
		r.position.Next = first
	case r.From.Time.IsZero():
		r.position.Next = end
	default:
		settings.DeliverPolicy, settings.OptStartTime = jetstream.DeliverByStartTimePolicy, &r.From.Time
	}
	if r.position.Next > 0 {
		settings.DeliverPolicy, settings.OptStartSeq = jetstream.DeliverByStartSequencePolicy, uint64(r.position.Next)
	}
	if r.consumer, err = r.stream.CreateConsumer(ctx, settings); err != nil {
		return nil, err
	}
	created := r.consumer.CachedInfo()
	r.identity.noteSeen(created.Created)
	if r.position.Next == 0 {
		r.position.Next = signed(created.Delivered.Stream) + 1
	}
	r.pending.Store(signed(created.NumPending))
	return gaps, nil
}

// resumeAt returns the stored position if it is between the stream's first message and its end, and otherwise describes the gap.
func (r *streamReader) resumeAt(stored transport.Position, first, end int64) (next int64, gaps []string) {
	switch {
	case !parseStreamIdentity(stored.Generation).matches(r.stream.CachedInfo(), stored.Next):
		return first, []string{fmt.Sprintf("%s: the stream was deleted and created again. Any messages from %d of the old "+
			"stream are lost, and the new one is read from its start.", r.Stream, stored.Next)}
	case stored.Next < first:
		return first, []string{r.describeDeletion(stored.Next, first-1)}
	case stored.Next > end:
		return end, []string{fmt.Sprintf("%s: the broker lost the end of the stream, so reading moved from message %d to %d.",
			r.Stream, stored.Next, end)}
	}
	return stored.Next, nil
}

func (r *streamReader) checkStream(stream jetstream.StreamConfig) error {
	if stream.Retention == jetstream.WorkQueuePolicy {
		return errors.New("the stream " + r.Stream + " is a work queue, so reading it would take messages from its real " +
			"consumer; leave out stream to watch the subject as messages are published")
	}
	// The server accepts a filter that can never match. A stream that copies or renames messages can have any subject.
	hasOnlyOwnSubjects := stream.Mirror == nil && len(stream.Sources) == 0 && stream.SubjectTransform == nil
	if hasOnlyOwnSubjects && !slices.ContainsFunc(stream.Subjects, func(subject string) bool { return overlaps(subject, r.Topic) }) {
		return fmt.Errorf("the stream %s does not store %s; its subjects are %s",
			r.Stream, r.Topic, strings.Join(stream.Subjects, ", "))
	}
	return nil
}

// overlaps reports whether some subject matches both patterns.
func overlaps(a, b string) bool {
	as, bs := strings.Split(a, "."), strings.Split(b, ".")
	for i := range min(len(as), len(bs)) {
		if as[i] == ">" || bs[i] == ">" {
			return true
		}
		if as[i] != bs[i] && as[i] != "*" && bs[i] != "*" {
			return false
		}
	}
	return len(as) == len(bs)
}
