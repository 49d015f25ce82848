package eventlog

import (
	"context"
	"iter"
	"maps"
	"strconv"
	"sync"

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
	// visibleKey names the viewer's visible rows in the cache of blocks. It is empty if they cannot be kept.
	visibleKey string
	// view chooses between these, since a deletion can change which applies.
	viewWithMask, viewChangingDuplicates block.View

	mu sync.Mutex
	// results is nil if they cannot be kept.
	results map[*block.Block]blockResult
}

// blockResult is the rows of a block that match. If is:duplicate has found earlier copies, it depends on other blocks.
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
	s := &Search{log: l, expr: expr, viewer: viewer}
	s.viewWithMask = block.View{Mask: viewer.Mask, Present: s.present}
	s.viewChangingDuplicates = block.View{Mask: viewer.Mask, Present: s.present, ChangesDuplicates: true}
	// If retention can make an earlier copy visible, it can also make any event a duplicate.
	if expr != nil && (!query.ChangesWithRetention(expr) || !query.ChangesWithRetention(viewer.Visible)) {
		s.results = map[*block.Block]blockResult{}
	}
	if viewer.Visible != nil && !query.ChangesWithRetention(viewer.Visible) {
		s.visibleKey = strconv.Quote(viewer.ID) + viewer.Visible.String()
	}
	return s
}

// matchesEverySeq says that a span can be counted and listed without looking at its events.
func (s *Search) matchesEverySeq() bool {
	return s.expr == nil && s.viewer.Visible == nil && !s.log.hasHoles()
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

// Between returns the matches from one row up to, but not including, another.
func (m Matches) Between(from, to int) Matches {
	return Matches{m.Block, m.Rows.And(m.Block.RowsOf(m.Block.First+int64(from)-1, m.Block.First+int64(to)))}
}

// searchBlock starts again if a deletion replaces the block meanwhile, so work may be called more than once.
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
		extent, env := s.log.Extent(), s.envFor(ctx)
		if c.needsSlot() {
			turn, err := takeTurn(ctx, s.log.searchSlots)
			if err != nil {
				return err
			}
			defer turn.release()
			env.Proceed = turn.proceed
		}
		// The search's own terms come first, since they often leave no row to test for visibility.
		viewed := c.Block.Through(s.view())
		if c.Rows, err = s.selectRows(ctx, c.Matches, viewed.In(run), env, extent); err != nil || c.Rows.IsEmpty() {
			return err
		}
		if c.Rows, err = s.visibleRows(ctx, Matches{c.Block.In(run), c.Rows}, env); err != nil || c.Rows.IsEmpty() {
			return err
		}
		result.hasMatches = true
		result.value, err = work(Matches{viewed, c.Rows})
		return err
	})
	return result
}

func (s *Search) selectRows(
	ctx context.Context, among Matches, viewed *block.Block, env *query.Env, extent Extent,
) (block.Rows, error) {
	b := among.Block
	if s.results == nil || !b.HasColumns() {
		return viewed.Select(ctx, s.expr, among.Rows, env)
	}
	s.mu.Lock()
	result, known := s.results[b]
	s.mu.Unlock()
	if !known || !result.holdsFor(extent) {
		rows, err := viewed.Select(ctx, s.expr, b.RowsOf(0, b.Last+1), env)
		if err != nil {
			return nil, err
		}
		result = blockResult{rows, env.EarliestCopy, extent.Deletions}
		s.remember(b, result)
	}
	return among.Rows.And(result.rows), nil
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
