package eventlog

import (
	"context"
	"errors"
	"iter"
	"sync"

	"cloudevent-player/internal/eventlog/block"
)

// ErrStop is what a visitor returns to end a scan early and without an error.
var ErrStop = errors.New("no more results are wanted")

// outcome is what became of one block of a scan.
type outcome[T any] struct {
	value T
	// hasMatches says whether value is set, and followsLoss that retention had removed events before the block.
	hasMatches, followsLoss bool
	// last is the block's last seq, or 0 if there was none to search. earliestCopy is that of its blockResult.
	last, earliestCopy int64
	err                error
}

// Scan calls work with the matches of each block of a span, several blocks at a time, and visit with the results in the
// span's order. It ends at the first error, or when ctx does.
func Scan[T any](ctx context.Context, s *Search, span Span, work func(Matches) (T, error), visit func(T) error) error {
	return scanAll(ctx, s, span, work, func(result outcome[T]) error {
		if !result.hasMatches {
			return nil
		}
		return visit(result.value)
	})
}

// scanAll is like Scan, but also visits the blocks without matches.
func scanAll[T any](
	ctx context.Context, s *Search, span Span, work func(Matches) (T, error), visit func(outcome[T]) error,
) error {
	ctx, cancel := context.WithCancel(ctx)
	// A goroutine for each run would spend much of its time growing its stack.
	var workers sync.WaitGroup
	maxAhead := cap(s.log.searchSlots) + 1 // The results of this many runs may wait in memory.
	jobs := make(chan func(), maxAhead+1)
	defer workers.Wait()
	defer close(jobs)
	defer cancel()

	var pending []chan []outcome[T]
	// drain visits the oldest results until at most so many runs are pending.
	drain := func(keep int) error {
		for ; len(pending) > keep; pending = pending[1:] {
			for _, result := range <-pending[0] {
				if err := deliver(result, span, visit); err != nil {
					return err
				}
			}
		}
		return nil
	}
	started := 0
	for run, err := range inRuns(s.log.candidates(ctx, span)) {
		results := make(chan []outcome[T], 1)
		pending = append(pending, results)
		// The first block often has all that is wanted, so the work done ahead grows only as the scan goes on.
		ahead := min(started, maxAhead)
		switch {
		case err != nil:
			results <- []outcome[T]{{err: err}}
			ahead = 0
		case !run[0].needsSlot():
			results <- searchRun(ctx, s, run, work)
			ahead = 0 // A slow visitor must not keep several chunks of records in memory.
		default:
			if started < cap(s.log.searchSlots) {
				workers.Go(func() { runAll(jobs) })
			}
			started++
			jobs <- func() { results <- searchRun(ctx, s, run, work) }
		}
		if err := drain(ahead); err != nil {
			return withoutStop(err)
		}
	}
	return withoutStop(drain(0))
}

// inRuns groups the candidates that need a slot, in runs that grow as a scan goes on. Each other one is a run of its own.
func inRuns(candidates iter.Seq2[candidate, error]) iter.Seq2[[]candidate, error] {
	return func(yield func([]candidate, error) bool) {
		var run []candidate
		flush := func() bool {
			full := run
			run = nil
			return len(full) == 0 || yield(full, nil)
		}
		seen := 0
		for next, err := range candidates {
			if err != nil || !next.needsSlot() {
				if !flush() || !yield([]candidate{next}, err) {
					return
				}
				continue
			}
			run, seen = append(run, next), seen+1
			if len(run) >= min(seen/4, block.MaxRunBlocks) && !flush() {
				return
			}
		}
		flush()
	}
}

func searchRun[T any](ctx context.Context, s *Search, candidates []candidate, work func(Matches) (T, error)) []outcome[T] {
	run, results := s.log.newRun(candidates), make([]outcome[T], len(candidates))
	for i, c := range candidates {
		results[i] = searchBlock(ctx, s, c, run, work)
	}
	return results
}

func runAll(jobs <-chan func()) {
	for job := range jobs {
		job()
	}
}

func deliver[T any](result outcome[T], span Span, visit func(outcome[T]) error) error {
	isRemoved := errors.Is(result.err, errRemoved)
	if (result.followsLoss || isRemoved) && span.OnLoss != nil {
		span.OnLoss()
	}
	switch {
	case isRemoved:
		return nil
	case result.err != nil || result.last == 0:
		return result.err
	}
	return visit(result)
}

func withoutStop(err error) error {
	if errors.Is(err, ErrStop) {
		return nil
	}
	return err
}
