package eventlog

import (
	"context"
	"time"
)

const (
	// timeSlice is how long a search may keep a slot while it works on one block.
	timeSlice = 5 * time.Millisecond
	// pausedColumnBytes is what a search reserves to pause while it holds only columns.
	pausedColumnBytes = 2 << 20
)

// turn is the use of one of the log's slots. The slots bound the processors that reading takes, and the memory of the reads
// that are running. Waiters get them in order, and slow work gives its slot up after each time slice, so it holds up nobody
// for long. Such work keeps its memory meanwhile, and so must have reserved that.
type turn struct {
	slots  chan struct{}
	ctx    context.Context //nolint:containedctx // It lives for the work on one block.
	since  time.Time
	isHeld bool
	memory reservation
}

// takeTurn waits for a slot. end must follow. The pool may be nil for work that calls neither reserve nor proceed.
func takeTurn(ctx context.Context, slots chan struct{}, from *pool) (*turn, error) {
	t := &turn{slots: slots, ctx: ctx, memory: reservation{pool: from}}
	if !t.acquire() {
		return nil, ctx.Err()
	}
	return t, nil
}

func (t *turn) acquire() bool {
	if t.ctx.Err() != nil {
		return false
	}
	select {
	case t.slots <- struct{}{}:
		t.since, t.isHeld = time.Now(), true
	case <-t.ctx.Done():
	}
	return t.isHeld
}

func (t *turn) release() {
	if t.isHeld {
		<-t.slots
		t.isHeld = false
	}
}

func (t *turn) end() {
	t.release()
	t.memory.release()
}

// reserve waits for memory without the slot. It does nothing once the turn has ended.
func (t *turn) reserve(bytes int) error {
	if !t.isHeld || t.memory.tryGrowTo(bytes) {
		return nil
	}
	t.release()
	if err := t.memory.await(t.ctx, bytes); err != nil {
		return err
	}
	t.acquire()
	return t.ctx.Err()
}

// proceed lets others have a turn if the time slice is over, and reports whether the work is still wanted.
func (t *turn) proceed() bool {
	if t.isHeld && time.Since(t.since) < timeSlice {
		return true
	}
	if t.isHeld && t.memory.bytes == 0 && !t.memory.tryGrowTo(pausedColumnBytes) {
		t.since = time.Now()
		return t.ctx.Err() == nil
	}
	t.release()
	return t.acquire()
}
