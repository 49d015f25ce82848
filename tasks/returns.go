package tasks

import (
	"context"
	"maps"
	"sync"
	"time"

	"cloudevent-player/internal/event"
	"cloudevent-player/internal/store"
)

const (
	// lingering is how long a finished task goes on counting, since brokers retry for minutes.
	lingering   = 5 * time.Minute
	returnPause = 50 * time.Millisecond
)

// returns reads the log for the events of this process's tasks, whichever replica they came back to.
type returns struct {
	log *store.Log
	// reading guards the cursor.
	reading sync.Mutex
	cursor  int64

	mu    sync.Mutex
	trips map[string]*trip
}

func (r *returns) track(taskID string) *trip {
	r.mu.Lock()
	defer r.mu.Unlock()
	if len(r.trips) >= store.MaxFinishedTasks {
		r.endEarliest()
	}
	r.trips[taskID] = newTrip(taskID)
	return r.trips[taskID]
}

// endEarliest cuts short the counting that has the least time left.
func (r *returns) endEarliest() {
	var earliest *trip
	now, end := time.Now(), time.Now().Add(2*lingering)
	for _, candidate := range r.trips {
		if until := candidate.until(); until.After(now) && until.Before(end) {
			earliest, end = candidate, until
		}
	}
	if earliest != nil {
		earliest.countUntil(now)
	}
}

func (r *returns) forget(taskID string) {
	r.mu.Lock()
	defer r.mu.Unlock()
	delete(r.trips, taskID)
}

func (r *returns) tripOf(taskID string) *trip {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.trips[taskID]
}

func (r *returns) all() map[string]*trip {
	r.mu.Lock()
	defer r.mu.Unlock()
	return maps.Clone(r.trips)
}

func (r *returns) follow(ctx context.Context, counted func()) {
	for ctx.Err() == nil {
		changed := r.log.Changed.Next()
		if r.catchUp(ctx) {
			counted()
		}
		pause(ctx, returnPause)
		select {
		case <-changed:
		case <-ctx.Done():
		}
	}
}

// catchUp reports whether anything came back. After a failure, the next call goes on from the same place.
func (r *returns) catchUp(ctx context.Context) (counted bool) {
	r.reading.Lock()
	defer r.reading.Unlock()
	newest := r.log.Extent().Newest // before the check, or the events of a new task could be passed over
	r.mu.Lock()
	idle := len(r.trips) == 0
	r.mu.Unlock()
	if idle {
		r.cursor = newest
		return false
	}
	for record, err := range r.log.Events(ctx, store.Span{After: r.cursor, Before: newest + 1}) {
		if err != nil {
			break
		}
		if r.cursor = record.Seq; record.Task == "" || record.Mode == event.Imported {
			continue
		}
		if trip := r.tripOf(record.Task); trip != nil {
			trip.arrive(record.ID, record.ReceivedAt)
			counted = true
		}
	}
	return counted
}
