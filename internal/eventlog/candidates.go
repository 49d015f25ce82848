package eventlog

import (
	"context"
	"iter"
	"slices"

	"cloudevent-player/internal/eventlog/block"
)

// candidate is the rows of a block that lie in a span. One without a block only reports a loss at the span's end.
type candidate struct {
	Matches
	// followsLoss says that retention had removed events of the span before these.
	followsLoss bool
}

// needsSlot is false for a few small events. So a stream that keeps up never waits for a search.
func (c candidate) needsSlot() bool { return c.Block != nil && !c.Block.IsQuick() }

// candidates yields every event of a span, block by block in its order. An error is the last thing that it yields.
func (l *Log) candidates(ctx context.Context, span Span) iter.Seq2[candidate, error] {
	return func(yield func(candidate, error) bool) {
		// A loss is reported with the next candidate, since the scan may be ahead of its visitor.
		lost := false
		span.OnLoss = func() { lost = true }
		span = span.within(l.Extent())
		isStreaming := span.Count() <= chunkEvents
		if !isStreaming && span.Before > l.blocks.current().sealedUpTo {
			if err := l.indexRecent(ctx); err != nil {
				yield(candidate{}, err)
				return
			}
		}
		for span.Count() > 0 {
			next, err := l.nextCandidate(ctx, span.within(l.Extent()), isStreaming)
			if err != nil {
				yield(candidate{}, err)
				return
			}
			if next.Block == nil {
				break
			}
			if !yield(candidate{next, lost}, nil) {
				return
			}
			span, lost = span.past(next.Block.First, next.Block.Last), false
		}
		if lost {
			yield(candidate{followsLoss: true}, nil)
		}
	}
}

// nextCandidate returns the block at the start of a span, or one of records if there is none or the tail is quicker.
func (l *Log) nextCandidate(ctx context.Context, span Span, preferTail bool) (Matches, error) {
	if span.Count() == 0 {
		return Matches{}, nil
	}
	if first := l.tail.read(span, 1); len(first) == 1 && first[0].IsLarge() {
		preferTail = false
		if err := l.awaitRecentIndex(ctx); err != nil {
			return Matches{}, err
		}
	}
	known := l.blocks.current()
	b := known.at(span.start())
	if b == nil || preferTail && len(l.tail.read(span, 1)) == 1 {
		if span.NewestFirst && b == nil { // The scan stops where the blocks begin.
			span.After = max(span.After, known.lastBefore(span.start()))
		}
		records, err := l.readChunk(ctx, span)
		if len(records) == 0 {
			return Matches{}, err
		}
		records = consecutive(records)
		if span.NewestFirst {
			slices.Reverse(records)
		}
		b = block.Of(records)
	}
	return Matches{b, b.RowsOf(span.After, span.Before)}, nil
}

// lastBefore returns the end of the last block before a seq that no block has.
func (s *blockSnapshot) lastBefore(seq int64) (last int64) {
	for _, blocks := range [][]*block.Block{s.sealed, s.recent} {
		if earlier := len(blocks) - len(endingFrom(blocks, seq)); earlier > 0 {
			last = max(last, blocks[earlier-1].Last)
		}
	}
	return last
}
