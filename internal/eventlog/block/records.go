package block

import (
	"context"
	"iter"

	"cloudevent-player/internal/event"
)

// Records yields the events of some rows, in the order given, and a tombstone for a hole.
// An error is the last thing that it yields.
func (b *Block) Records(ctx context.Context, rows iter.Seq[int]) iter.Seq2[*event.Record, error] {
	return func(yield func(*event.Record, error) bool) {
		var recordAt func(row int) (*event.Record, error)
		for row := range rows {
			var record *event.Record
			err := ctx.Err()
			if err == nil && recordAt == nil {
				recordAt, err = b.recordReader(ctx, rows)
			}
			if err == nil {
				record, err = recordAt(row)
			}
			if err == nil && b.view != nil && !record.IsDeleted() {
				record, err = b.view.Present(ctx, record)
			}
			if !yield(record, err) || err != nil {
				return
			}
		}
	}
}

func (b *Block) recordReader(ctx context.Context, rows iter.Seq[int]) (func(row int) (*event.Record, error), error) {
	if err := b.reserveMemory(ctx, rows); err != nil {
		return nil, err
	}
	if !b.HasColumns() {
		return func(row int) (*event.Record, error) { return b.records[row], nil }, nil
	}
	positions, err := b.Positions(ctx)
	if err != nil {
		return nil, err
	}
	columns, err := b.allColumns(ctx)
	joiner := newJoiner(columns, b.Len())
	return func(row int) (*event.Record, error) {
		record := positions[row].emptyRecord(b.First + int64(row))
		if damaged := joiner.fill(record, row); len(damaged) > 0 {
			return nil, b.errDamaged(firstColumnPart + int(damaged[0]))
		}
		return record, nil
	}, err
}

// FewRows is the number of small events that can be rebuilt without reserving memory.
const FewRows = 16

// reserveMemory estimates what it takes to go through some rows' events: the decoded columns, and copies of one event.
func (b *Block) reserveMemory(ctx context.Context, rows iter.Seq[int]) error {
	const copies = 3
	if b.reserve == nil {
		return nil
	}
	count, columnBytes, largestBytes := 0, 0, 0
	for row := range rows {
		if !b.HasColumns() {
			largestBytes = max(largestBytes, b.records[row].Size())
		} else if count++; count > FewRows {
			break
		}
	}
	if b.HasColumns() {
		d, err := b.storedDirectory(ctx)
		if err != nil {
			return err
		}
		columnBytes, largestBytes = d.contentBytes, d.largestBytes
	}
	if count <= FewRows && (largestBytes < event.LargeBytes || b.hasOnlySmallEventsIn(ctx, rows)) {
		return nil
	}
	return b.reserve(columnBytes + copies*largestBytes)
}

// hasOnlySmallEventsIn goes by the rows' offsets, which do not tell the size of the first.
func (b *Block) hasOnlySmallEventsIn(ctx context.Context, rows iter.Seq[int]) bool {
	if !b.HasColumns() {
		return false
	}
	positions, err := b.Positions(ctx)
	for row := range rows {
		if err != nil || row == 0 || positions[row].EndOffset-positions[row-1].EndOffset >= event.LargeBytes {
			return false
		}
	}
	return true
}

// allColumns leaves each column compressed until an event needs it.
func (b *Block) allColumns(ctx context.Context) ([]*column, error) {
	if columns, found := b.cache.decodedBlocks.get(cacheKey{block: b.id}).([]*column); found {
		return columns, nil
	}
	d, err := b.storedDirectory(ctx)
	if err != nil {
		return nil, err
	}
	stored, err := b.load(ctx, firstColumnPart, firstColumnPart+firstFieldColumn+len(d.columns)-1)
	if err != nil {
		return nil, err
	}
	columns, bytes := make([]*column, len(stored)), 0
	for number := range columns {
		var ok bool
		if columns[number], ok = readColumn(stored[number]); !ok {
			return nil, b.errDamaged(firstColumnPart + number)
		}
		bytes += columns[number].bytes() + len(stored[number]) + entryOverhead
	}
	b.cache.decodedBlocks.put(cacheKey{block: b.id}, columns, bytes)
	return columns, nil
}

// Holes returns the rows whose events have been deleted or are unreadable.
func (b *Block) Holes(ctx context.Context) (Rows, error) {
	if !b.HasColumns() {
		return b.holes, nil
	}
	return b.flaggedRows(ctx, isHole)
}

// Unreadable returns the holes that damage has made, in a block with columns.
func (b *Block) Unreadable(ctx context.Context) (Rows, error) {
	return b.flaggedRows(ctx, isUnreadable)
}

func (b *Block) flaggedRows(ctx context.Context, flag rowFlag) (Rows, error) {
	d, err := b.storedDirectory(ctx)
	if err != nil {
		return nil, err
	}
	return d.flagged[flag], nil
}
