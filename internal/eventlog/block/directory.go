package block

import (
	"context"
	"encoding/binary"
	"math"
	"slices"
	"unsafe"

	"cloudevent-player/internal/event"
	"cloudevent-player/internal/eventlog/tagged"
	"cloudevent-player/internal/eventlog/wire"
	"cloudevent-player/internal/query"
)

// formatVersion starts the directory. A change to the meaning of stored bytes, or to the folding of text, needs a new one.
const formatVersion = 2

// The first columns serve to rebuild records, and belong to no field. Each tag has the column with its number.
const (
	// overflowColumn has the JSON of whatever got no column of its own.
	overflowColumn   = 0
	firstFieldColumn = tagged.Max + 1
)

// recordFields get the first columns of fields. Those are derived from the tagged pieces, and serve only searches.
var recordFields = [...]string{
	query.Trace, query.DuplicateOf, query.OriginName, query.OriginTopic, query.OriginPartition, query.OriginOffset, query.OriginKey,
	query.Size, query.Warnings, query.Invalid, query.Undecoded,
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
	// isUnreadable marks a hole that damage has made.
	isUnreadable
	isDecoded
	rowFlags
)

// directory says which columns a block has, and enough about each to rule most of them out without reading them.
type directory struct {
	flagged [rowFlags]Rows
	// ownTimes is the range of the events' own times. contentBytes is the size of all events, and largestBytes that of one.
	ownTimes                   query.OwnTime
	contentBytes, largestBytes int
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
	// lacksValues says that the overflow column has some values of this path, with all that is inside them.
	lacksValues
	// lacksChildren says that it has members or elements of this path's values, where no column could be added for them.
	lacksChildren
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
	var seen [256]byte // In a long text, setting bytes is faster than setting bits, which must be read first.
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
	// listedName is empty for a field that is not listed. Several columns can have the same, if it has a *.
	listedName string
	// foldedKey is the last key of a path in the data, or a header's name, which text terms also find.
	foldedKey string
}

func (f *namedField) isSearched() bool {
	switch f.field.Place {
	case query.InRecord:
		return f.name == query.OriginKey
	case query.InAttributes:
		return !event.IsDataMember(f.field.Name)
	default:
		return true
	}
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
	named.field = query.Field{Place: query.Place(in.Int(int(query.InKeys))), Name: in.Text()} //nolint:gosec // within the limit
	for in.Len() > 0 {
		step := query.EveryElement()
		if in.Int(1) == 0 {
			step = query.Step{Key: in.Text()}
		}
		named.field.Path = append(named.field.Path, step)
	}
	if !in.OK() {
		return nil
	}
	if len(c.fields) == maxSharedFields {
		clear(c.fields)
	}
	named.name, named.listedName, named.foldedKey = named.field.String(), query.ListedName(named.field), searchedKey(named.field)
	c.fields[string(encoded)] = named
	return named
}

func searchedKey(location query.Field) string {
	if location.Place == query.InHeaders {
		return query.Fold(location.Name)
	}
	if location.Place != query.InData || len(location.Path) == 0 {
		return ""
	}
	if last := location.Path[len(location.Path)-1]; last != query.EveryElement() && last != query.OtherMember() {
		return query.Fold(last.Key)
	}
	return ""
}

// appendRows writes only a zero for the rows that the reader expects.
func appendRows(dst []byte, rows, expected Rows) []byte {
	if slices.Equal(rows, expected) {
		return wire.AppendInt(dst, 0)
	}
	dst, _ = binary.Append(wire.AppendInt(dst, 1), binary.LittleEndian, []uint64(rows)) // It takes any slice of numbers.
	return dst
}

func (d *directory) encode(z *compressor) []byte {
	content := wire.AppendSigned(wire.AppendSigned(wire.AppendInt(nil, formatVersion), d.ownTimes.From), d.ownTimes.To)
	for _, number := range [...]int{d.contentBytes, d.largestBytes, len(d.flagged)} {
		content = wire.AppendInt(content, number)
	}
	for _, rows := range d.flagged {
		content = appendRows(content, rows, make(Rows, len(rows)))
	}
	var previous Rows
	for _, info := range d.columns {
		content = wire.AppendString(content, string(appendField(nil, info.field)))
		for _, number := range [...]int{info.storedBytes, int(info.kinds), int(info.flags)} {
			content = wire.AppendInt(content, number)
		}
		content, _ = binary.Append(content, binary.LittleEndian, info.byteSet[:]) // It takes any slice of numbers.
		content, previous = appendRows(content, info.present, previous), info.present
	}
	return z.appendFrame(nil, content)
}

func (b *Block) storedDirectory(ctx context.Context) (*directory, error) {
	return cached(ctx, b, directoryPart, func(stored []byte) (*directory, int, bool) {
		in, d, bytes := wire.NewReader(readFrame(wire.NewReader(stored))), &directory{}, 0
		if in.Int64() != formatVersion {
			return nil, 0, false
		}
		d.ownTimes = query.OwnTime{From: in.Signed(), To: in.Signed()}
		d.contentBytes, d.largestBytes = in.Int(math.MaxInt), in.Int(math.MaxInt)
		everyRow := b.RowsOf(0, b.Last+1)
		for flag := range in.Int(len(d.flagged)) {
			if in.Int(1) == 1 {
				d.flagged[flag] = readRows(in, everyRow)
				bytes += b.Len() / 8
			}
		}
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
		d.columns = slices.Clone(d.columns) // This drops the room that append left.
		return d, bytes + len(d.columns)*int(unsafe.Sizeof(columnInfo{})), in.OK()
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
