package eventlog

import (
	"cmp"
	"context"
	"errors"
	"time"

	"golang.org/x/sync/semaphore"

	"cloudevent-player/internal/fault"
)

// All reads together have one budget of memory. It is in two parts, because a read that holds memory for its result may still
// need some to rebuild events, and must not wait for that behind other such reads.
const (
	blockBudgetBytes  = 64 << 20
	resultBudgetBytes = 96 << 20
	// A result of up to freeResultBytes needs no reservation, so that small questions never wait.
	freeResultBytes = 256 << 10
	// minResultBytes is the least that a larger one reserves, so that few have to start again twice.
	minResultBytes = 16 << 20
	maxMemoryWait  = 20 * time.Second
)

type budget struct{ blocks, results *pool }

func newBudget() budget {
	return budget{newPool(blockBudgetBytes), newPool(resultBudgetBytes)}
}

type pool struct {
	size int
	free *semaphore.Weighted
}

func newPool(size int) *pool { return &pool{size, semaphore.NewWeighted(int64(size))} }

// reservation is memory from a pool. One that wants more than the pool has gets all of it, and so runs alone.
type reservation struct {
	pool  *pool
	bytes int
}

func (r *reservation) tryGrowTo(bytes int) bool {
	bytes = min(bytes, r.pool.size)
	if bytes > r.bytes && r.pool.free.TryAcquire(int64(bytes-r.bytes)) {
		r.bytes = bytes
	}
	return bytes <= r.bytes
}

// await first gives back what it has, or two reads could each wait for the other's.
func (r *reservation) await(ctx context.Context, bytes int) error {
	r.release()
	limited, cancel := context.WithTimeout(ctx, maxMemoryWait)
	defer cancel()
	bytes = min(bytes, r.pool.size)
	if r.pool.free.Acquire(limited, int64(bytes)) != nil {
		return cmp.Or(ctx.Err(), error(fault.New(fault.TooMany, "too many large searches are running; try again shortly")))
	}
	r.bytes = bytes
	return nil
}

func (r *reservation) release() {
	if r.bytes > 0 {
		r.pool.free.Release(int64(r.bytes))
		r.bytes = 0
	}
}

var errMustWait = errors.New("the read must wait for memory")

// WithinBudget runs a read whose result grows as it goes on. The read calls hold with the bytes that it has so far, and must
// return any error of that. If the budget has no room, the read is thus ended, and is run again once there is.
// So a read that waits holds no memory.
func (l *Log) WithinBudget(ctx context.Context, read func(hold func(bytes int) error) error) error {
	memory, wanted := reservation{pool: l.budget.results}, 0
	defer memory.release()
	hold := func(bytes int) error {
		if bytes <= max(memory.bytes, freeResultBytes) {
			return nil
		}
		wanted = max(2*bytes, minResultBytes)
		if !memory.tryGrowTo(wanted) {
			return errMustWait
		}
		return nil
	}
	for {
		if err := read(hold); !errors.Is(err, errMustWait) {
			return err
		}
		if err := memory.await(ctx, wanted); err != nil {
			return err
		}
	}
}
