package eventlog

import (
	"context"
	"errors"
	"sync/atomic"
	"time"

	"cloudevent-player/internal/event"
	"cloudevent-player/internal/eventlog/block"
	"cloudevent-player/internal/fault"
	"cloudevent-player/internal/store"
	"cloudevent-player/internal/wait"
)

const (
	sealInterval = 10 * time.Millisecond
	idleAfter    = 200 * time.Millisecond
	// retryInterval is the pause after a failure. Searches are complete meanwhile, only slower.
	retryInterval = 10 * time.Second
	// cleanInterval is how often the rows of removed events are deleted, unless a whole block is waiting.
	cleanInterval = 5 * time.Second
	// claimLifetime is how long the other replicas leave a block to the one that has claimed it.
	// claimPause is how soon they look again.
	claimLifetime = 3 * time.Second
	claimPause    = 40 * time.Millisecond
	// blocksPerReuse is how many blocks are sealed before the space of their commits is reused.
	blocksPerReuse = 4
	// maxSealerWait is how long one commit waits for a sealer that has fallen behind. It must be enough to seal as many
	// events as one commit of batches brings, or the backlog would still grow.
	maxSealerWait = 500 * time.Millisecond
)

// sealer is the state of the goroutine that moves events into blocks.
type sealer struct {
	// progressed is notified for each block. isWorking is false after a failure, when commits must not wait for the sealer.
	progressed wait.Signal
	isWorking  atomic.Bool

	// Only the sealing goroutine uses these.
	encoder      block.Encoder
	sealedBlocks int
	cleanedUpTo  int64
	cleanedAt    time.Time
}

// keepSealing runs until ctx ends.
func (l *Log) keepSealing(ctx context.Context) {
	for ctx.Err() == nil {
		changed, pause := l.Changed.Next(), sealInterval
		err := fault.CatchPanic(func() error {
			l.sealer.isWorking.Store(true)
			return errors.Join(l.deleteTrimmed(ctx), l.sealFullBlocks(ctx), l.sealDamage(ctx))
		})
		if err != nil && ctx.Err() == nil {
			l.sealer.isWorking.Store(false)
			l.logger.Warn("cannot seal events or free the space of removed ones; trying again shortly", "error", err)
			pause = retryInterval
		}
		wait.Pause(ctx, pause)
		if err == nil {
			l.waitForWork(ctx, changed)
		}
	}
}

// waitForWork returns when the log changes, or after about a second.
func (l *Log) waitForWork(ctx context.Context, changed <-chan struct{}) {
	for _, wait := range [...]time.Duration{idleAfter, time.Second} {
		select {
		case <-changed:
			return
		case <-ctx.Done():
			return
		case <-time.After(wait):
			_ = fault.CatchPanic(func() error { return l.tidyWhileIdle(ctx) }) // None of it is needed.
		}
	}
}

// tidyWhileIdle frees the memory that a busy intake needed. It also indexes the unsealed events, which spares the next
// search that work.
func (l *Log) tidyWhileIdle(ctx context.Context) error {
	l.sealer.encoder = block.Encoder{}
	return l.indexRecent(ctx)
}

func (l *Log) unsealedBytes() int64 {
	extent := l.Extent()
	return extent.EndOffset - max(extent.StartOffset, l.blocks.current().sealedOffset)
}

func (l *Log) hasFullBlock() bool {
	return l.unsealedEvents() >= block.MaxEvents || l.unsealedBytes() > block.MaxBytes
}

// waitForSealer slows intake to the sealer's pace, so that a flood cannot fill the disk with uncompressed events.
func (l *Log) waitForSealer(ctx context.Context) {
	for deadline := time.Now().Add(maxSealerWait); l.isSealerBehind(); {
		select {
		case <-l.sealer.progressed.Next():
		case <-time.After(time.Until(deadline)):
			return
		case <-ctx.Done():
			return
		}
	}
}

// isSealerBehind reports whether the next commit would push unsealed events out of the tail.
// The sealer would then have to read them back from the store, and would fall behind further.
func (l *Log) isSealerBehind() bool {
	events, bytes := l.queue.size()
	return l.sealer.isWorking.Load() && l.hasFullBlock() &&
		(l.unsealedEvents()+int64(events) > tailEvents || l.unsealedBytes()+int64(bytes) > tailBytes)
}

func (l *Log) sealFullBlocks(ctx context.Context) error {
	for l.hasFullBlock() {
		if err := l.loadSealed(ctx); err != nil || !l.hasFullBlock() {
			return err
		}
		if isClaimed, err := l.claimNextBlock(ctx); !isClaimed {
			wait.Pause(ctx, claimPause)
			return err
		}
		err := l.sealNext(ctx, &l.sealer.encoder, l.Extent().Newest)
		if err := errors.Join(err, l.deleteTrimmed(ctx)); err != nil {
			return err
		}
		if l.sealer.sealedBlocks++; l.sealer.sealedBlocks%blocksPerReuse == 0 {
			if err := l.store.ReuseCommitSpace(ctx); err != nil {
				return err
			}
		}
	}
	return nil
}

func (l *Log) claimNextBlock(ctx context.Context) (bool, error) {
	if !l.store.Shared {
		return true, nil
	}
	return l.store.ClaimBlock(ctx, l.blocks.current().sealedUpTo, claimLifetime)
}

// sealDamage seals a damaged commit at once, so that every replica knows which events are unreadable.
func (l *Log) sealDamage(ctx context.Context) error {
	if !l.hasUnsealedDamage() {
		return nil
	}
	defer nudge(l.follower.wake)
	return l.sealUpTo(ctx, &l.sealer.encoder, l.Extent().Newest)
}

// blockFiller collects the records of one block.
type blockFiller struct {
	records []*event.Record
	bytes   int
}

// add reports whether a record fits. It must follow the last without a gap.
func (f *blockFiller) add(record *event.Record) bool {
	bytes := record.CountedSize()
	if len(f.records) > 0 {
		last := f.records[len(f.records)-1]
		bytes = max(bytes, int(record.EndOffset-last.EndOffset))
		if len(f.records) == block.MaxEvents || f.bytes+bytes > block.MaxBytes || record.Seq != last.Seq+1 {
			return false
		}
	}
	f.records, f.bytes = append(f.records, record), f.bytes+bytes
	return true
}

// newBlock does not count the holes before oldest. Nobody reads those, so they need not slow down counting.
func newBlock(encoder *block.Encoder, records []*event.Record, oldest int64) store.NewBlock {
	b := store.NewBlock{Block: store.Block{Segment: segmentOf(records)}, Parts: encoder.Encode(records)}
	for _, record := range records {
		if record.IsDeleted() && record.Seq >= oldest {
			b.Holes++
		}
		if record.IsUnreadable {
			b.Unreadable++
		}
		if record.IsUnreadable && record.Original != "" {
			b.Remains = append(b.Remains, []byte(record.Original))
		}
	}
	return b
}

// sealNext moves the oldest unsealed events into a block, as many as fit and none after last.
func (l *Log) sealNext(ctx context.Context, encoder *block.Encoder, last int64) error {
	snapshot, rewinds := l.blocks.current(), l.Extent().Rewinds
	var filling blockFiller
	span := Span{After: snapshot.sealedUpTo, Before: last + 1, OnLoss: func() { filling = blockFiller{} }}
	for record, err := range l.eventsOrTombstones(ctx, span) {
		if err != nil {
			return err
		}
		if !filling.add(record) {
			break
		}
	}
	if len(filling.records) == 0 || l.Extent().Rewinds != rewinds {
		return nil
	}
	if err := l.store.SaveTrim(ctx); err != nil {
		return err
	}
	// The block is made before the transaction, which takes the one writing connection from intake.
	if err := l.store.AddBlock(ctx, newBlock(encoder, filling.records, 0)); err != nil {
		return err
	}
	if err := l.loadSealed(ctx); err != nil || l.blocks.current().sealedUpTo != snapshot.sealedUpTo {
		return err
	}
	wait.Pause(ctx, 10*sealInterval) // The database has changed, and the follower will catch up with it.
	return nil
}

// deleteTrimmed frees the space of the events that retention has removed.
func (l *Log) deleteTrimmed(ctx context.Context) error {
	oldest, sealed := l.Extent().Oldest, l.blocks.current().sealed
	hasWholeBlock := len(sealed) > 0 && sealed[0].Last < oldest
	isDue := hasWholeBlock || oldest-l.sealer.cleanedUpTo >= block.MaxEvents || time.Since(l.sealer.cleanedAt) >= cleanInterval
	if oldest == max(1, l.sealer.cleanedUpTo) && !hasWholeBlock || !isDue {
		return nil
	}
	if err := l.store.SaveTrim(ctx); err != nil {
		return err
	}
	if err := l.store.DeleteTrimmed(ctx, oldest); err != nil {
		return err
	}
	l.blocks.update(func(s *blockSnapshot) {
		s.sealed, s.recent = endingFrom(s.sealed, oldest), endingFrom(s.recent, oldest)
		s.withHoles, s.withUnreadable = endingFrom(s.withHoles, oldest), endingFrom(s.withUnreadable, oldest)
	})
	l.sealer.cleanedUpTo, l.sealer.cleanedAt = oldest, time.Now()
	return nil
}
