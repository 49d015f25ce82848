package tasks

import (
	"context"
	"sync"
	"time"

	"cloudevent-player/internal/live"
	"cloudevent-player/internal/store"
)

const throttlePause = 250 * time.Millisecond

// throttle keeps a task within its owner's rate_limit. The store keeps the count, so it holds over all their tasks,
// on every replica and across a restart. A task asks for about a second's worth at a time.
type throttle struct {
	store     *store.Store
	ownerID   string
	perMinute int

	mu        sync.Mutex
	allowance store.Allowance
	asked     int
}

// wait returns once some events may be sent, or when ctx ends. It calls held each time that it has to pause.
func (t *throttle) wait(ctx context.Context, events int, held func()) {
	if t.perMinute == 0 {
		return
	}
	t.mu.Lock()
	defer t.mu.Unlock()
	for ctx.Err() == nil {
		lasts := time.Now().Before(t.allowance.Until)
		if lasts && t.allowance.Left >= events {
			t.allowance.Left -= events
			return
		}
		if t.asked -= t.allowance.Left; lasts {
			t.asked *= 2
		}
		t.asked = max(events, min(t.asked, t.perMinute/10))
		// After a failure it is not known whether the rest was taken back, so it is given up.
		t.allowance, _ = t.store.Allow(context.WithoutCancel(ctx), t.ownerID, t.perMinute, t.allowance, events, t.asked)
		if t.allowance.Left == 0 {
			held()
			live.Pause(ctx, throttlePause)
		}
	}
}

// close gives back what was not used. Should that fail, it counts for the rest of its minute.
func (t *throttle) close(ctx context.Context) {
	if t.allowance.Left > 0 {
		_, _ = t.store.Allow(context.WithoutCancel(ctx), t.ownerID, t.perMinute, t.allowance, 0, 0)
	}
}
