package block

import (
	"cmp"

	"cloudevent-player/internal/event"
	"cloudevent-player/internal/eventlog/tagged"
	"cloudevent-player/internal/eventlog/wire"
	"cloudevent-player/internal/query"
)

// shapeOfHeaders moves the values of the current event's headers into the columns of their fields. The shape has each header
// with the number of its column. It keeps only the values that a field does not give exactly.
func (s *splitter) shapeOfHeaders(headers []event.Header) string {
	var shape []byte
	for _, header := range headers {
		name := header.FieldName()
		if s.headers[name] == nil && len(s.headers) < maxKeysPerObject && len(s.columns) < maxColumns {
			s.headers[name] = s.newColumn(query.Field{Place: query.InHeaders, Name: name})
		}
		column := cmp.Or(s.headers[name], s.columns[overflowColumn])
		if column.number == overflowColumn {
			s.flag(hasOverflow, needsTextScan, needsAttributeScan)
		}
		column.add(s.row, string(query.HeaderValue(header)))
		if header.Text() == header.Value {
			header.Value = ""
		}
		shape = wire.AppendInt(tagged.AppendHeader(shape, header), column.number)
	}
	return string(shape)
}

// joinHeaders is the reverse of shapeOfHeaders. It returns the piece Headers.
func (j *joiner) joinHeaders(shape string, row int) (piece string, ok bool) {
	var joined []byte
	in := wire.NewReader([]byte(shape))
	for in.Len() > 0 {
		header := tagged.ReadHeader(in)
		value, ok := j.nextValue(in.Int(maxColumns), row)
		if !ok {
			return "", false
		}
		if header.Value == "" && !header.IsNull {
			header.Value = query.Value(value).Text()
		}
		joined = tagged.AppendHeader(joined, header)
	}
	return string(joined), in.OK()
}
