package reader

import (
	"context"
	"iter"
	"sync"
	"time"

	"cloudevent-player/internal/event"
	"cloudevent-player/internal/eventlog"
	"cloudevent-player/internal/query"
)

// Hit is a match, with its record if that was at hand.
type Hit = eventlog.Hit

// ErrStop is what a visitor returns to end a Scan early.
var ErrStop = eventlog.ErrStop

// searches holds a reader's search for each filter, so that a page's rows, count and chart share their results.
type searches struct{ byExpr sync.Map }

// searchKey is what a search depends on in a filter.
type searchKey struct {
	terms *query.And
	own   query.OwnTime
}

func (r Reader) search(filter query.Filter) *eventlog.Search {
	key := searchKey{terms: filter.Expr()}
	var expr query.Expr
	if filter.HasTerms() {
		expr = *filter.Expr()
	}
	if own, exists := filter.OwnRange(time.Now()); exists {
		if key.own = own; expr == nil {
			expr = own
		} else {
			expr = query.And{own, expr}
		}
		if filter.Values().Has("last") { // Such a range is new at every moment, so its searches would pile up.
			return r.log.NewSearch(expr, r.viewer)
		}
	}
	known, exists := r.searches.byExpr.Load(key)
	if !exists {
		known, _ = r.searches.byExpr.LoadOrStore(key, r.log.NewSearch(expr, r.viewer))
	}
	search, _ := known.(*eventlog.Search)
	return search
}

// Get returns one event. A link to an event works after Clear Storage too.
func (r Reader) Get(ctx context.Context, seq int64) (*event.Record, error) {
	if r.failure != nil {
		return nil, r.failure
	}
	record, err := r.search(query.Filter{}).Get(ctx, seq)
	if err == nil && record.ReceivedAt.Before(r.earliest()) {
		return nil, errTooOld("event")
	}
	return record, err
}

// ArrivalOf returns when an event arrived, or the zero time if it is not held. The seq must come from a search.
func (r Reader) ArrivalOf(ctx context.Context, seq int64) (time.Time, error) {
	return r.log.ArrivalOf(ctx, seq)
}

// Narrow returns the part of a span that the log holds, that the caller may see, and that lies in the filter's range of arrival.
func (r Reader) Narrow(ctx context.Context, span Span, filter query.Filter) (Span, error) {
	if r.failure != nil {
		return span, r.failure
	}
	span.After = max(span.After, r.clearedUpTo)
	if filter.ByOwnTime {
		filter = query.Filter{} // A range of own times is part of the search.
	}
	from := filter.Start(time.Now())
	if earliest := r.earliest(); earliest.After(from) {
		from = earliest
	}
	return r.log.Narrow(ctx, span, from, filter.To)
}

// Find yields the matching events of a span, in its order. An error is the last thing that it yields.
func (r Reader) Find(ctx context.Context, span Span, filter query.Filter) iter.Seq2[*event.Record, error] {
	return r.findWith(ctx, span, filter, r.search(filter).Find)
}

// FindWhole is like Find from the oldest on, but fails if retention removes events before they are read.
func (r Reader) FindWhole(ctx context.Context, span Span, filter query.Filter) iter.Seq2[*event.Record, error] {
	return r.findWith(ctx, span, filter, r.search(filter).FindWhole)
}

func (r Reader) findWith(
	ctx context.Context, span Span, filter query.Filter, find func(context.Context, Span) iter.Seq2[*event.Record, error],
) iter.Seq2[*event.Record, error] {
	return func(yield func(*event.Record, error) bool) {
		if span, err := r.Narrow(ctx, span, filter); err != nil {
			yield(nil, err)
		} else {
			find(ctx, span)(yield)
		}
	}
}

// Count returns the number of matches in a span.
func (r Reader) Count(ctx context.Context, span Span, filter query.Filter) (int64, error) {
	span, err := r.Narrow(ctx, span, filter)
	if err != nil {
		return 0, err
	}
	return r.search(filter).Count(ctx, span)
}

// First returns the seq of the first match in a span's order, or 0.
func (r Reader) First(ctx context.Context, span Span, filter query.Filter) (int64, error) {
	span, err := r.Narrow(ctx, span, filter)
	if err != nil {
		return 0, err
	}
	return r.search(filter).First(ctx, span)
}

// FirstMissing returns the first of some ascending seqs that is not an event that the caller sees, or -1.
func (r Reader) FirstMissing(ctx context.Context, seqs []int64) (int64, error) {
	if len(seqs) == 0 {
		return -1, nil
	}
	span := Span{After: max(0, seqs[0]-1), Before: seqs[len(seqs)-1] + 1}
	asTheyAre := func(matches Matches) (Matches, error) { return matches, nil }
	err := Scan(ctx, r, span, query.Filter{}, asTheyAre, func(matches Matches) error {
		for row := range matches.All {
			if len(seqs) > 0 && seqs[0] == matches.Seq(row) {
				seqs = seqs[1:]
			}
		}
		return nil
	})
	if err != nil || len(seqs) == 0 {
		return -1, err
	}
	return seqs[0], nil
}

// Newest returns at most limit matches of a span, newest first.
func (r Reader) Newest(ctx context.Context, span Span, filter query.Filter, limit int) ([]Hit, error) {
	span, err := r.Narrow(ctx, span, filter)
	if err != nil {
		return nil, err
	}
	return r.search(filter).Newest(ctx, span, limit)
}
