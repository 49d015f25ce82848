package tasks

import (
	"context"
	"sync"
)

// keyOrder makes a group of events wait for the earlier groups that share a key with it. The zero value is ready for use.
type keyOrder struct {
	mu sync.Mutex
	// latest has the last unfinished turn of each key.
	latest map[string]*turn
}

// turn is a group's place in the order. A nil turn never waits.
type turn struct {
	order *keyOrder
	keys  []string
	after []chan struct{}
	done  chan struct{}
}

// enter must be called in the order of the groups.
func (o *keyOrder) enter(keys []string) *turn {
	if len(keys) == 0 {
		return nil
	}
	o.mu.Lock()
	defer o.mu.Unlock()
	if o.latest == nil {
		o.latest = map[string]*turn{}
	}
	t := &turn{order: o, keys: keys, done: make(chan struct{})}
	for _, key := range keys {
		if earlier := o.latest[key]; earlier != nil && earlier != t {
			t.after = append(t.after, earlier.done)
		}
		o.latest[key] = t
	}
	return t
}

func (t *turn) wait(ctx context.Context) {
	for i := 0; t != nil && i < len(t.after); i++ {
		select {
		case <-t.after[i]:
		case <-ctx.Done():
		}
	}
}

func (t *turn) leave() {
	if t == nil {
		return
	}
	t.order.mu.Lock()
	defer t.order.mu.Unlock()
	for _, key := range t.keys {
		if t.order.latest[key] == t {
			delete(t.order.latest, key)
		}
	}
	close(t.done)
}
