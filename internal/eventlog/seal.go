package eventlog

import (
	"context"
	"errors"
	"math/rand/v2"
	"sync/atomic"
	"time"

	"cloudevent-player/internal/event"
	"cloudevent-player/internal/eventlog/block"
	"cloudevent-player/internal/fault"
	"cloudevent-player/internal/wait"
)

const (
	sealInterval = 10 * time.Millisecond
	idleAfter    = 200 * time.Millisecond
	// retryInterval is the pause after a failure. Searches are complete meanwhile, only slower.
	retryInterval = 10 * time.Second
	// cleanInterval is how often the rows of removed events are deleted, unless a whole block is waiting.
	cleanInterval = 5 * time.Second
	// blocksPerReuse is how many blocks are sealed before the space of their commits is reused.
	blocksPerReuse = 4
	// maxSealerWait is how long one commit waits for a sealer that has fallen behind. It must be enough to seal as many
	// events as one commit of batches brings, or the backlog would still grow.
	maxSealerWait = 500 * time.Millisecond
)

// sealer is the state of the goroutine that moves events into blocks.
type sealer struct {
	// lastUnconverted is the newest event that is stored as the first release stored it, or 0 once there is none.
	lastUnconverted atomic.Int64
	// progressed is notified for each block. isWorking is false during a conversion and after a failure,
	// when commits must not wait for the sealer.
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
	isConverted := false
	for ctx.Err() == nil {
		changed, pause := l.Changed.Next(), sealInterval
		err := fault.CatchPanic(func() error {
			if !isConverted {
				if err := l.convert(ctx); err != nil {
					return err
				}
				isConverted = true
			}
			l.sealer.isWorking.Store(true)
			return errors.Join(l.deleteTrimmed(ctx), l.sealFullBlocks(ctx))
		})
		if err != nil && ctx.Err() == nil {
			l.sealer.isWorking.Store(false)
			l.logger.Warn("cannot seal events or free the space of removed ones; trying again shortly", "error", err)
			pause = retryInterval
		}
		if l.store.Shared { // jitter, so that replicas rarely build the same block
			pause += rand.N(10 * sealInterval) //nolint:gosec // no secret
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
			_ = fault.CatchPanic(func() error { return l.tidyWhileIdle(ctx) }) // none of it is needed, and the next pause tries again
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

// sealNext moves the oldest unsealed events into a block, as many as fit and none after last.
func (l *Log) sealNext(ctx context.Context, encoder *block.Encoder, last int64) error {
	snapshot, rewinds := l.blocks.current(), l.Extent().Rewinds
	var records []*event.Record
	var start int64 // the offset at which the block starts
	span := Span{After: snapshot.sealedUpTo, Before: last + 1, OnLoss: func() { records = nil }}
	for record, err := range l.Events(ctx, span) {
		if err != nil {
			return err
		}
		if len(records) == 0 {
			start = record.EndOffset - int64(record.Size())
		} else if record.EndOffset-start > block.MaxBytes {
			break
		}
		if records = append(records, record); len(records) == block.MaxEvents {
			break
		}
	}
	if len(records) == 0 || l.Extent().Rewinds != rewinds {
		return nil
	}
	records = consecutive(records) // all of them, unless another replica has sealed some and deleted from those
	// The block is made before the transaction, which takes the one writing connection from intake.
	segment := segmentOf(records[0].Seq, records[len(records)-1])
	if err := l.store.AddBlock(ctx, segment, encoder.Encode(records)); err != nil {
		return err
	}
	defer l.sealer.progressed.Notify()
	if err := l.loadSealed(ctx); err != nil || l.blocks.current().sealedUpTo != snapshot.sealedUpTo {
		return err
	}
	wait.Pause(ctx, 10*sealInterval) // the database has changed, and the writing goroutine will catch up with it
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
	if err := l.store.DeleteTrimmed(ctx, oldest); err != nil {
		return err
	}
	l.blocks.update(func(s *blockSnapshot) {
		s.sealed, s.recent = endingFrom(s.sealed, oldest), endingFrom(s.recent, oldest)
		s.withHoles = endingFrom(s.withHoles, oldest)
	})
	l.sealer.cleanedUpTo, l.sealer.cleanedAt = oldest, time.Now()
	return nil
}
