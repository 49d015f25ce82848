package tasks

import (
	"maps"
	"sync"
	"time"

	"cloudevent-player/internal/store"
)

// lingering is how long a finished task goes on counting, since brokers retry for minutes.
const lingering = 5 * time.Minute

// returns hands the generated events that reach the log, through any replica, to this process's trips.
type returns struct {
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

func (r *returns) arrive(e store.Generated) {
	if trip := r.tripOf(e.TaskID); trip != nil {
		trip.arrive(e.ID, e.ReceivedAt)
	}
}
