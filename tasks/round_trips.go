package tasks

import (
	"maps"
	"sync"
	"time"

	"cloudevent-player/internal/event"
	"cloudevent-player/internal/store"
)

// roundTripGracePeriod is how long a finished task keeps counting returned events, since brokers retry for minutes.
const roundTripGracePeriod = 5 * time.Minute

// roundTrips holds the trackers of this process's tasks, and passes them the events that reach the log through any replica.
type roundTrips struct {
	mu       sync.Mutex
	byTaskID map[string]*roundTripTracker
	// byMarker has the same trackers, keyed by the part of the task's id that the ids of its events share.
	byMarker map[string]*roundTripTracker
}

func (r *roundTrips) track(taskID string) *roundTripTracker {
	r.mu.Lock()
	defer r.mu.Unlock()
	if len(r.byTaskID) >= store.MaxFinishedTasks {
		r.endEarliest()
	}
	r.byTaskID[taskID] = newRoundTripTracker(taskID)
	r.byMarker[markerOf(taskID)] = r.byTaskID[taskID]
	return r.byTaskID[taskID]
}

// endEarliest stops the tracker whose deadline is nearest, to make room for a new one.
func (r *roundTrips) endEarliest() {
	var earliest *roundTripTracker
	now := time.Now()
	end := now.Add(2 * roundTripGracePeriod)
	for _, candidate := range r.byTaskID {
		if deadline := candidate.deadline(); deadline.After(now) && deadline.Before(end) {
			earliest, end = candidate, deadline
		}
	}
	if earliest != nil {
		earliest.setDeadline(now)
	}
}

func (r *roundTrips) forget(taskID string) {
	r.mu.Lock()
	defer r.mu.Unlock()
	delete(r.byTaskID, taskID)
	delete(r.byMarker, markerOf(taskID))
}

func (r *roundTrips) trackerOf(taskID string) *roundTripTracker {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.byTaskID[taskID]
}

func (r *roundTrips) all() map[string]*roundTripTracker {
	r.mu.Lock()
	defer r.mu.Unlock()
	return maps.Clone(r.byTaskID)
}

func (r *roundTrips) isEmpty() bool {
	r.mu.Lock()
	defer r.mu.Unlock()
	return len(r.byTaskID) == 0
}

// observe counts a task's event as returned, or records why an event that resembles one does not count.
func (r *roundTrips) observe(e *event.Record) {
	if r.isEmpty() || e.IsImported() {
		return
	}
	tracker := r.trackerOf(e.Task)
	switch {
	case tracker != nil && tracker.recordArrival(e.ID, e.ReceivedAt):
	case r.recordMismatchIn(e.Body().Bytes, mismatchWrapped, e.Seq):
	case tracker != nil:
		tracker.recordMismatch(mismatchOtherID, e.Seq)
	case e.Task == "":
		r.recordMismatchIn(e.ID, mismatchNoExtension, e.Seq)
	}
}

// recordMismatchIn records a mismatch for the first task whose marker is in text, and reports whether there was one.
func (r *roundTrips) recordMismatchIn(text string, kind mismatchKind, seq int64) bool {
	for marker := range markersIn(text) {
		r.mu.Lock()
		tracker := r.byMarker[marker]
		r.mu.Unlock()
		if tracker != nil {
			tracker.recordMismatch(kind, seq)
			return true
		}
	}
	return false
}
