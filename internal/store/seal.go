package store

import (
	"context"
	"database/sql"
	"slices"
	"time"

	"cloudevent-player/internal/event"
	"cloudevent-player/internal/index"
)

const (
	// blockBytes closes a block early when its events are large.
	blockBytes = 2 << 20
	sealPause  = 20 * time.Millisecond
)

// sealed is the range of seqs of a stored block.
type sealed struct{ first, last int64 }

func (l *Log) loadSealed(ctx context.Context) error {
	var blocks []sealed
	l.sealed.Store(&blocks)
	return l.db.each(ctx, func(rows *sql.Rows) error {
		var block sealed
		err := rows.Scan(&block.first, &block.last)
		blocks = append(blocks, block)
		return err
	}, `SELECT first_seq, last_seq FROM index_parts WHERE part = $1 ORDER BY last_seq`, string(index.Times))
}

// keepSealing stores the blocks of committed events. It may lag or fail: a search makes the missing ones itself.
func (l *Log) keepSealing(ctx context.Context) {
	var triedAt int64 // the log's size in bytes when last there was not enough for a block
	for {
		changed, pause := l.Changed.Next(), sealPause
		extent := l.Extent()
		err := l.dropSealed(ctx, extent.Oldest)
		if err == nil && (l.Unindexed() >= index.MaxEvents || extent.endOffset-triedAt >= blockBytes) {
			triedAt, err = extent.endOffset, l.sealAll(ctx)
		}
		if err != nil && ctx.Err() == nil {
			l.logger.Warn("cannot store the search index, so searches are slower", "error", err)
			pause = 10 * time.Second
		}
		select {
		case <-time.After(pause):
		case <-ctx.Done():
		}
		select {
		case <-changed:
		case <-ctx.Done():
			return
		}
	}
}

// Unindexed returns how many of the newest events are in no stored block.
func (l *Log) Unindexed() int64 {
	return Span{After: lastOf(*l.sealed.Load())}.within(l.Extent()).count()
}

func lastOf(blocks []sealed) int64 {
	if len(blocks) == 0 {
		return 0
	}
	return blocks[len(blocks)-1].last
}

func (l *Log) sealAll(ctx context.Context) error {
	var records []*event.Record
	size := 0
	for record, err := range l.Events(ctx, Span{After: lastOf(*l.sealed.Load())}) {
		if err != nil {
			return err
		}
		if len(records) > 0 && record.Seq != records[len(records)-1].Seq+1 {
			records, size = nil, 0 // retention has overtaken the reading
		}
		records, size = append(records, record), size+len(record.JSON)
		if len(records) == index.MaxEvents || size >= blockBytes {
			if err := l.seal(ctx, records); err != nil {
				return err
			}
			records, size = nil, 0
		}
	}
	return nil
}

func (l *Log) seal(ctx context.Context, records []*event.Record) error {
	block := sealed{records[0].Seq, records[len(records)-1].Seq}
	// The work is done before the one writing connection is taken from the sink.
	parts := index.Parts()
	contents := make([][]byte, len(parts))
	for i, part := range parts {
		contents[i] = index.Encode(part, records)
	}
	ctx = context.WithoutCancel(ctx) // an interrupted write would cost the writer its connection
	err := l.db.write(ctx, func(tx *sql.Tx) (err error) {
		for i := 0; i < len(parts) && err == nil; i++ {
			_, err = tx.ExecContext(ctx, `INSERT INTO index_parts (last_seq, part, first_seq, content) VALUES ($1, $2, $3, $4)`,
				block.last, string(parts[i]), block.first, contents[i])
		}
		return err
	})
	if err == nil {
		l.sealed.Store(new(append(*l.sealed.Load(), block))) // readers never look past their own length
	}
	return err
}

// dropSealed removes the blocks all of whose events retention has taken.
func (l *Log) dropSealed(ctx context.Context, oldest int64) error {
	for blocks := *l.sealed.Load(); len(blocks) > 0 && blocks[0].last < oldest && ctx.Err() == nil; blocks = blocks[1:] {
		if err := l.db.exec(context.WithoutCancel(ctx), `DELETE FROM index_parts WHERE last_seq = $1`, blocks[0].last); err != nil {
			return err
		}
		l.sealed.Store(new(blocks[1:]))
	}
	return nil
}

// sealedWithin returns the stored blocks that overlap a span, in its order, and the rest of the span, which is newer.
func (l *Log) sealedWithin(span Span) (blocks []sealed, rest Span) {
	all := *l.sealed.Load()
	rest = span
	rest.After = max(span.After, lastOf(all))
	if span.After >= lastOf(all) {
		return nil, rest
	}
	for _, block := range all {
		if block.last > span.After && block.first < span.Before {
			blocks = append(blocks, block)
		}
	}
	if span.NewestFirst {
		slices.Reverse(blocks)
	}
	return blocks, rest
}
