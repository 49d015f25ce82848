package reader

import (
	"context"
	"errors"

	"cloudevent-player/internal/eventlog/block"
	"cloudevent-player/internal/query"
)

const (
	// freeValueBytes is the memory that a field's values in one block may take outside the budget. Only long arrays take more.
	freeValueBytes = 2 << 20
	// minHeldValueBytes is the least that is held for more, so that few blocks have to be read a third time.
	minHeldValueBytes = 8 << 20
)

// ScanWithin is like Scan, for a read that WithinBudget runs. A block with very many values is not read ahead, but in its turn,
// and after hold has granted the memory for them.
func ScanWithin[T any](
	ctx context.Context, r Reader, hold func(bytes int) error, span Span, filter query.Filter,
	work func(Matches) (T, error), visit func(T) error,
) error {
	// Each block gives the step that the visitor takes for it.
	var scan func(span Span, valueBytes int) error
	scan = func(span Span, valueBytes int) error {
		return Scan(ctx, r, span, filter, func(matches Matches) (step func() error, err error) {
			matches.block = matches.block.LimitingValues(valueBytes)
			result, err := work(matches)
			many, isTooMany := errors.AsType[block.ManyValuesError](err)
			if !isTooMany {
				return func() error { return visit(result) }, err
			}
			ofBlock, bytes := matches.narrow(span), max(2*many.Bytes, minHeldValueBytes)
			return func() error {
				if err := hold(bytes); err != nil {
					return err
				}
				return scan(ofBlock, bytes)
			}, nil
		}, func(step func() error) error { return step() })
	}
	return scan(span, freeValueBytes)
}

// narrow returns the part of a span from the first match to the last.
func (m Matches) narrow(span Span) Span {
	span.Before = 0
	for row := range m.Backward {
		span.After, span.Before = m.Seq(row)-1, max(span.Before, m.Seq(row)+1)
	}
	return span
}
