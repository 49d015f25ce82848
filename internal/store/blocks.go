package store

import (
	"context"
	"database/sql"
	"errors"
	"iter"
	"slices"

	"cloudevent-player/internal/event"
	"cloudevent-player/internal/index"
)

// blocks yields every event of a span as hits: from the stored blocks, and from blocks made on the spot for the rest.
func (l *Log) blocks(ctx context.Context, span Span) iter.Seq2[Hits, error] {
	return func(yield func(Hits, error) bool) {
		stored, rest := l.sealedWithin(span)
		if span.NewestFirst && !l.freshBlocks(ctx, rest, yield) {
			return
		}
		for _, block := range stored {
			part := Span{After: max(block.first-1, span.After), Before: min(block.last+1, span.Before), OnLoss: span.OnLoss}
			part = part.within(l.Extent())
			hits := Hits{Block: l.storedBlock(ctx, block), Rows: rowsFrom(part.After+1-block.first, part.Before-1-block.first)}
			hits.onLoss = span.OnLoss
			if !yield(hits, ctx.Err()) {
				return
			}
		}
		if !span.NewestFirst {
			l.freshBlocks(ctx, rest, yield)
		}
	}
}

// keptBytesPerEvent is the size up to which a part of a block stays in memory.
const keptBytesPerEvent = 4

func (l *Log) storedBlock(ctx context.Context, block sealed) *index.Block {
	return index.Stored(block.first, block.last, func(part index.Part) (content []byte, err error) {
		if kept, ok := block.small.Load(part); ok {
			content, _ = kept.([]byte)
			return content, nil
		}
		err = l.db.row(ctx, `SELECT content FROM index_parts WHERE last_seq = $1 AND part = $2`,
			block.last, string(part)).Scan(&content)
		if errors.Is(err, sql.ErrNoRows) {
			// Another replica may have removed it a moment ago.
			if found, err := readStored(reader{ctx, l.db}, Extent{}); err == nil && block.last < found.Oldest {
				return nil, errGone
			}
			return nil, unavailable(err)
		}
		if err == nil && int64(len(content)) <= keptBytesPerEvent*(block.last-block.first+1) {
			block.small.Store(part, content)
		}
		return content, err
	})
}

// errGone says that retention took a block's events while it was being read.
var errGone = errors.New("the block is no longer held")

// freshBlocks reports whether the caller wants more.
func (l *Log) freshBlocks(ctx context.Context, span Span, yield func(Hits, error) bool) bool {
	for span.count() > 0 {
		records, err := l.readChunk(ctx, span)
		if err != nil {
			yield(Hits{}, err)
			return false
		}
		if len(records) == 0 {
			break
		}
		span = span.past(records[len(records)-1].Seq)
		if span.NewestFirst {
			slices.Reverse(records)
		}
		if !yield(Hits{Block: index.Of(records), Rows: rowsFrom(0, int64(len(records)-1)), records: records}, nil) {
			return false
		}
	}
	return true
}

func rowsFrom(first, last int64) []int {
	rows := make([]int, max(0, last-first+1))
	for i := range rows {
		rows[i] = int(first) + i
	}
	return rows
}

// recordsOf yields the events of some hits, without those that retention has taken meanwhile.
func (l *Log) recordsOf(ctx context.Context, hits Hits, newestFirst bool) iter.Seq2[*event.Record, error] {
	return func(yield func(*event.Record, error) bool) {
		runs := runsOf(hits.Rows)
		if newestFirst {
			slices.Reverse(runs)
		}
		for _, run := range runs {
			for record, err := range l.recordsFrom(ctx, hits, run[0], run[len(run)-1], newestFirst) {
				if err != nil {
					yield(nil, err)
					return
				}
				if _, wanted := slices.BinarySearch(run, int(record.Seq-hits.Block.First)); wanted && !yield(record, nil) {
					return
				}
			}
		}
	}
}

func (l *Log) recordsFrom(ctx context.Context, hits Hits, first, last int, newestFirst bool) iter.Seq2[*event.Record, error] {
	if hits.records == nil {
		return l.Events(ctx, Span{hits.Block.First + int64(first) - 1, hits.Block.First + int64(last) + 1, newestFirst, hits.onLoss})
	}
	return func(yield func(*event.Record, error) bool) {
		order := slices.All(hits.records[first : last+1])
		if newestFirst {
			order = slices.Backward(hits.records[first : last+1])
		}
		for _, record := range order {
			if !yield(record, nil) {
				return
			}
		}
	}
}

// runsOf groups rows that are close together, since reading a few too many is cheaper than another query.
func runsOf(rows []int) [][]int {
	const closeTogether = 8
	var runs [][]int
	start := 0
	for i := range rows {
		if i+1 == len(rows) || rows[i+1]-rows[i] > closeTogether {
			runs, start = append(runs, rows[start:i+1]), i+1
		}
	}
	return runs
}
