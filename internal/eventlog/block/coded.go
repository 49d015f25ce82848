package block

import (
	"context"
	"slices"

	"cloudevent-player/internal/query"
)

// Coded is the values that some rows have for a field. A value is given by its code, which is its index in Values.
// Null, objects and arrays are left out, but the elements of an array are not.
type Coded struct {
	// Values may list a value twice, and may have some that no row has. They share memory with whole columns.
	Values []query.Value
	// Objects counts the objects that were left out.
	Objects int
	// first has the code of each row's first value plus one, or 0. several has all codes of each row with more than one.
	first   []int32
	several map[int][]int32
	// count is the number of all rows' values. maxBytes limits their memory, unless it is zero.
	count, maxBytes int
}

// Len returns the number of rows, including those that were not asked for and so have no value.
func (c *Coded) Len() int { return len(c.first) }

// Only returns the code of a row's value, or -1 if it has none. The result is false if it has several.
func (c *Coded) Only(row int) (code int32, ok bool) {
	return c.first[row] - 1, c.several == nil || c.several[row] == nil
}

// Append appends the codes of all of a row's values.
func (c *Coded) Append(codes []int32, row int) []int32 {
	if c.several != nil && c.several[row] != nil {
		return append(codes, c.several[row]...)
	}
	if c.first[row] == 0 {
		return codes
	}
	return append(codes, c.first[row]-1)
}

// AppendDistinct is like Append, but gives one code for values with the same canonical text.
func (c *Coded) AppendDistinct(codes []int32, row int) []int32 {
	if _, isOnly := c.Only(row); isOnly {
		return c.Append(codes, row)
	}
	seen := make(map[string]bool, len(c.several[row]))
	return append(codes, slices.DeleteFunc(slices.Clone(c.several[row]), func(code int32) bool {
		text := c.Values[code].CanonicalText()
		isRepeated := seen[text]
		seen[text] = true
		return isRepeated
	})...)
}

// Coded returns a field's values in some rows.
func (b *Block) Coded(ctx context.Context, field query.Field, rows Rows) (*Coded, error) {
	coded, byRecord := &Coded{first: make([]int32, b.Len()), maxBytes: b.maxValueBytes}, rows
	if b.HasColumns() {
		columns, plan, err := b.exactColumns(ctx, field, rows)
		if err != nil {
			return nil, err
		}
		byRecord = plan.rowsToScan
		for _, column := range columns {
			if err := coded.checkRoom(column.length, column.size); err != nil {
				return nil, err
			}
			coded.addColumn(column, rows.without(byRecord))
		}
	}
	var values []query.Value
	codes := valueCodes{}
	for record, err := range b.Records(ctx, byRecord.All) {
		if err != nil {
			return nil, err
		}
		values = field.AppendValues(values[:0], record)
		if err := coded.checkRoom(len(values), len(values)); err != nil {
			return nil, err
		}
		for _, value := range values {
			coded.addValue(int(record.Seq-b.First), value, codes)
		}
	}
	return coded, nil
}

// valueCodes has the codes of the values that came from rebuilt events.
type valueCodes map[query.Value]int

func (c *Coded) addValue(row int, value query.Value, codes valueCodes) {
	code, isKnown := codes[value]
	if !isKnown {
		value = query.Value([]byte(value)) // Without a copy, it would keep its whole event in memory.
		code, codes[value] = len(c.Values), len(c.Values)
		c.Values = append(c.Values, value)
	}
	c.add(row, code, value.Kind())
}

func (c *Coded) addColumn(column *column, rows Rows) {
	offset, kinds := len(c.Values), make([]query.Kinds, column.size)
	c.Values = slices.Grow(c.Values, column.size)
	for code := range kinds {
		c.Values = append(c.Values, query.Value(column.value(code)))
		kinds[code] = c.Values[offset+code].Kind()
	}
	if column.rows == nil {
		for row := range rows.All {
			code := column.code(row)
			c.add(row, offset+code, kinds[code])
		}
	}
	for index, row := range column.rows {
		if rows.Has(int(row)) {
			code := column.code(index)
			c.add(int(row), offset+code, kinds[code])
		}
	}
}

//nolint:gosec // A block has far fewer than 2^31 values.
func (c *Coded) add(row, code int, kind query.Kinds) {
	if kind&(query.Null|query.Object|query.Array) == 0 && c.first[row] == 0 {
		c.first[row] = int32(code) + 1
	} else {
		c.addUnusual(row, int32(code), kind)
	}
}

func (c *Coded) addUnusual(row int, code int32, kind query.Kinds) {
	switch kind {
	case query.Object:
		c.Objects++
	case query.Null, query.Array:
	default:
		if c.several == nil {
			c.several = map[int][]int32{}
		}
		if c.several[row] == nil {
			c.several[row] = []int32{c.first[row] - 1}
		}
		c.several[row] = append(c.several[row], code)
	}
}
