package eventlog

import (
	"context"
	"time"
)

const progressInterval = 5 * time.Second

// convert moves the events that the first release stored into blocks, and then shrinks the database.
// Each block is one transaction, so a crash loses nothing and the next start goes on from there.
func (l *Log) convert(ctx context.Context) error {
	last, began := l.sealer.lastUnconverted.Load(), time.Now()
	left := func() int64 { return max(0, last-max(l.blocks.current().sealedUpTo, l.Extent().Oldest-1)) }
	total := left()
	if total > 0 {
		l.logger.Info("converting the store to blocks in the background; searches are slower until that is done", "events", total)
	}
	if err := l.store.DeleteOldIndex(ctx); err != nil {
		return err
	}
	for logged := time.Now(); left() > 0; {
		if err := l.sealNext(ctx, &l.sealer.encoder, last); err != nil {
			return err
		}
		if time.Since(logged) >= progressInterval {
			l.logger.Info("converting the store", "percent", 100-100*left()/total, "events_left", left())
			logged = time.Now()
		}
	}
	l.sealer.cleanedAt = time.Time{} // This makes deleteTrimmed due.
	if err := l.deleteTrimmed(ctx); err != nil {
		return err
	}
	l.sealer.lastUnconverted.Store(0)
	// Every start tries this, since an earlier one may have been killed after the last block.
	if err := l.store.FinishUpgrade(ctx); err != nil && ctx.Err() == nil {
		l.noteFailedUpgrade(err)
	}
	if total > 0 {
		bytes, err := l.store.DiskBytes(ctx)
		l.logger.Info("the store is converted", "events", total, "took", time.Since(began).Round(time.Second), "disk_bytes", bytes)
		return err
	}
	return nil
}
