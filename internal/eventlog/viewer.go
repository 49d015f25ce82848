package eventlog

import (
	"cmp"
	"context"
	"errors"

	"cloudevent-player/internal/event"
	"cloudevent-player/internal/eventlog/block"
	"cloudevent-player/internal/query"
)

// Viewer is whom a search is for. Every answer is what a log would give that held only their visible events, already masked.
// The zero value sees everything.
type Viewer struct {
	// ID is the caller's, for is:mine.
	ID string
	// Visible is tested on the stored events. It is nil if all are visible.
	Visible query.Expr
	Mask    query.Mask
}

// view returns how the viewer's events differ from the stored ones, or nil if they do not.
func (s *Search) view() *block.View {
	if s.viewer.Visible != nil || s.log.hasHoles() {
		return &s.viewChangingDuplicates
	}
	return s.viewWithMask
}

// maskView returns a view that applies a mask and leaves the links to earlier copies as they are, or nil for an empty mask.
func maskView(mask query.Mask) *block.View {
	if len(mask) == 0 {
		return nil
	}
	present := func(_ context.Context, record *event.Record) (*event.Record, error) { return mask.Apply(record), nil }
	return &block.View{Mask: mask, Present: present}
}

// viewNotingCopies is like view, but tests the visibility of earlier copies with env, which notes the copies that it relies on.
func (s *Search) viewNotingCopies(env *query.Env) *block.View {
	present := func(ctx context.Context, record *event.Record) (*event.Record, error) {
		return s.presentNotingCopies(ctx, record, env)
	}
	return &block.View{Mask: s.viewer.Mask, Present: present, ChangesDuplicates: true}
}

func (s *Search) envFor(ctx context.Context) *query.Env {
	return &query.Env{Oldest: s.log.Extent().Oldest, CallerID: s.viewer.ID, Proceed: func() bool { return ctx.Err() == nil }}
}

func (s *Search) isVisible(ctx context.Context, record *event.Record, env *query.Env) (_ bool, err error) {
	if record.IsDeleted() {
		return false, ctx.Err()
	}
	if s.unrestricted != nil {
		if record, err = s.unrestricted.present(ctx, record); err != nil {
			return false, err
		}
	}
	return s.viewer.Visible == nil || s.viewer.Visible.Matches(record, env), ctx.Err()
}

// visibleRows returns those of the given rows that the viewer sees. Their block must have no view.
func (s *Search) visibleRows(ctx context.Context, among Matches, env *query.Env) (block.Rows, error) {
	if s.unrestricted != nil {
		among.Block = among.Block.Through(s.unrestricted.view())
	}
	if s.visibleKey == "" || !among.Block.HasColumns() {
		return among.Block.Select(ctx, s.viewer.Visible, among.Rows, env)
	}
	visible, err := among.Block.SelectShared(ctx, s.visibleKey, s.viewer.Visible, env)
	return among.Rows.And(visible), err
}

// present returns a stored record as the viewer sees it.
func (s *Search) present(ctx context.Context, record *event.Record) (*event.Record, error) {
	if record.DuplicateOf == 0 {
		return s.viewer.Mask.Apply(record), nil
	}
	return s.presentNotingCopies(ctx, record, s.envFor(ctx))
}

func (s *Search) presentNotingCopies(ctx context.Context, record *event.Record, env *query.Env) (*event.Record, error) {
	if record.DuplicateOf != 0 && (s.viewer.Visible != nil || s.log.hasHoles()) {
		earlier, err := s.visibleCopy(ctx, record.DuplicateOf, env)
		if err != nil {
			return nil, err
		}
		if earlier != record.DuplicateOf {
			record = new(*record)
			record.DuplicateOf = earlier
		}
	}
	return s.viewer.Mask.Apply(record), nil
}

// visibleCopy follows the links from copy to earlier copy, and returns the first that the viewer sees, or 0.
func (s *Search) visibleCopy(ctx context.Context, seq int64, env *query.Env) (int64, error) {
	for seq >= max(1, s.log.Extent().Oldest) {
		record, err := s.log.recordOrTombstone(ctx, seq)
		if record == nil {
			return 0, err
		}
		if isVisible, err := s.isVisible(ctx, record, env); isVisible || err != nil {
			return seq, err
		}
		seq = record.DuplicateOf
	}
	return 0, nil
}

// recordOrTombstone returns nil if retention has removed the event.
func (l *Log) recordOrTombstone(ctx context.Context, seq int64) (*event.Record, error) {
	records, err := l.readChunk(ctx, Span{After: seq - 1, Before: seq + 1})
	if len(records) > 0 {
		return records[0], nil
	}
	if b := l.blocks.sealedAt(seq); err == nil && b != nil {
		for tombstone, err := range b.Records(ctx, b.RowsOf(seq-1, seq+1).All) {
			if l.replacementOf(b, err) != nil {
				return l.recordOrTombstone(ctx, seq)
			}
			if !errors.Is(err, errRemoved) {
				return tombstone, err
			}
		}
	}
	return nil, err
}

// Get returns one event as the viewer sees it, whatever the search's expression.
// The failure for an event that is not visible is the same as for one that never was.
func (s *Search) Get(ctx context.Context, seq int64) (*event.Record, error) {
	record, err := s.log.Get(ctx, seq)
	if err != nil {
		return nil, err
	}
	if isVisible, err := s.isVisible(ctx, record, s.envFor(ctx)); !isVisible || err != nil {
		return nil, cmp.Or(err, errNoEvent(seq))
	}
	return s.present(ctx, record)
}
