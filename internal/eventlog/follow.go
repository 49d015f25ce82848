package eventlog

import (
	"context"
	"sync"
	"sync/atomic"
	"time"

	"cloudevent-player/internal/event"
	"cloudevent-player/internal/eventlog/block"
	"cloudevent-player/internal/fault"
	"cloudevent-player/internal/store"
	"cloudevent-player/internal/wait"
)

const (
	// maintenanceInterval is how often the limits are applied and the database is polled, while no events arrive.
	maintenanceInterval = time.Second
	// followPause makes a replica read the commits of busy others several at a time. From busyEvents in one round, which is
	// thousands a second, it takes busyPause instead, to leave more of the database's time for the commits.
	followPause, busyPause = 25 * time.Millisecond, 100 * time.Millisecond
	busyEvents             = 200
)

// follower is the state for bringing committed events into memory, in order, whichever replica has committed them.
type follower struct {
	wake chan struct{}
	// hasNews says that the other replicas have not been told of a commit.
	hasNews atomic.Bool

	// reading is held by the one goroutine that reads from the database to catch up. A commit never waits for it.
	reading sync.Mutex
	// advancing is held to change the extent or duplicates, which is nil until it has been loaded.
	advancing  sync.Mutex
	duplicates *duplicateIndex
}

// keepFollowing runs until ctx ends.
func (l *Log) keepFollowing(ctx context.Context) {
	ticker := time.NewTicker(maintenanceInterval)
	defer ticker.Stop()
	for changedElsewhere := l.store.LogChangedElsewhere.Next(); ; {
		isMaintenanceDue := false
		select {
		case <-ctx.Done():
			return
		case <-ticker.C:
			isMaintenanceDue = true
		case <-changedElsewhere:
		case <-l.follower.wake:
		}
		changedElsewhere = l.store.LogChangedElsewhere.Next()
		// After a failure of any of these, the next round tries again.
		if l.follower.hasNews.Swap(false) {
			_ = l.store.AnnounceCommits(ctx)
		}
		known := l.Extent().Newest
		_ = fault.CatchPanic(func() error { return l.Refresh(ctx) })
		pause := followPause
		if l.Extent().Newest-known >= busyEvents {
			pause = busyPause
		}
		if isMaintenanceDue {
			l.maintain(ctx)
		}
		wait.Pause(ctx, pause)
	}
}

func (l *Log) maintain(ctx context.Context) {
	if l.isFailing.Load() {
		// A player that is not ready gets no traffic, so nothing else would notice that the store has recovered.
		_ = l.noteHealth(l.store.Probe(ctx))
	} else if err := fault.CatchPanic(func() error { return l.expire(ctx) }); err != nil && ctx.Err() == nil {
		_ = l.noteHealth(err)
	}
}

// followOwn shows the records that this process has just committed after an end of the log. If it does not know all events
// before them, it reports false, and they are read back from the database with those.
func (l *Log) followOwn(ctx context.Context, end store.LogEnd, records []*event.Record) (isFollowed bool) {
	l.follower.advancing.Lock()
	isFollowed = end.Is(l.Extent().LogEnd) && l.advance(ctx, records) == nil
	l.follower.advancing.Unlock()
	if l.store.Shared {
		l.follower.hasNews.Store(true)
		nudge(l.follower.wake)
	} else if !isFollowed {
		_ = l.Refresh(ctx) // The events are committed all the same, and the next round shows them.
	}
	return isFollowed
}

// advance derives what depends on earlier events, and shows some records to readers. advancing must be held.
func (l *Log) advance(ctx context.Context, records []*event.Record) error {
	if err := l.loadDuplicates(ctx); err != nil {
		return err
	}
	extent, observe := l.Extent(), l.observer.Load()
	for i, record := range records {
		if record.IsDeleted() {
			continue
		}
		if earlier := l.noteCopy(l.follower.duplicates, record, extent.Oldest); earlier != record.DuplicateOf {
			record = new(*record) // A reader may share one that came from the database.
			record.DuplicateOf, records[i] = earlier, record
		}
		if observe != nil {
			(*observe)(record)
		}
		l.large.share(record)
	}
	last := records[len(records)-1]
	extent.LogEnd = store.LogEnd{Newest: last.Seq, EndOffset: last.EndOffset, NewestAt: last.ReceivedAt.UnixMicro()}
	l.tail.advance(extent, records)
	l.copies.forgetUpTo(max(l.blocks.current().sealedUpTo, extent.Oldest-1))
	_, _ = l.trim(ctx, l.Retention(), 0) // The next maintenance tries again, and reports a failure.
	l.Changed.Notify()
	return nil
}

// Sync returns once this process knows all that any replica had committed when it was called.
// A request that begins with it gets the same answer from every replica, so none needs sticky routing.
func (l *Log) Sync(ctx context.Context) error {
	if !l.store.Shared {
		return nil
	}
	return l.Refresh(ctx)
}

// Refresh brings what is in memory up to date with the database, as it must be after a deletion.
func (l *Log) Refresh(ctx context.Context) error {
	known := l.Extent() // It is read first, so the head can be behind it only if the database has lost events.
	head, err := l.store.LogHead(ctx)
	if err != nil || head.Is(known.LogEnd) && known.includes(head) {
		return err
	}
	l.follower.reading.Lock()
	defer l.follower.reading.Unlock()
	ctx = context.WithoutCancel(ctx) // Others wait for the same work.
	switch current := l.Extent(); {
	case current.Rewinds != known.Rewinds, head.Newest > known.Newest && current.includes(head):
		return nil
	case head.Newest > current.Newest:
		known = current
	}
	hasLostEvents, err := l.hasLostEvents(ctx, known, head)
	if err != nil {
		return err
	}
	if hasLostEvents {
		l.logger.Warn("the database has lost its latest events, as after a restore or a failover",
			"had", known.Newest, "has", head.Newest)
		return l.restartAt(ctx, Extent{head, known.Rewinds + 1})
	}
	return l.catchUpTo(ctx, head)
}

// includes reports whether a head has nothing that is new.
func (e Extent) includes(head store.LogHead) bool {
	return e.Newest >= head.Newest && e.Oldest >= head.Oldest && e.Deletions >= head.Deletions
}

// hasLostEvents also detects reused seqs, by comparing the last known event with the stored one.
func (l *Log) hasLostEvents(ctx context.Context, known Extent, head store.LogHead) (bool, error) {
	switch {
	case head.Newest <= known.Newest:
		return !head.Is(known.LogEnd), nil
	case known.Count() == 0 || known.Newest < head.Oldest:
		return false, nil
	}
	records, err := l.readStored(ctx, Span{After: known.Newest - 1, Before: known.Newest + 1})
	expected := block.Position{Micros: known.NewestAt, EndOffset: known.EndOffset}
	return len(records) == 1 && !records[0].IsUnreadable && block.PositionOf(records[0]) != expected, err
}

// catchUpTo reads what other replicas have committed, and shows it as though this one had.
func (l *Log) catchUpTo(ctx context.Context, head store.LogHead) error {
	if head.Deletions > l.Extent().Deletions {
		if err := l.reloadSealed(ctx); err != nil {
			return err
		}
		l.large.bySeq.Clear()
		defer l.large.bySeq.Clear() // Readers may have taken some from the tail meanwhile.
		if notify := l.onRewrite.Load(); notify != nil {
			defer (*notify)()
		}
	}
	// Events that retention has removed are read too if they are still there, so that the observer sees them.
	for newest := l.Extent().Newest; newest < head.Newest; newest = l.Extent().Newest {
		records, err := l.readStored(ctx, Span{After: newest, Before: head.Newest + 1})
		if err == nil && len(records) > 0 {
			err = l.advanceFrom(ctx, newest, records)
		}
		if err != nil {
			return err
		}
		if len(records) == 0 {
			break
		}
	}
	l.adopt(head)
	return nil
}

// advanceFrom does nothing if this process has shown the same records meanwhile, as its own.
func (l *Log) advanceFrom(ctx context.Context, newest int64, records []*event.Record) error {
	l.follower.advancing.Lock()
	defer l.follower.advancing.Unlock()
	if l.Extent().Newest != newest {
		return nil
	}
	return l.advance(ctx, records)
}

// adopt takes over what a head has beyond the events that could be read.
func (l *Log) adopt(head store.LogHead) {
	l.follower.advancing.Lock()
	defer l.follower.advancing.Unlock()
	extent := l.Extent()
	if extent.includes(head) {
		return
	}
	if head.Newest > extent.Newest {
		extent.LogEnd = head.LogEnd
	}
	if head.Oldest > extent.Oldest {
		extent.Oldest, extent.StartOffset = head.Oldest, head.StartOffset
	}
	extent.Deletions = max(extent.Deletions, head.Deletions)
	l.tail.advance(extent, nil)
	l.Changed.Notify()
}

// restartAt forgets what is in memory, and starts again from what the database has.
func (l *Log) restartAt(ctx context.Context, extent Extent) error {
	l.follower.advancing.Lock()
	defer l.follower.advancing.Unlock()
	l.blocks.reset()
	if err := l.loadSealed(ctx); err != nil {
		return err
	}
	l.follower.duplicates = nil
	l.store.ForgetTrim()
	l.damage.forgetCommits()
	l.tail.restart(extent)
	l.large.bySeq.Clear()
	defer l.Changed.Notify()
	return l.loadDuplicates(ctx)
}
