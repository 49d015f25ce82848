package reader

import (
	"context"
	"iter"

	"cloudevent-player/internal/event"
	"cloudevent-player/internal/eventlog"
	"cloudevent-player/internal/eventlog/block"
	"cloudevent-player/internal/query"
)

// Matches are some consecutive events that match a filter, as the caller sees them. Each has a row, which rises with its seq.
// Their methods read only the fields that they need, which is much quicker than reading the events.
type Matches struct {
	block *block.Block
	rows  block.Rows
	env   query.Env
}

// Coded is the values that some matches have for a field, row by row.
type Coded = block.Coded

// Unnested is the values of several fields, with a row of its own for each element of an array that they share.
type Unnested = block.Unnested

// FirstElement is the first of the rows of elements.
const FirstElement = block.FirstElement

// Scan calls work with the matches of each block of a span, several at a time, and visit with the results in order.
func Scan[T any](
	ctx context.Context, r Reader, span Span, filter query.Filter, work func(Matches) (T, error), visit func(T) error,
) error {
	span, err := r.Narrow(ctx, span, filter)
	if err != nil {
		return err
	}
	env := query.Env{Oldest: r.Extent().Oldest, CallerID: r.viewer.ID, Proceed: func() bool { return ctx.Err() == nil }}
	inBlock := func(matches eventlog.Matches) (T, error) { return work(Matches{matches.Block, matches.Rows, env}) }
	return eventlog.Scan(ctx, r.search(filter), span, inBlock, visit)
}

// Count returns the number of matches.
func (m Matches) Count() int { return m.rows.Count() }

// All yields the rows, oldest first.
func (m Matches) All(yield func(row int) bool) { m.rows.All(yield) }

// Backward yields the rows, newest first.
func (m Matches) Backward(yield func(row int) bool) { m.rows.Backward(yield) }

// Has reports whether a row is among the matches.
func (m Matches) Has(row int) bool { return m.rows.Has(row) }

// Seq returns the seq of a row.
func (m Matches) Seq(row int) int64 { return m.block.First + int64(row) }

// Where returns the matches whose rows pass a test.
func (m Matches) Where(passes func(row int) bool) Matches {
	return Matches{m.block, m.rows.Where(passes), m.env}
}

// Between returns the matches from one row up to, but not including, another.
func (m Matches) Between(from, to int) Matches {
	return Matches{m.block, m.rows.And(m.block.RowsOf(m.Seq(from)-1, m.Seq(to))), m.env}
}

// Matching returns the matches for which a further expression holds.
func (m Matches) Matching(ctx context.Context, expr query.Expr) (Matches, error) {
	rows, err := m.block.Select(ctx, expr, m.rows, &m.env)
	return Matches{m.block, rows, m.env}, err
}

// WithoutDuplicates returns the matches of which the caller sees no earlier copy.
func (m Matches) WithoutDuplicates(ctx context.Context) (Matches, error) {
	return m.Matching(ctx, query.Not{Operand: query.IsDuplicate()})
}

// Coded returns the values of a field.
func (m Matches) Coded(ctx context.Context, field query.Field) (*Coded, error) {
	return m.block.Coded(ctx, field, m.rows)
}

// Unnest returns the values of some fields, of which the first ones are keys to group by.
func (m Matches) Unnest(ctx context.Context, fields []query.Field, keys int) (*Unnested, error) {
	return m.block.Unnest(ctx, fields, keys, m.rows)
}

// ArrivalTimes returns when each matching row's event arrived, in microseconds since 1970.
func (m Matches) ArrivalTimes(ctx context.Context) ([]int64, error) {
	arrivals, err := m.Arrivals(ctx)
	times := make([]int64, m.block.Len())
	for _, arrival := range arrivals {
		for row := arrival.From; row < arrival.To; row++ {
			times[row] = arrival.Micros
		}
	}
	return times, err
}

// Tally counts the values of a field.
func (m Matches) Tally(ctx context.Context, field query.Field) (query.Tally, error) {
	return m.block.Tally(ctx, field, m.rows)
}

// Fields counts the fields. It may list a name twice, for different events.
func (m Matches) Fields(ctx context.Context) ([]query.FieldCount, error) {
	return m.block.Fields(ctx, m.rows)
}

// Arrivals returns when the matches arrived, oldest first.
func (m Matches) Arrivals(ctx context.Context) ([]event.Arrival, error) {
	return m.block.Arrivals(ctx, m.rows)
}

// OwnTimes returns the own time of each row's event, in microseconds since 1970. The result must not be changed.
func (m Matches) OwnTimes(ctx context.Context) ([]int64, error) { return m.block.OwnTimes(ctx) }

// AttributeTexts returns an attribute for each row. A text that is kept for long should be cloned.
func (m Matches) AttributeTexts(ctx context.Context, name string) ([]string, error) {
	return m.block.AttributeTexts(ctx, name, m.rows)
}

// Summarize returns what summarize makes of the matches' events, from a cache if it can. The result must not be changed.
// summarize also says how much memory its result takes.
func Summarize[T any](
	ctx context.Context, matches Matches, name string, summarize func(iter.Seq2[*event.Record, error]) (T, int, error),
) (T, error) {
	return block.Summarize(ctx, matches.block, matches.rows, name, summarize)
}
