package tasks

import (
	"context"
	"errors"
	"fmt"
	"iter"
	"slices"
	"strconv"
	"strings"

	"cloudevent-player/internal/event"
	"cloudevent-player/internal/fault"
	"cloudevent-player/internal/query"
	"cloudevent-player/internal/reader"
)

// MaxSeqs is the maximum number of events that a replay may list by seq.
const MaxSeqs = 10_000

var (
	errNoSeqs        = errors.New("must be a list of one or more whole numbers")
	errEventsDeleted = fault.New(fault.NotFound, "retention removed events before they could be sent, or an admin deleted them")
)

// selection is the events of a replay. It is fixed at the start, so that a replay into the player's own sink ends.
type selection struct {
	total   int
	records func(context.Context) iter.Seq2[*event.Record, error]
	events  reader.Reader
}

// firstSeq returns the seq of the oldest event.
func (s selection) firstSeq(ctx context.Context) (int64, error) {
	for record, err := range s.records(ctx) {
		if err != nil {
			return 0, err
		}
		return record.Seq, nil
	}
	return 0, errEventsDeleted
}

func (r Replay) choose(ctx context.Context, events reader.Reader, filter query.Filter) (selection, error) {
	if r.Seqs != "" {
		return r.chooseNamed(ctx, events, filter)
	}
	events = events.Frozen()
	span, err := events.Narrow(ctx, reader.Span{}, filter)
	if err != nil {
		return selection{}, err
	}
	filter = filter.Timeless() // The count and the reading must have the same range.
	total, err := events.Count(ctx, span, filter)
	if err == nil {
		err = events.CheckReadable(ctx, span, filter)
	}
	if err == nil && total == 0 {
		err = fault.InFields(fault.Field{Name: "filter", Message: "no event matches the filter"})
	}
	return selection{int(total), func(ctx context.Context) iter.Seq2[*event.Record, error] {
		return events.FindWhole(ctx, span, filter)
	}, events}, err
}

func (r Replay) chooseNamed(ctx context.Context, events reader.Reader, filter query.Filter) (selection, error) {
	// An event that is listed by seq need not be visible on the page, so Clear Storage does not apply.
	events = events.WithCleared().Frozen()
	var problems fieldErrors
	seqs, err := ParseSeqs(r.Seqs)
	if err != nil {
		problems.add("seqs", "%s", err)
	} else if filter.IsSet() {
		problems.add("seqs", "cannot be combined with a filter")
	} else if missing, err := events.FirstMissing(ctx, seqs); err != nil {
		return selection{}, err
	} else if missing >= 0 {
		problems.add("seqs", "there is no event %d, or none that you may see", missing)
	}
	if err := problems.err(); err != nil {
		return selection{}, err
	}
	return selection{len(seqs), func(ctx context.Context) iter.Seq2[*event.Record, error] {
		return func(yield func(*event.Record, error) bool) {
			for _, seq := range seqs {
				if !yield(events.Get(ctx, seq)) {
					return
				}
			}
		}
	}, events}, nil
}

// ParseSeqs reads a list such as 1-3,6.
func ParseSeqs(text string) (seqs []int64, err error) {
	for item := range strings.SplitSeq(text, ",") {
		from, to, isRange := strings.Cut(strings.TrimSpace(item), "-")
		if !isRange {
			to = from
		}
		first, firstErr := strconv.ParseInt(from, 10, 54)
		last, lastErr := strconv.ParseInt(to, 10, 54)
		if firstErr != nil || lastErr != nil || last < first {
			return nil, errNoSeqs
		}
		if int64(len(seqs))+last-first >= MaxSeqs {
			return nil, fmt.Errorf("may name at most %d events; use a filter for more", MaxSeqs)
		}
		for seq := first; seq <= last; seq++ {
			seqs = append(seqs, seq)
		}
	}
	slices.Sort(seqs)
	return slices.Compact(seqs), nil
}
