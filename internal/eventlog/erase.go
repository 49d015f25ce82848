package eventlog

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"sync"
	"time"

	"cloudevent-player/internal/eventlog/block"
	"cloudevent-player/internal/fault"
	"cloudevent-player/internal/store"
	"cloudevent-player/internal/wait"
)

const (
	// eraseInterval is the time between two rounds of erasing. A removed event is gone after the second round at the latest.
	eraseInterval = 20 * time.Second
	// eraseTick is how soon a round follows the start or a deletion. Deletions that follow one another share a round.
	eraseTick = time.Second
	// eraseRetryInterval is the pause after a round that could not finish.
	eraseRetryInterval = 5 * time.Second
)

// Erasure says whether what has been deleted or has expired is gone from the database.
type Erasure struct {
	// IsPending says that something is yet to be erased.
	IsPending bool
	// Obstacle is why the last attempt did not finish, or nil. BlockedSince is when attempts began to end that way.
	Obstacle     error
	BlockedSince time.Time
}

// HasFailed is false for an erasure that only waits for a reader.
func (e Erasure) HasFailed() bool {
	return e.Obstacle != nil && !errors.Is(e.Obstacle, store.ErrBeingRead)
}

// removals stands for all that had been removed at some time. Each number only rises.
type removals struct{ oldest, deletions, cleanups int64 }

// eraser is the state of the goroutine that erases.
type eraser struct {
	mu     sync.Mutex
	erased removals
	// latest is the outcome of the last round. upgrade is that of the one rewrite that an older database needs.
	latest, upgrade Erasure
}

// Erasure returns how far this process is with erasing.
func (l *Log) Erasure() Erasure {
	l.eraser.mu.Lock()
	defer l.eraser.mu.Unlock()
	state := l.eraser.upgrade
	if state.Obstacle == nil {
		state = l.eraser.latest
	}
	state.IsPending = state.Obstacle != nil || l.eraser.erased != l.removals()
	return state
}

func (l *Log) removals() removals {
	extent := l.Extent()
	return removals{extent.Oldest, extent.Deletions, l.store.Cleanups()}
}

// keepErasing runs until ctx ends. A round writes a block again only for events that were already removed at the round
// before. A busy store has dropped their whole block by then, and so rewrites none.
func (l *Log) keepErasing(ctx context.Context) {
	var nextRound, nextAttempt time.Time
	// What was removed before the start may have waited for any time.
	previous := l.removals()
	overdue := previous.oldest
	for wait.Pause(ctx, eraseTick); ctx.Err() == nil; wait.Pause(ctx, eraseTick) {
		switch now, current := time.Now(), l.removals(); {
		case current.deletions != previous.deletions:
			// An admin cannot find removed events to delete them, so those go with any deletion.
			overdue, previous, nextRound = current.oldest, current, now.Add(eraseInterval)
		case !now.Before(nextRound):
			overdue, previous, nextRound = previous.oldest, current, now.Add(eraseInterval)
		case now.Before(nextAttempt):
			continue
		}
		err := fault.CatchPanic(func() error { return l.erase(ctx, overdue) })
		if ctx.Err() != nil {
			return
		}
		l.noteErasure(err)
		nextAttempt = nextRound
		if err != nil {
			nextAttempt = time.Now().Add(eraseRetryInterval)
		}
	}
}

// erase runs one round. It leaves nothing of the events before overdue.
func (l *Log) erase(ctx context.Context, overdue int64) error {
	if age := l.Retention().Age; age > 0 {
		if err := l.store.ExpireRejected(ctx, time.Now().Add(-age)); err != nil {
			return err
		}
	}
	removed := l.removals()
	if removed == l.eraser.erased { // Only this goroutine writes it.
		return nil
	}
	if err := l.store.SaveTrim(ctx); err != nil {
		return err
	}
	head, err := l.store.LogHead(ctx) // After a failover, the database may hold events that this process had removed.
	if err != nil {
		return err
	}
	if removed.oldest, err = l.eraseEvents(ctx, min(removed.oldest, head.Oldest), overdue); err != nil {
		return err
	}
	if err := l.store.Wipe(ctx); err != nil {
		return err
	}
	l.eraser.mu.Lock()
	defer l.eraser.mu.Unlock()
	l.eraser.erased = removed
	return nil
}

// eraseEvents deletes the rows that have only events before oldest. If a row that stays has one before overdue, it also
// takes the removed events out of that row. It returns the oldest seq that is still stored.
func (l *Log) eraseEvents(ctx context.Context, oldest, overdue int64) (int64, error) {
	if err := l.store.DeleteTrimmed(ctx, oldest); err != nil {
		return 0, err
	}
	inCommit, err := l.store.StartOfCommitWith(ctx, oldest)
	if err != nil {
		return 0, err
	}
	var encoder block.Encoder
	if inCommit < min(overdue, oldest) {
		// Sealing leaves removed events out, and deletes their commit.
		if err := cmp.Or(l.loadSealed(ctx), l.sealUpTo(ctx, &encoder, oldest)); err != nil {
			return 0, err
		}
		inCommit = oldest
	}
	inBlock, err := l.startOfBlockWith(ctx, oldest)
	if err != nil {
		return 0, err
	}
	if b := l.blocks.sealedAt(oldest); b != nil && inBlock < min(overdue, oldest) {
		_, err = l.makeHoles(ctx, &encoder, b.Last, b.RowsOf(0, oldest), false)
		inBlock = oldest
	}
	return min(inCommit, inBlock), err
}

// startOfBlockWith returns the first seq before a given one that the same block still has an event for, or the given one.
func (l *Log) startOfBlockWith(ctx context.Context, seq int64) (int64, error) {
	if l.store.Shared { // Another replica may have sealed the block, or erased from it.
		if err := l.reloadSealed(ctx); err != nil {
			return 0, err
		}
	}
	b := l.blocks.sealedAt(seq)
	if b == nil {
		return seq, nil
	}
	holes, err := b.Holes(ctx)
	var unreadable block.Rows // The damaged bytes of these are still stored.
	if err == nil {
		unreadable, err = b.Unreadable(ctx)
	}
	switch {
	case errors.Is(err, errReplaced):
		return l.startOfBlockWith(ctx, seq)
	case errors.Is(err, errRemoved):
		return b.First, nil // The next round wipes what is left of it.
	}
	first := b.First
	for first < seq && holes.Has(int(first-b.First)) && !unreadable.Has(int(first-b.First)) {
		first++
	}
	return first, err
}

// noteErasure logs when erasing starts or stops being held up, and not for every attempt in between.
func (l *Log) noteErasure(err error) {
	l.eraser.mu.Lock()
	defer l.eraser.mu.Unlock()
	switch latest := &l.eraser.latest; {
	case err != nil && latest.Obstacle == nil:
		l.logger.Warn("cannot erase removed events and requests yet; trying again every few seconds", "error", err)
		*latest = Erasure{Obstacle: err, BlockedSince: time.Now()}
	case err != nil:
		latest.Obstacle = err
	case latest.Obstacle != nil:
		l.logger.Info("erasing works again")
		*latest = Erasure{}
	}
}

// noteFailedUpgrade tells admins until the next start. Trying again sooner would pause the sink.
func (l *Log) noteFailedUpgrade(err error) {
	l.logger.Warn("cannot clear the space that an earlier release left in the database; the next start tries again", "error", err)
	l.eraser.mu.Lock()
	defer l.eraser.mu.Unlock()
	l.eraser.upgrade = Erasure{
		Obstacle:     fmt.Errorf("cannot clear the space that an earlier release left; the next start tries again: %w", err),
		BlockedSince: time.Now(),
	}
}
