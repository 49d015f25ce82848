package eventlog

import (
	"cmp"
	"context"

	"cloudevent-player/internal/event"
	"cloudevent-player/internal/eventlog/block"
)

// Derive returns a record with what is derived from its bytes made anew, or nil if that is the same. It must not change the
// record. The result may have room more bytes.
type Derive func(record *event.Record, room int) *event.Record

// Rederive replaces the matches in a span by what derive makes of the stored records, and returns how many have changed, even
// with an error. They keep their seqs, and what they count towards retention. Each block is replaced in one transaction.
func (s *Search) Rederive(ctx context.Context, span Span, derive Derive) (changed int64, err error) {
	l, encoder := s.log, &block.Encoder{}
	span = span.within(l.Extent())
	err = l.sealUpTo(ctx, encoder, span.Before-1)
	for _, b := range endingFrom(l.blocks.current().sealed, span.After+1) {
		if err != nil || b.First >= span.Before {
			break
		}
		var rows block.Rows
		if rows, err = s.chosenRows(ctx, b, span, func(int64) bool { return true }); err == nil && !rows.IsEmpty() {
			var count int64
			count, err = l.rewriteBlock(ctx, encoder, b.Last, true, func(records []*event.Record) int64 {
				return rederiveRows(records, rows, derive)
			})
			changed += count
		}
	}
	if changed == 0 {
		return 0, err
	}
	return changed, cmp.Or(err, l.Refresh(context.WithoutCancel(ctx)))
}

func rederiveRows(records []*event.Record, rows block.Rows, derive Derive) (changed int64) {
	room := block.MaxDecodedBytes
	for _, record := range records {
		room -= record.Size()
	}
	for row := range rows.All {
		if old := records[row]; !old.IsDeleted() {
			if derived := derive(old, max(0, room)); derived != nil {
				records[row], room, changed = derived, room-derived.Size()+old.Size(), changed+1
			}
		}
	}
	return changed
}
