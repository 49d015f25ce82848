package eventlog

import (
	"context"
	"sync/atomic"
	"time"
)

const (
	// timeSlice is how long a search may keep a slot while it works on one block.
	timeSlice = 5 * time.Millisecond
	// A search that has had slots for less than quickTime may also use a slot that longer ones never get.
	quickTime = 10 * time.Millisecond
	// pausedColumnBytes is what a search reserves to pause while it holds only columns.
	pausedColumnBytes = 2 << 20
)

// turn is the use of one of the log's slots. The slots bound the processors that reading takes, and the memory of the reads
// that are running. Waiters get them in order, and slow work gives its slot up after each time slice, so it holds up nobody
// for long. Such work keeps its memory meanwhile, and so must have reserved that.
type turn struct {
	slots, quickSlot chan struct{}
	// spent adds up the nanoseconds of all turns of one search.
	spent  *atomic.Int64
	memory reservation
	ctx    context.Context //nolint:containedctx // It lives for the work on one block.
	// held is the channel of the slot that it has had since a time, or nil.
	held  chan struct{}
	since time.Time
}

// takeTurn waits for a slot. end must follow.
func (s *Search) takeTurn(ctx context.Context) (*turn, error) {
	l := s.log
	t := &turn{slots: l.searchSlots, quickSlot: l.quickSlot, spent: &s.spent, memory: reservation{pool: l.budget.blocks}, ctx: ctx}
	if !t.acquire() {
		return nil, ctx.Err()
	}
	return t, nil
}

func (t *turn) acquire() bool {
	if t.ctx.Err() != nil {
		return false
	}
	quickSlot := t.quickSlot
	if time.Duration(t.spent.Load()) >= quickTime {
		quickSlot = nil
	}
	select {
	case t.slots <- struct{}{}:
		t.held = t.slots
	case quickSlot <- struct{}{}:
		t.held = quickSlot
	case <-t.ctx.Done():
	}
	t.since = time.Now()
	return t.held != nil
}

func (t *turn) release() {
	if t.held != nil {
		<-t.held
		t.held = nil
		t.spent.Add(int64(time.Since(t.since)))
	}
}

func (t *turn) end() {
	t.release()
	t.memory.release()
}

// reserve waits for memory without the slot. It does nothing once the turn has ended.
func (t *turn) reserve(bytes int) error {
	if t.held == nil || t.memory.tryGrowTo(bytes) {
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
	if t.held != nil && time.Since(t.since) < timeSlice {
		return true
	}
	if t.held != nil && t.memory.bytes == 0 && !t.memory.tryGrowTo(pausedColumnBytes) {
		return t.ctx.Err() == nil
	}
	t.release()
	return t.acquire()
}
