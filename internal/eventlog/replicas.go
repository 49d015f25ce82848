package eventlog

import (
	"context"

	"cloudevent-player/internal/eventlog/block"
	"cloudevent-player/internal/store"
)

// Sync returns once this process knows all that any replica had committed when it was called.
// A request that begins with it gets the same answer from every replica, so none needs sticky routing.
func (l *Log) Sync(ctx context.Context) error {
	if !l.store.Shared {
		return nil
	}
	head, err := l.store.LogHead(ctx)
	known := l.Extent()
	if err == nil && (head.Newest > known.Newest || head.Oldest > known.Oldest || head.Deletions > known.Deletions) {
		err = l.queue.submit(Delivery{})
	}
	return err
}

// restartAt forgets what is in memory, and starts again from what the database has.
func (l *Log) restartAt(ctx context.Context, extent Extent) error {
	lastUnconverted, err := l.store.LastUnconverted(ctx)
	if err != nil {
		return err
	}
	l.blocks.reset()
	if err := l.loadSealed(ctx); err != nil {
		return err
	}
	l.sealer.lastUnconverted.Store(lastUnconverted)
	l.duplicates = nil
	l.tail.restart(extent)
	l.large.bySeq.Clear()
	l.Changed.Notify()
	return nil
}

func (l *Log) catchUp(ctx context.Context) error {
	head, err := l.store.LogHead(ctx)
	if err != nil {
		return err
	}
	return l.catchUpTo(ctx, head)
}

// catchUpTo reads what other replicas have committed, and publishes it as though this one had.
func (l *Log) catchUpTo(ctx context.Context, head store.LogHead) error {
	known := l.Extent()
	if head == known.LogHead {
		return nil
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
	if head.Deletions != known.Deletions {
		if err := l.reloadSealed(ctx); err != nil {
			return err
		}
		l.large.bySeq.Clear()
		defer l.large.bySeq.Clear() // for those that readers have taken from the tail meanwhile
	}
	// Events that retention has removed are read too if they are still there, so that the observer sees them.
	for known.Newest < head.Newest {
		records, err := l.readChunk(ctx, Span{After: known.Newest, Before: head.Newest + 1})
		if err != nil {
			return err
		}
		if len(records) == 0 {
			break
		}
		for _, record := range records {
			if l.duplicates != nil {
				l.duplicates.add(block.Identity(&record.Event), record.Seq, known.Oldest)
			}
		}
		last := block.PositionOf(records[len(records)-1])
		known.Newest, known.EndOffset, known.NewestAt = records[len(records)-1].Seq, last.EndOffset, last.Micros
		if known.Newest >= head.Oldest-1 {
			known.Oldest, known.StartOffset = head.Oldest, head.StartOffset
		}
		l.publish(change{known, records})
	}
	if known.LogHead != head {
		l.publish(change{extent: Extent{head, known.Rewinds}})
	}
	return nil
}

// hasLostEvents also detects reused seqs, by comparing the last known event with the stored one.
func (l *Log) hasLostEvents(ctx context.Context, known Extent, head store.LogHead) (bool, error) {
	switch {
	case head.Newest < known.Newest:
		return true, nil
	case known.Count() == 0 || known.Newest < head.Oldest:
		return false, nil
	case head.Newest == known.Newest:
		return head.EndOffset != known.EndOffset || head.NewestAt != known.NewestAt, nil
	}
	records, err := l.readStored(ctx, Span{After: known.Newest - 1, Before: known.Newest + 1})
	expected := block.Position{Micros: known.NewestAt, EndOffset: known.EndOffset}
	return len(records) == 1 && block.PositionOf(records[0]) != expected, err
}
