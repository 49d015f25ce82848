package eventlog

import (
	"cmp"
	"context"
	"time"

	"cloudevent-player/internal/event"
	"cloudevent-player/internal/fault"
	"cloudevent-player/internal/store"
	"cloudevent-player/internal/wait"
)

const maxGroupPause = 2 * time.Millisecond

// Append adds the events of a delivery, and returns once they are committed.
func (l *Log) Append(delivery Delivery) error {
	if delivery.isEmpty() {
		return nil
	}
	if l.store.Shared && l.isFailing.Load() { // A silent server would keep each sender waiting for its timeout.
		return fault.New(fault.Unavailable, "the store is not available; try again shortly")
	}
	return l.queue.submit(delivery)
}

// keepWriting commits whatever queued up during the previous commit, so groups grow with the load and a lone event never
// waits. After stopping is cancelled it still commits what was accepted.
func (l *Log) keepWriting(stopping context.Context) {
	ctx := context.WithoutCancel(stopping)
	for closed := false; !closed; {
		<-l.queue.wake
		l.waitForSealer(stopping)
		var group []*queued
		if group, closed = l.queue.take(); len(group) == 0 {
			continue
		}
		began, followsOthers := time.Now(), false
		err := l.noteHealth(fault.CatchPanic(func() (err error) {
			followsOthers, err = l.commit(ctx, group)
			return err
		}))
		for _, item := range group {
			item.done <- cmp.Or(err, item.refusal)
		}
		// Busy replicas take turns anyway, so the senders that have just been answered get time to join the next group.
		if followsOthers {
			wait.Pause(stopping, min(time.Since(began)/3, maxGroupPause))
		}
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

// commit writes a group of deliveries. It needs to know nothing of the log, so replicas never wait for each other's reading.
// The database gives the events their seqs, and whatever depends on earlier events is derived afterwards.
func (l *Log) commit(ctx context.Context, group []*queued) (followsOthers bool, err error) {
	var added addition
	var end store.LogEnd
	err = l.store.WriteLog(ctx, func(tx store.LogTx) error {
		added.arrival = time.Now().UnixMicro()
		for _, item := range group {
			if err := added.add(tx, item); err != nil {
				return err
			}
		}
		if len(added.records) == 0 {
			return nil
		}
		err := tx.Append(l.commits.encode(added.records), &end)
		for _, use := range added.imports {
			if err == nil {
				err = tx.UseReservation(use.reservation, use.bytes, added.bytes-use.endOffset)
			}
		}
		return err
	})
	if err == nil && len(added.records) > 0 {
		followsOthers = !l.followOwn(ctx, end, added.after(end))
	}
	return followsOthers, err
}

// addition is the events of a commit. Their seqs and offsets count from the end of the log, which is not known yet.
type addition struct {
	records        []*event.Record
	arrival, bytes int64
	imports        []reservationUse
	// firstSeqs are those of the deliveries that ask for theirs.
	firstSeqs []*int64
}

// reservationUse is the events of an import in an addition.
type reservationUse struct {
	reservation *store.Reservation
	bytes       int
	endOffset   int64
}

func (a *addition) add(tx store.LogTx, item *queued) error {
	if item.Checkpoint != nil {
		if isAccepted, err := item.Checkpoint(tx); err != nil || !isAccepted {
			item.refusal = ErrRefused
			return err
		}
	}
	if item.FirstSeq != nil {
		*item.FirstSeq = int64(len(a.records) + 1)
		a.firstSeqs = append(a.firstSeqs, item.FirstSeq)
	}
	eventBytes := 0
	for i, received := range item.Events {
		a.bytes += int64(received.CountedSize() + len(received.Request))
		if i == len(item.Events)-1 { // The request counts with the event that retention removes last.
			a.bytes += int64(len(item.Request))
		}
		eventBytes += received.QuotaSize()
		received.Request = cmp.Or(received.Request, item.Request)
		a.records = append(a.records, &event.Record{
			Received: received, Seq: int64(len(a.records) + 1), ReceivedAt: time.UnixMicro(a.arrival), EndOffset: a.bytes,
		})
	}
	if item.Reservation != nil {
		a.imports = append(a.imports, reservationUse{item.Reservation, eventBytes, a.bytes})
	}
	return nil
}

// after gives the records the places that they have got.
func (a *addition) after(end store.LogEnd) []*event.Record {
	arrival := time.UnixMicro(max(a.arrival, end.NewestAt)) // A clock that steps back must not break the order of time ranges.
	for _, record := range a.records {
		record.Seq, record.EndOffset, record.ReceivedAt = end.Newest+record.Seq, end.EndOffset+record.EndOffset, arrival
	}
	for _, seq := range a.firstSeqs {
		*seq += end.Newest
	}
	return a.records
}
