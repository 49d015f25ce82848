package eventlog

import (
	"errors"
	"runtime"
	"sync"

	"cloudevent-player/internal/event"
	"cloudevent-player/internal/fault"
	"cloudevent-player/internal/store"
)

const (
	maxQueuedBytes = 64 << 20
	// fullGroup is the number of deliveries from which a commit waits for no more.
	fullGroup = 256
)

// Delivery is events that are stored together or not at all.
type Delivery struct {
	// Request brought all of the events. If it is empty, each event has its own.
	Request event.Request
	Events  []event.Received
	// Reservation is the quota that imported events count against, and nil for others.
	Reservation *store.Reservation
	// Checkpoint, if set, runs in the commit's transaction before the events are added, as to store a broker's position.
	// If it returns false, the events are left out and Append returns ErrRefused. An error fails the whole commit.
	Checkpoint func(store.LogTx) (bool, error)
	// FirstSeq, if set, receives the seq of the first event. It holds only if Append succeeds.
	FirstSeq *int64
}

// ErrRefused says that a delivery's Checkpoint returned false.
var ErrRefused = errors.New("the checkpoint refused the delivery")

func (d Delivery) isEmpty() bool { return len(d.Events) == 0 && d.Checkpoint == nil }

// queued is a delivery that waits for its commit.
type queued struct {
	Delivery
	done    chan error
	refusal error
}

// queue holds the deliveries for the next commit.
type queue struct {
	mu      sync.Mutex
	waiting []*queued
	events  int
	bytes   int
	closed  bool
	wake    chan struct{}
}

// submit returns once the writing goroutine has dealt with the delivery.
func (q *queue) submit(delivery Delivery) error {
	item, bytes := &queued{Delivery: delivery, done: make(chan error, 1)}, len(delivery.Request)
	for i := range delivery.Events {
		bytes += delivery.Events[i].CountedSize() + len(delivery.Events[i].Request)
	}
	if err := q.add(item, bytes); err != nil {
		return err
	}
	nudge(q.wake)
	return <-item.done
}

func (q *queue) add(item *queued, bytes int) error {
	q.mu.Lock()
	defer q.mu.Unlock()
	switch {
	case q.closed:
		return fault.New(fault.Unavailable, "the player is shutting down")
	case bytes > 0 && q.bytes > 0 && q.bytes+bytes > maxQueuedBytes:
		return fault.New(fault.TooMany, "the store cannot keep up; try again shortly")
	}
	q.waiting = append(q.waiting, item)
	q.events += len(item.Events)
	q.bytes += bytes
	return nil
}

// size returns how much is waiting.
func (q *queue) size() (events, bytes int) {
	q.mu.Lock()
	defer q.mu.Unlock()
	return q.events, q.bytes
}

// take empties the queue. It first lets the requests that are ready to run join, since a commit costs as much as many
// events do. If there are none, it does not wait.
func (q *queue) take() (group []*queued, closed bool) {
	q.mu.Lock()
	defer q.mu.Unlock()
	for seen := 0; len(q.waiting) > seen && len(q.waiting) < fullGroup; {
		seen = len(q.waiting)
		q.mu.Unlock()
		runtime.Gosched()
		q.mu.Lock()
	}
	group, q.waiting, q.events, q.bytes = q.waiting, nil, 0, 0
	return group, q.closed
}

func (q *queue) close() {
	q.mu.Lock()
	q.closed = true
	q.mu.Unlock()
	nudge(q.wake)
}

// nudge wakes the goroutine that reads from a channel with room for one, or makes it go round once more.
func nudge(wake chan<- struct{}) {
	select {
	case wake <- struct{}{}:
	default:
	}
}
