package block

import (
	"context"

	"cloudevent-player/internal/query"
)

// rowsWithString returns the rows that have a string in a column.
func (b *Block) rowsWithString(ctx context.Context, info *columnInfo) (Rows, error) {
	return b.rowsWithStringThat(ctx, info, func(query.Value) bool { return true })
}

// rowsWithJSONString returns the rows with a string that passes a test, which only a string that holds JSON can.
func (b *Block) rowsWithJSONString(ctx context.Context, info *columnInfo, passes func(query.Value) bool) (Rows, error) {
	if !info.byteSet.includes(byteSetOf("{")) && !info.byteSet.includes(byteSetOf("[")) {
		return nil, nil
	}
	return b.rowsWithStringThat(ctx, info, passes)
}

// rowsWithOpaqueString returns the rows with a string that may stand for an object: one that holds JSON, or a masked value.
func (b *Block) rowsWithOpaqueString(ctx context.Context, info *columnInfo) (Rows, error) {
	if !info.byteSet.includes(byteSetOf("*")) {
		return b.rowsWithJSONString(ctx, info, query.Value.HoldsJSON)
	}
	return b.rowsWithStringThat(ctx, info, func(value query.Value) bool { return value == query.MaskedValue || value.HoldsJSON() })
}

func (b *Block) rowsWithStringThat(ctx context.Context, info *columnInfo, passes func(query.Value) bool) (Rows, error) {
	if info.kinds&query.String == 0 {
		return nil, nil
	}
	column, err := b.column(ctx, info)
	if err != nil {
		return nil, err
	}
	marked := make([]byte, column.size)
	for code := range marked {
		if value := query.Value(column.value(code)); value.Kind() == query.String && passes(value) {
			marked[code] = 1
		}
	}
	return column.rowsWith(marked, b.Len()), nil
}

// rowsWithKey returns the rows with a key that passes a test, in the column of a map's keys.
func (b *Block) rowsWithKey(ctx context.Context, keys *columnInfo, test query.KeyTest) (Rows, error) {
	for _, needle := range test.Needles() {
		mayHave, err := b.mayHave(ctx, keys, needle, nil)
		if err != nil {
			return nil, err
		}
		if mayHave {
			return b.rowsWithStringThat(ctx, keys, func(key query.Value) bool { return test.Passes(key.Text()) })
		}
	}
	return nil, nil
}
