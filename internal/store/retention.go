package store

import (
	"context"
	"database/sql"
	"errors"
	"time"

	"cloudevent-player/internal/event"
)

// maxTrim bounds one transaction when a limit was lowered and much must go.
const maxTrim = 50_000

// expire applies the limits without adding anything.
func (l *Log) expire(ctx context.Context) error {
	var cutoff int64
	if age := l.Retention().Age; age > 0 {
		cutoff = time.Now().Add(-age).UnixMicro()
	}
	for {
		var removed int64
		err := l.alter(ctx, func(tx transaction, extent *Extent) ([]*event.Record, error) {
			oldest := extent.Oldest
			err := l.trim(tx, extent, cutoff)
			removed = extent.Oldest - oldest
			return nil, err
		})
		if err != nil || removed < maxTrim {
			return err
		}
	}
}

// trim removes the oldest events until the log is within its limits and has none from before cutoff.
func (l *Log) trim(tx transaction, extent *Extent, cutoff int64) error {
	last, err := l.lastToGo(tx, *extent, cutoff)
	if err != nil || last < extent.Oldest {
		return err
	}
	err = tx.row(`UPDATE log_state
		SET trimmed_seq = $1, trimmed_offset = (SELECT end_offset FROM events WHERE seq = $1)
		RETURNING trimmed_offset`, last).Scan(&extent.startOffset)
	if err != nil {
		return err
	}
	// The lower bound spares PostgreSQL the dead rows before it.
	first := extent.Oldest
	extent.Oldest = last + 1
	return tx.exec(`DELETE FROM events WHERE seq >= $1 AND seq <= $2`, first, last)
}

// lastToGo scans from the oldest event, so it costs no more than the removal that follows.
func (l *Log) lastToGo(tx transaction, extent Extent, cutoff int64) (int64, error) {
	ceiling := min(extent.Newest, extent.Oldest+maxTrim-1)
	first := func(condition string, value int64) (seq int64, err error) {
		err = tx.row(`SELECT seq FROM events WHERE seq >= $3 AND seq <= $1 AND `+condition+` ORDER BY seq LIMIT 1`,
			ceiling, value, extent.Oldest).Scan(&seq)
		if errors.Is(err, sql.ErrNoRows) {
			return ceiling + 1, nil
		}
		return seq, err
	}

	limits := l.Retention()
	last := extent.Newest - limits.Events
	if extent.Bytes() > limits.Bytes {
		enough, err := first(`end_offset >= $2`, extent.endOffset-limits.Bytes)
		if err != nil {
			return 0, err
		}
		last = max(last, min(enough, extent.Newest-1)) // the newest stays, however large
	}
	if cutoff > 0 {
		young, err := first(`received_at >= $2`, cutoff)
		if err != nil {
			return 0, err
		}
		last = max(last, young-1)
	}
	return min(last, ceiling), nil
}
