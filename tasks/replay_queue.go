package tasks

import (
	"context"
	"iter"
	"math"
	"time"

	"cloudevent-player/internal/event"
	"cloudevent-player/internal/fault"
	"cloudevent-player/internal/repair"
)

const (
	// replayBatchBytes is the size at which a batch or a burst is sent even if it is not full.
	replayBatchBytes = 1 << 20
	// batchWindow is how early an event may be sent in order to join a batch, when a replay keeps the original timing.
	batchWindow = 10 * time.Millisecond
	// maxOwnPause keeps one event that is dated 1970 or 2099 from stalling a replay. A longer pause is left out.
	maxOwnPause = time.Hour
)

// replayPlan is a validated replay.
type replayPlan struct {
	plan
	repair repair.Plan
	speed  float64
	// keepsArrivalGaps says that the speed goes by the events' arrivals, and not by their own times.
	keepsArrivalGaps bool
	chosen           selection
	// checkLimits fails once the limits under which the events were chosen no longer hold.
	checkLimits func(context.Context) error
}

// replayed is a stored event and what is sent for it, or else why it cannot be sent.
type replayed struct {
	record     *event.Record
	prepared   event.Received
	notCarried []string
	err        error
}

func (p *replayPlan) prepare(record *event.Record, id, taskID string) replayed {
	edits := p.repair
	if p.tracksRoundTrip {
		edits = edits.WithNewID(id, taskID)
	}
	prepared, notCarried, err := edits.Prepare(record)
	return replayed{record, prepared, notCarried, err}
}

// orderKey returns the key whose events must be sent one after the other.
func (r *replayed) orderKey() *string {
	switch origin := r.record.Origin; {
	case origin != nil && origin.IsWithheld: // Any two such events could share a key.
		return new("")
	case r.prepared.Carrier != nil && r.prepared.Carrier.Origin.Key != nil:
		return r.prepared.Carrier.Origin.Key
	}
	return r.record.KafkaKey()
}

// replayQueue gives the events that a replay has not sent yet.
type replayQueue struct {
	*replayPlan
	taskID string
	pull   func() (*event.Record, error, bool)
	// deletions is the log's count of them when the replay began.
	deletions int64
	// latest is the latest time of an event so far, and elapsed the part of the time up to it that is waited for.
	latest  time.Time
	elapsed float64
	// peeked is the next event, if its record is set.
	peeked replayed
}

func (p *replayPlan) openQueue(ctx context.Context, taskID string) (func(first, limit int) (eventGroup, error), func()) {
	pull, done := iter.Pull2(p.chosen.records(ctx))
	queue := &replayQueue{replayPlan: p, taskID: taskID, pull: pull, deletions: p.chosen.events.Extent().Deletions}
	return func(first, limit int) (eventGroup, error) { return queue.nextGroup(ctx, first, limit) }, done
}

func (q *replayQueue) nextGroup(ctx context.Context, first, limit int) (eventGroup, error) {
	events, err := q.take(limit)
	if err != nil {
		return eventGroup{}, err
	}
	group := eventGroup{first: first, count: len(events), offset: q.offsetOf(first, events[0].record)}
	group.seqs = make([]int64, len(events))
	for i := range events {
		group.seqs[i], group.notCarried = events[i].record.Seq, addNotes(group.notCarried, events[i].notCarried)
		if q.concurrency == 1 {
			continue
		}
		if key := events[i].orderKey(); key != nil {
			group.keys = append(group.keys, *key)
		}
	}
	if err := events[0].err; err != nil {
		group.failure = err.Error()
	}
	group.check = func() error { return q.checkLimits(ctx) }
	group.event = func(index int, id string, _ time.Time) (event.Received, error) {
		next := &events[index]
		if q.chosen.events.Extent().Deletions != q.deletions { // The record may have been read long before it is due.
			if _, err := q.chosen.events.Get(ctx, next.record.Seq); err != nil {
				return event.Received{}, fault.From(err)
			}
		}
		if q.tracksRoundTrip { // The id holds the time of sending, so it was not known before.
			*next = q.prepare(next.record, id, q.taskID)
		}
		return next.prepared, next.err
	}
	return group, nil
}

// offsetOf returns when the event at a position is due, from the start of the task.
func (q *replayQueue) offsetOf(position int, record *event.Record) time.Duration {
	switch {
	case q.speed > 0:
		pause := q.timeOf(record).Sub(q.latest).Seconds() / q.speed
		if isJump := !q.keepsArrivalGaps && math.Abs(pause) > maxOwnPause.Seconds(); position == 1 || isJump {
			q.latest = q.timeOf(record)
		} else if pause > 0 {
			q.latest, q.elapsed = q.timeOf(record), q.elapsed+pause
		}
		return seconds(q.elapsed)
	case q.targetRate > 0:
		return seconds(float64(position-1) / q.targetRate)
	}
	return 0
}

// timeOf returns the time whose gaps a replay at a speed keeps.
func (q *replayQueue) timeOf(record *event.Record) time.Time {
	if q.keepsArrivalGaps {
		return record.ReceivedAt
	}
	return record.OwnTime()
}

func (q *replayQueue) take(limit int) (events []replayed, err error) {
	events = make([]replayed, 0, min(limit, 1024))
	for size := 0; len(events) < limit && size < min(replayBatchBytes, maxInFlightBytes/q.concurrency); {
		if q.peeked.record == nil {
			record, err, ok := q.pull()
			if !ok {
				return nil, errEventsDeleted
			}
			if err != nil {
				return nil, fault.From(err)
			}
			q.peeked = q.prepare(record, "id", q.taskID)
		}
		if len(events) > 0 && !q.canGoTogether(&events[0], &q.peeked) {
			break
		}
		events = append(events, q.peeked)
		size += q.peeked.record.CountedSize()
		q.peeked = replayed{}
	}
	return events, nil
}

// canGoTogether requires one specversion per batch. An event that cannot be sent stays alone, so that only it fails.
func (q *replayQueue) canGoTogether(first, next *replayed) bool {
	switch {
	case first.err != nil || next.err != nil:
		return false
	case q.mode != event.Batch:
		return true
	case q.speed > 0 && q.timeOf(next.record).Sub(q.timeOf(first.record)) > seconds(q.speed*batchWindow.Seconds()):
		return false
	}
	return first.prepared.SpecVersion == next.prepared.SpecVersion &&
		first.prepared.CheckStructured() == nil && next.prepared.CheckStructured() == nil
}
