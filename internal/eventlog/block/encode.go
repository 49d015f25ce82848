package block

import (
	"bytes"
	"context"
	"crypto/sha256"
	"encoding/binary"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"

	"cloudevent-player/internal/event"
	"cloudevent-player/internal/query"
)

// Encoder makes blocks. It keeps its memory from block to block, since growing it anew would take a third of the time.
// The zero value is ready to use, by one goroutine at a time.
type Encoder struct {
	splitter
	bloom           bloomBuilder
	compressor      *compressor
	scratch, folded []byte
	values          []query.Value
}

// Encode returns the parts of the block of some records, whose seqs must be consecutive. The parts share no memory with the
// encoder. The records must be within MaxEvents and MaxBytes. A tombstone becomes a hole.
func (e *Encoder) Encode(records []*event.Record) [][]byte {
	length := len(records)
	if e.compressor == nil {
		e.compressor = newCompressor()
	}
	e.splitter = splitter{root: path{members: map[string]*path{}}, columns: e.columns[:0], shape: e.shape}
	e.bloom.hashes = e.bloom.hashes[:0]
	for range firstFieldColumn {
		e.newColumn(query.Field{})
	}
	for _, name := range recordFields {
		e.newColumn(query.RecordField(name))
	}
	for flag := range e.flagged {
		e.flagged[flag] = newRows(length)
	}
	identities := make([]byte, 8*length)
	for row, record := range records {
		if !record.IsDeleted() {
			binary.LittleEndian.PutUint64(identities[8*row:], Identity(&record.Event))
			e.add(row, record)
			continue
		}
		e.flagged[isHole].add(row)
		if record.DuplicateOf != 0 {
			e.columns[duplicateOfColumn].add(row, strconv.FormatInt(record.DuplicateOf, 10))
		}
	}

	parts := make([][]byte, firstColumnPart, firstColumnPart+len(e.columns))
	d, z := directory{flagged: e.flagged}, e.compressor
	for _, column := range e.columns {
		if column.number < firstFieldColumn {
			parts = append(parts, column.encode(length, z))
			continue
		}
		info := e.describe(column, length)
		parts = append(parts, column.encode(length, z))
		info.storedBytes = len(parts[len(parts)-1])
		d.columns = append(d.columns, info)
	}
	parts[directoryPart], parts[identitiesPart] = d.encode(z), withChecksum(identities)
	parts[arrivalsPart], parts[offsetsPart] = encodeArrivals(z, records), encodeOffsets(z, records)
	copy(parts[firstBloomPart:], e.bloom.encode())
	e.json = ""
	if e.retainedBytes() > maxRetainedBytes {
		*e = Encoder{}
	}
	return parts
}

const maxRetainedBytes = 2 * MaxBytes

func (e *Encoder) retainedBytes() (bytes int) {
	for _, column := range e.columns[:cap(e.columns)] {
		if column != nil {
			bytes += cap(column.text) + 4*cap(column.codes) + 8*cap(column.table)
		}
	}
	return bytes
}

// Identity hashes an event's source and id. Among a million events, the odds of any collision are 1 in 37 million.
func Identity(e *event.Event) uint64 {
	var room [256]byte
	key := binary.AppendUvarint(room[:0], uint64(len(e.Source)))
	sum := sha256.Sum256(append(append(key, e.Source...), e.ID...))
	return binary.BigEndian.Uint64(sum[:])
}

// Identities returns the Identity of each row of a block with columns, and 0 for a hole.
func (b *Block) Identities(ctx context.Context) ([]uint64, error) {
	stored, err := b.load(ctx, identitiesPart, identitiesPart)
	if err != nil {
		return nil, err
	}
	content, ok := withoutChecksum(stored[0])
	identities := make([]uint64, b.Len())
	if _, err := binary.Decode(content, binary.LittleEndian, identities); err != nil || !ok {
		return nil, b.errDamaged(identitiesPart)
	}
	return identities, nil
}

func (e *Encoder) add(row int, record *event.Record) {
	e.split(row, record)
	for column, value := range [...]string{
		modeColumn: string(record.Mode), warningsColumn: strings.Join(record.Warnings, "\n"),
		violationsColumn: record.Violations.JSON(), requestColumn: string(record.Request), originalColumn: encodeOriginal(record),
	} {
		if value != "" {
			e.columns[column].add(row, value)
		}
	}
	if origin := record.Origin; origin != nil && origin.Key != nil && !utf8.ValidString(*origin.Key) {
		e.columns[rawKeyColumn].add(row, *origin.Key)
	}
	for _, column := range e.columns[firstFieldColumn:][:len(recordFields)] {
		e.values = column.field.AppendValues(e.values[:0], record)
		for _, value := range e.values {
			column.add(row, string(value))
		}
	}

	if record.HasEncodedData() {
		e.flag(needsTextScan)
		if record.Fields().Kind == event.JSONData {
			e.flag(needsDataScan)
		}
	} else if record.Mode == event.Binary && record.Original != "" {
		if shown, inJSON := record.Body(), record.Fields(); shown.Kind != inJSON.Kind || shown.Text != inJSON.Text {
			e.flag(needsTextScan)
		}
	}
	if e.flagged[needsTextScan].Has(row) {
		e.scratch = query.AppendSearchText(e.scratch[:0], record)
		e.bloom.addText(e.scratch)
	}
}

// describe goes through a column's dictionary, for the directory and for the Bloom filter.
func (e *Encoder) describe(column *columnBuilder, blockLength int) columnInfo {
	info := columnInfo{namedField: &namedField{field: column.field}, present: column.presentRows(blockLength)}
	if column.field.Name == "data_base64" { // which no field and no text term reads
		return info
	}
	if column.element != nil && slices.Equal(column.rows, column.element.rows) {
		info.flags |= isInEveryElement
	}
	// Most dictionaries are ASCII without escapes, and can be folded as a whole.
	e.scratch = append(e.scratch[:0], column.text...)
	info.flags |= lowerASCII(e.scratch)
	if bytes.IndexByte(column.text, '\\') >= 0 {
		info.flags |= needsDecoding
	}
	info.byteSet.add(e.scratch)
	allAreNumbers, start := true, uint32(0)
	for code, end := range column.ends {
		value, folded := query.Value(column.value(code)), e.scratch[start:end]
		start = end
		kind := value.Kind()
		info.kinds |= kind
		allAreNumbers = allAreNumbers && kind == query.Number && query.IsNumber(string(value))
		if value.IsContainer() {
			continue
		}
		text := value.Text()
		switch {
		case info.flags&needsDecoding != 0 || kind >= query.Object: // the latter is an attribute, whose text has quotes
			info.flags |= needsDecoding
			e.folded = query.AppendFolded(e.folded[:0], text)
			folded = e.folded
			info.byteSet.add(folded)
		case kind == query.String:
			folded = folded[1 : len(folded)-1]
		}
		e.bloom.addValue(text)
		e.bloom.addText(folded)
	}
	if allAreNumbers {
		column.sortNumbers()
		info.flags |= isSorted
	}
	return info
}

// lowerASCII folds ASCII text in place, eight bytes at a time. It reports capitals, and bytes beyond ASCII.
func lowerASCII(text []byte) (found columnFlags) {
	const ones, highBits = 0x0101010101010101, 0x8080808080808080
	var all, capitals uint64
	for ; len(text) >= 8; text = text[8:] {
		word := binary.LittleEndian.Uint64(text)
		isCapital := (word + (0x80-'A')*ones) &^ (word + (0x7f-'Z')*ones) & highBits
		binary.LittleEndian.PutUint64(text, word|isCapital>>2)
		all, capitals = all|word, capitals|isCapital
	}
	for i, c := range text {
		if all |= uint64(c); c-'A' <= 'Z'-'A' {
			text[i], capitals = c+'a'-'A', 1
		}
	}
	if capitals != 0 {
		found |= hasCapitals
	}
	if all&highBits != 0 {
		found |= needsDecoding
	}
	return found
}
