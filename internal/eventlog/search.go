package eventlog

import (
	"context"
	"iter"
	"maps"
	"strconv"
	"sync"
	"sync/atomic"

	"cloudevent-player/internal/eventlog/block"
	"cloudevent-player/internal/fault"
	"cloudevent-player/internal/query"
)

// Search is a filter's conditions on a log. It remembers its result for each block, so asking again costs only what is new.
// It is safe for concurrent use.
type Search struct {
	log *Log
	// expr is nil if every event matches.
	expr   query.Expr
	viewer Viewer
	// asksForDuplicates says that expr has the term is:duplicate.
	asksForDuplicates bool
	// visibleKey names the viewer's visible rows in the cache of blocks. It is empty if they change with retention.
	visibleKey string
	// view chooses between these, since a deletion can change which applies.
	viewWithMask           *block.View
	viewChangingDuplicates block.View
	// unrestricted is set if the viewer's Visible has is:duplicate. It presents events without their links to deleted copies.
	unrestricted *Search

	spent atomic.Int64

	mu sync.Mutex
	// results is nil if there is nothing to remember beyond the visible rows.
	results map[*block.Block]blockResult
}

// blockResult is the visible rows of a block that match. If is:duplicate has found earlier copies, it depends on other blocks.
type blockResult struct {
	rows block.Rows
	// earliestCopy is the lowest seq of those copies, or 0. deletions is the log's count at the time.
	earliestCopy, deletions int64
}

func (r blockResult) holdsFor(extent Extent) bool {
	return r.earliestCopy == 0 || r.earliestCopy >= extent.Oldest && r.deletions == extent.Deletions
}

// NewSearch returns a viewer's search for an expression, which may be nil.
func (l *Log) NewSearch(expr query.Expr, viewer Viewer) *Search {
	s := &Search{log: l, expr: expr, viewer: viewer, asksForDuplicates: query.ChangesWithRetention(expr)}
	s.viewWithMask = maskView(viewer.Mask)
	s.viewChangingDuplicates = block.View{Mask: viewer.Mask, Present: s.present, ChangesDuplicates: true}
	visibilityChanges := query.ChangesWithRetention(viewer.Visible)
	if expr != nil || visibilityChanges {
		s.results = map[*block.Block]blockResult{}
	}
	if visibilityChanges {
		s.unrestricted = l.NewSearch(nil, Viewer{})
	} else if viewer.Visible != nil {
		s.visibleKey = strconv.Quote(viewer.ID) + viewer.Visible.String()
	}
	return s
}

// IsForEveryEvent reports whether the search leaves no event out.
func (s *Search) IsForEveryEvent() bool { return s.expr == nil && s.viewer.Visible == nil }

// MatchesEverySeq reports whether a span can be counted and listed without looking at its events.
func (s *Search) MatchesEverySeq() bool {
	return s.IsForEveryEvent() && !s.log.hasHoles()
}

// Matches are the rows of one block that match a search. The block answers as the search's viewer sees it.
type Matches struct {
	Block *block.Block
	Rows  block.Rows
}

func (m Matches) rowsInOrder(newestFirst bool) iter.Seq[int] {
	if newestFirst {
		return m.Rows.Backward
	}
	return m.Rows.All
}

// searchBlock starts again if a deletion or a repair replaces the block meanwhile, so work may be called more than once.
func searchBlock[T any](ctx context.Context, s *Search, c candidate, run *block.Run, work func(Matches) (T, error)) outcome[T] {
	for {
		result := searchBlockOnce(ctx, s, c, run, work)
		if c.Block = s.log.replacementOf(c.Block, result.err); c.Block == nil {
			return result
		}
	}
}

func searchBlockOnce[T any](
	ctx context.Context, s *Search, c candidate, run *block.Run, work func(Matches) (T, error),
) (result outcome[T]) {
	result.followsLoss = c.followsLoss
	result.err = fault.CatchPanic(func() (err error) {
		if c.Block == nil {
			return nil
		}
		// The extent is read before the view is chosen, so that a result never counts as newer than a deletion that it missed.
		extent, env, handle := s.log.Extent(), s.envFor(ctx), c.Block
		if c.needsSlot() {
			turn, err := s.takeTurn(ctx)
			if err != nil {
				return err
			}
			defer turn.end()
			env.Proceed, handle = turn.proceed, handle.Reserving(turn.reserve)
		}
		found, err := s.resultFor(ctx, c.Matches, handle.In(run), env, extent)
		result.last, result.earliestCopy = c.Block.Last, found.earliestCopy
		if c.Rows = c.Rows.And(found.rows); err != nil || c.Rows.IsEmpty() {
			return err
		}
		result.hasMatches = true
		result.value, err = work(Matches{handle.Through(s.view()), c.Rows})
		return err
	})
	return result
}

// resultFor returns a result for the given rows, and perhaps for their whole block. It reuses an earlier one that still holds.
// It reads the block through a handle.
func (s *Search) resultFor(
	ctx context.Context, among Matches, handle *block.Block, env *query.Env, extent Extent,
) (blockResult, error) {
	b := among.Block
	remembers := s.results != nil && b.HasColumns()
	if remembers {
		s.mu.Lock()
		result, known := s.results[b]
		s.mu.Unlock()
		if known && result.holdsFor(extent) {
			return result, nil
		}
		among.Rows = b.RowsOf(0, b.Last+1)
	}
	rows, err := s.selectRows(ctx, Matches{handle, among.Rows}, env)
	result := blockResult{rows, env.EarliestCopy, extent.Deletions}
	if remembers && err == nil {
		s.remember(b, result)
	}
	return result, err
}

// selectRows returns those of the given rows that the viewer sees and that match. Their block must have no view.
func (s *Search) selectRows(ctx context.Context, among Matches, env *query.Env) (rows block.Rows, err error) {
	if s.asksForDuplicates && s.viewer.Visible != nil {
		// Visibility comes first. Otherwise each of many hidden copies of an event would follow the links through all the others.
		if rows, err = s.visibleRows(ctx, among, env); err != nil || rows.IsEmpty() {
			return nil, err
		}
		return among.Block.Through(s.viewNotingCopies(env)).Select(ctx, s.expr, rows, env)
	}
	view := s.viewWithMask // Only is:duplicate reads the links to earlier copies, and following them is slow.
	if s.asksForDuplicates {
		view = s.view()
	}
	// The search's own terms come first, since they often leave no row to test for visibility.
	if rows, err = among.Block.Through(view).Select(ctx, s.expr, among.Rows, env); err != nil || rows.IsEmpty() {
		return nil, err
	}
	return s.visibleRows(ctx, Matches{among.Block, rows}, env)
}

func (s *Search) remember(b *block.Block, result blockResult) {
	if result.rows.IsEmpty() {
		result.rows = nil
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	s.results[b] = result
	if known := s.log.blocks.current(); len(s.results) > len(known.sealed)+len(known.recent)+16 {
		maps.DeleteFunc(s.results, func(b *block.Block, _ blockResult) bool { return known.at(b.Last) != b })
	}
}
