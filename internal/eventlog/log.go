// Package eventlog is the ordered log of events: committing, reading, searching, retention and sealing.
//
// New events are stored as rows of commits and kept in memory, in the tail. Behind the commit, a sealer moves them into
// blocks, which are compact and quick to search. Readers get the same events wherever those are.
package eventlog

import (
	"cmp"
	"context"
	"log/slog"
	"runtime"
	"sync"
	"sync/atomic"

	"cloudevent-player/internal/config"
	"cloudevent-player/internal/event"
	"cloudevent-player/internal/fault"
	"cloudevent-player/internal/store"
	"cloudevent-player/internal/wait"
)

// Log is the list of events. One goroutine commits to it, and any number read it from their own cursors.
type Log struct {
	// Changed is notified when events are added or removed.
	Changed wait.Signal

	store     *store.Store
	startup   config.Retention
	logger    *slog.Logger
	tail      tail
	large     largeRecords
	blocks    blockList
	queue     queue
	sealer    sealer
	follower  follower
	copies    unsealedCopies
	damage    damage
	budget    budget
	eraser    eraser
	isFailing atomic.Bool
	observer  atomic.Pointer[func(*event.Record)]
	onRewrite atomic.Pointer[func()]
	// These bound how many blocks are being searched, and being read, at once. A search may read while it holds its slot.
	searchSlots, quickSlot, readSlots chan struct{}
	holeSums                          sync.Map
	indexingRecent                    sync.Mutex

	stop    context.CancelFunc
	workers sync.WaitGroup

	// Only the writing goroutine uses this.
	commits commitEncoder
}

// Extent is what the log holds: the events from Oldest to Newest, which is none if Oldest is the greater.
type Extent struct {
	store.LogHead
	// Rewinds counts the times that the database was found to have lost events, whose seqs are then used again.
	Rewinds int
}

// Count returns the number of seqs, which includes those of deleted events.
func (e Extent) Count() int64 { return e.Newest - e.Oldest + 1 }

// Bytes returns the size of the events with their warnings and requests, before compression.
func (e Extent) Bytes() int64 { return e.EndOffset - e.StartOffset }

// Open starts the log of a store, after converting what an earlier release has stored.
// retention holds unless an admin has saved other limits. Close must follow.
func Open(ctx context.Context, db *store.Store, retention config.Retention, logger *slog.Logger) (*Log, error) {
	l := &Log{store: db, startup: retention, logger: logger, budget: newBudget(), quickSlot: make(chan struct{}, 1)}
	l.searchSlots, l.readSlots = make(chan struct{}, searchWorkers(db)), make(chan struct{}, searchWorkers(db))
	l.damage.repairs = map[int64]int{}
	l.queue.wake, l.follower.wake = make(chan struct{}, 1), make(chan struct{}, 1)
	if _, err := db.RestoreNumbers(ctx); err != nil {
		return nil, err
	}
	if err := l.convert(ctx); err != nil {
		return nil, err
	}
	head, err := db.LogHead(ctx)
	if err == nil {
		err = l.restartAt(ctx, Extent{LogHead: head})
	}
	if err == nil {
		err = l.expire(ctx)
	}
	if err != nil {
		return nil, err
	}
	ctx, l.stop = context.WithCancel(context.WithoutCancel(ctx))
	l.workers.Go(func() { l.keepWriting(ctx) })
	l.workers.Go(func() { l.keepFollowing(ctx) })
	l.workers.Go(func() { l.keepSealing(ctx) })
	l.workers.Go(func() { l.keepErasing(ctx) })
	return l, nil
}

// searchWorkers leaves room for the time that a search spends waiting for PostgreSQL.
func searchWorkers(db *store.Store) int {
	if db.Shared {
		return min(2*runtime.GOMAXPROCS(0), 6)
	}
	return min(runtime.GOMAXPROCS(0), 6)
}

// Extent returns what the log holds now.
func (l *Log) Extent() Extent { return l.tail.currentExtent() }

// Retention returns the limits in force.
func (l *Log) Retention() config.Retention { return *cmp.Or(l.store.Overrides().Retention, &l.startup) }

// Observe has observe called, briefly, with each event as it is committed through any replica.
// A cursor would not do, because it misses the events that retention removes first.
func (l *Log) Observe(observe func(*event.Record)) { l.observer.Store(&observe) }

// OnRewrite has notify called, briefly, once stored events have been changed or deleted through any replica.
func (l *Log) OnRewrite(notify func()) { l.onRewrite.Store(&notify) }

// Ready reports whether the store answers, and took the last write.
func (l *Log) Ready(ctx context.Context) error {
	if _, err := l.store.LogHead(ctx); err != nil {
		return err
	}
	if l.isFailing.Load() {
		return fault.New(fault.Unavailable, "the store cannot write")
	}
	return nil
}

// Close commits the events that were accepted, and stops the log's goroutines.
func (l *Log) Close() {
	l.queue.close()
	l.stop()
	l.workers.Wait()
	_ = l.store.SaveTrim(context.Background()) // Without it, the next start applies the limits again.
}
