package block

import (
	"context"
	"encoding/binary"
	"math"
	"slices"
	"unsafe"

	"cloudevent-player/internal/event"
	"cloudevent-player/internal/eventlog/wire"
	"cloudevent-player/internal/query"
)

// formatVersion starts the directory. A change to the meaning of stored bytes, or to the folding of text, needs a new one.
const formatVersion = 1

// The columns that every block has first. They serve to rebuild records, and belong to no field.
const (
	shapeColumn = iota
	// overflowColumn has the JSON of whatever got no column of its own.
	overflowColumn
	modeColumn
	warningsColumn
	violationsColumn
	requestColumn
	originalColumn
	// rawKeyColumn has the keys of origins that are not UTF-8, which their field shows in Base64.
	rawKeyColumn
	// The columns of fields start with those of recordFields, in that order.
	traceColumn
	duplicateOfColumn
	originNameColumn
	originTopicColumn
	originPartitionColumn
	originOffsetColumn
	originKeyColumn
	firstFieldColumn = traceColumn
)

var recordFields = [...]string{
	query.Trace, query.DuplicateOf, query.OriginName, query.OriginTopic, query.OriginPartition, query.OriginOffset, query.OriginKey,
	query.Size, query.Warnings, query.Invalid,
}

// rowFlag marks a row that is not an ordinary one. A search tests such a row's record where its columns cannot answer.
type rowFlag int

// The flags. Their order is stored.
const (
	isHole rowFlag = iota
	// hasOverflow says that some values are in the overflow column.
	hasOverflow
	// needsTextScan says that the columns have other text than a search looks through, as for data in Base64.
	needsTextScan
	// needsDataScan and needsAttributeScan say that the columns can give wrong values for those fields, as for a repeated key.
	needsDataScan
	needsAttributeScan
	rowFlags
)

// directory says which columns a block has, and enough about each to rule most of them out without reading them.
type directory struct {
	flagged [rowFlags]Rows
	// columns describes those from firstFieldColumn on.
	columns []columnInfo
	// alwaysScan is set by a view. It has the rows about which the columns say nothing.
	alwaysScan Rows
}

type columnInfo struct {
	*namedField
	number int
	// present is the rows that have a value, and storedBytes the size of the part.
	present     Rows
	storedBytes int
	kinds       query.Kinds
	flags       columnFlags
	// These are set by a view: whether every value is masked, and the rows whose values the view may change.
	isMasked bool
	changed  Rows
	// byteSet has a bit for each byte that the folded values contain.
	byteSet byteSet
}

// columnFlags are facts about all values of a column. The bits are stored.
type columnFlags uint8

const (
	// isSorted says that the dictionary is numbers in rising order.
	isSorted columnFlags = 1 << iota
	// hasCapitals and needsDecoding say what it takes to get from the dictionary to the folded text of its values.
	hasCapitals
	needsDecoding
	// isInEveryElement says that the path has one array, every element of which has a value. So the nth value is the nth's.
	isInEveryElement
)

type byteSet [4]uint64

func byteSetOf(text string) (a byteSet) {
	a.add([]byte(text))
	return a
}

func (a *byteSet) add(text []byte) {
	if len(text) < 256 {
		for _, c := range text {
			a[c>>6] |= 1 << (c & 63)
		}
		return
	}
	var seen [256]byte // in a long text, setting bytes is faster than setting bits, which must be read first
	for _, c := range text {
		seen[c] = 1
	}
	for c, isSeen := range seen {
		a[c>>6] |= uint64(isSeen) << (c & 63)
	}
}

func (a *byteSet) includes(other byteSet) bool {
	return other[0]&^a[0]|other[1]&^a[1]|other[2]&^a[2]|other[3]&^a[3] == 0
}

// namedField is a column's field, with what searches need of its name.
type namedField struct {
	field query.Field
	name  string
	// foldedKey is the last key of a path in the data, which text terms also find.
	foldedKey string
}

func (f *namedField) isSearched() bool {
	return f.field.Place != query.InRecord && !event.IsDataMember(f.field.Name)
}

func (f *namedField) isWholeData() bool {
	return f.field.Place == query.InData && len(f.field.Path) == 0
}

func appendField(dst []byte, field query.Field) []byte {
	dst = wire.AppendString(wire.AppendInt(dst, int(field.Place)), field.Name)
	for _, step := range field.Path {
		if step == query.EveryElement() {
			dst = wire.AppendInt(dst, 1)
		} else {
			dst = wire.AppendString(wire.AppendInt(dst, 0), step.Key)
		}
	}
	return dst
}

// sharedField decodes what appendField wrote. It returns nil if that is damaged.
func (c *Cache) sharedField(encoded []byte) *namedField {
	c.mu.Lock()
	defer c.mu.Unlock()
	if known := c.fields[string(encoded)]; known != nil {
		return known
	}
	in, named := wire.NewReader(encoded), &namedField{}
	named.field = query.Field{Place: query.Place(in.Int(int(query.InRecord))), Name: in.Text()} //nolint:gosec // within the limit
	for in.Len() > 0 {
		step := query.EveryElement()
		named.foldedKey = ""
		if in.Int(1) == 0 {
			step = query.Step{Key: in.Text()}
			named.foldedKey = query.Fold(step.Key)
		}
		named.field.Path = append(named.field.Path, step)
	}
	if !in.OK() {
		return nil
	}
	if len(c.fields) == maxSharedFields {
		clear(c.fields)
	}
	named.name = named.field.String()
	c.fields[string(encoded)] = named
	return named
}

func (d *directory) encode(z *compressor) []byte {
	content := wire.AppendInt(nil, formatVersion)
	for _, rows := range d.flagged {
		content = wire.AppendInt(content, rows.Count())
		for row := range rows.All {
			content = wire.AppendInt(content, row)
		}
	}
	var previous Rows
	for _, info := range d.columns {
		content = wire.AppendString(content, string(appendField(nil, info.field)))
		for _, number := range [...]int{info.storedBytes, int(info.kinds), int(info.flags)} {
			content = wire.AppendInt(content, number)
		}
		content, _ = binary.Append(content, binary.LittleEndian, info.byteSet[:]) // which takes any slice of numbers
		if slices.Equal(info.present, previous) {                                 // as for most neighbours
			content = wire.AppendInt(content, 0)
		} else {
			content, _ = binary.Append(wire.AppendInt(content, 1), binary.LittleEndian, []uint64(info.present))
		}
		previous = info.present
	}
	return z.appendFrame(nil, content)
}

func (b *Block) storedDirectory(ctx context.Context) (*directory, error) {
	return cached(ctx, b, directoryPart, func(stored []byte) (*directory, int, bool) {
		in, d, bytes := wire.NewReader(readFrame(wire.NewReader(stored))), &directory{}, 0
		if in.Int64() != formatVersion {
			return nil, 0, false
		}
		for flag := range d.flagged {
			for range in.Int(b.Len()) {
				if d.flagged[flag] == nil {
					d.flagged[flag] = newRows(b.Len())
					bytes += b.Len() / 8
				}
				d.flagged[flag].add(in.Int(b.Len() - 1))
			}
		}
		everyRow := b.RowsOf(0, b.Last+1)
		present := everyRow
		for in.Len() > 0 {
			info := columnInfo{namedField: b.cache.sharedField(in.Bytes()), number: firstFieldColumn + len(d.columns)}
			info.storedBytes = in.Int(math.MaxInt)
			info.kinds, info.flags = query.Kinds(in.Int(math.MaxUint8)), columnFlags(in.Int(math.MaxUint8)) //nolint:gosec // they fit
			if _, err := binary.Decode(in.Take(32), binary.LittleEndian, info.byteSet[:]); err != nil || info.namedField == nil {
				return nil, 0, false
			}
			if in.Int(1) == 1 {
				present = readRows(in, everyRow)
				bytes += 8 * len(present)
			}
			info.present = present
			d.columns = append(d.columns, info)
		}
		d.columns = slices.Clone(d.columns) // without the room that append left
		return d, bytes + len(d.columns)*int(unsafe.Sizeof(columnInfo{})), in.OK() && len(d.columns) >= len(recordFields)
	})
}

func readRows(in *wire.Reader, everyRow Rows) Rows {
	rows := make(Rows, len(everyRow))
	if _, err := binary.Decode(in.Take(8*len(rows)), binary.LittleEndian, []uint64(rows)); err != nil {
		in.Fail()
	}
	return everyRow.And(rows)
}

// rowsFlagged returns those of some rows that have any of the flags, or that are always scanned.
func (d *directory) rowsFlagged(among Rows, flags ...rowFlag) Rows {
	rows := among.And(d.alwaysScan)
	for _, flag := range flags {
		rows = rows.with(among.And(d.flagged[flag]))
	}
	return rows
}
