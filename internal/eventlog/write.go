package eventlog

import (
	"cmp"
	"context"
	"slices"
	"time"

	"cloudevent-player/internal/event"
	"cloudevent-player/internal/eventlog/block"
	"cloudevent-player/internal/fault"
	"cloudevent-player/internal/store"
)

// maintenanceInterval is how often the limits are applied and other replicas are polled, while no events arrive.
const maintenanceInterval = time.Second

// Append adds the events of a delivery, and returns once they are committed.
func (l *Log) Append(delivery Delivery) error {
	if delivery.isEmpty() {
		return nil
	}
	if l.store.Shared && l.isFailing.Load() { // a silent server would keep each sender waiting for its timeout
		return fault.New(fault.Unavailable, "the store is not available; try again shortly")
	}
	return l.queue.submit(delivery)
}

// keepWriting commits whatever queued up during the previous commit, so groups grow with the load and a lone event never
// waits. After stopping is cancelled it still commits what was accepted.
func (l *Log) keepWriting(stopping context.Context) {
	if err := l.loadDuplicates(stopping); err != nil && stopping.Err() == nil {
		l.logger.Warn("cannot load the index of duplicates; the next commit tries again", "error", err)
	}
	ctx, ticker := context.WithoutCancel(stopping), time.NewTicker(maintenanceInterval)
	defer ticker.Stop()
	changedElsewhere := l.store.LogChangedElsewhere.Next()
	for {
		select {
		case <-ticker.C:
			l.maintain(ctx)
		case <-changedElsewhere:
			changedElsewhere = l.store.LogChangedElsewhere.Next()
		case <-l.queue.wake:
		}
		l.waitForSealer(stopping)
		group, closed := l.queue.take()
		var err error
		if slices.ContainsFunc(group, func(item *queued) bool { return !item.isEmpty() }) {
			err = l.noteHealth(fault.CatchPanic(func() error { return l.commit(ctx, group) }))
		} else if len(group) > 0 || l.store.Shared && !closed {
			err = l.catchUp(ctx)
		}
		for _, item := range group {
			item.done <- cmp.Or(err, item.refusal)
		}
		if closed {
			return
		}
	}
}

func (l *Log) maintain(ctx context.Context) {
	switch limits := l.Retention(); {
	case l.isFailing.Load():
		// A player that is not ready gets no traffic, so nothing else would notice that the store has recovered.
		_ = l.noteHealth(l.store.Probe(ctx))
	case limits.Age > 0, mayExceed(l.Extent(), limits):
		_ = l.noteHealth(l.expire(ctx))
	}
}

// noteHealth logs when writing starts or stops failing, and not for every request in between.
func (l *Log) noteHealth(err error) error {
	switch wasFailing := l.isFailing.Swap(err != nil); {
	case err != nil && !wasFailing:
		l.logger.Error("the store cannot write", "error", err)
	case err == nil && wasFailing:
		l.logger.Info("the store can write again")
	}
	return err
}

// change is a transaction's effect on the log: its extent afterwards, and the records that it adds.
type change struct {
	extent  Extent
	records []*event.Record
}

// write changes the log in one transaction, and only then shows the change to readers.
func (l *Log) write(ctx context.Context, apply func(store.LogTx, *change) error) error {
	var pending change
	err := l.store.WriteLog(ctx, func(tx store.LogTx) error {
		if l.store.Shared {
			head, err := tx.Head()
			if err != nil {
				return err
			}
			if err := l.catchUpTo(ctx, head); err != nil {
				return err
			}
		}
		pending.extent = l.Extent()
		if err := apply(tx, &pending); err != nil || pending.extent == l.Extent() {
			return err
		}
		return tx.Announce()
	})
	if err != nil {
		l.duplicates.undo(pending.records) // so that a sender's retry is no duplicate
	} else if pending.extent != l.Extent() {
		l.publish(pending)
	}
	return err
}

// commit writes a group of deliveries, and applies retention in the same transaction.
func (l *Log) commit(ctx context.Context, group []*queued) error {
	return l.write(ctx, func(tx store.LogTx, pending *change) error {
		if err := l.loadDuplicates(ctx); err != nil {
			return err
		}
		for _, item := range group {
			if err := l.addDelivery(tx, item, pending); err != nil {
				return err
			}
		}
		for commit := range l.commits.encode(pending.records) {
			if err := tx.AddCommit(commit); err != nil {
				return err
			}
		}
		return l.trim(ctx, tx, pending, l.Retention(), 0)
	})
}

func (l *Log) addDelivery(tx store.LogTx, item *queued, pending *change) error {
	if item.Checkpoint != nil {
		if isAccepted, err := item.Checkpoint(tx); err != nil || !isAccepted {
			item.refusal = ErrRefused
			return err
		}
	}
	if len(pending.records) == 0 && len(item.Events) > 0 {
		// A clock that steps back must not break the order that time ranges rely on.
		pending.extent.NewestAt = max(pending.extent.NewestAt, time.Now().UnixMicro())
	}
	eventBytes := l.assignSeqs(item.Delivery, pending)
	if item.Reservation == nil {
		return nil
	}
	return tx.UseReservation(item.Reservation, eventBytes, pending.extent.EndOffset)
}

// assignSeqs adds a delivery's events to the end of a change, and returns their size.
func (l *Log) assignSeqs(delivery Delivery, pending *change) (eventBytes int) {
	extent := &pending.extent
	for i, received := range delivery.Events {
		extent.Newest++
		extent.EndOffset += int64(received.CountedSize() + len(received.Request))
		if i == len(delivery.Events)-1 { // the request counts with the event that retention removes last
			extent.EndOffset += int64(len(delivery.Request))
		}
		received.Request = cmp.Or(delivery.Request, received.Request)
		pending.records = append(pending.records, &event.Record{
			Received: received, Seq: extent.Newest, ReceivedAt: time.UnixMicro(extent.NewestAt), EndOffset: extent.EndOffset,
			DuplicateOf: l.duplicates.add(block.Identity(&received.Event), extent.Newest, extent.Oldest),
		})
		eventBytes += received.Size()
	}
	return eventBytes
}

// publish shows a committed change to readers.
func (l *Log) publish(committed change) {
	observe := l.observer.Load()
	for _, record := range committed.records {
		if observe != nil {
			(*observe)(record)
		}
		l.large.share(record)
	}
	l.tail.advance(committed.extent, committed.records)
	l.Changed.Notify()
}
